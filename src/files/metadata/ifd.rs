//! Directories of tagged fields, as TIFF and EXIF have them.
//!
//! The `tiff` crate opens a directory only if it describes an image of a kind that it knows, which rules out EXIF
//! blocks and several kinds of TIFF.

use std::collections::BTreeMap;
use std::io::{Read, Seek, SeekFrom};

use super::resolution::Resolution;
use crate::files::error::{Result, fail};

pub(crate) mod tag {
    pub const SUBFILE_TYPE: u16 = 254;
    pub const OLD_SUBFILE_TYPE: u16 = 255;
    pub const WIDTH: u16 = 256;
    pub const HEIGHT: u16 = 257;
    pub const BITS: u16 = 258;
    pub const COMPRESSION: u16 = 259;
    pub const PHOTOMETRIC: u16 = 262;
    pub const FILL_ORDER: u16 = 266;
    pub const DESCRIPTION: u16 = 270;
    pub const STRIP_OFFSETS: u16 = 273;
    pub const ORIENTATION: u16 = 274;
    pub const SAMPLES: u16 = 277;
    pub const STRIP_ROWS: u16 = 278;
    pub const STRIP_BYTES: u16 = 279;
    pub const RESOLUTION: [u16; 2] = [282, 283];
    pub const PLANAR: u16 = 284;
    pub const FAX_OPTIONS: u16 = 292;
    pub const RESOLUTION_UNIT: u16 = 296;
    pub const PREDICTOR: u16 = 317;
    pub const PALETTE: u16 = 320;
    pub const TILE_SIZE: [u16; 2] = [322, 323];
    pub const TILE_OFFSETS: u16 = 324;
    pub const TILE_BYTES: u16 = 325;
    pub const SUB_DIRECTORIES: u16 = 330;
    pub const INK_SET: u16 = 332;
    pub const EXTRA_SAMPLES: u16 = 338;
    pub const SAMPLE_FORMAT: u16 = 339;
    pub const JPEG_TABLES: u16 = 347;
    pub const THUMBNAIL: [u16; 2] = [513, 514];
    pub const XMP: u16 = 700;
    pub const IPTC: u16 = 33723;
    pub const PHOTOSHOP: u16 = 34377;
    pub const EXIF: u16 = 34665;
    pub const PROFILE: u16 = 34675;
    pub const GPS: u16 = 34853;
    pub const EXIF_SIZE: [u16; 2] = [40962, 40963];
    pub const INTEROPERABILITY: u16 = 40965;
    pub const FOCAL_PLANE_RESOLUTION: [u16; 2] = [41486, 41487];
    pub const BANDS: u16 = 42112;
    pub const NO_DATA: u16 = 42113;
    pub const DNG_VERSION: u16 = 50706;
    pub const CAMERA_MODEL: u16 = 50844;
    /// The fields without which the samples could be misread.
    pub const FOR_PIXELS: [u16; 24] = [
        WIDTH,
        HEIGHT,
        BITS,
        COMPRESSION,
        PHOTOMETRIC,
        FILL_ORDER,
        STRIP_OFFSETS,
        ORIENTATION,
        SAMPLES,
        STRIP_ROWS,
        STRIP_BYTES,
        PLANAR,
        FAX_OPTIONS,
        PREDICTOR,
        PALETTE,
        TILE_SIZE[0],
        TILE_SIZE[1],
        TILE_OFFSETS,
        TILE_BYTES,
        INK_SET,
        EXTRA_SAMPLES,
        SAMPLE_FORMAT,
        JPEG_TABLES,
        NO_DATA,
    ];
}

const BYTE: u16 = 1;
const ASCII: u16 = 2;
const SHORT: u16 = 3;
const LONG: u16 = 4;
const RATIONAL: u16 = 5;
const UNDEFINED: u16 = 7;
const DOUBLE: u16 = 12;
const LONG8: u16 = 16;

/// The bytes in one value of a type, and in each of the numbers that make it up.
fn sizes(kind: u16) -> Option<(usize, usize)> {
    match kind {
        1 | 2 | 6 | 7 => Some((1, 1)),
        3 | 8 => Some((2, 2)),
        4 | 9 | 11 | 13 => Some((4, 4)),
        5 | 10 => Some((8, 4)),
        12 | 16 | 17 | 18 => Some((8, 8)),
        _ => None,
    }
}

