//! A caller's texture or buffer as an image, and the checks that keep wgpu's validation from having to fail.

use super::bound::{Bindable, Bound, Kind};
use super::format::Format;
use crate::error::checked_region;
use crate::pixels::Layout;
use crate::{Error, PixelFormat, Rect, Result, SampleType};

/// Pixels on a device: the source or destination of [`Recorder::prepare`](super::Recorder::prepare), or what
/// [`Gpu::read`](super::Gpu::read) reads. It is checked where it is used.
#[derive(Clone, Debug)]
#[must_use]
pub struct GpuImage {
    resource: Resource,
    mip_level: u32,
    layer: u32,
    rect: Option<Rect>,
    offset: u64,
    stride: Option<u32>,
    is_planar: bool,
}

#[derive(Clone, Debug)]
enum Resource {
    Texture(wgpu::Texture),
    Buffer { buffer: wgpu::Buffer, size: [u32; 2], channels: usize, sample: SampleType },
}

impl GpuImage {
    fn new(resource: Resource) -> Self {
        Self { resource, mip_level: 0, layer: 0, rect: None, offset: 0, stride: None, is_planar: false }
    }

    /// A 2D texture: R, RG or RGBA in 8-bit or 16-bit unorm or 16-bit or 32-bit float, BGRA8, or an sRGB form.
    pub fn texture(texture: &wgpu::Texture) -> Self {
        Self::new(Resource::Texture(texture.clone()))
    }

    /// A buffer that holds rows from the top, with 1 to 1,024 channels interleaved. The last of 2 or 4 is alpha.
    pub fn buffer(buffer: &wgpu::Buffer, width: u32, height: u32, channels: usize, sample: SampleType) -> Self {
        Self::new(Resource::Buffer { buffer: buffer.clone(), size: [width, height], channels, sample })
    }

    /// A buffer that holds one whole `f32` plane after another, as a tensor of shape `[channels, height, width]`.
    pub fn planes(buffer: &wgpu::Buffer, width: u32, height: u32, channels: usize) -> Self {
        Self { is_planar: true, ..Self::buffer(buffer, width, height, channels, SampleType::F32) }
    }

    /// A texture's mip level. Default: 0.
    pub fn mip_level(self, mip_level: u32) -> Self {
        Self { mip_level, ..self }
    }

    /// A texture's array layer. Default: 0.
    pub fn layer(self, layer: u32) -> Self {
        Self { layer, ..self }
    }

    /// Only this box is the image. The rest is neither read nor written. Default: all of it.
    pub fn rect(self, rect: Rect) -> Self {
        Self { rect: Some(rect), ..self }
    }

    /// The bytes before a buffer's first pixel: a multiple of the sample's size. Default: 0.
    pub fn offset(self, bytes: u64) -> Self {
        Self { offset: bytes, ..self }
    }

    /// The bytes from one of a buffer's rows to the next: a multiple of the sample's size. Default: no padding.
    pub fn bytes_per_row(self, bytes: u32) -> Self {
        Self { stride: Some(bytes), ..self }
    }

