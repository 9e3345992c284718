//! A decoded file.

use crate::files::error::Result;
use crate::files::metadata::{Exif, Metadata};
use crate::{Alpha, Image, PixelFormat, Sample, SampleType, Transfer};

pub(crate) enum Pixels {
    U8(Image<u8>),
    U16(Image<u16>),
    F32(Image<f32>),
}

/// Evaluates `$body` with `$image` bound to the image inside a [`Pixels`].
macro_rules! with_pixels {
    ($pixels:expr, $image:ident => $body:expr) => {
        match $pixels {
            Pixels::U8($image) => $body,
            Pixels::U16($image) => $body,
            Pixels::F32($image) => $body,
        }
    };
}
pub(crate) use with_pixels;

impl Pixels {
    pub fn zeroed([width, height]: [u32; 2], channels: usize, sample: SampleType) -> Result<Self> {
        Ok(match sample {
            SampleType::U8 => Self::U8(Image::new(width, height, channels)?),
            SampleType::U16 => Self::U16(Image::new(width, height, channels)?),
            _ => Self::F32(Image::new(width, height, channels)?),
        })
    }

    pub fn new<T: Sample>(mut samples: Vec<T>, [width, height]: [u32; 2], channels: usize) -> Result<Self> {
        // A decoder may pad its buffer.
        samples.truncate((width as usize).saturating_mul(height as usize).saturating_mul(channels));
        // Each cast is from a type to itself.
        use bytemuck::allocation::cast_vec;
        Ok(match T::TYPE {
            SampleType::U8 => Self::U8(Image::from_vec(cast_vec(samples), width, height, channels)?),
            SampleType::U16 => Self::U16(Image::from_vec(cast_vec(samples), width, height, channels)?),
            _ => Self::F32(Image::from_vec(cast_vec(samples), width, height, channels)?),
        })
    }

    pub fn size(&self) -> [u32; 2] {
        with_pixels!(self, image => [image.width(), image.height()])
    }

    pub fn format(&self) -> PixelFormat {
        with_pixels!(self, image => image.format())
    }

    pub fn channels(&self) -> usize {
        self.format().channels
    }

    pub fn bytes(&self) -> &[u8] {
        with_pixels!(self, image => bytemuck::cast_slice(image.as_slice()))
    }

    pub fn bytes_mut(&mut self) -> &mut [u8] {
        with_pixels!(self, image => bytemuck::cast_slice_mut(image.as_mut_slice()))
    }
}

pub(crate) struct Picture {
    pub pixels: Pixels,
    pub format: PixelFormat,
    /// As in EXIF, from 1 to 8. It is 1 once the picture has been turned upright.
    pub orientation: u16,
    pub metadata: Metadata,
    pub warnings: Vec<String>,
}

impl Picture {
    /// Grey or RGB in sRGB, followed by straight alpha if there is a channel more, as most formats have it.
    pub fn new(pixels: Pixels) -> Self {
        Self { format: pixels.format(), pixels, orientation: 1, metadata: Metadata::default(), warnings: Vec::new() }
    }

    /// Says what the channel after the colours is, if there is one.
    pub fn with_alpha(mut self, kind: Alpha) -> Self {
        self.format.alpha = self.format.alpha.map(|(channel, _)| (channel, kind));
        self
    }

    pub fn in_linear_light(self) -> Self {
        Self { format: self.format.with_transfer(Transfer::Linear), ..self }
    }

    /// Takes the EXIF block, its orientation, and its resolution unless there is one already.
    pub fn set_exif(&mut self, bytes: Option<&[u8]>) {
        match bytes.map(Exif::parse) {
            Some(Ok(exif)) => {
                self.orientation = exif.orientation();
                self.metadata.resolution = self
                    .metadata
                    .resolution
                    .filter(|it| it.has_unit)
                    .or(exif.resolution())
                    .or(self.metadata.resolution);
                self.metadata.exif = Some(exif);
            }
            Some(Err(error)) => self.warnings.push(format!("its EXIF block is damaged and is dropped ({error})")),
            None => {}
        }
    }

    pub fn warn_of_more_pictures(&mut self, has_more: bool) {
        self.warnings.extend(has_more.then(|| "it holds several pictures; only the first is used".into()));
    }
}
