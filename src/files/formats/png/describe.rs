//! The chunks that describe the picture.

use png::{ColorType, Unit};

use super::range;
use crate::SampleType;
use crate::files::decode::Picture;
use crate::files::metadata::colour::Cicp;
use crate::files::metadata::{Form, Meaning, NoData, PREVIEWS, Resolution, Text, iptc};

pub(super) const XMP_KEYWORD: &str = "XML:com.adobe.xmp";

pub(super) fn describe(mut picture: Picture, info: &png::Info<'_>, no_data: Option<f64>) -> Picture {
    let metadata = &mut picture.metadata;
    metadata.form = form(info);
    if range::is_narrow(info) {
        picture.warnings.push("its narrow range is expanded, and what lies beyond black or white is cut off".into());
        let sample = if info.bit_depth == png::BitDepth::Sixteen { SampleType::U16 } else { SampleType::U8 };
        match &mut metadata.form {
            Some(Form { meaning: Meaning::Index(palette), .. }) => {
                for level in palette.iter_mut().flat_map(|entry| &mut entry[..3]) {
                    *level = 257 * range::expanded((*level >> 8).into(), sample) as u16;
                }
            }
            None if let Some(marker) = no_data.map(|value| range::expanded(value, sample)) => {
                metadata.no_data = Some(NoData::of(marker));
                if marker == 0.0 || marker == f64::from(sample.full_scale()) {
                    picture.warnings.push(format!("all samples that are expanded to {marker} count as missing"));
                }
            }
            _ => {}
        }
    }
    metadata.colour.profile = info.icc_profile.as_ref().map(|profile| profile.to_vec());
    metadata.resolution = info.pixel_dims.and_then(|it| {
        Resolution::new(
            [it.xppu.into(), it.yppu.into()],
            (it.unit == Unit::Meter).then_some(Resolution::INCHES_PER_METRE),
        )
    });
    let code_points = info.coding_independent_code_points;
    metadata.colour.cicp = code_points.and_then(|it| Cicp::new(it.color_primaries, it.transfer_function));
    let chunks = [
        (*b"gAMA", info.gama_chunk.map(|gamma| gamma.into_scaled().to_be_bytes().to_vec())),
        (*b"cHRM", info.chrm_chunk.map(|primaries| primaries.to_be_bytes().to_vec())),
        (*b"sRGB", info.srgb.filter(|_| info.icc_profile.is_none()).map(|intent| vec![intent as u8])),
        (*b"cICP", code_points.map(|it| vec![it.color_primaries, it.transfer_function, it.matrix_coefficients, 1])),
    ];
    metadata.colour.png_chunks = chunks.into_iter().filter_map(|(name, bytes)| Some((name, bytes?))).collect();
    let odd_gamma = info.gama_chunk.is_some_and(|gamma| (gamma.into_value() - 0.4545).abs() > 0.01);
    let odd_primaries = info.chrm_chunk.is_some_and(|it| (it.green.0.into_value() - 0.3).abs() > 0.01);
    metadata.colour.png_chunks_matter =
        info.icc_profile.is_none() && code_points.is_none() && info.srgb.is_none() && (odd_gamma || odd_primaries);
    let mut exif = info.exif_metadata.as_deref().map(<[u8]>::to_vec);
    for (keyword, text) in texts(info) {
        match (keyword.strip_prefix("Raw profile type ").unwrap_or(keyword), text) {
            (XMP_KEYWORD, Some(text)) => metadata.set_xmp(Some(text.as_bytes())),
            ("xmp", Some(text)) => metadata.set_xmp(Some(&from_hex(&text))),
            ("iptc" | "8bim", Some(text)) if keyword.starts_with("Raw") => {
                let (bytes, is_wrapped) = (from_hex(&text), from_hex(&text).starts_with(b"8BIM"));
                let (records, has_more) = if is_wrapped { iptc::unwrap(&bytes) } else { (Some(bytes), false) };
                if metadata.iptc.is_none() {
                    metadata.set_iptc(records.as_deref());
                }
                metadata.uncarried.extend(has_more.then_some("Photoshop resources"));
            }
            // Where EXIF went before PNG had a chunk for it.
            ("exif" | "APP1", Some(text)) => exif = exif.or(Some(from_hex(&text))),
            // Photoshop's layers, which ImageMagick carries over from a TIFF.
            ("tiff:37724", _) => metadata.uncarried.push(PREVIEWS),
            // ImageMagick's copies of EXIF fields, which would still claim the old orientation and size.
            (name, _) if name.starts_with("exif:") => metadata.uncarried.push("EXIF as text"),
            (name, Some(text)) => {
                let raw = if name == keyword { text.clone().into_bytes() } else { from_hex(&text) };
                metadata.add_text(Text { keyword: keyword.clone(), text }, &raw);
            }
            (_, None) => metadata.uncarried.push("damaged or very long text"),
        }
    }
    picture.set_exif(exif.as_deref());
    picture
}

fn form(info: &png::Info<'_>) -> Option<Form> {
    let (bits, alpha) = (info.bit_depth as usize, info.trns.as_deref());
    match (info.color_type, &info.palette) {
        (ColorType::Indexed, Some(palette)) => {
            Some(Form::palette(bits, palette, |index| alpha.and_then(|alpha| alpha.get(index).copied()).unwrap_or(255)))
        }
        _ => (bits < 8 && alpha.is_none()).then(|| Form::unsigned(bits)),
    }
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
