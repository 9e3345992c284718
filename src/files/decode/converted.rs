//! Sources that show another source in another way, as it is read.

use super::picture::Streamed;
use super::pixels::{Pixels, with_pixels};
use crate::files::error::Result;
use crate::files::metadata::colour::Curves;
use crate::pixels::with_sample;
use crate::plan::Missing;
use crate::{Access, Alpha, PixelFormat, Rect, Sample, SampleType, Source, SourceResult};

/// Makes a rectangle's bytes from the same rectangle of the source.
type Conversion<'a> = Box<dyn Fn(Rect, &Pixels, &mut [u8]) -> Result<()> + Send + Sync + 'a>;

pub(crate) struct Converted<'a, S> {
    source: S,
    format: PixelFormat,
    convert: Conversion<'a>,
}

impl<'a, S: std::ops::Deref<Target: Source>> Converted<'a, S> {
    /// With an opaque alpha channel after the others.
    pub fn with_alpha(source: S) -> Self {
        let own = source.format();
        let convert = move |_, pixels: &Pixels, bytes: &mut [u8]| {
            with_sample!(own.sample, T => {
                let (from, to) = (bytemuck::cast_slice::<_, T>(pixels.bytes()), bytemuck::cast_slice_mut::<_, T>(bytes));
                for (to, from) in to.chunks_exact_mut(own.channels + 1).zip(from.chunks_exact(own.channels)) {
                    to.iter_mut().zip(from.iter().chain(&[opaque::<T>()])).for_each(|(to, from)| *to = *from);
                }
            });
            Ok(())
        };
        let format = PixelFormat { channels: own.channels + 1, ..own }.with_alpha(own.channels, Alpha::Straight);
        Self { source, format, convert: Box::new(convert) }
    }

    /// As floats from 0 to 1. They are NaN at the `marker` and where the `mask` is zero, and with `curves` they are light.
    pub fn to_floats(
        source: S,
        marker: Option<f32>,
        mask: Option<&'a dyn Source>,
        light: Option<(std::sync::Arc<Curves>, Alpha)>,
    ) -> Self {
        let own = source.format();
        let format = PixelFormat { sample: SampleType::F32, ..own };
        let format = if light.is_some() { format.with_transfer(crate::Transfer::Linear) } else { format };
        let convert = move |rect: Rect, pixels: &Pixels, bytes: &mut [u8]| {
            let (values, full) = (bytemuck::cast_slice_mut::<_, f32>(bytes), own.sample.full_scale());
            with_pixels!(pixels, image => for (value, &sample) in values.iter_mut().zip(image.as_slice()) {
                let sample = Into::<f64>::into(sample) as f32;
                *value = if marker.is_none_or(|marker| Missing::is_valid(marker, sample)) { sample / full } else { f32::NAN };
            });
            if let Some(mask) = mask {
                let mask = read(mask, rect)?;
                let missing = values.chunks_exact_mut(own.channels).zip(mask.bytes()).filter(|(_, level)| **level == 0);
                missing.for_each(|(pixel, _)| pixel.fill(f32::NAN));
            }
            if let Some((curves, alpha)) = &light {
                curves.decode_pixels(values, own, *alpha);
            }
            Ok(())
        };
        Self { source, format, convert: Box::new(convert) }
    }

    /// A mask that is zero where the first channel has this value.
    pub fn to_mask(source: S, marker: f32) -> Self {
        let convert = move |_, pixels: &Pixels, bytes: &mut [u8]| {
            with_pixels!(pixels, image => for (level, pixel) in bytes.iter_mut().zip(image.as_slice().chunks(image.channels())) {
                *level = u8::from(Into::<f64>::into(pixel[0]) != f64::from(marker));
            });
            Ok(())
        };
        Self { source, format: PixelFormat::new(SampleType::U8, 1), convert: Box::new(convert) }
    }
}

fn opaque<T: Sample>() -> T {
    T::rounded(T::TYPE.full_scale().into())
}

fn read(source: &(impl Source + ?Sized), rect: Rect) -> Result<Pixels> {
    let mut pixels = Pixels::zeroed(rect.size(), source.format().channels, source.format().sample)?;
    source.read(rect, pixels.bytes_mut()).map(|()| pixels)
}

impl<S: std::ops::Deref<Target: Source> + Sync> Source for Converted<'_, S> {
    fn size(&self) -> (u32, u32) {
        self.source.size()
    }

    fn format(&self) -> PixelFormat {
        self.format
    }

    fn access(&self) -> Access {
        self.source.access()
    }

    fn read(&self, rect: Rect, bytes: &mut [u8]) -> SourceResult {
        (self.convert)(rect, &read(&*self.source, rect)?, bytes)
    }
}

impl<S: std::ops::Deref<Target: Source> + Send + Sync> Streamed for Converted<'_, S> {}

/// A box of a source that can leave rows and columns out.
pub(crate) struct Cropped<S>(pub S, pub Rect);

impl<S: std::ops::Deref<Target: Source> + Sync> Source for Cropped<S> {
    fn size(&self) -> (u32, u32) {
        self.1.size().into()
    }

    fn format(&self) -> PixelFormat {
        self.0.format()
    }

    fn access(&self) -> Access {
        self.0.access()
    }

    fn read(&self, rect: Rect, bytes: &mut [u8]) -> SourceResult {
        self.0.read(Rect { x: rect.x + self.1.x, y: rect.y + self.1.y, ..rect }, bytes)
    }
}

impl Streamed for Cropped<Box<dyn Streamed>> {}