#[derive(Clone)]
pub(crate) struct Field {
    kind: u16,
    /// Little-endian, whatever the file was.
    pub bytes: Vec<u8>,
    /// Where in the file the value was.
    pub at: u64,
}

impl Field {
    fn new(kind: u16, bytes: impl IntoIterator<Item = u8>) -> Self {
        Self { kind, bytes: bytes.into_iter().collect(), at: 0 }
    }

    pub fn shorts(values: &[u16]) -> Self {
        Self::new(SHORT, values.iter().flat_map(|value| value.to_le_bytes()))
    }

    /// In 32 bits if all fit, else in 64.
    pub fn longs(values: &[u64]) -> Self {
        let (kind, size) = if values.iter().all(|&value| value <= u32::MAX.into()) { (LONG, 4) } else { (LONG8, 8) };
        Self::new(kind, values.iter().flat_map(|value| value.to_le_bytes().into_iter().take(size)))
    }

    pub fn text(text: &str) -> Self {
        Self::new(ASCII, text.bytes().chain([0]))
    }

    pub fn doubles(values: &[f64]) -> Self {
        Self::new(DOUBLE, values.iter().flat_map(|value| value.to_le_bytes()))
    }

    pub fn bytes(bytes: &[u8]) -> Self {
        Self::new(BYTE, bytes.iter().copied())
    }

    pub fn opaque(bytes: &[u8]) -> Self {
        Self::new(UNDEFINED, bytes.iter().copied())
    }

    fn numbers(&self) -> impl Iterator<Item = u64> {
        let size = sizes(self.kind).map_or(1, |sizes| sizes.1);
        self.bytes
            .chunks_exact(size)
            .map(|bytes| bytes.iter().rev().fold(0, |number, &byte| number << 8 | u64::from(byte)))
    }
}

#[derive(Clone, Default)]
pub(crate) struct Directory {
    pub fields: BTreeMap<u16, Field>,
    /// Fields that a later one with the same tag hides from us, but not from every reader.
    pub hidden: Vec<(u16, Field)>,
    /// The EXIF, GPS and interoperability directories that this one points to.
    pub children: BTreeMap<u16, Directory>,
    /// The offset of the next directory, and where in the file that offset was.
    pub next: u64,
    pub next_at: u64,
}

impl Directory {
    pub fn numbers(&self, tag: u16) -> Vec<u64> {
        self.fields.get(&tag).map(|field| field.numbers().collect()).unwrap_or_default()
    }

    pub fn number(&self, tag: u16) -> Option<u64> {
        self.fields.get(&tag)?.numbers().next()
    }

    pub fn bytes(&self, tag: u16) -> Option<&[u8]> {
        self.fields.get(&tag).map(|field| &field.bytes[..])
    }

    pub fn doubles(&self, tag: u16) -> Vec<f64> {
        let field = self.fields.get(&tag).filter(|field| field.kind == DOUBLE);
        field.into_iter().flat_map(Field::numbers).map(f64::from_bits).collect()
    }

    /// What is not UTF-8 is taken as Latin-1.
    pub fn text(&self, tag: u16) -> Option<String> {
        let bytes = self.bytes(tag)?;
        let text = String::from_utf8(bytes.into()).unwrap_or_else(|_| bytes.iter().copied().map(char::from).collect());
        Some(text.trim_matches(['\0', ' ']).into())
    }

    pub fn orientation(&self) -> u16 {
        self.number(tag::ORIENTATION).filter(|it| (1..=8).contains(it)).unwrap_or(1) as u16
    }

    pub fn resolution(&self) -> Option<Resolution> {
        self.density().filter(|it| it.has_unit || it.density[0] != it.density[1])
    }

    /// The resolution, also of square pixels without a unit.
    pub fn density(&self) -> Option<Resolution> {
        let density = tag::RESOLUTION.map(|tag| match self.numbers(tag)[..] {
            [numerator, denominator] => numerator as f64 / denominator as f64,
            [whole] => whole as f64,
            _ => 0.0,
        });
        let unit = match self.number(tag::RESOLUTION_UNIT) {
            None | Some(2) => Some(1.0),
            Some(3) => Some(Resolution::INCHES_PER_METRE / 100.0),
            _ => None,
        };
        Resolution::new(density, unit.or(Some(1.0))).map(|it| Resolution { has_unit: unit.is_some(), ..it })
    }

