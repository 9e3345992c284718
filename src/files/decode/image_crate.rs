//! Reading with a decoder of the `image` crate.

use image::ImageDecoder;

use super::opened::OpenedFile;
use super::picture::Picture;
use crate::files::error::Result;
use crate::{SampleType, memory};

pub(crate) fn with_image_crate(mut decoder: impl ImageDecoder, file: &OpenedFile) -> Result<Picture> {
    let (colour, profile) = (decoder.color_type(), decoder.icc_profile()?);
    let mut picture =
        file.held_picture(decoder.dimensions().into(), colour.channel_count().into(), sample_of(colour), |pixels| {
            // These decoders keep a row or two of their own.
            memory::ensure(4 * (pixels.bytes().len() / pixels.size()[1] as usize) as u64)?;
            Ok(decoder.read_image(pixels.bytes_mut())?)
        })?;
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
