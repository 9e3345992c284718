//! EXIF. A block is always written anew from its fields, so nothing survives that merely lay between or behind them.

use std::io::Cursor;

use super::ifd::{self, Directory, Field, IfdReader, tag};
use super::maker_note;
use super::preview::{PREVIEWS, holds_picture};
use super::resolution::Resolution;
use crate::files::error::Result;

/// The fields of a TIFF's main directory that describe the photograph rather than how it is stored: description,
/// make, model, software, date, artist and copyright; document and computer; and Windows's ratings, title, comment,
/// author, keywords and subject.
const DESCRIPTIVE: [u16; 16] =
    [270, 271, 272, 305, 306, 315, 33432, 269, 316, 18246, 18249, 40091, 40092, 40093, 40094, 40095];
/// Up to this tag, the other fields say how the pixels were stored.
const LAST_STORAGE_TAG: u16 = 532;

#[derive(Clone, Default)]
pub(crate) struct Exif {
    root: Directory,
    /// The source's byte order is kept, since some fields of plain bytes depend on it.
    is_big_endian: bool,
}

impl Exif {
    /// The thumbnail's directory is not read. `lost` is told what else is left out.
    pub fn parse(bytes: &[u8], lost: &mut Vec<&'static str>) -> Result<Self> {
        let bytes = bytes.strip_prefix(b"Exif\0\0").unwrap_or(bytes);
        let (mut reader, mut damaged) = (IfdReader::new(Cursor::new(bytes))?, Vec::new());
        let mut root = reader.directory(reader.first_directory, &mut damaged)?;
        if !damaged.is_empty() {
            lost.push("damaged EXIF fields");
        }
        root.fields.retain(|&tag, _| !is_of_thumbnail(tag));
        drop_stale_fields(&mut root, lost);
        Ok(Self { root, is_big_endian: reader.is_big_endian })
    }

    /// What a TIFF's main directory has of EXIF, if anything.
    pub fn from_tiff(directory: &Directory, is_big_endian: bool, lost: &mut Vec<&'static str>) -> Option<Self> {
        let mut root = descriptive(directory);
        // Programs keep the array's shape or a model of the file here, which a resized file would belie.
        let is_structural = |text: &[u8]| {
            [&b"{"[..], b"<?xml", b"<OME", b"ImageJ=", b"Aperio", b"shape="].iter().any(|start| text.starts_with(start))
        };
        root.fields.retain(|&tag, field| tag != DESCRIPTIVE[0] || !is_structural(&field.bytes));
        drop_stale_fields(&mut root, lost);
        let only_names_software = root.fields.keys().all(|&tag| tag == DESCRIPTIVE[3]);
        (!only_names_software || !root.children.is_empty()).then_some(Self { root, is_big_endian })
    }

    pub fn set_resolution(&mut self, resolution: Resolution) {
        self.root.set_resolution(resolution);
    }

    pub fn states_resolution(&self) -> bool {
        self.root.fields.contains_key(&tag::RESOLUTION[0])
    }

    /// A camera marks Adobe RGB as uncalibrated, with the interoperability index of its own rules for that.
    pub fn names_adobe_rgb(&self) -> bool {
        const COLOUR_SPACE: u16 = 0xa001;
        let Some(exif) = self.root.children.get(&tag::EXIF) else { return false };
        let index = exif.children.get(&tag::INTEROPERABILITY).and_then(|it| it.text(1));
        matches!((exif.number(COLOUR_SPACE), index.as_deref()), (Some(2), _) | (Some(0xffff) | None, Some("R03")))
    }

    pub fn orientation(&self) -> u16 {
        self.root.orientation()
    }

    pub fn resolution(&self) -> Option<Resolution> {
        self.root.resolution()
    }

    /// Swaps the resolutions of the two axes, for a picture that is turned on its side.
    pub fn transpose(&mut self) {
        let swap = |directory: &mut Directory, tags: [u16; 2]| {
            if let [Some(x), Some(y)] = tags.map(|tag| directory.fields.get(&tag).cloned()) {
                directory.fields.extend(tags.into_iter().zip([y, x]));
            }
        };
        swap(&mut self.root, tag::RESOLUTION);
        if let Some(exif) = self.root.children.get_mut(&tag::EXIF) {
            swap(exif, tag::FOCAL_PLANE_RESOLUTION);
        }
    }

