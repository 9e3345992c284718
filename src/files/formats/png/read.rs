//! Decodes with the `png` crate, and gathers the chunks that describe the picture.

use png::{BitDepth, Transformations, Unit};

use crate::SampleType;
use crate::files::decode::{Limit, Picture, Pixels, Stream};
use crate::files::error::Result;
use crate::files::memory;
use crate::files::metadata::{Resolution, Text};

pub(crate) fn read(input: &mut dyn Stream, limit: Limit) -> Result<Picture> {
    let mut decoder = png::Decoder::new_with_limits(
        input,
        png::Limits { bytes: usize::try_from(limit.0).unwrap_or(usize::MAX).max(64 << 20) },
    );
    let header = decoder.read_header_info()?;
    limit.check([header.width.into(), header.height.into()], header.bytes_per_pixel())?;
    decoder.set_transformations(Transformations::EXPAND);
    let mut reader = decoder.read_info()?;
    let (colour, depth) = reader.output_color_type();
    let sample = if depth == BitDepth::Sixteen { SampleType::U16 } else { SampleType::U8 };
    let mut pixels = limit.allocate(reader.info().size().into(), colour.samples(), sample)?;
    // The decoder keeps a few rows, in a vector that may double.
    memory::ensure(8 * (pixels.bytes().len() / pixels.size()[1] as usize) as u64)?;
    reader.next_frame(pixels.bytes_mut())?;
    // EXIF may follow the pixels, and only the end shows that the file is whole.
    reader.finish()?;
    if let Pixels::U16(image) = &mut pixels {
        image.as_mut_slice().iter_mut().for_each(|sample| *sample = u16::from_be(*sample));
    }

    let (info, mut picture) = (reader.info(), Picture::new(pixels));
    let metadata = &mut picture.metadata;
    metadata.profile = info.icc_profile.as_ref().map(|profile| profile.to_vec());
    metadata.resolution = info.pixel_dims.and_then(|it| {
        Resolution::new(
            [it.xppu.into(), it.yppu.into()],
            (it.unit == Unit::Meter).then_some(Resolution::INCHES_PER_METRE),
        )
    });
    let code_points = info.coding_independent_code_points;
    let chunks = [
        (*b"gAMA", info.gama_chunk.map(|gamma| gamma.into_scaled().to_be_bytes().to_vec())),
        (*b"cHRM", info.chrm_chunk.map(|primaries| primaries.to_be_bytes().to_vec())),
        (*b"sRGB", info.srgb.filter(|_| info.icc_profile.is_none()).map(|intent| vec![intent as u8])),
        (
            *b"cICP",
            code_points.map(|it| {
                vec![
                    it.color_primaries,
                    it.transfer_function,
                    it.matrix_coefficients,
                    it.is_video_full_range_image.into(),
                ]
            }),
        ),
    ];
    metadata.png_colour = chunks.into_iter().filter_map(|(name, bytes)| Some((name, bytes?))).collect();
    let odd_gamma = info.gama_chunk.is_some_and(|gamma| (gamma.into_value() - 0.4545).abs() > 0.01);
    let odd_primaries = info.chrm_chunk.is_some_and(|it| (it.green.0.into_value() - 0.3).abs() > 0.01);
    metadata.png_colour_matters =
        info.icc_profile.is_none() && (code_points.is_some() || info.srgb.is_none() && (odd_gamma || odd_primaries));
    let mut exif = info.exif_metadata.as_deref().map(<[u8]>::to_vec);
    for (keyword, text) in texts(info) {
        match (keyword.strip_prefix("Raw profile type ").unwrap_or(keyword), text) {
            ("XML:com.adobe.xmp" | "xmp", _) => metadata.uncarried.push("XMP"),
            // Where EXIF went before PNG had a chunk for it.
            ("exif" | "APP1", Some(text)) => exif = exif.or(Some(from_hex(&text))),
            // ImageMagick's copies of EXIF fields, which would still claim the old orientation and size.
            (name, _) if name.starts_with("exif:") => metadata.uncarried.push("EXIF as text"),
            (_, Some(text)) => metadata.text.push(Text { keyword: keyword.clone(), text }),
            (_, None) => metadata.uncarried.push("damaged or very long text"),
        }
    }
    metadata.uncarried.sort_unstable();
    metadata.uncarried.dedup();
    picture.set_exif(exif.as_deref());
    picture.warn_of_more_pictures(
        info.animation_control.is_some_and(|it| it.num_frames > 1 || info.frame_control.is_none()),
    );
    Ok(picture)
}

/// Each text chunk's keyword and text, unless it is damaged or the texts together are too long.
fn texts<'a>(info: &'a png::Info<'_>) -> Vec<(&'a String, Option<String>)> {
    let room = (32 << 20) / (info.compressed_latin1_text.len() + info.utf8_text.len()).max(1);
    let plain = info.uncompressed_latin1_text.iter().map(|it| (&it.keyword, Some(it.text.clone())));
    let compressed = info.compressed_latin1_text.iter().map(|it| {
        let mut chunk = it.clone();
        (&it.keyword, chunk.decompress_text_with_limit(room).and_then(|()| chunk.get_text()).ok())
    });
    let international = info.utf8_text.iter().map(|it| {
        let mut chunk = it.clone();
        (&it.keyword, chunk.decompress_text_with_limit(room).and_then(|()| chunk.get_text()).ok())
    });
    plain.chain(compressed).chain(international).collect()
}

/// A raw profile is its name, its length, and then lines of hexadecimal digits.
fn from_hex(profile: &str) -> Vec<u8> {
    let digits: Vec<_> =
        profile.split_whitespace().skip(2).flat_map(str::chars).filter_map(|it| it.to_digit(16)).collect();
    digits.chunks_exact(2).map(|pair| (pair[0] * 16 + pair[1]) as u8).collect()
}
