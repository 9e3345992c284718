use libjpeg_turbo_rs::{DecodeLimits, Decoder, DensityUnit, PixelFormat};

use super::{Input, Limit, all_of, cmyk};
use crate::io::jpeg_segments::{ADOBE, END, MULTI_PICTURE, segments};
use crate::io::picture::Resolution;
use crate::io::{Picture, Pixels, Result, fail};

pub(super) fn read(input: &mut dyn Input, limit: Limit) -> Result<Picture> {
    let bytes = all_of(input)?;
    let found: Vec<_> = segments(&bytes).collect();
    let has = |wanted: u8, start: &[u8]| {
        found.iter().any(|(marker, at)| *marker == wanted && bytes[at.clone()].starts_with(start))
    };
    let decoder = open(&bytes, limit)?;
    // A progressive file that ends between two scans would decode without complaint.
    if !has(END, b"") {
        fail!("it is cut short: its end marker is missing");
    }
    let (profile, density, mut pixels) = (decoder.icc_profile(), decoder.density(), samples(&decoder, &bytes)?);
    let channels = pixels.channels();
    let mut picture = match &mut pixels {
        Pixels::U8(inks) if channels == 4 => {
            // Adobe's programs store what the ink leaves, not the ink.
            if has(ADOBE, b"Adobe") {
                inks.as_mut_slice().iter_mut().for_each(|ink| *ink = !*ink);
            }
            cmyk::to_picture(inks.as_slice(), [inks.width(), inks.height()], 4, profile.ok().flatten().as_deref())?
        }
        _ if channels.is_multiple_of(2) => fail!("a 12-bit JPEG of {channels} components is not supported"),
        _ => {
            let mut picture = Picture::new(pixels);
            match profile {
                Ok(profile) => picture.metadata.profile = profile,
                Err(error) => picture.warnings.push(format!("its colour profile is damaged and is dropped ({error})")),
            }
            picture
        }
    };
    let unit = match density.unit {
        DensityUnit::Dpi => Some(1.0),
        DensityUnit::Dpcm => Some(Resolution::INCHES_PER_METRE / 100.0),
        DensityUnit::Unknown => None,
    };
    picture.metadata.resolution = Resolution::new([density.x.into(), density.y.into()], unit);
    picture.metadata.uncarried.extend(decoder.xmp_data().map(|_| "XMP"));
    picture.set_exif(decoder.exif_data());
    picture.warn_of_more_pictures(has(MULTI_PICTURE, b"MPF\0"));
    Ok(picture)
}

/// Reads the header, and refuses what cannot be decoded.
pub(super) fn open(bytes: &[u8], limit: Limit) -> Result<Decoder<'_>> {
    let limits =
        DecodeLimits { max_width: 65_535, max_height: 65_535, max_pixels: u64::MAX, ..DecodeLimits::default() };
    let decoder = Decoder::new_with_limits(bytes, limits)?;
    let header = decoder.header();
    limit.check(
        [header.width.into(), header.height.into()],
        header.components.len() * usize::from(header.precision.div_ceil(8)),
    )?;
    if header.is_lossless && header.precision != 8 {
        fail!("lossless JPEG of {} bits is not supported", header.precision);
    }
    Ok(decoder)
}

/// Grey, RGB, or four components as they are stored. Twelve bits are scaled to sixteen.
pub(super) fn samples(decoder: &Decoder<'_>, bytes: &[u8]) -> Result<Pixels> {
    let size = [decoder.header().width, decoder.header().height].map(u32::from);
    if decoder.header().precision == 12 {
        let image =
            libjpeg_turbo_rs::precision::decompress_12bit(bytes).map_err(|error| format!("12-bit JPEG: {error}"))?;
        let widened = image.data.into_iter().map(|sample| ((sample as u32 * 65535 + 2047) / 4095) as u16);
        return Pixels::new(widened.collect(), size, image.num_components);
    }
    let image = decoder.decode_image()?;
    if let Some(warning) = image.warnings.first() {
        fail!("its JPEG data is damaged or cut short ({warning:?})");
    }
    let channels = match image.pixel_format {
        PixelFormat::Grayscale => 1,
        PixelFormat::Rgb => 3,
        PixelFormat::Cmyk => 4,
        other => fail!("JPEG pixels of the kind {other:?} are not supported"),
    };
    Pixels::new(image.data, size, channels)
}
