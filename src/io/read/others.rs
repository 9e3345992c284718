//! The formats whose codecs need little help: WebP, GIF, BMP, PNM and Radiance HDR.

use std::io::{Read, SeekFrom};

use image::codecs::{bmp::BmpDecoder, gif::GifDecoder, hdr::HdrDecoder, pnm::PnmDecoder};
use image::{AnimationDecoder, ImageDecoder};
use wgpu_resample::SampleType;

use super::{Input, Limit, all_of};
use crate::io::picture::Resolution;
use crate::io::{Picture, Pixels, Result, fail};

pub(super) fn webp(input: &mut dyn Input, limit: Limit) -> Result<Picture> {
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
    decoder.read_image(pixels.bytes_mut())?;
    let mut picture = Picture::new(pixels);
    picture.metadata.profile = decoder.icc_profile()?;
    picture.metadata.uncarried.extend(decoder.xmp_metadata()?.map(|_| "XMP"));
    picture.set_exif(decoder.exif_metadata()?.as_deref());
    picture.warn_of_more_pictures(decoder.num_frames() > 1);
    Ok(picture)
}

pub(super) fn gif(input: &mut dyn Input, limit: Limit) -> Result<Picture> {
    let mut decoder = GifDecoder::new(input)?;
    let size = limit.check(<[u32; 2]>::from(decoder.dimensions()).map(u64::from), 4)?;
    // A frame has a size of its own, and the decoder holds three pictures at once.
    let mut limits = image::Limits::default();
    limits.max_alloc = Some(limit.0.saturating_mul(3));
    decoder.set_limits(limits)?;
    let profile = decoder.icc_profile()?;
    let mut frames = decoder.into_frames();
    let Some(first) = frames.next() else { fail!("it has no picture") };
    let rgba = first?.into_buffer().into_raw();
    let mut picture = Picture::new(if rgba.chunks_exact(4).all(|pixel| pixel[3] == 255) {
        Pixels::new(rgba.chunks_exact(4).flat_map(|pixel| &pixel[..3]).copied().collect(), size, 3)?
    } else {
        Pixels::new(rgba, size, 4)?
    });
    picture.metadata.profile = profile;
    picture.warn_of_more_pictures(frames.next().is_some());
    Ok(picture)
}

pub(super) fn bmp(input: &mut dyn Input, limit: Limit) -> Result<Picture> {
    let header = input.fill_buf()?;
    let number =
        |at: usize| header.get(at..at + 4).map_or(0, |bytes| i32::from_le(bytemuck::pod_read_unaligned(bytes)));
    // The oldest headers, shorter than 40 bytes, have no resolution.
    let resolution = Resolution::new([number(38).into(), number(42).into()], Some(Resolution::INCHES_PER_METRE))
        .filter(|_| number(14) >= 40);
    let embeds_profile = number(14) >= 124 && number(70).to_be_bytes() == *b"MBED";
    let [profile_at, profile_len] = [126, 130].map(|at| u64::from(number(at) as u32));
    let mut picture = whole(BmpDecoder::new(&mut *input)?, limit)?;
    picture.metadata.resolution = resolution;
    if embeds_profile {
        input.seek(SeekFrom::Start(14 + profile_at))?;
        let profile = all_of(&mut Read::take(input, profile_len))?;
        if (profile.len() as u64) < profile_len {
            fail!("it is cut short in its colour profile");
        }
        picture.metadata.profile = Some(profile);
    }
    Ok(picture)
}

pub(super) fn pnm(input: &mut dyn Input, limit: Limit) -> Result<Picture> {
    whole(PnmDecoder::new(input)?, limit)
}

pub(super) fn radiance(input: &mut dyn Input, limit: Limit) -> Result<Picture> {
    // The strict decoder refuses the signature `#?RGBE`, which several programs write.
    Ok(Picture { is_linear: true, ..whole(HdrDecoder::new_nonstrict(input)?, limit)? })
}

fn whole(mut decoder: impl ImageDecoder, limit: Limit) -> Result<Picture> {
    let (colour, profile) = (decoder.color_type(), decoder.icc_profile()?);
    let sample = match colour.bytes_per_pixel() / colour.channel_count() {
        1 => SampleType::U8,
        2 => SampleType::U16,
        _ => SampleType::F32,
    };
    let mut picture =
        Picture::new(limit.allocate(decoder.dimensions().into(), colour.channel_count().into(), sample)?);
    decoder.read_image(picture.pixels.bytes_mut())?;
    picture.metadata.profile = profile;
    Ok(picture)
}
