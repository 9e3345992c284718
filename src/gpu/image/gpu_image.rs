//! A caller's texture, buffer or video frame as an image, and the checks that keep wgpu's validation from having to fail.

use super::place::{BufferPlace, Place, TexturePlace};
use super::validated::{ValidatedImage, ValidatedPlanes};
use crate::error::checked_region;
use crate::gpu::shader::{PackedFormat, StoredFormat};
use crate::pixels::{Layout, check_planes};
use crate::{Error, PixelFormat, Rect, Result, SampleType, TensorFormat, Yuv};

/// Pixels on a device: the source or destination of [`Recorder::prepare`](crate::gpu::Recorder::prepare), or what
/// [`Gpu::read`](crate::gpu::Gpu::read) reads. It is checked where it is used.
#[derive(Clone, Debug)]
#[must_use]
pub struct GpuImage {
    resource: ImageResource,
    mip_level: u32,
    layer: u32,
    rect: Option<Rect>,
    offset: u64,
    stride: Option<u32>,
    tensor: Option<TensorFormat>,
}

#[derive(Clone, Debug)]
enum ImageResource {
    Texture(wgpu::Texture, wgpu::TextureAspect),
    Buffer { buffer: wgpu::Buffer, size: [u32; 2], channels: usize, sample: SampleType },
    Video { planes: Vec<GpuImage>, sample: SampleType, yuv: Yuv },
    VideoTexture(wgpu::Texture, Yuv),
}

impl GpuImage {
    fn new(resource: ImageResource) -> Self {
        Self { resource, mip_level: 0, layer: 0, rect: None, offset: 0, stride: None, tensor: None }
    }

    /// A 2D texture: R, RG or RGBA in 8-bit or 16-bit unorm or 16-bit or 32-bit float, BGRA8, an sRGB form,
    /// `Rgb10a2Unorm`, or as a source `Rg11b10Ufloat`.
    pub fn texture(texture: &wgpu::Texture) -> Self {
        Self::new(ImageResource::Texture(texture.clone(), wgpu::TextureAspect::All))
    }

    /// A buffer that holds rows from the top, with 1 to 1,024 channels interleaved. The last of 2 or 4 is alpha.
    pub fn buffer(buffer: &wgpu::Buffer, width: u32, height: u32, channels: usize, sample: SampleType) -> Self {
        Self::new(ImageResource::Buffer { buffer: buffer.clone(), size: [width, height], channels, sample })
    }

    /// A buffer that holds one whole `f32` plane after another, as a tensor of shape `[channels, height, width]`.
    pub fn planes(buffer: &wgpu::Buffer, width: u32, height: u32, channels: usize) -> Self {
        Self::tensor(buffer, width, height, &TensorFormat::planar(channels))
    }

    /// A buffer that takes a model's input. With half floats, BGR or normalisation it can be a destination, and can be
    /// read back, but cannot be a source.
    pub fn tensor(buffer: &wgpu::Buffer, width: u32, height: u32, format: &TensorFormat) -> Self {
        Self { tensor: Some(format.clone()), ..Self::buffer(buffer, width, height, format.channels, SampleType::F32) }
    }

    /// An NV12 video frame, as a source or a destination. Its planes are both textures (`R8Unorm` and `Rg8Unorm`), or both
    /// `u8` images in one buffer or two. The chroma plane has half the luma plane's width and height, rounded up.
    pub fn nv12(luma: GpuImage, chroma: GpuImage, yuv: impl Into<Yuv>) -> Self {
        Self::new(ImageResource::Video { planes: vec![luma, chroma], sample: SampleType::U8, yuv: yuv.into() })
    }

    /// An I420 video frame: as [`nv12`](Self::nv12), with three planes of one channel each.
    pub fn i420(luma: GpuImage, cb: GpuImage, cr: GpuImage, yuv: impl Into<Yuv>) -> Self {
        Self::new(ImageResource::Video { planes: vec![luma, cb, cr], sample: SampleType::U8, yuv: yuv.into() })
    }

    /// A P010 video frame: as [`nv12`](Self::nv12), with 10 bits at the top of each `u16`. Its textures are `R16Uint`
    /// and `Rg16Uint`, or the unorm forms if your device has them.
    pub fn p010(luma: GpuImage, chroma: GpuImage, yuv: impl Into<Yuv>) -> Self {
        Self::new(ImageResource::Video { planes: vec![luma, chroma], sample: SampleType::U16, yuv: yuv.into() })
    }

