//! Directories as bytes: the entries of each, then its longer values, then its children.

use std::collections::{BTreeMap, HashMap};

use super::directory::{Directory, Field, LONG, LONG8, sizes};
use super::tag;

/// A shorter value is repeated, so that a reader finds it beside its directory.
const SHARED_BYTES: usize = 256;

/// A little-endian header: 8 bytes, or 16 for BigTIFF.
pub(crate) fn header(first_directory: u64, is_big_tiff: bool) -> Vec<u8> {
    let offset = first_directory.to_le_bytes();
    if is_big_tiff { [b"II+\0\x08\0\0\0", &offset[..]].concat() } else { [b"II*\0", &offset[..4]].concat() }
}

/// A header, and one directory behind it.
pub(crate) fn block(directory: &Directory, is_big_endian: bool) -> Vec<u8> {
    let bytes = if is_big_endian { b"MM\0*\0\0\0\x08".to_vec() } else { header(8, false) };
    let mut writer = IfdWriter { bytes, start: 0, word: 4, is_big_endian, placed: HashMap::new() };
    writer.append(directory);
    writer.bytes
}

/// Little-endian directories, each of which points to the next, to be placed at the even offset `start`.
pub(crate) fn chain(directories: &[Directory], start: u64, is_big_tiff: bool) -> Vec<u8> {
    chain_around(directories, start, is_big_tiff, HashMap::new())
}

/// As [`chain`], with the long tables of tiles after all the rest. One short read then finds every directory.
pub(crate) fn chain_with_tile_tables_last(directories: &[Directory], start: u64, is_big_tiff: bool) -> Vec<u8> {
    let tables = directories.iter().flat_map(|it| [tag::TILE_OFFSETS, tag::TILE_BYTES].map(|tag| it.fields.get(&tag)));
    let tables =
        Vec::from_iter(tables.flatten().map(|field| &*field.bytes).filter(|bytes| bytes.len() >= SHARED_BYTES));
    let chain = |mut offset: u64| {
        let mut placed = HashMap::new();
        for table in &tables {
            placed.insert(table.as_ptr(), offset);
            offset += table.len() as u64;
        }
        chain_around(directories, start, is_big_tiff, placed)
    };
    [chain(start + chain(0).len() as u64), tables.concat()].concat()
}

/// The values in `placed` lie elsewhere.
fn chain_around(directories: &[Directory], start: u64, is_big_tiff: bool, placed: HashMap<*const u8, u64>) -> Vec<u8> {
    let word = if is_big_tiff { 8 } else { 4 };
    let mut writer = IfdWriter { bytes: Vec::new(), start, word, is_big_endian: false, placed };
    let mut pointer = None;
    for directory in directories {
        if let Some(at) = pointer {
            let offset = writer.number(writer.end(), word);
            writer.bytes[at..at + word].copy_from_slice(&offset);
        }
        pointer = Some(writer.append(directory));
    }
    writer.bytes
}

struct IfdWriter {
    bytes: Vec<u8>,
    /// Where they will lie in the file.
    start: u64,
    /// The bytes in an offset.
    word: usize,
    is_big_endian: bool,
    /// The offset of each long value, by its address. Fields that share their memory share their place in the file.
    placed: HashMap<*const u8, u64>,
}

impl IfdWriter {
    fn end(&self) -> u64 {
        self.start + self.bytes.len() as u64
    }

    fn number(&self, number: u64, size: usize) -> Vec<u8> {
        if self.is_big_endian { number.to_be_bytes()[8 - size..].into() } else { number.to_le_bytes()[..size].into() }
    }

    /// Returns where in `bytes` its pointer to the next directory is.
    fn append(&mut self, directory: &Directory) -> usize {
        let (word, first) = (self.word, self.bytes.len());
        let (count, count_size) = (directory.fields.len() + directory.children.len(), if word == 8 { 8 } else { 2 });
        let pointer = first + count_size + count * (4 + 2 * word);
        self.bytes.resize(pointer + word, 0);
        let mut entries = BTreeMap::new();
        for (&tag, field) in &directory.fields {
            let count = field.bytes.len() / sizes(field.kind).map_or(1, |sizes| sizes.0);
            entries.insert(tag, (field.kind, count, self.value_or_offset(field)));
        }
        for (&tag, child) in &directory.children {
            entries.insert(tag, (if word == 8 { LONG8 } else { LONG }, 1, self.number(self.end(), word)));
            self.append(child);
        }
        let mut table = self.number(count as u64, count_size);
        for (tag, (kind, count, value)) in entries {
            table.extend(self.number(tag.into(), 2));
            table.extend(self.number(kind.into(), 2));
            table.extend(self.number(count as u64, word));
            table.extend(value);
        }
        self.bytes[first..pointer].copy_from_slice(&table);
        pointer
    }

    /// The last word of a field's entry. A value that does not fit there is appended.
    fn value_or_offset(&mut self, field: &Field) -> Vec<u8> {
        if let Some(&offset) = self.placed.get(&field.bytes.as_ptr()) {
            return self.number(offset, self.word);
        }
        let mut value = field.bytes.to_vec();
        if self.is_big_endian {
            value.chunks_exact_mut(sizes(field.kind).map_or(1, |sizes| sizes.1)).for_each(<[u8]>::reverse);
        }
        if value.len() <= self.word {
            value.resize(self.word, 0);
            return value;
        }
        let offset = self.end();
        if value.len() >= SHARED_BYTES {
            self.placed.insert(field.bytes.as_ptr(), offset);
        }
        value.resize(value.len().next_multiple_of(2), 0);
        self.bytes.extend(value);
        self.number(offset, self.word)
    }
}
