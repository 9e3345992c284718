//! The chunks that are written before the pixels.

use super::describe::XMP_KEYWORD;
use crate::files::encode::{Compression, PageTarget, deflate};
use crate::files::error::Result;
use crate::files::metadata::{Meaning, Text, iptc};

/// The signature, and all chunks that are about the whole file.
pub(super) fn description(target: &PageTarget) -> Result<Vec<u8>> {
    let (mut out, metadata, colour) = (b"\x89PNG\r\n\x1a\n".to_vec(), &target.metadata, &target.metadata.colour);
    let palette = if let Meaning::Index(palette) = &target.form.meaning { Some(palette) } else { None };
    let (size, colour_type) =
        (target.size.map(u32::to_be_bytes), palette.map_or([0, 4, 2, 6][target.channels - 1], |_| 3));
    chunk(&mut out, b"IHDR", &[size.as_flattened(), &[target.form.bits as u8, colour_type, 0, 0, 0]].concat());
    let mut profile = colour.profile.clone();
    if let Some(cicp) = colour.cicp.filter(|_| !colour.png_chunks.iter().any(|(name, _)| name == b"cICP")) {
        chunk(&mut out, b"cICP", &[cicp.primaries, cicp.transfer, 0, 1]);
        // Many readers know only profiles.
        let same = colour.to_profile(colour_type & 2 == 0).filter(|_| cicp.hdr_name().is_none());
        profile = profile.or(same.and_then(|same| same.encode().ok()));
    }
    if let Some(profile) = &profile {
        chunk(&mut out, b"iCCP", &[b"ICC profile\0\0", &deflate::zlib(profile, Compression::Best)?[..]].concat());
    }
    for (name, bytes) in &colour.png_chunks {
        chunk(&mut out, name, bytes);
    }
    if let Some(palette) = palette {
        let levels = |channels: std::ops::Range<usize>| {
            Vec::from_iter(palette.iter().flat_map(|it| &it[channels.clone()]).map(|it| (it >> 8) as u8))
        };
        chunk(&mut out, b"PLTE", &levels(0..3));
        if let Some(last) = levels(3..4).iter().rposition(|&alpha| alpha != 255) {
            chunk(&mut out, b"tRNS", &levels(3..4)[..=last]);
        }
    }
    if let Some(resolution) = metadata.resolution {
        chunk(
            &mut out,
            b"pHYs",
            &[resolution.metric().map(u32::to_be_bytes).as_flattened(), &[resolution.has_unit.into()]].concat(),
        );
    }
    if let Some(exif) = &metadata.exif {
        chunk(&mut out, b"eXIf", &exif.block(target.size));
    }
    let xmp = metadata.xmp.as_ref().map(|xmp| Text { keyword: XMP_KEYWORD.into(), text: xmp.0.clone() });
    // Where ImageMagick, ExifTool and Exiv2 keep it.
    let iptc = metadata
        .iptc
        .as_ref()
        .map(|records| Text { keyword: "Raw profile type iptc".into(), text: to_hex("iptc", &iptc::wrap(records)) });
    for Text { keyword, text } in metadata.text.iter().chain(&xmp).chain(&iptc) {
        let (name, flags): (_, &[u8]) =
            if text.is_ascii() && keyword != XMP_KEYWORD { (b"tEXt", &[]) } else { (b"iTXt", &[0; 4]) };
        let keyword: Vec<_> = keyword.chars().map(|latin| latin as u8).chain([0]).collect();
        chunk(&mut out, name, &[&keyword, flags, text.replace('\0', " ").as_bytes()].concat());
    }
    Ok(out)
}

fn to_hex(name: &str, bytes: &[u8]) -> String {
    let line = |bytes: &[u8]| bytes.iter().map(|byte| format!("{byte:02x}")).chain(["\n".into()]).collect::<String>();
    format!("\n{name}\n{:8}\n{}", bytes.len(), bytes.chunks(36).map(line).collect::<String>())
}

pub(super) fn chunk(out: &mut Vec<u8>, name: &[u8; 4], data: &[u8]) {
    out.extend((data.len() as u32).to_be_bytes());
    let start = out.len();
    out.extend(name);
    out.extend(data);
    out.extend(crc32fast::hash(&out[start..]).to_be_bytes());
}
