//! An image that has passed its checks, and how it is cut into parts.

use super::place::{Place, TexturePlace};
use crate::gpu::shader::{Binding, BindingKind, ImagePart, ImageRole, StoredFormat};
use crate::pixels::{FrameFormat, Layout};
use crate::{PixelFormat, Rect, Result, SampleType, Yuv};

#[derive(Clone)]
pub(crate) struct ValidatedImage {
    pub layout: Layout,
    pub format: StoredFormat,
    pub place: Place,
    /// `None` unless it is the caller's.
    pub part: Option<ImagePart>,
}

/// One image, or the planes of a video frame.
#[derive(Clone, Default)]
pub(crate) struct ValidatedPlanes {
    pub planes: Vec<ValidatedImage>,
    pub yuv: Option<Yuv>,
}

impl From<ValidatedImage> for ValidatedPlanes {
    fn from(image: ValidatedImage) -> Self {
        Self { planes: vec![image], yuv: None }
    }
}

impl ValidatedPlanes {
    /// Of the pixels that are filtered.
    pub fn layout(&self) -> Layout {
        let own = self.planes[0].layout;
        if self.yuv.is_some() { Layout { format: PixelFormat::new(SampleType::F32, 3), ..own } } else { own }
    }

    pub fn frame_format(&self) -> Option<FrameFormat> {
        Some(FrameFormat { yuv: self.yuv?, sample: self.planes[0].format.sample, planes: self.planes.len() })
    }
}

impl ValidatedImage {
    pub fn new(rect: Rect, format: StoredFormat, place: Place) -> Result<Self> {
        let pixels = match place {
            Place::Texture(_) if format.channels == 2 => PixelFormat::new(format.sample, 2),
            _ => PixelFormat::conventional(format.sample, format.channels),
        };
        Ok(Self { layout: Layout::new(rect.width, rect.height, pixels)?, format, place, part: None })
    }

    pub fn whole(&self) -> Rect {
        Rect::new(0, 0, self.layout.width, self.layout.height)
    }

    /// Marks it as the caller's. All that is cut from it then knows which part it is.
    pub fn set_role(&mut self, role: ImageRole) {
        self.part = Some(ImagePart { role, level: None, items: [0, 1], rect: self.whole(), group: None });
    }

    /// The image that shows just `tile` of this one.
    pub fn cut(&self, tile: Rect) -> Self {
        let within = |rect: Rect| Rect { x: rect.x + tile.x, y: rect.y + tile.y, ..tile };
        let place = match &self.place {
            Place::Texture(place) => Place::Texture(TexturePlace { rect: within(place.rect), ..place.clone() }),
            Place::Buffer(place) => Place::Buffer(place.cut(tile)),
        };
        let part = self.part.map(|part| ImagePart { rect: within(part.rect), ..part });
        let layout = Layout { width: tile.width, height: tile.height, ..self.layout };
        Self { layout, format: self.format, place, part }
    }

    /// All of another mip level and layer of a texture.
    pub fn level(&self, [mip_level, layer]: [u32; 2]) -> Self {
        let Place::Texture(place @ TexturePlace { texture, .. }) = &self.place else { return self.clone() };
        let [width, height] = [texture.width(), texture.height()].map(|side| (side >> mip_level).max(1));
        let rect = Rect::new(0, 0, width, height);
        Self {
            layout: Layout { width, height, ..self.layout },
            format: self.format,
            place: Place::Texture(TexturePlace { mip_level, layer, rect, ..place.clone() }),
            part: self.part.map(|part| ImagePart { level: Some([mip_level, layer]), rect, ..part }),
        }
    }

    /// One channel of an interleaved buffer.
    pub fn channel(&self, index: usize) -> Self {
        let mut channel = self.clone();
        channel.format.channels = 1;
        channel.layout.format = PixelFormat::new(self.format.sample, 1);
        if let Place::Buffer(place) = &mut channel.place {
            place.offset += (index * self.format.sample_bytes) as u64;
        }
        channel
    }

    /// Some pictures of the batch in a buffer that starts with this one.
    pub fn items(&self, [first, count]: [u32; 2]) -> Self {
        let mut batch = self.clone();
        if let Place::Buffer(place) = &mut batch.place {
            place.offset += u64::from(first) * place.item_bytes();
            place.items = count.into();
            batch.part = self.part.map(|part| ImagePart { items: [first, count], ..part });
        }
        batch
    }

    /// The same part of this image as `part` is of another.
    pub fn select(&self, part: ImagePart) -> Self {
        match part.level {
            Some(level) => self.level(level).cut(part.rect),
            None => self.items(part.items).cut(part.rect),
        }
    }

    pub fn source_kind(&self, is_opengl: bool) -> BindingKind {
        match &self.place {
            Place::Buffer(_) => BindingKind::Buffer,
            Place::Texture(_) if self.format.is_uint => BindingKind::UintTexture,
            Place::Texture(place) if is_opengl && place.texture.depth_or_array_layers() > 1 => BindingKind::Layers,
            Place::Texture(_) => BindingKind::Texture,
        }
    }

    /// The image as a shader reaches it, or one group of its channels.
    pub fn bind(&self, kind: BindingKind, group: Option<[usize; 4]>, limits: &wgpu::Limits) -> Result<Binding> {
        let binding = match &self.place {
            Place::Texture(place) => place.bind(kind, self.format),
            Place::Buffer(place) => place.bind(kind, self.format, group.unwrap_or([0, 1, 2, 3]), limits)?,
        };
        Ok(Binding { part: self.part.map(|part| ImagePart { group, ..part }), ..binding })
    }
}