    /// Whether [`Self::for_tiff`] leaves nothing out that is still true.
    pub fn fits_tiff(&self) -> bool {
        self.root.fields.keys().all(|tag| *tag <= LAST_STORAGE_TAG || DESCRIPTIVE.contains(tag))
    }

    /// The block for an upright picture of this size.
    pub fn block(&self, size: [u32; 2]) -> Vec<u8> {
        let mut root = self.root.clone();
        set_size(&mut root, size);
        root.fields.entry(tag::ORIENTATION).and_modify(|field| *field = Field::shorts(&[1]));
        ifd::block(&root, self.is_big_endian)
    }

    /// The fields to add to the main directory of a little-endian TIFF of this size.
    pub fn for_tiff(&self, size: [u32; 2]) -> Directory {
        let mut directory = descriptive(&self.root);
        set_size(&mut directory, size);
        if self.is_big_endian {
            directory.children.values_mut().for_each(make_byte_fields_little_endian);
        }
        directory
    }
}

/// Whether a field of the main directory holds pixels, or says where some lie.
fn is_of_thumbnail(tag: u16) -> bool {
    const PHOTOSHOP_LAYERS: u16 = 37724;
    const WINDOWS_THUMBNAIL: std::ops::RangeInclusive<u16> = 0x5012..=0x503b;
    let chunks = [tag::STRIP_OFFSETS, tag::STRIP_BYTES, tag::TILE_OFFSETS, tag::TILE_BYTES];
    chunks.contains(&tag)
        || tag::THUMBNAIL.contains(&tag)
        || WINDOWS_THUMBNAIL.contains(&tag)
        || matches!(tag, tag::SUB_DIRECTORIES | PHOTOSHOP_LAYERS)
}

/// Drops what holds a picture, and what holds offsets that a new block would break.
fn drop_stale_fields(directory: &mut Directory, lost: &mut Vec<&'static str>) {
    /// Windows's room for later edits, and its note of how far it has moved the maker note.
    const LAYOUT: [u16; 2] = [0xea1c, 0xea1d];
    directory.fields.retain(|tag, field| {
        let loss = match *tag {
            _ if LAYOUT.contains(tag) => return false,
            tag::MAKER_NOTE if !maker_note::is_portable(&field.bytes) => "the maker note",
            _ if field.is_pointer() => "some EXIF fields",
            _ if holds_picture(&field.bytes) => PREVIEWS,
            _ => return true,
        };
        lost.push(loss);
        false
    });
    directory.children.values_mut().for_each(|child| drop_stale_fields(child, lost));
}

/// Replaces the size wherever it is stated.
fn set_size(root: &mut Directory, size: [u32; 2]) {
    let replace = |directory: &mut Directory, tags: [u16; 2]| {
        for (tag, side) in tags.into_iter().zip(size) {
            directory.fields.entry(tag).and_modify(|field| *field = Field::longs(&[side.into()]));
        }
    };
    replace(root, [tag::WIDTH, tag::HEIGHT]);
    if let Some(exif) = root.children.get_mut(&tag::EXIF) {
        replace(exif, tag::EXIF_SIZE);
    }
}

/// Comments in UTF-16 and the size of the sensor's pattern are typed as bytes, but follow the block's byte order.
fn make_byte_fields_little_endian(directory: &mut Directory) {
    const SENSOR_PATTERN: u16 = 41730;
    for (&tag, field) in &mut directory.fields {
        let mut bytes = field.bytes.to_vec();
        let words = match tag {
            SENSOR_PATTERN if bytes.len() >= 4 => 0..4,
            _ if bytes.starts_with(b"UNICODE\0") => 8..bytes.len(),
            _ => continue,
        };
        bytes[words].chunks_exact_mut(2).for_each(<[u8]>::reverse);
        *field = Field::opaque(&bytes);
    }
}

fn descriptive(directory: &Directory) -> Directory {
    let fields = directory.fields.iter().filter(|(tag, _)| DESCRIPTIVE.contains(tag));
    Directory {
        fields: fields.map(|(&tag, field)| (tag, field.clone())).collect(),
        children: directory.children.clone(),
        ..Directory::default()
    }
}
