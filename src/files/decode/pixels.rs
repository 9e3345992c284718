//! Decoded pixels in memory, of any sample type.

use crate::files::error::Result;
use crate::{Image, PixelFormat, Rect, Sample, SampleType, Source, SourceResult};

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

impl Source for Pixels {
    fn size(&self) -> (u32, u32) {
        Pixels::size(self).into()
    }

    fn format(&self) -> PixelFormat {
        Pixels::format(self)
    }

    fn read(&self, rect: Rect, bytes: &mut [u8]) -> SourceResult {
        with_pixels!(self, image => image.read(rect, bytes))
    }

    fn lend(&self) -> Option<(&[u8], usize)> {
        with_pixels!(self, image => image.lend())
    }
}