    pub(super) fn checked(&self) -> Result<Checked<'_>> {
        let cut = |size| checked_region(self.rect, size);
        let refuse = |reason: String| Err(Error::CannotBind { reason });
        match &self.resource {
            Resource::Texture(texture) => {
                let (levels, layers) = (texture.mip_level_count(), texture.depth_or_array_layers());
                if texture.dimension() != wgpu::TextureDimension::D2 || texture.sample_count() != 1 {
                    let (dimension, samples) = (texture.dimension(), texture.sample_count());
                    return refuse(format!("the texture is {dimension:?} with {samples} samples; use D2 with 1"));
                }
                if self.offset != 0 || self.stride.is_some() {
                    return refuse("a texture has no offset or bytes per row; use a rect".into());
                }
                for (what, index, count) in [("mip level", self.mip_level, levels), ("layer", self.layer, layers)] {
                    if index >= count {
                        return Err(Error::invalid(what, index, format!("the texture has {count}")));
                    }
                }
                let rect = cut([texture.width(), texture.height()].map(|side| (side >> self.mip_level).max(1)))?;
                let place =
                    Place::Texture(TexturePlace { texture, mip_level: self.mip_level, layer: self.layer, rect });
                Checked::new(rect, Format::of(texture.format())?, place)
            }
            &Resource::Buffer { ref buffer, size, channels, sample } => {
                Layout::new(size[0], size[1], PixelFormat::new(sample, channels))?;
                if self.mip_level != 0 || self.layer != 0 {
                    return refuse("a buffer has no mip levels or layers; use an offset".into());
                }
                let (planes, sample_bytes) = (if self.is_planar { channels as u64 } else { 1 }, sample.bytes() as u64);
                let pixel = channels as u64 / planes * sample_bytes;
                let row = u64::from(size[0]) * pixel;
                let stride = self.stride.map_or(row, u64::from);
                if stride < row || !stride.is_multiple_of(sample_bytes) {
                    return Err(Error::invalid(
                        "bytes per row",
                        stride,
                        format!("use a multiple of {sample_bytes}, from {row} up"),
                    ));
                }
                if !self.offset.is_multiple_of(sample_bytes) {
                    return Err(Error::invalid("offset", self.offset, format!("use a multiple of {sample_bytes}")));
                }
                let rows_before_last = u128::from(planes) * u128::from(size[1]) - 1;
                // Shaders and copies work in whole words.
                let needed = (u128::from(self.offset) + rows_before_last * u128::from(stride) + u128::from(row))
                    .next_multiple_of(4);
                if needed > buffer.size().into() {
                    return Err(Error::BufferTooShort { unit: "bytes", needed, actual: buffer.size() });
                }
                let (rect, plane) = (cut(size)?, stride * u64::from(size[1]));
                let whole = BufferPlace { buffer, offset: self.offset, stride, pixel, plane, planes, size };
                Checked::new(rect, Format::plain(channels, sample), Place::Buffer(whole.cut(rect)))
            }
        }
    }
}

#[derive(Clone, Copy)]
pub(super) struct Checked<'a> {
    pub layout: Layout,
    pub format: Format,
    pub place: Place<'a>,
}

impl<'a> Checked<'a> {
    fn new(rect: Rect, format: Format, place: Place<'a>) -> Result<Self> {
        let pixels = match place {
            Place::Texture(_) if format.channels == 2 => PixelFormat::new(format.sample, 2),
            _ => PixelFormat::conventional(format.sample, format.channels),
        };
        Ok(Self { layout: Layout::new(rect.width, rect.height, pixels)?, format, place })
    }

    /// The image that shows just `tile` of this one.
    pub fn cut(self, tile: Rect) -> Self {
        let place = match self.place {
            Place::Texture(place) => Place::Texture(TexturePlace {
                rect: Rect { x: place.rect.x + tile.x, y: place.rect.y + tile.y, ..tile },
                ..place
            }),
            Place::Buffer(place) => Place::Buffer(place.cut(tile)),
        };
        Self { layout: Layout { width: tile.width, height: tile.height, ..self.layout }, place, ..self }
    }

    /// The image as a shader reaches it, or one group of its channels.
    pub fn bind(&self, kind: Kind, group: Option<[usize; 4]>, limits: &wgpu::Limits) -> Result<Bound> {
        match self.place {
            Place::Texture(place) => Ok(place.bind(kind, self.format)),
            Place::Buffer(place) => place.bind(kind, self.format, group.unwrap_or([0, 1, 2, 3]), limits),
        }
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
        Bound {
            origin: [self.rect.x as i32, self.rect.y as i32],
            layer: self.layer,
            ..Bound::new(kind, Bindable::View(view), format)
        }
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
}

impl BufferPlace<'_> {
    pub fn cut(self, rect: Rect) -> Self {
        let offset = self.offset + u64::from(rect.y) * self.stride + u64::from(rect.x) * self.pixel;
        Self { offset, size: [rect.width, rect.height], ..self }
    }

    /// The end of the word that holds the last byte.
    pub fn end(&self) -> u64 {
        let last_row = (self.planes - 1) * self.plane + u64::from(self.size[1] - 1) * self.stride;
        (self.offset + last_row + u64::from(self.size[0]) * self.pixel).next_multiple_of(4)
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
        Ok(Bound {
            channels: channels.map(|channel| (self.offset - start + channel as u64 * next_channel) as u32),
            strides: [self.pixel as u32, self.stride as u32],
            ..Bound::new(kind, Bindable::Buffer(self.buffer.clone(), start..self.end()), format)
        })
    }
}
