//! TIFF with strips or rows of tiles that are encoded apart, and all directories at the end. The pages' samples thus lie
//! in a row, as ImageJ expects. It becomes BigTIFF only if it must.

use std::borrow::Cow;
use std::fs::File;
use std::io::{Seek, Write};

use super::directory::{self, TILE_UNIT, predictor, tile_width};
use crate::files::encode::{
    Abilities, Compression, Encoded, EncodedPart, Encoder, PageCollector, PageTarget, deflate, pack_bits,
};
use crate::files::error::Result;
use crate::files::metadata::ifd::{self, Directory, tag};
use crate::files::metadata::{Exif, Meaning};
use crate::{Alpha, SampleType};

pub(crate) struct Tiff;

/// Room for either kind of header.
const FIRST_STRIP: u64 = 16;

const _: () = assert!(cfg!(target_endian = "little"), "samples are written as they lie in memory");

impl Encoder for Tiff {
    fn abilities(&self) -> Abilities {
        Abilities {
            holds_form: |form, _| match &form.meaning {
                Meaning::Index(palette) => palette.iter().all(|entry| entry[3] == u16::MAX),
                _ => true,
            },
            holds_sequence: |_| true,
            alpha: Alpha::ALL,
            is_scientific: true,
            profile_bytes: usize::MAX,
            exif_bytes: usize::MAX,
            xmp_bytes: usize::MAX,
            iptc_bytes: usize::MAX,
            keeps_exif_whole: Exif::fits_tiff,
            keeps_resolution: |_| true,
            ..Abilities::bare("TIFF", &["tif", "tiff"], &[SampleType::U8, SampleType::U16, SampleType::F32])
        }
    }

    fn strip_rows(&self, target: &PageTarget, wanted: u32) -> u32 {
        if tile_width(target).is_some() { (wanted / TILE_UNIT).max(1) * TILE_UNIT } else { wanted }
    }

    fn needs_seek(&self, target: &PageTarget) -> bool {
        !(is_foreseen(target) || is_long_stack(target))
    }

    fn header(&self, target: &PageTarget) -> Result<Vec<u8>> {
        let places = |start| places(start, plain_lens(target));
        Ok(if target.page.index > 0 {
            Vec::new()
        } else if is_long_stack(target) {
            let described = |start| ifd::block(&directory::of_page(target, &places(start)), false);
            described(described(0).len() as u64)
        } else if is_foreseen(target) {
            let end = FIRST_STRIP + plain_lens(target).sum::<u64>();
            header_and_trailer(&[directory::of_page(target, &places(FIRST_STRIP))], end).0
        } else {
            vec![0; FIRST_STRIP as usize]
        })
    }

    fn encode(&self, target: &PageTarget, _: u32, samples: &[u8]) -> Result<Encoded> {
        chunks(target, samples, [target.channels, target.form.bits], predictor(target))
    }

    fn encode_mask(&self, target: &PageTarget, is_valid: &[u8]) -> Result<Encoded> {
        chunks(target, is_valid, [1, 1], None)
    }

    fn collector(&self) -> Option<Box<dyn PageCollector>> {
        Some(Box::new(Trailer { directories: Vec::new(), end: FIRST_STRIP, has_final_header: false }))
    }
}

/// The directories that will follow the pixels.
struct Trailer {
    directories: Vec<Directory>,
    /// Where the pixels so far end.
    end: u64,
    /// Whether the header was known before the pixels, and need not be written again.
    has_final_header: bool,
}

impl PageCollector for Trailer {
    fn add(&mut self, target: &PageTarget, parts: &[EncodedPart], _: Vec<u8>, _: &mut File) -> Result<()> {
        // A long stack has its one directory in the header, and no trailer.
        let has_no_trailer = if target.page.index == 0 { is_long_stack(target) } else { self.directories.is_empty() };
        if has_no_trailer {
            return Ok(());
        }
        let places = places(self.end, parts.iter().map(|part| part.len));
        self.end = places.last().map_or(self.end, |(at, len)| at + len);
        self.has_final_header = is_foreseen(target);
        // Each strip of the picture is followed by that of its mask.
        let side_by_side = tile_width(target).map_or(1, |width| target.size[0].div_ceil(width)) as usize;
        let every = |first| places.chunks(side_by_side).skip(first).step_by(1 + usize::from(target.has_mask));
        let mut directory = directory::of_page(target, &Vec::from_iter(every(0)).concat());
        if let Some(first) = self.directories.first() {
            // The first page's XMP and IPTC hold for the file. A profile must be named by every page, but is stored once.
            let repeats =
                |tag: u16, field| matches!(tag, tag::XMP | tag::IPTC) && first.fields.get(&tag) == Some(&field);
            directory.fields.retain(|&tag, field| !repeats(tag, field.clone()));
            directory.share_with(first);
        }
        self.directories.push(directory);
        if target.has_mask {
            self.directories.push(directory::of_mask(target, &Vec::from_iter(every(1)).concat()));
        }
        Ok(())
    }

    fn close(self: Box<Self>, file: &mut File) -> Result<()> {
        if self.directories.is_empty() {
            return Ok(());
        }
        let (header, trailer) = header_and_trailer(&self.directories, self.end);
        file.write_all(&trailer)?;
        if !self.has_final_header {
            file.rewind()?;
            file.write_all(&header)?;
        }
        Ok(())
    }
}

/// Whether the header is known before the pixels, so that the file can go straight down a pipe.
fn is_foreseen(target: &PageTarget) -> bool {
    target.compression == Compression::None && target.page.count == 1 && !target.has_mask
}

