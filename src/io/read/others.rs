//! The formats whose codecs need little help: WebP, GIF, BMP, PNM and Radiance HDR.

use std::io::{Read, SeekFrom};

use image::codecs::{bmp::BmpDecoder, gif::GifDecoder, hdr::HdrDecoder, pnm::ArbitraryHeader, pnm::PnmDecoder};
use image::{AnimationDecoder, ImageDecoder};
use wgpu_resample::SampleType;

use super::{Input, Limit, all_of, memory};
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

pub(super) fn gif(input: &mut dyn Input, limit: Limit) -> Result<Picture> {
    let mut decoder = GifDecoder::new(input)?;
    let size = limit.check(<[u32; 2]>::from(decoder.dimensions()).map(u64::from), 4)?;
    // A frame has a size of its own, and the decoder holds three pictures at once.
    let mut limits = image::Limits::default();
    limits.max_alloc = Some(limit.0.saturating_mul(3));
    // Its own limit then turns a frame that is larger than the picture into an error, if there is no room for it.
    let needed = 13 * u64::from(size[0]) * u64::from(size[1]);
    memory::ensure(needed)?;
    limits.max_alloc = limits.max_alloc.filter(|&all| memory::ensure(all).is_ok()).or(Some(needed + (16 << 20)));
    decoder.set_limits(limits)?;
    let profile = decoder.icc_profile()?;
    let mut frames = decoder.into_frames();
    let Some(first) = frames.next() else { fail!("it has no picture") };
    let mut samples = first?.into_buffer().into_raw();
    let is_opaque = samples.chunks_exact(4).all(|pixel| pixel[3] == 255);
    for pixel in (0..samples.len() / 4).filter(|_| is_opaque) {
        samples.copy_within(4 * pixel..4 * pixel + 3, 3 * pixel);
    }
    let mut picture = Picture::new(Pixels::new(samples, size, 4 - usize::from(is_opaque))?);
    picture.metadata.profile = profile;
    memory::ensure(needed / 13 * 9)?;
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
    let (start, [width, height], masks) = (number(10), [18, 22].map(number), [54, 58, 62, 66].map(number));
    let plain_channels = match (number(26) >> 16, number(30)) {
        (24, 0) => Some(3),
        (32, 3) if masks == [0xff_0000, 0xff00, 0xff, 0xff << 24] => Some(4),
        _ => None,
    };
    // The decoder refuses a side past 65,535, and we write such files.
    let is_large = number(14) >= 40 && width > 0 && width.unsigned_abs().max(height.unsigned_abs()) > 65_535;
    let mut picture = match plain_channels.filter(|_| is_large) {
        Some(channels) => {
            input.seek(SeekFrom::Start(u64::from(start as u32)))?;
            Picture::new(bgr_rows(input, [width, height], channels, limit)?)
        }
        None => whole(BmpDecoder::new(&mut *input)?, limit)?,
    };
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

/// Rows that are padded to whole words, from the bottom unless the height is negative.
fn bgr_rows(input: &mut dyn Input, size: [i32; 2], channels: usize, limit: Limit) -> Result<Pixels> {
    let mut pixels = limit.allocate(size.map(i32::unsigned_abs), channels, SampleType::U8)?;
    let mut rows = pixels.bytes_mut().chunks_exact_mut(size[0] as usize * channels);
    while let Some(row) = if size[1] < 0 { rows.next() } else { rows.next_back() } {
        input.read_exact(row)?;
        input.read_exact(&mut [0; 3][..row.len().wrapping_neg() % 4])?;
        row.chunks_exact_mut(channels).for_each(|pixel| pixel.swap(0, 2));
    }
    Ok(pixels)
}

pub(super) fn pnm(input: &mut dyn Input, limit: Limit) -> Result<Picture> {
    let decoder = PnmDecoder::new(input)?;
    match decoder.header().as_arbitrary() {
        // The tuple type is optional, but without it the decoder takes any samples for bytes.
        Some(&ArbitraryHeader { width, height, depth: depth @ 1..=4, maxval, tupltype: None }) => {
            let kind = ["GRAYSCALE", "GRAYSCALE_ALPHA", "RGB", "RGB_ALPHA"][depth as usize - 1];
            let header = format!(
                "P7\nWIDTH {width}\nHEIGHT {height}\nDEPTH {depth}\nMAXVAL {maxval}\nTUPLTYPE {kind}\nENDHDR\n"
            );
            whole(PnmDecoder::new(header.as_bytes().chain(decoder.into_inner().0))?, limit)
        }
        _ => whole(decoder, limit),
    }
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
    // These decoders keep a row or two of their own.
    memory::ensure(4 * (picture.pixels.bytes().len() / picture.pixels.size()[1] as usize) as u64)?;
    decoder.read_image(picture.pixels.bytes_mut())?;
    picture.metadata.profile = profile;
    Ok(picture)
}
