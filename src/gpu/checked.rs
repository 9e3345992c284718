//! An image that has passed its checks: where its pixels lie, how it is cut into parts, and how a part is bound.

use super::bound::{Bindable, Bound, Kind, Part, Role};
use super::format::Format;
use super::parameters::Address;
use crate::pixels::Layout;
use crate::{Error, PixelFormat, Rect, Result, SampleType, TensorFormat, Yuv};

#[derive(Clone, Copy)]
pub(super) struct Checked<'a> {
    pub layout: Layout,
    pub format: Format,
    pub place: Place<'a>,
    pub part: Option<Part>,
}

/// A source: one image, or the planes of a video frame.
#[derive(Clone)]
pub(super) struct Picture<'a> {
    pub planes: Vec<Checked<'a>>,
    pub yuv: Option<Yuv>,
}

impl<'a> From<Checked<'a>> for Picture<'a> {
    fn from(image: Checked<'a>) -> Self {
        Self { planes: vec![image], yuv: None }
    }
}

impl Picture<'_> {
    /// Of the pixels that are filtered.
    pub fn layout(&self) -> Layout {
        let own = self.planes[0].layout;
        if self.yuv.is_some() { Layout { format: PixelFormat::new(SampleType::F32, 3), ..own } } else { own }
    }
}

impl<'a> Checked<'a> {
    pub fn new(rect: Rect, format: Format, place: Place<'a>) -> Result<Self> {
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
    pub fn lent(self, role: Role) -> Self {
        Self { part: Some(Part { role, level: None, items: [0, 1], rect: self.whole(), group: None }), ..self }
    }

    /// The image that shows just `tile` of this one.
    pub fn cut(self, tile: Rect) -> Self {
        let within = |rect: Rect| Rect { x: rect.x + tile.x, y: rect.y + tile.y, ..tile };
        let place = match self.place {
            Place::Texture(place) => Place::Texture(TexturePlace { rect: within(place.rect), ..place }),
            Place::Buffer(place) => Place::Buffer(place.cut(tile)),
        };
        let part = self.part.map(|part| Part { rect: within(part.rect), ..part });
        Self { layout: Layout { width: tile.width, height: tile.height, ..self.layout }, place, part, ..self }
    }

    /// All of another mip level and layer of a texture.
    pub fn level(mut self, [mip_level, layer]: [u32; 2]) -> Self {
        if let Place::Texture(TexturePlace { texture, .. }) = self.place {
            [self.layout.width, self.layout.height] =
                [texture.width(), texture.height()].map(|side| (side >> mip_level).max(1));
            self.place = Place::Texture(TexturePlace { texture, mip_level, layer, rect: self.whole() });
            self.part = self.part.map(|part| Part { level: Some([mip_level, layer]), rect: self.whole(), ..part });
        }
        self
    }

    /// Some pictures of the batch in a buffer that starts with this one.
    pub fn items(mut self, [first, count]: [u32; 2]) -> Self {
        if let Place::Buffer(place) = &mut self.place {
            (place.offset, place.items) = (place.offset + u64::from(first) * place.item_bytes(), count.into());
            self.part = self.part.map(|part| Part { items: [first, count], ..part });
        }
        self
    }

    /// The same part of this image as `part` is of another.
    pub fn select(self, part: Part) -> Self {
        part.level.map_or(self, |level| self.level(level)).items(part.items).cut(part.rect)
    }

    pub fn source_kind(&self, is_opengl: bool) -> Kind {
        match self.place {
            Place::Buffer(_) => Kind::Buffer,
            Place::Texture(_) if self.format.is_uint => Kind::UintTexture,
            Place::Texture(place) if is_opengl && place.texture.depth_or_array_layers() > 1 => Kind::Layers,
            Place::Texture(_) => Kind::Texture,
        }
    }

    /// The image as a shader reaches it, or one group of its channels.
    pub fn bind(&self, kind: Kind, group: Option<[usize; 4]>, limits: &wgpu::Limits) -> Result<Bound> {
        let bound = match self.place {
            Place::Texture(place) => place.bind(kind, self.format),
            Place::Buffer(place) => place.bind(kind, self.format, group.unwrap_or([0, 1, 2, 3]), limits)?,
        };
        Ok(Bound { part: self.part.map(|part| Part { group, ..part }), ..bound })
    }
}

#[derive(Clone, Copy)]
pub(super) enum Place<'a> {
    Texture(TexturePlace<'a>),
    Buffer(BufferPlace<'a>),
}

#[derive(Clone, Copy)]
pub(super) struct TexturePlace<'a> {
    pub texture: &'a wgpu::Texture,
    pub mip_level: u32,
    pub layer: u32,
    pub rect: Rect,
}

impl<'a> TexturePlace<'a> {
    /// For a copy that starts at this row of the image.
    pub fn at_row(&self, y: u32) -> wgpu::TexelCopyTextureInfo<'a> {
        let origin = wgpu::Origin3d { x: self.rect.x, y: self.rect.y + y, z: self.layer };
        wgpu::TexelCopyTextureInfo { mip_level: self.mip_level, origin, ..self.texture.as_image_copy() }
    }

