//! The markers of JPEG, and the segments of a header in memory.

use std::ops::Range;

use crate::files::error::{Result, fail};

pub(crate) const BASELINE_FRAME: u8 = 0xc0;
pub(crate) const HUFFMAN_TABLES: u8 = 0xc4;
pub(crate) const FIRST_RESTART: u8 = 0xd0;
pub(crate) const END: u8 = 0xd9;
pub(crate) const SCAN: u8 = 0xda;
pub(crate) const QUANTIZATION_TABLES: u8 = 0xdb;
pub(crate) const RESTART_INTERVAL: u8 = 0xdd;
pub(crate) const APP_0: u8 = 0xe0;
pub(crate) const APP_1: u8 = 0xe1;
pub(crate) const APP_2: u8 = 0xe2;
pub(crate) const PHOTOSHOP: u8 = 0xed;
pub(crate) const ADOBE: u8 = 0xee;
pub(crate) const COMMENT: u8 = 0xfe;

/// What the contents of some segments start with.
pub(crate) const JFIF_NAME: &[u8] = b"JFIF\0";
pub(crate) const XMP_NAME: &[u8] = b"http://ns.adobe.com/xap/1.0/\0";
pub(crate) const PHOTOSHOP_NAME: &[u8] = b"Photoshop 3.0\0";

/// Whether this byte after 0xff starts a segment or ends the picture. The others may lie in coded data or pad it.
pub(super) fn starts_segment(marker: u8) -> bool {
    !matches!(marker, 0 | 1 | 0xd0..=0xd8 | 0xff)
}

/// Each marker with where its contents lie, up to the end of the first picture or of the data.
pub(crate) fn segments(jpeg: &[u8]) -> impl Iterator<Item = (u8, Range<usize>)> {
    let mut next = Some(2);
    std::iter::from_fn(move || {
        let from = next.take()?;
        let at = from + jpeg.get(from..)?.windows(2).position(|pair| pair[0] == 0xff && starts_segment(pair[1]))?;
        if jpeg[at + 1] == END {
            return Some((END, at + 2..at + 2));
        }
        let len = usize::from(u16::from_be_bytes(*jpeg[at + 2..].first_chunk()?));
        let contents = at + 4..at + 2 + len;
        next = jpeg.get(contents.clone()).map(|_| contents.end);
        next.map(|_| (jpeg[at + 1], contents))
    })
}

/// Where a segment's contents lie, in what the encoder wrote.
pub(super) fn find(jpeg: &[u8], wanted: u8) -> Result<Range<usize>> {
    let Some((_, at)) = segments(jpeg).find(|(marker, _)| *marker == wanted) else {
        fail!(CannotHold: "the JPEG encoder wrote no marker {wanted:#x}")
    };
    Ok(at)
}
