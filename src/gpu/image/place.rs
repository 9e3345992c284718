//! Where the pixels of an image lie in a texture or a buffer, and how a shader is bound to them.

use crate::gpu::shader::{Address, Bindable, Binding, BindingKind, StoredFormat};
use crate::{Error, Rect, Result, TensorFormat};

#[derive(Clone)]
pub(crate) enum Place {
    Texture(TexturePlace),
    Buffer(BufferPlace),
}

#[derive(Clone)]
pub(crate) struct TexturePlace {
    pub texture: wgpu::Texture,
    /// Which plane, in a texture that has several.
    pub aspect: wgpu::TextureAspect,
    pub mip_level: u32,
    pub layer: u32,
    pub rect: Rect,
}

impl TexturePlace {
    /// Of its plane.
    pub fn format(&self) -> wgpu::TextureFormat {
        self.texture.format().aspect_specific_format(self.aspect).unwrap_or(self.texture.format())
    }

    /// For a copy that starts at this row of the image.
    pub fn at_row(&self, y: u32) -> wgpu::TexelCopyTextureInfo<'_> {
        let origin = wgpu::Origin3d { x: self.rect.x, y: self.rect.y + y, z: self.layer };
        wgpu::TexelCopyTextureInfo { texture: &self.texture, mip_level: self.mip_level, origin, aspect: self.aspect }
    }

    /// The view is of this mip level and layer alone, so that another of the same texture can be written meanwhile.
    pub(super) fn bind(&self, kind: BindingKind, format: StoredFormat) -> Binding {
        let one_layer = (kind != BindingKind::Layers).then_some(self.layer);
        let view = self.texture.create_view(&wgpu::TextureViewDescriptor {
            usage: Some(kind.texture_usage()),
            dimension: one_layer.map(|_| wgpu::TextureViewDimension::D2),
            aspect: self.aspect,
            base_mip_level: self.mip_level,
            mip_level_count: Some(1),
            base_array_layer: one_layer.unwrap_or(0),
            array_layer_count: one_layer.map(|_| 1),
            ..Default::default()
        });
        let address =
            Address { origin: [self.rect.x as i32, self.rect.y as i32], layer: self.layer, ..Address::default() };
        Binding { address, ..Binding::new(kind, Bindable::View(view), format) }
    }
}

/// All distances are bytes.
#[derive(Clone)]
pub(crate) struct BufferPlace {
    pub buffer: wgpu::Buffer,
    pub offset: u64,
    pub stride: u64,
    pub pixel: u64,
    pub plane: u64,
    pub planes: u64,
    pub size: [u32; 2],
    /// How many such pictures follow each other.
    pub items: u64,
    pub tensor: Option<TensorFormat>,
}

impl BufferPlace {
    pub fn cut(&self, rect: Rect) -> Self {
        let offset = self.offset + u64::from(rect.y) * self.stride + u64::from(rect.x) * self.pixel;
        Self { offset, size: [rect.width, rect.height], ..self.clone() }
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
    pub(super) fn bind(
        &self,
        kind: BindingKind,
        format: StoredFormat,
        channels: [usize; 4],
        limits: &wgpu::Limits,
    ) -> Result<Binding> {
        let start = self.offset - self.offset % u64::from(limits.min_storage_buffer_offset_alignment);
        let (len, limit) = (self.end() - start, limits.max_storage_buffer_binding_size.min(u32::MAX.into()));
        if len > limit {
            let reason = format!(
                "the image spans {len} bytes of its buffer; raise max_storage_buffer_binding_size from {limit}"
            );
            return Err(Error::CannotBind { reason });
        }
        let next_channel = if self.planes > 1 { self.plane } else { format.sample_bytes as u64 };
        let position = |channel| self.tensor.as_ref().map_or(channel, |tensor| tensor.position(channel)) as u64;
        let address = Address {
            channels: channels.map(|channel| (self.offset - start + position(channel) * next_channel) as u32),
            strides: [self.pixel as u32, self.stride as u32],
            item_rows: (self.item_bytes() / self.stride) as u32,
            ..Address::default()
        };
        let pairs = channels.map(|channel| self.tensor.as_ref()?.scale_and_offset(channel.min(format.channels - 1)));
        let normalization = pairs[0].map(|first| [0, 1].map(|index| pairs.map(|pair| pair.unwrap_or(first)[index])));
        Ok(Binding {
            address,
            normalization,
            ..Binding::new(kind, Bindable::Buffer(self.buffer.clone(), start..self.end()), format)
        })
    }
}