    /// The view is of this mip level and layer alone, so that another of the same texture can be written meanwhile.
    fn bind(&self, kind: Kind, format: Format) -> Bound {
        let one_layer = (kind != Kind::Layers).then_some(self.layer);
        let view = self.texture.create_view(&wgpu::TextureViewDescriptor {
            usage: Some(kind.texture_usage()),
            dimension: one_layer.map(|_| wgpu::TextureViewDimension::D2),
            base_mip_level: self.mip_level,
            mip_level_count: Some(1),
            base_array_layer: one_layer.unwrap_or(0),
            array_layer_count: one_layer.map(|_| 1),
            ..Default::default()
        });
        let address =
            Address { origin: [self.rect.x as i32, self.rect.y as i32], layer: self.layer, ..Address::default() };
        Bound { address, ..Bound::new(kind, Bindable::View(view), format) }
    }
}

/// All distances are bytes.
#[derive(Clone, Copy)]
pub(super) struct BufferPlace<'a> {
    pub buffer: &'a wgpu::Buffer,
    pub offset: u64,
    pub stride: u64,
    pub pixel: u64,
    pub plane: u64,
    pub planes: u64,
    pub size: [u32; 2],
    /// How many such pictures follow each other.
    pub items: u64,
    pub tensor: Option<&'a TensorFormat>,
}

impl BufferPlace<'_> {
    pub fn cut(self, rect: Rect) -> Self {
        let offset = self.offset + u64::from(rect.y) * self.stride + u64::from(rect.x) * self.pixel;
        Self { offset, size: [rect.width, rect.height], ..self }
    }

    pub fn item_bytes(&self) -> u64 {
        self.planes * self.plane
    }

    pub fn has_whole_words(&self) -> bool {
        (self.offset | self.stride | self.pixel).is_multiple_of(4)
    }

    /// The end of the word that holds the last byte.
    pub fn end(&self) -> u64 {
        let last_row = (self.items * self.planes - 1) * self.plane + u64::from(self.size[1] - 1) * self.stride;
        (self.offset + last_row + u64::from(self.size[0]) * self.pixel).next_multiple_of(4)
    }

    /// Whether the buffer has room for a batch of this many pictures.
    pub fn check_batch(&self, count: u32) -> Result<()> {
        let needed = u128::from(self.end()) + u128::from(count - 1) * u128::from(self.item_bytes());
        match self.buffer.size() {
            actual if needed > actual.into() => Err(Error::BufferTooShort { unit: "bytes", needed, actual }),
            _ => Ok(()),
        }
    }

    /// Binds no more of the buffer than the image, so the buffer may be larger than a binding.
    fn bind(&self, kind: Kind, format: Format, channels: [usize; 4], limits: &wgpu::Limits) -> Result<Bound> {
        let start = self.offset - self.offset % u64::from(limits.min_storage_buffer_offset_alignment);
        let (len, limit) = (self.end() - start, limits.max_storage_buffer_binding_size.min(u32::MAX.into()));
        if len > limit {
            let reason = format!(
                "the image spans {len} bytes of its buffer; raise max_storage_buffer_binding_size from {limit}"
            );
            return Err(Error::CannotBind { reason });
        }
        let next_channel = if self.planes > 1 { self.plane } else { format.sample_bytes as u64 };
        let position = |channel| self.tensor.map_or(channel, |tensor| tensor.position(channel)) as u64;
        let address = Address {
            channels: channels.map(|channel| (self.offset - start + position(channel) * next_channel) as u32),
            strides: [self.pixel as u32, self.stride as u32],
            item_rows: (self.item_bytes() / self.stride) as u32,
            ..Address::default()
        };
        let pairs = channels.map(|channel| self.tensor?.scale_and_offset(channel.min(format.channels - 1)));
        let normalization = pairs[0].map(|first| [0, 1].map(|index| pairs.map(|pair| pair.unwrap_or(first)[index])));
        Ok(Bound {
            address,
            normalization,
            ..Bound::new(kind, Bindable::Buffer(self.buffer.clone(), start..self.end()), format)
        })
    }
}
