//! Without loss by `image-webp`, or with a quality by libwebp. Each frame is written whole.

use std::io::SeekFrom;

use image_webp::ColorType;

use super::riff::{self, REPLACES, flag};
use crate::files::decode::SequenceKind;
use crate::files::encode::{Abilities, EncodedPart, Encoder, Out, PageTarget};
use crate::files::error::{Result, fail};
use crate::{Alpha, SampleType};

pub(crate) struct Webp;

impl Encoder for Webp {
    fn abilities(&self) -> Abilities {
        Abilities {
            holds_sequence: |kind| matches!(kind, SequenceKind::Animation { .. }),
            max_side: 16_383,
            alpha: &[Alpha::Straight],
            takes_quality: true,
            stores_grey_as_colour: true,
            profile_bytes: usize::MAX,
            exif_bytes: usize::MAX,
            xmp_bytes: usize::MAX,
            keeps_resolution: |_| true,
            ..Abilities::bare("WebP", &["webp"], &[SampleType::U8])
        }
    }

    fn needs_seek(&self, target: &PageTarget) -> bool {
        target.page.count > 1
    }

    /// An RGBA copy, and the output in a vector that may double.
    fn whole_picture_bytes(&self, target: &PageTarget) -> Option<u64> {
        Some(16 * u64::from(target.size[0]) * u64::from(target.size[1]))
    }

    fn header(&self, target: &PageTarget) -> Result<Vec<u8>> {
        if target.quality.is_some() && !cfg!(feature = "lossy-webp") {
            fail!(CannotHold: "WebP with a quality needs the feature `lossy-webp`, which this build lacks");
        }
        Ok(Vec::new())
    }

    fn finish(&self, target: &PageTarget, _: &[EncodedPart], picture: &[u8], file: &mut dyn Out) -> Result<()> {
        let (page, metadata, pixels) = (target.page, &target.metadata, riff::coded(&encoded(target, picture)?[12..]));
        let exif = metadata.exif_block(target.size);
        let [profile, exif, xmp] = [
            (b"ICCP", metadata.colour.profile.as_deref()),
            (b"EXIF", exif.as_deref()),
            (b"XMP ", metadata.xmp.as_ref().map(|xmp| xmp.0.as_bytes())),
        ]
        .map(|(name, contents)| contents.map_or(Vec::new(), |contents| riff::chunk(name, contents)));
        // The lossy encoder leaves out an alpha channel that is all opaque.
        let has_alpha = target.alpha.is_some() && (page.count > 1 || !pixels.starts_with(b"VP8 "));
        let flags = [
            (flag::ANIMATION, page.count > 1),
            (flag::ALPHA, has_alpha),
            (flag::PROFILE, !profile.is_empty()),
            (flag::EXIF, !exif.is_empty()),
            (flag::XMP, !xmp.is_empty()),
        ];
        let flags = flags.iter().filter(|(_, is_set)| *is_set).map(|(flag, _)| flag).sum::<u8>();
        let is_extended = flags & !flag::ALPHA != 0 || pixels.starts_with(b"ALPH");
        let before =
            if is_extended { [riff::extended_header(flags, target.size), profile].concat() } else { Vec::new() };
        let Some(plays) = page.plays else {
            return Ok(file.write_all(&riff::file(&[before, pixels, exif, xmp].concat()))?);
        };
        if page.index == 0 {
            let [low, high] = (plays.min(u16::MAX.into()) as u16).to_le_bytes();
            file.write_all(&riff::file(&[before, riff::chunk(b"ANIM", &[0, 0, 0, 0, low, high])].concat()))?;
        }
        let place = riff::to_triples(&[0, 0, target.size[0] - 1, target.size[1] - 1, target.delay(1000.0, 0xff_ffff)]);
        file.write_all(&riff::chunk(b"ANMF", &[place, vec![REPLACES], pixels].concat()))?;
        if page.is_last() {
            file.write_all(&[exif, xmp].concat())?;
            let Ok(len) = u32::try_from(file.stream_position()? - 8) else {
                fail!(CannotHold: "its frames pass WebP's limit of 4 GiB; PNG can hold them")
            };
            file.seek(SeekFrom::Start(4))?;
            file.write_all(&len.to_le_bytes())?;
        }
        Ok(())
    }
}

/// A whole file of one picture.
fn encoded(target: &PageTarget, picture: &[u8]) -> Result<Vec<u8>> {
    let [width, height] = target.size;
    #[cfg(feature = "lossy-webp")]
    if let Some(quality) = target.quality {
        let colours = crate::files::encode::as_colour(picture, target.channels);
        let layout = if target.alpha.is_some() { webp::PixelLayout::Rgba } else { webp::PixelLayout::Rgb };
        return match webp::Encoder::new(&colours, layout, width, height).encode_simple(false, quality.into()) {
            Ok(file) => Ok(file.to_vec()),
            Err(code) => {
                fail!(CannotHold: "libwebp cannot encode it (its error {}); a lower quality or size may do", code as i32)
            }
        };
    }
    let (mut file, colour) =
        (Vec::new(), [ColorType::L8, ColorType::La8, ColorType::Rgb8, ColorType::Rgba8][target.channels - 1]);
    image_webp::WebPEncoder::new(&mut file).encode(picture, width, height, colour)?;
    Ok(file)
}
