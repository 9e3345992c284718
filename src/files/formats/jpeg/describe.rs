//! The segments that describe the picture.

use super::outline::Outline;
use super::segments::{APP_0, APP_1, APP_2, COMMENT, JFIF_NAME, PHOTOSHOP, PHOTOSHOP_NAME, XMP_NAME};
use crate::files::decode::Picture;
use crate::files::metadata::ifd::IfdReader;
use crate::files::metadata::{Exif, Resolution, iptc};

pub(super) fn describe(picture: &mut Picture, outline: &Outline) {
    let (named, trailer) = (|marker, name| outline.named(marker, name), &outline.trailer[..]);
    match profile(outline) {
        Ok(profile) => picture.metadata.colour.profile = profile,
        Err(reason) => picture.warnings.push(format!("its colour profile is damaged and is dropped ({reason})")),
    }
    picture.metadata.resolution = resolution(outline);
    picture.set_exif(exif(outline));
    let (metadata, xmp) = (&mut picture.metadata, named(APP_1, XMP_NAME).next());
    metadata.set_xmp(xmp);
    metadata.uncarried.extend(named(APP_1, b"http://ns.adobe.com/xmp/extension/\0").next().map(|_| "extended XMP"));
    named(COMMENT, b"").for_each(|comment| metadata.add_comment(comment));
    let (records, has_more) = iptc::unwrap(&Vec::from_iter(named(PHOTOSHOP, PHOTOSHOP_NAME)).concat());
    metadata.set_iptc(records.as_deref());
    metadata.uncarried.extend(has_more.then_some("Photoshop resources"));
    let has = |bytes: &[u8], name: &[u8]| memchr::memmem::find(bytes, name).is_some();
    let has_video = xmp.is_some_and(|xmp| has(xmp, b"MotionPhoto") || has(xmp, b"MicroVideo")) && !trailer.is_empty();
    metadata.uncarried.extend(has_video.then_some("the video of a motion photo"));

    let pictures = named(APP_2, b"MPF\0").next().and_then(count_pictures).unwrap_or(1);
    // A gain map names itself in its own segments, after those of any preview.
    let names: [&[u8]; 3] = [b"hdr-gain-map", b"HDRGainMap", b"urn:iso:std:iso:ts:21496"];
    let has_gain_map = pictures > 1 && names.iter().any(|name| has(trailer, name));
    if has_gain_map {
        picture.warn_of_gain_map();
    }
    picture.warn_of_more_pictures(pictures > 1 + u64::from(has_gain_map) && !trailer.is_empty());
}

fn exif(outline: &Outline) -> Option<&[u8]> {
    outline.named(APP_1, b"Exif\0\0").next()
}

pub(super) fn orientation(outline: &Outline) -> u16 {
    exif(outline).and_then(|it| Exif::parse(it, &mut Vec::new()).ok()).map_or(1, |it| it.orientation())
}

/// It comes in parts, each of which starts with its number and their count.
pub(super) fn profile(outline: &Outline) -> Result<Option<Vec<u8>>, &'static str> {
    let mut parts = Vec::from_iter(outline.named(APP_2, b"ICC_PROFILE\0").filter_map(<[u8]>::split_first_chunk::<2>));
    parts.sort_by_key(|(numbers, _)| numbers[0]);
    if (1..).zip(&parts).any(|(number, (numbers, _))| numbers.map(usize::from) != [number, parts.len()]) {
        return Err("a part of it is missing or comes twice");
    }
    Ok((!parts.is_empty()).then(|| parts.iter().flat_map(|(_, part)| *part).copied().collect()))
}

fn resolution(outline: &Outline) -> Option<Resolution> {
    let &[_, _, unit, x0, x1, y0, y1] = outline.named(APP_0, JFIF_NAME).last()?.first_chunk()?;
    let unit = match unit {
        1 => Some(1.0),
        2 => Some(Resolution::INCHES_PER_METRE / 100.0),
        _ => None,
    };
    Resolution::new([[x0, x1], [y0, y1]].map(|density| u16::from_be_bytes(density).into()), unit)
}

/// By the index of a multi-picture file.
fn count_pictures(index: &[u8]) -> Option<u64> {
    const NUMBER_OF_IMAGES: u16 = 0xb001;
    let mut reader = IfdReader::new(std::io::Cursor::new(index)).ok()?;
    reader.outline(reader.first_directory).ok()?.number(NUMBER_OF_IMAGES)
}
