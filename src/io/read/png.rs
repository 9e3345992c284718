use png::{BitDepth, Transformations, Unit};
use wgpu_resample::SampleType;

use super::{Input, Limit};
use crate::io::picture::Resolution;
use crate::io::{Picture, Pixels, Result};

pub(super) fn read(input: &mut dyn Input, limit: Limit) -> Result<Picture> {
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
    metadata.uncarried.extend(info.utf8_text.iter().any(|text| text.keyword == "XML:com.adobe.xmp").then_some("XMP"));
    picture.set_exif(info.exif_metadata.as_deref());
    picture.warn_of_more_pictures(
        info.animation_control.is_some_and(|it| it.num_frames > 1 || info.frame_control.is_none()),
    );
    Ok(picture)
}
