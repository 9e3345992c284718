//! Reading with the standard library, and with the `image` crate.

use std::io::Read;

use image::ImageDecoder;

use super::limit::Limit;
use super::picture::Picture;
use crate::files::error::Result;
use crate::{SampleType, memory};

pub(crate) fn all_of(input: &mut (impl Read + ?Sized)) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    input.read_to_end(&mut bytes)?;
    Ok(bytes)
}

pub(crate) fn with_image_crate(mut decoder: impl ImageDecoder, limit: Limit) -> Result<Picture> {
    let (colour, profile) = (decoder.color_type(), decoder.icc_profile()?);
    let mut pixels = limit.allocate(decoder.dimensions().into(), colour.channel_count().into(), sample_of(colour))?;
    // These decoders keep a row or two of their own.
    memory::ensure(4 * (pixels.bytes().len() / pixels.size()[1] as usize) as u64)?;
    decoder.read_image(pixels.bytes_mut())?;
    let mut picture = Picture::new(pixels);
    picture.metadata.colour.profile = profile;
    Ok(picture)
}

pub(crate) fn sample_of(colour: image::ColorType) -> SampleType {
    match colour.bytes_per_pixel() / colour.channel_count() {
        1 => SampleType::U8,
        2 => SampleType::U16,
        _ => SampleType::F32,
    }
}
