//! WebP. It is written without loss.

use std::fs::File;
use std::io::{BufWriter, SeekFrom, Write};

use image_webp::ColorType;

use crate::files::decode::{Limit, Picture, Stream};
use crate::files::encode::{Abilities, Encoder, Part, Target};
use crate::files::error::{Result, fail};
use crate::files::memory;
use crate::files::metadata::Exif;
use crate::{Alpha, SampleType};

pub(crate) fn read(input: &mut dyn Stream, limit: Limit) -> Result<Picture> {
    // The lossy decoder pads missing data with zeros, so the length in the header is checked here.
    let promised = input.fill_buf()?.get(4..8).map_or(0, |len| u32::from_le(bytemuck::pod_read_unaligned(len)));
    if input.seek(SeekFrom::End(0))? < u64::from(promised) + 8 {
        fail!("it is cut short");
    }
    input.rewind()?;
    let mut decoder = image_webp::WebPDecoder::new(input)?;
    decoder.set_memory_limit(usize::try_from(limit.0).unwrap_or(usize::MAX));
    let mut pixels =
        limit.allocate(decoder.dimensions().into(), 3 + usize::from(decoder.has_alpha()), SampleType::U8)?;
    // The decoder works on an RGBA picture of its own, and on two more in an animation.
    memory::ensure((pixels.bytes().len() / pixels.channels()) as u64 * if decoder.is_animated() { 14 } else { 6 })?;
    decoder.read_image(pixels.bytes_mut())?;
    let mut picture = Picture::new(pixels);
    picture.metadata.profile = decoder.icc_profile()?;
    picture.metadata.uncarried.extend(decoder.xmp_metadata()?.map(|_| "XMP"));
    picture.set_exif(decoder.exif_metadata()?.as_deref());
    picture.warn_of_more_pictures(decoder.num_frames() > 1);
    Ok(picture)
}

pub(crate) struct Webp;

impl Encoder for Webp {
    fn abilities(&self) -> Abilities {
        Abilities {
            max_side: 16_383,
            alpha: &[Alpha::Straight],
            stores_grey_as_colour: true,
            profile_bytes: usize::MAX,
            exif_bytes: usize::MAX,
            keeps_resolution: |_| true,
            ..Abilities::bare("WebP", &["webp"], &[SampleType::U8])
        }
    }

    /// An RGBA copy, and the output in a vector that may double.
    fn whole_picture_bytes(&self, target: &Target) -> Option<u64> {
        Some(12 * u64::from(target.size[0]) * u64::from(target.size[1]))
    }

    fn finish(&self, target: &Target, _: &[Part], picture: &[u8], file: &mut File) -> Result<()> {
        let mut out = BufWriter::new(file);
        let (mut encoder, metadata) = (image_webp::WebPEncoder::new(&mut out), target.metadata.clone());
        if let Some(profile) = metadata.profile {
            encoder.set_icc_profile(profile);
        }
        if let Some(exif) = metadata.resolution.into_iter().fold(metadata.exif, Exif::with_resolution) {
            encoder.set_exif_metadata(exif.block(target.size));
        }
        let colour = [ColorType::L8, ColorType::La8, ColorType::Rgb8, ColorType::Rgba8][target.channels - 1];
        encoder.encode(picture, target.size[0], target.size[1], colour)?;
        Ok(out.flush()?)
    }
}
