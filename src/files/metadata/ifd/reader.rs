//! Reads directories of either byte order and word size, from a file that may be damaged.

use std::io::{Read, Seek, SeekFrom};

use super::directory::{Directory, Field, sizes};
use super::tag;
use crate::files::error::{Result, fail};
use crate::files::metadata::bytes::{big_endian, little_endian};

pub(crate) struct IfdReader<R> {
    input: R,
    len: u64,
    pub is_big_endian: bool,
    /// The bytes in an offset: 8 in BigTIFF, else 4.
    word: usize,
    pub first_directory: u64,
    /// The fields of one directory may not add up to more than this, however often they name the same bytes.
    field_allowance: u64,
}

impl<R: Read + Seek> IfdReader<R> {
    /// For directories that come without a header, as a maker note's do.
    pub fn headless(mut input: R, is_big_endian: bool, first_directory: u64) -> Result<Self> {
        let len = input.seek(SeekFrom::End(0))?;
        Ok(Self { input, len, is_big_endian, word: 4, first_directory, field_allowance: 4 * len })
    }

    pub fn new(input: R) -> Result<Self> {
        let mut reader = Self::headless(input, false, 0)?;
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
        let mut bytes = crate::memory::zeroed(len as usize)?;
        self.input.seek(SeekFrom::Start(at))?;
        self.input.read_exact(&mut bytes)?;
        Ok(bytes)
    }

    fn number(&mut self, at: u64, size: usize) -> Result<u64> {
        self.bytes(at, size as u64).map(|bytes| self.decode(&bytes))
    }

    fn decode(&self, bytes: &[u8]) -> u64 {
        if self.is_big_endian { big_endian(bytes) } else { little_endian(bytes) }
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
        let next = self.number(entries_at + entries.len() as u64, word).unwrap_or(0);
        let mut directory = Directory { next, ..Directory::default() };
        for entry in entries.chunks_exact(entry_size) {
            let (tag, kind) = (self.decode(&entry[..2]) as u16, self.decode(&entry[2..4]) as u16);
            let Some((size, part)) = sizes(kind) else { continue };
            let len = self.decode(&entry[4..4 + word]).saturating_mul(size as u64);
            let (value, is_inline) = (&entry[4 + word..], len <= word as u64);
            let at = self.decode(value);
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
            directory.fields.insert(tag, Field { kind, bytes: bytes.into() });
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
