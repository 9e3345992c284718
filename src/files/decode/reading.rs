//! What every decoder is given: the file's bytes, and a limit on its pixels.

use std::io::{BufRead, Read, Seek};

use image::ImageDecoder;

use super::picture::{Picture, Pixels};
use crate::SampleType;
use crate::files::error::{Error, Result, fail};
use crate::files::memory;

pub(crate) trait Stream: BufRead + Seek + Send {}
impl<T: BufRead + Seek + Send> Stream for T {}

pub(crate) type Decoder = fn(&mut dyn Stream, Limit) -> Result<Picture>;

/// The most bytes that a decoded picture may take.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Limit(pub u64);

impl Limit {
    pub fn check(self, [width, height]: [u64; 2], pixel_bytes: usize) -> Result<[u32; 2]> {
        if width == 0 || height == 0 {
            fail!("its size of {width}x{height} is empty");
        }
        if width.max(height) > i32::MAX as u64 {
            fail!(Unsupported: "its size of {width}x{height} passes the limit of {} pixels a side", i32::MAX);
        }
        let (bytes, [width, height]) =
            (u128::from(width * height) * pixel_bytes as u128, [width as u32, height as u32]);
        if bytes > self.0.into() {
            return Err(Error::SourceTooLarge { width, height, bytes, limit: self.0 }.into());
        }
        Ok([width, height])
    }

    pub fn allocate(self, size: [u32; 2], channels: usize, sample: SampleType) -> Result<Pixels> {
        Pixels::zeroed(self.check(size.map(u64::from), channels * sample.bytes())?, channels, sample)
    }
}

pub(crate) fn all_of(input: &mut (impl Read + ?Sized)) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    input.read_to_end(&mut bytes)?;
    Ok(bytes)
}

pub(crate) fn with_image_crate(mut decoder: impl ImageDecoder, limit: Limit) -> Result<Picture> {
    let (colour, profile) = (decoder.color_type(), decoder.icc_profile()?);
    let sample = match colour.bytes_per_pixel() / colour.channel_count() {
        1 => SampleType::U8,
        2 => SampleType::U16,
        _ => SampleType::F32,
    };
    let mut picture =
        Picture::new(limit.allocate(decoder.dimensions().into(), colour.channel_count().into(), sample)?);
    // These decoders keep a row or two of their own.
    memory::ensure(4 * (picture.pixels.bytes().len() / picture.pixels.size()[1] as usize) as u64)?;
    decoder.read_image(picture.pixels.bytes_mut())?;
    picture.metadata.profile = profile;
    Ok(picture)
}
