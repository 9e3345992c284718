//! EXIF blocks. One is patched where it lies rather than rebuilt, because makers' notes hold offsets into it.

use std::io::Cursor;

use super::ifd::{self, Directory, Field, IfdReader, tag};
use super::resolution::Resolution;
use crate::files::error::Result;

/// The fields of a TIFF's main directory that describe the photograph rather than how it is stored: description,
/// make, model, software, date, artist and copyright; document and computer; and Windows's ratings, title, comment,
/// author, keywords and subject.
const DESCRIPTIVE: [u16; 16] =
    [270, 271, 272, 305, 306, 315, 33432, 269, 316, 18246, 18249, 40091, 40092, 40093, 40094, 40095];
/// Up to this tag, the other fields say how the pixels were stored.
const LAST_STORAGE_TAG: u16 = 532;

#[derive(Clone)]
pub(crate) struct Exif {
    bytes: Vec<u8>,
    is_big_endian: bool,
    root: Directory,
}

impl Exif {
    /// The thumbnail is erased: it would show the picture before it was turned or cropped.
    pub fn parse(bytes: &[u8]) -> Result<Self> {
        let bytes = bytes.strip_prefix(b"Exif\0\0").unwrap_or(bytes);
        let mut reader = IfdReader::new(Cursor::new(bytes))?;
        let root = reader.directory(reader.first_directory, &mut Vec::new())?;
        let mut exif = Self { bytes: bytes.to_vec(), is_big_endian: reader.is_big_endian, root };
        if exif.root.next != 0 {
            let thumbnail = reader.directory(exif.root.next, &mut Vec::new()).unwrap_or_default();
            if let [Some(at), Some(len)] = tag::THUMBNAIL.map(|tag| thumbnail.number(tag)) {
                exif.overwrite(at, len as usize, 0);
            }
            exif.overwrite(exif.root.next_at, 4, 0);
        }
        Ok(exif)
    }

    /// What a TIFF's main directory has of EXIF, if anything.
    pub fn from_tiff(directory: &Directory) -> Option<Self> {
        let mut root = descriptive(directory);
        // Programs keep the array's shape or an OME model here, which a resized file would belie.
        let is_structural = |text: &[u8]| {
            [&b"{"[..], b"<?xml", b"<OME", b"ImageJ=", b"Aperio", b"shape="].iter().any(|start| text.starts_with(start))
        };
        root.fields.retain(|&tag, field| tag != DESCRIPTIVE[0] || !is_structural(&field.bytes));
        let only_names_software = root.fields.keys().all(|&tag| tag == DESCRIPTIVE[3]);
        (!only_names_software || !root.children.is_empty()).then(|| Self::from_directory(&root)).flatten()
    }

    fn from_directory(root: &Directory) -> Option<Self> {
        Self::parse(&[ifd::header(8, false), root.to_bytes(8, false)].concat()).ok()
    }

    /// A block that states this resolution. It is rebuilt only if it has no room for one.
    pub fn with_resolution(exif: Option<Self>, resolution: Resolution) -> Option<Self> {
        let mut root = exif.as_ref().map(|exif| exif.root.clone()).unwrap_or_default();
        root.set_resolution(resolution);
        let patched = exif.and_then(|mut exif| {
            for tag in [tag::RESOLUTION[0], tag::RESOLUTION[1], tag::RESOLUTION_UNIT] {
                let Some(old) = exif.root.fields.get(&tag).cloned() else { continue };
                let new = Some(root.numbers(tag)).filter(|_| old.bytes.len() == root.fields[&tag].bytes.len())?;
                let size = old.bytes.len() / new.len();
                (old.at..).step_by(size).zip(new).for_each(|(at, number)| exif.overwrite(at, size, number as u32));
            }
            Self::parse(&exif.bytes).ok()
        });
        patched.filter(|exif| exif.resolution() == root.resolution()).or_else(|| Self::from_directory(&root))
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
        let bytes = &mut self.bytes;
        let mut swap = |directory: &mut Directory, tags: [u16; 2]| {
            let [Some(x), Some(y)] = tags.map(|tag| directory.fields.get(&tag).cloned()) else { return };
            let places = [&x, &y].map(|field| field.at as usize..field.at as usize + field.bytes.len());
            if let (true, Ok([first, second])) = (x.bytes.len() == y.bytes.len(), bytes.get_disjoint_mut(places)) {
                first.swap_with_slice(second);
                let (mut x, mut y) = (x, y);
                std::mem::swap(&mut x.bytes, &mut y.bytes);
                directory.fields.extend(tags.into_iter().zip([x, y]));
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
        let mut patched = self.clone();
        let sides = self
            .root
            .children
            .get(&tag::EXIF)
            .map_or([None; 2], |exif| tag::EXIF_SIZE.map(|tag| exif.fields.get(&tag)));
        let own_sides = [tag::WIDTH, tag::HEIGHT].map(|tag| self.root.fields.get(&tag));
        let values = sides.into_iter().zip(size).chain(own_sides.into_iter().zip(size));
        let hidden = self.root.hidden.iter().filter(|(tag, _)| *tag == tag::ORIENTATION).map(|(_, field)| field);
        let orientations = hidden.chain(self.root.fields.get(&tag::ORIENTATION)).map(|field| (Some(field), 1));
        for (field, value) in values.chain(orientations) {
            if let Some(field) = field.filter(|field| matches!(field.bytes.len(), 2 | 4)) {
                let largest = u32::MAX >> (32 - 8 * field.bytes.len());
                patched.overwrite(field.at, field.bytes.len(), value.min(largest));
            }
        }
        patched.bytes
    }

    /// The fields to add to the main directory of a TIFF of this size.
    pub fn for_tiff(&self, size: [u32; 2]) -> Directory {
        let mut directory = descriptive(&self.root);
        if let Some(exif) = directory.children.get_mut(&tag::EXIF) {
            for (tag, side) in tag::EXIF_SIZE.into_iter().zip(size) {
                exif.fields.entry(tag).and_modify(|field| *field = Field::longs(&[side.into()]));
            }
        }
        directory
    }

    fn overwrite(&mut self, at: u64, len: usize, value: u32) {
        let Some(bytes) = self.bytes.get_mut(at as usize..).and_then(|rest| rest.get_mut(..len)) else { return };
        bytes
            .iter_mut()
            .zip(value.to_le_bytes().into_iter().chain(std::iter::repeat(0)))
            .for_each(|(byte, new)| *byte = new);
        if self.is_big_endian {
            bytes.reverse();
        }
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