    pub fn set_resolution(&mut self, resolution: Resolution) {
        for (tag, density) in tag::RESOLUTION.into_iter().zip(resolution.density) {
            let denominator =
                if density.fract() == 0.0 { 1 } else { 10u32.pow((8.0 - density.log10()).clamp(0.0, 9.0) as u32) };
            let parts = [(density * f64::from(denominator)).round() as u32, denominator];
            self.fields.insert(tag, Field::new(RATIONAL, parts.into_iter().flat_map(u32::to_le_bytes)));
        }
        self.fields.insert(tag::RESOLUTION_UNIT, Field::shorts(&[1 + u16::from(resolution.has_unit)]));
    }

    /// The little-endian bytes of the directory and all that it points to, to be placed at the even offset `at`.
    pub fn to_bytes(&self, at: u64, is_big: bool) -> Vec<u8> {
        self.to_chained_bytes(at, 0, is_big)
    }

    /// As [`Self::to_bytes`], with the offset of the directory that follows it.
    pub fn to_chained_bytes(&self, at: u64, next: u64, is_big: bool) -> Vec<u8> {
        let (word, count_size) = if is_big { (8, 8) } else { (4, 2) };
        let sized = |number: u64, size: usize| number.to_le_bytes().into_iter().take(size);
        let count = self.fields.len() + self.children.len();
        let rest_at = at + (count_size + count * (4 + 2 * word) + word) as u64;
        let (mut entries, mut rest) = (BTreeMap::new(), Vec::new());
        let mut place = |bytes: &dyn Fn(u64) -> Vec<u8>| {
            let offset = rest_at + rest.len() as u64;
            rest.extend(bytes(offset));
            rest.resize(rest.len().next_multiple_of(2), 0);
            sized(offset, word).collect::<Vec<_>>()
        };
        for (&tag, Field { kind, bytes, .. }) in &self.fields {
            let mut value = if bytes.len() <= word { bytes.clone() } else { place(&|_| bytes.clone()) };
            value.resize(word, 0);
            entries.insert(tag, (*kind, bytes.len() / sizes(*kind).map_or(1, |sizes| sizes.0), value));
        }
        for (&tag, child) in &self.children {
            entries
                .insert(tag, (if is_big { LONG8 } else { LONG }, 1, place(&|offset| child.to_bytes(offset, is_big))));
        }
        let mut bytes: Vec<_> = sized(count as u64, count_size).collect();
        for (tag, (kind, count, value)) in entries {
            bytes.extend(
                sized(tag.into(), 2).chain(sized(kind.into(), 2)).chain(sized(count as u64, word)).chain(value),
            );
        }
        bytes.extend(sized(next, word).chain(rest));
        bytes
    }
}

/// A little-endian header: 8 bytes, or 16 for BigTIFF.
pub(crate) fn header(first_directory: u64, is_big: bool) -> Vec<u8> {
    let offset = first_directory.to_le_bytes();
    if is_big { [b"II+\0\x08\0\0\0", &offset[..]].concat() } else { [b"II*\0", &offset[..4]].concat() }
}

pub(crate) struct Reader<R> {
    input: R,
    len: u64,
    pub is_big_endian: bool,
    /// The bytes in an offset: 8 in BigTIFF, else 4.
    word: usize,
    pub first_directory: u64,
    /// The fields of one directory may not add up to more than this, however often they name the same bytes.
    field_allowance: u64,
}

impl<R: Read + Seek> Reader<R> {
    pub fn new(mut input: R) -> Result<Self> {
        let len = input.seek(SeekFrom::End(0))?;
        let mut reader =
            Self { input, len, is_big_endian: false, word: 4, first_directory: 0, field_allowance: 4 * len };
        (reader.is_big_endian, reader.word) = match &reader.bytes(0, 4)?[..] {
            b"II*\0" => (false, 4),
            b"MM\0*" => (true, 4),
            b"II+\0" => (false, 8),
            b"MM\0+" => (true, 8),
            _ => fail!("it has no TIFF header"),
        };
        reader.first_directory = reader.number(reader.word as u64, reader.word)?;
        Ok(reader)
    }

