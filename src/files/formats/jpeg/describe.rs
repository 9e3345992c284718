//! The segments that describe the picture.

use super::segments::{APP_1, APP_2, COMMENT, MarkerSegment, PHOTOSHOP, PHOTOSHOP_NAME, XMP_NAME};
use crate::files::decode::Picture;
use crate::files::metadata::ifd::IfdReader;
use crate::files::metadata::iptc;

/// `trailer` is what follows the picture's end.
pub(super) fn describe(picture: &mut Picture, segments: &[MarkerSegment<'_>], trailer: &[u8]) {
    let named = |wanted: u8, name: &'static [u8]| {
        segments
            .iter()
            .filter(move |(marker, _)| *marker == wanted)
            .filter_map(move |(_, bytes)| bytes.strip_prefix(name))
    };
    let (metadata, xmp) = (&mut picture.metadata, named(APP_1, XMP_NAME).next());
    metadata.set_xmp(xmp);
    metadata.uncarried.extend(named(APP_1, b"http://ns.adobe.com/xmp/extension/\0").next().map(|_| "extended XMP"));
    named(COMMENT, b"").for_each(|comment| metadata.add_comment(comment));
    let (records, has_more) = iptc::unwrap(&Vec::from_iter(named(PHOTOSHOP, PHOTOSHOP_NAME)).concat());
    metadata.set_iptc(records.as_deref());
    metadata.uncarried.extend(has_more.then_some("Photoshop resources"));
    let has = |bytes: &[u8], name: &[u8]| bytes.windows(name.len()).any(|window| window == name);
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

/// By the index of a multi-picture file.
fn count_pictures(index: &[u8]) -> Option<u64> {
    const NUMBER_OF_IMAGES: u16 = 0xb001;
    let mut reader = IfdReader::new(std::io::Cursor::new(index)).ok()?;
    reader.outline(reader.first_directory).ok()?.number(NUMBER_OF_IMAGES)
}