/// ImageJ reads no BigTIFF. Past 4 GB it takes one directory, with all planes in a row behind it.
fn is_long_stack(target: &PageTarget) -> bool {
    let (count, plane) = (target.page.count as u64, || plain_lens(target).sum::<u64>());
    let is_stack = target.metadata.imagej.as_ref().is_some_and(|it| it.planes() == Some(target.page.count));
    // Each directory takes some room too.
    is_stack
        && target.compression == Compression::None
        && !target.has_mask
        && plane() < 1 << 31
        && count * (plane() + 1024) > 0xff00_0000
}

/// The length of each strip or tile if none is compressed.
fn plain_lens(target: &PageTarget) -> impl Iterator<Item = u64> {
    let ([width, height], rows, tile) = (target.size, target.strip_rows, tile_width(target));
    let row_bytes = (u64::from(tile.unwrap_or(width)) * (target.channels * target.form.bits) as u64).div_ceil(8);
    (0..height).step_by(rows as usize).flat_map(move |top| match tile {
        Some(tile) => std::iter::repeat_n(u64::from(rows) * row_bytes, width.div_ceil(tile) as usize),
        None => std::iter::repeat_n(u64::from(rows.min(height - top)) * row_bytes, 1),
    })
}

fn places(start: u64, lens: impl Iterator<Item = u64>) -> Vec<(u64, u64)> {
    lens.scan(start, |at, len| Some((std::mem::replace(at, *at + len), len))).collect()
}

/// A strip, or its tiles.
fn chunks(
    target: &PageTarget,
    samples: &[u8],
    [channels, bits]: [usize; 2],
    predictor: Option<u16>,
) -> Result<Encoded> {
    let (size, tile) = (bits.div_ceil(8), tile_width(target));
    let [whole_row, row_bytes] =
        [target.size[0], tile.unwrap_or(target.size[0])].map(|width| width as usize * channels * size);
    let chunk_bytes = if tile.is_some() { row_bytes * target.strip_rows as usize } else { samples.len() };
    let tiles = tile.map(|_| tiled(samples, whole_row, row_bytes, chunk_bytes));
    let part = |len: usize| EncodedPart { len: len as u64, checksum: 0 };
    if target.compression == Compression::None && bits.is_multiple_of(8) {
        let count = tiles.as_ref().map_or(1, |tiles| tiles.len() / chunk_bytes);
        return Ok(Encoded { bytes: tiles, parts: vec![part(chunk_bytes); count] });
    }
    let (mut bytes, mut parts) = (Vec::new(), Vec::new());
    for chunk in tiles.as_deref().unwrap_or(samples).chunks(chunk_bytes) {
        let mut chunk: Cow<'_, [u8]> = match predictor {
            _ if !bits.is_multiple_of(8) => pack_bits(chunk, row_bytes / size, bits).into(),
            Some(predictor) => predicted(chunk, row_bytes, [channels, size], predictor).into(),
            None => chunk.into(),
        };
        if target.compression != Compression::None {
            chunk = deflate::zlib(&chunk, target.compression)?.into();
        }
        parts.push(part(chunk.len()));
        bytes.extend_from_slice(&chunk);
    }
    Ok(Encoded { bytes: Some(bytes), parts })
}

/// A strip as one tile after another, padded with zeros where the picture ends.
fn tiled(samples: &[u8], row_bytes: usize, tile_row_bytes: usize, tile_bytes: usize) -> Vec<u8> {
    let mut tiles = Vec::with_capacity(row_bytes.div_ceil(tile_row_bytes) * tile_bytes);
    for left in (0..row_bytes).step_by(tile_row_bytes) {
        for row in samples.chunks_exact(row_bytes) {
            tiles.extend_from_slice(&row[left..row_bytes.min(left + tile_row_bytes)]);
            tiles.resize(tiles.len().next_multiple_of(tile_row_bytes), 0);
        }
        tiles.resize(tiles.len().next_multiple_of(tile_bytes), 0);
    }
    tiles
}

/// Each sample of `size` bytes as its difference from the one to its left.
fn predicted(samples: &[u8], row_bytes: usize, [channels, size]: [usize; 2], predictor: u16) -> Vec<u8> {
    let mut differences = Vec::with_capacity(samples.len());
    for row in samples.chunks_exact(row_bytes) {
        macro_rules! subtract {
            ($row:expr, $type:ty) => {{
                let samples = $row.as_chunks::<{ size_of::<$type>() }>().0;
                let pairs = samples[channels..].iter().zip(samples);
                differences.extend(samples[..channels].as_flattened());
                differences.extend(pairs.flat_map(|(&a, &b)| {
                    <$type>::from_ne_bytes(a).wrapping_sub(<$type>::from_ne_bytes(b)).to_le_bytes()
                }));
            }};
        }
        match (predictor, size) {
            (2, 1) => subtract!(row, u8),
            (2, 2) => subtract!(row, u16),
            (2, _) => subtract!(row, u32),
            _ => {
                // The predictor for floats first sorts a row's bytes by their significance.
                let sorted = Vec::from_iter((0..size).rev().flat_map(|byte| row[byte..].iter().step_by(size).copied()));
                subtract!(sorted, u8);
            }
        }
    }
    differences
}

/// What comes before strips or tiles that stop at `end`, and after them.
fn header_and_trailer(directories: &[Directory], end: u64) -> (Vec<u8>, Vec<u8>) {
    let trailer =
        |is_big| [vec![0; end as usize % 2], ifd::chain(directories, end.next_multiple_of(2), is_big)].concat();
    let is_big = end + trailer(false).len() as u64 > u32::MAX.into();
    let mut header = ifd::header(end.next_multiple_of(2), is_big);
    header.resize(FIRST_STRIP as usize, 0);
    (header, trailer(is_big))
}