    /// A video frame in one texture of the format `NV12` or `P010`, as a hardware decoder gives it. For `P010` the device
    /// also needs `Features::TEXTURE_FORMAT_16BIT_NORM`, without which wgpu makes no view of a plane. Its planes
    /// cannot be read back or used alone: record a job from it to separate planes first.
    pub fn video_texture(texture: &wgpu::Texture, yuv: impl Into<Yuv>) -> Self {
        Self::new(ImageResource::VideoTexture(texture.clone(), yuv.into()))
    }

    /// A texture's mip level. Default: 0.
    pub fn mip_level(self, mip_level: u32) -> Self {
        Self { mip_level, ..self }
    }

    /// A texture's array layer. Default: 0.
    pub fn layer(self, layer: u32) -> Self {
        Self { layer, ..self }
    }

    /// Only this box is the image. The rest is neither read nor written. In a video frame it starts at an even
    /// column and row. Default: all of it.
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

    pub(crate) fn validate_source(&self) -> Result<ValidatedPlanes> {
        if self.tensor.as_ref().is_some_and(|tensor| !tensor.is_plain()) {
            return Err(Error::cannot_bind(
                "a tensor with half floats, BGR or normalisation can only be a destination",
            ));
        }
        self.validate_planes()
    }

    pub(crate) fn validate_destination(&self) -> Result<ValidatedPlanes> {
        let destination = self.validate_planes()?;
        if destination.planes[0].format.packing == Some(PackedFormat::Rg11b10) {
            return Err(Error::cannot_bind("an Rg11b10Ufloat texture can only be a source; write to Rgba16Float"));
        }
        Ok(destination)
    }

    fn validate_planes(&self) -> Result<ValidatedPlanes> {
        match &self.resource {
            ImageResource::Video { planes, sample, yuv } => {
                if self.mip_level != 0 || self.layer != 0 || self.offset != 0 || self.stride.is_some() {
                    let reason =
                        "a video frame has no mip level, layer, offset or bytes per row; set them on each plane";
                    return Err(Error::cannot_bind(reason));
                }
                self.validate_frame(planes, *sample, *yuv)
            }
            ImageResource::VideoTexture(texture, yuv) => {
                let sample = match texture.format() {
                    wgpu::TextureFormat::NV12 => SampleType::U8,
                    wgpu::TextureFormat::P010 => SampleType::U16,
                    other => return Err(Error::invalid("video texture", format!("{other:?}"), "use NV12 or P010")),
                };
                let planes = [wgpu::TextureAspect::Plane0, wgpu::TextureAspect::Plane1].map(|aspect| Self {
                    resource: ImageResource::Texture(texture.clone(), aspect),
                    rect: None,
                    ..self.clone()
                });
                self.validate_frame(&planes, sample, *yuv)
            }
            _ => self.validate().map(ValidatedPlanes::from),
        }
    }

    fn validate_frame(&self, planes: &[GpuImage], sample: SampleType, yuv: Yuv) -> Result<ValidatedPlanes> {
        let mut planes = planes.iter().map(Self::validate_plane).collect::<Result<Vec<_>>>()?;
        if let Some(other) = planes.iter().find(|plane| plane.format.sample != sample) {
            let reason = format!("the planes of this kind of frame hold {sample:?}");
            return Err(Error::invalid("sample type", format!("{:?}", other.format.sample), reason));
        }
        if planes.iter().any(|plane| plane.source_kind(false) != planes[0].source_kind(false)) {
            let reason = "the planes of a video frame must all be buffers, all unorm textures or all uint textures";
            return Err(Error::cannot_bind(reason));
        }
        check_planes(&Vec::from_iter(planes.iter().map(|plane| (plane.layout.size(), plane.format.channels))))?;
        let rect = checked_region(self.rect, planes[0].layout.size())?;
        if !(rect.x | rect.y).is_multiple_of(2) {
            return Err(Error::invalid("rect", rect, "in a video frame it must start at an even column and row"));
        }
        let chroma = Rect::new(rect.x / 2, rect.y / 2, rect.width.div_ceil(2), rect.height.div_ceil(2));
        planes.iter_mut().zip([rect, chroma, chroma]).for_each(|(plane, rect)| *plane = plane.cut(rect));
        Ok(ValidatedPlanes { planes, yuv: Some(yuv) })
    }

    pub(crate) fn validate(&self) -> Result<ValidatedImage> {
        self.validate_with(StoredFormat::of)
    }