    pub fn check(&self, at: u64, len: u64) -> Result<()> {
        if at.checked_add(len).is_none_or(|end| end > self.len) {
            fail!("it is cut short: {len} bytes at {at} lie past its end at {}", self.len);
        }
        Ok(())
    }

    pub fn bytes(&mut self, at: u64, len: u64) -> Result<Vec<u8>> {
        self.check(at, len)?;
        let mut bytes = crate::error::zeroed(len as usize)?;
        self.input.seek(SeekFrom::Start(at))?;
        self.input.read_exact(&mut bytes)?;
        Ok(bytes)
    }

    fn number(&mut self, at: u64, size: usize) -> Result<u64> {
        self.bytes(at, size as u64).map(|bytes| self.decode(&bytes))
    }

    fn decode(&self, bytes: &[u8]) -> u64 {
        let push = |number: u64, &byte: &u8| number << 8 | u64::from(byte);
        if self.is_big_endian { bytes.iter().fold(0, push) } else { bytes.iter().rev().fold(0, push) }
    }

    /// A field or a child that cannot be read is named in `damaged`, since it may not be needed. So is the child, for
    /// a field of its own.
    pub fn directory(&mut self, at: u64, damaged: &mut Vec<u16>) -> Result<Directory> {
        self.field_allowance = 4 * self.len;
        self.nested(at, &[tag::EXIF, tag::GPS], u64::MAX, damaged)
    }

    /// Only the fields that are short, for going over many directories quickly.
    pub fn outline(&mut self, at: u64) -> Result<Directory> {
        self.field_allowance = 4 * self.len;
        self.nested(at, &[], 512, &mut Vec::new())
    }

    fn nested(&mut self, at: u64, child_tags: &[u16], longest: u64, damaged: &mut Vec<u16>) -> Result<Directory> {
        let (word, count_size) = (self.word, if self.word == 8 { 8 } else { 2 });
        let (count, entry_size) = (self.number(at, count_size)?, 4 + 2 * word);
        let entries_at = at + count_size as u64;
        let entries = self.bytes(entries_at, count.saturating_mul(entry_size as u64))?;
        let next_at = entries_at + entries.len() as u64;
        let mut directory =
            Directory { next: self.number(next_at, word).unwrap_or(0), next_at, ..Directory::default() };
        for (entry, entry_at) in entries.chunks_exact(entry_size).zip((entries_at..).step_by(entry_size)) {
            let (tag, kind) = (self.decode(&entry[..2]) as u16, self.decode(&entry[2..4]) as u16);
            let Some((size, part)) = sizes(kind) else { continue };
            let len = self.decode(&entry[4..4 + word]).saturating_mul(size as u64);
            let (value, is_inline) = (&entry[4 + word..], len <= word as u64);
            let at = if is_inline { entry_at + 4 + word as u64 } else { self.decode(value) };
            let fits = len <= self.field_allowance.min(longest);
            let read = || if is_inline { Ok(value[..len as usize].to_vec()) } else { self.bytes(at, len) };
            let Some(Ok(mut bytes)) = fits.then(read) else {
                damaged.push(tag);
                continue;
            };
            self.field_allowance -= len;
            if self.is_big_endian {
                bytes.chunks_exact_mut(part).for_each(<[u8]>::reverse);
            }
            directory
                .hidden
                .extend(directory.fields.insert(tag, Field { kind, bytes, at }).map(|earlier| (tag, earlier)));
        }
        for tag in [tag::EXIF, tag::GPS, tag::INTEROPERABILITY] {
            let offset = directory.fields.remove(&tag).and_then(|field| field.numbers().next());
            let grandchildren: &[u16] = if tag == tag::EXIF { &[tag::INTEROPERABILITY] } else { &[] };
            let (Some(offset), mut within) = (offset.filter(|_| child_tags.contains(&tag)), Vec::new()) else {
                continue;
            };
            let child = self.nested(offset, grandchildren, longest, &mut within);
            damaged.extend((child.is_err() || !within.is_empty()).then_some(tag));
            directory.children.extend(child.ok().map(|child| (tag, child)));
        }
        Ok(directory)
    }
}
