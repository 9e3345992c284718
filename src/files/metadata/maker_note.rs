//! Which makers' notes can be carried over. Most count their offsets from the start of the EXIF block, so they break
//! when that is written anew.

use std::io::Cursor;

use super::ifd::IfdReader;
use super::preview::holds_picture;

/// Whether a note names its own byte order, points only into itself, and has no picture.
pub(super) fn is_portable(note: &[u8]) -> bool {
    const NIKON_PREVIEW: u16 = 0x11;
    let (reader, preview_tag) = if let Some([_, _, b'M', b'M', ..]) = note.strip_prefix(b"Apple iOS\0") {
        (IfdReader::headless(Cursor::new(note), true, 14), None)
    } else if note.starts_with(b"FUJIFILM\x0c\0\0\0") {
        (IfdReader::headless(Cursor::new(note), false, 12), None)
    } else if let Some([_, _, _, tiff @ ..]) = note.strip_prefix(b"Nikon\0\x02") {
        (IfdReader::new(Cursor::new(tiff)), Some(NIKON_PREVIEW))
    } else {
        return false;
    };
    let mut outside = Vec::new();
    let Ok(directory) = reader.and_then(|mut reader| reader.directory(reader.first_directory, &mut outside)) else {
        return false;
    };
    let has_preview = preview_tag.is_some_and(|tag| directory.fields.contains_key(&tag));
    outside.is_empty() && !has_preview && !holds_picture(note)
}