    /// A plane has no alpha, and may be a texture of whole numbers.
    pub(crate) fn validate_plane(&self) -> Result<ValidatedImage> {
        let mut plane = self.validate_with(StoredFormat::of_plane)?;
        plane.layout.format.alpha = None;
        Ok(plane)
    }

    fn validate_with(&self, format_of: FormatOf) -> Result<ValidatedImage> {
        match &self.resource {
            ImageResource::Video { .. } | ImageResource::VideoTexture(..) => Err(Error::cannot_bind(
                "a video frame can only be the source or the destination of a job; use each plane by itself",
            )),
            ImageResource::Texture(texture, aspect) => self.validate_texture(texture, *aspect, format_of),
            &ImageResource::Buffer { ref buffer, size: [width, height], channels, sample } => {
                self.validate_buffer(buffer, Layout::new(width, height, PixelFormat::new(sample, channels))?)
            }
        }
    }

    fn validate_texture(
        &self,
        texture: &wgpu::Texture,
        aspect: wgpu::TextureAspect,
        format_of: FormatOf,
    ) -> Result<ValidatedImage> {
        let (dimension, samples) = (texture.dimension(), texture.sample_count());
        if dimension != wgpu::TextureDimension::D2 || samples != 1 {
            return Err(Error::cannot_bind(format!(
                "the texture is {dimension:?} with {samples} samples; use D2 with 1"
            )));
        }
        if self.offset != 0 || self.stride.is_some() {
            return Err(Error::cannot_bind("a texture has no offset or bytes per row; use a rect"));
        }
        let (levels, layers) = (texture.mip_level_count(), texture.depth_or_array_layers());
        for (what, index, count) in [("mip level", self.mip_level, levels), ("layer", self.layer, layers)] {
            if index >= count {
                return Err(Error::invalid(what, index, format!("the texture has {count}")));
            }
        }
        let halvings = self.mip_level + u32::from(aspect == wgpu::TextureAspect::Plane1);
        let level_size = [texture.width(), texture.height()].map(|side| (side >> halvings).max(1));
        let rect = checked_region(self.rect, level_size)?;
        let place =
            TexturePlace { texture: texture.clone(), aspect, mip_level: self.mip_level, layer: self.layer, rect };
        ValidatedImage::new(rect, format_of(place.format())?, Place::Texture(place))
    }

    fn validate_buffer(&self, buffer: &wgpu::Buffer, layout: Layout) -> Result<ValidatedImage> {
        if self.mip_level != 0 || self.layer != 0 {
            return Err(Error::cannot_bind("a buffer has no mip levels or layers; use an offset"));
        }
        let channels = layout.format.channels;
        let (mut format, mut planes) = (StoredFormat::plain(channels, layout.format.sample), 1);
        if let Some(tensor) = &self.tensor {
            tensor.check()?;
            format.sample_bytes = tensor.sample_bytes();
            planes = if tensor.is_planar { channels as u64 } else { 1 };
        }
        let sample_bytes = format.sample_bytes as u64;
        let pixel = channels as u64 / planes * sample_bytes;
        let row = u64::from(layout.width) * pixel;
        let stride = self.stride.map_or(row, u64::from);
        if stride < row || !stride.is_multiple_of(sample_bytes) {
            let reason = format!("use a multiple of {sample_bytes}, from {row} up");
            return Err(Error::invalid("bytes per row", stride, reason));
        }
        if !self.offset.is_multiple_of(sample_bytes) {
            return Err(Error::invalid("offset", self.offset, format!("use a multiple of {sample_bytes}")));
        }
        let rows_before_last = u128::from(planes) * u128::from(layout.height) - 1;
        let end = u128::from(self.offset) + rows_before_last * u128::from(stride) + u128::from(row);
        // Shaders and copies work in whole words.
        let needed = end.next_multiple_of(4);
        if needed > buffer.size().into() {
            return Err(Error::BufferTooShort { unit: "bytes", needed, actual: buffer.size() });
        }
        let whole = BufferPlace {
            buffer: buffer.clone(),
            offset: self.offset,
            stride,
            pixel,
            plane: stride * u64::from(layout.height),
            planes,
            size: layout.size(),
            items: 1,
            tensor: self.tensor.clone(),
        };
        let rect = checked_region(self.rect, layout.size())?;
        ValidatedImage::new(rect, format, Place::Buffer(whole.cut(rect)))
    }
}

/// A plane of a video frame may have formats that no other texture may.
type FormatOf = fn(wgpu::TextureFormat) -> Result<StoredFormat>;
