//! TIFF with strips or tiles that are encoded apart, and all directories at the end. The pages' samples thus lie
//! in a row, as ImageJ expects. It becomes BigTIFF only if it must.

use std::borrow::Cow;

use super::directory::{self, TILE_UNIT, is_jpeg, predictor};
use crate::files::encode::{
    Abilities, Compression, Encoded, EncodedPart, Encoder, Out, PageCollector, PageTarget, deflate, pack_bits,
};
use crate::files::error::Result;
use crate::files::formats::jpeg;
use crate::files::metadata::ifd::{self, Directory, tag};
use crate::files::metadata::{Exif, Meaning};
use crate::{Alpha, SampleType};

pub(crate) struct Tiff;

/// Room for either kind of header.
const FIRST_STRIP: u64 = 16;
const SQUARE_SIDE: u32 = 256;
const WIDEST_TILE: u32 = 4096;
/// The most that a row of tiles may take in memory.
const TILE_ROW_BYTES: usize = 64 << 20;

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
            holds_bands: true,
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
        if is_tiled(target) { (wanted / TILE_UNIT).max(1) * TILE_UNIT } else { wanted }
    }

    /// Uncompressed, a row of squares would leave the disk idle while it is made, and take a quarter longer. Those tiles
    /// are as high as a strip instead, and so are the tiles of very long rows.
    fn tile_size(&self, target: &PageTarget) -> Option<[u32; 2]> {
        let (width, can_hold_squares) = (target.size[0], SQUARE_SIDE as usize * target.row_bytes() <= TILE_ROW_BYTES);
        if !is_tiled(target) {
            None
        } else if target.compression != Compression::None && can_hold_squares {
            Some([SQUARE_SIDE; 2])
        } else {
            Some([width.div_ceil(width.div_ceil(WIDEST_TILE)).next_multiple_of(TILE_UNIT), target.strip_rows])
        }
    }

    fn needs_seek(&self, target: &PageTarget) -> bool {
        !(has_known_header(target) || is_long_stack(target))
    }

    fn header(&self, target: &PageTarget) -> Result<Vec<u8>> {
        let places = |start| places(start, plain_lens(target));
        Ok(if target.page.index > 0 {
            Vec::new()
        } else if is_long_stack(target) {
            let described = |start| directory::of_page(target, &places(start)).map(|it| ifd::block(&it, false));
            described(described(0)?.len() as u64)?
        } else if has_known_header(target) {
            let end = FIRST_STRIP + plain_lens(target).sum::<u64>();
            header_and_trailer(&[directory::of_page(target, &places(FIRST_STRIP))?], end).0
        } else {
            vec![0; FIRST_STRIP as usize]
        })
    }

    fn encode(&self, target: &PageTarget, _: u32, samples: &[u8]) -> Result<Encoded> {
        match target.tile {
            Some(size) if is_jpeg(target) => Ok(one_part(jpeg::encode_tile(target, samples, size)?)),
            _ => chunk(target, samples, [target.channels, target.form.bits], predictor(target)),
        }
    }

    fn encode_mask(&self, target: &PageTarget, is_valid: &[u8]) -> Result<Encoded> {
        chunk(target, is_valid, [1, 1], None)
    }

    fn collector(&self) -> Option<Box<dyn PageCollector>> {
        Some(Box::new(PendingDirectories { directories: Vec::new(), end: FIRST_STRIP, has_final_header: false }))
    }
}

/// The directories that will follow the pixels.
struct PendingDirectories {
    directories: Vec<Directory>,
    /// Where the pixels so far end.
    end: u64,
    /// Whether the header was known before the pixels, and need not be written again.
    has_final_header: bool,
}

impl PageCollector for PendingDirectories {
    fn add(&mut self, target: &PageTarget, parts: &[EncodedPart], _: Vec<u8>, _: &mut dyn Out) -> Result<()> {
        // A long stack has its one directory in the header, and no trailer.
        let has_no_trailer = if target.page.index == 0 { is_long_stack(target) } else { self.directories.is_empty() };
        if has_no_trailer {
            return Ok(());
        }
        let places = places(self.end, parts.iter().map(|part| part.len));
        self.end = places.last().map_or(self.end, |(at, len)| at + len);
        self.has_final_header = has_known_header(target);
        // Each strip or tile of the picture is followed by that of its mask.
        let every =
            |first| Vec::from_iter(places.iter().copied().skip(first).step_by(1 + usize::from(target.has_mask)));
        let mut directory = directory::of_page(target, &every(0))?;
        if let Some(first) = self.directories.first() {
            // The first page's XMP and IPTC hold for the file. A profile must be named by every page, but is stored once.
            let repeats =
                |tag: u16, field| matches!(tag, tag::XMP | tag::IPTC) && first.fields.get(&tag) == Some(&field);
            directory.fields.retain(|&tag, field| !repeats(tag, field.clone()));
            directory.share_with(first);
        }
        self.directories.push(directory);
        if target.has_mask {
            self.directories.push(directory::of_mask(target, target.size, &every(1)));
        }
        Ok(())
    }

    fn close(self: Box<Self>, file: &mut dyn Out) -> Result<()> {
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

/// A large picture is tiled, so that a reader can take any part without decoding whole rows, and in any order. ImageJ
/// reads no tiles.
fn is_tiled(target: &PageTarget) -> bool {
    let [width, height] = target.size;
    let is_large = width > WIDEST_TILE && u64::from(width) * u64::from(height) >= 1 << 26;
    is_large && TILE_UNIT as usize * target.row_bytes() <= TILE_ROW_BYTES && target.metadata.imagej.is_none()
}

/// Whether the header is known before the pixels, so that the file can go straight down a pipe.
fn has_known_header(target: &PageTarget) -> bool {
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
    let ([width, height], is_tiled) = (target.size, target.tile.is_some());
    let [columns, rows] = target.tile.unwrap_or([width, target.strip_rows]);
    let row_bytes = (u64::from(columns) * (target.channels * target.form.bits) as u64).div_ceil(8);
    (0..height).step_by(rows as usize).flat_map(move |top| {
        let rows = if is_tiled { rows } else { rows.min(height - top) };
        std::iter::repeat_n(u64::from(rows) * row_bytes, width.div_ceil(columns) as usize)
    })
}

fn places(start: u64, lens: impl Iterator<Item = u64>) -> Vec<(u64, u64)> {
    lens.scan(start, |at, len| Some((std::mem::replace(at, *at + len), len))).collect()
}

/// A strip or a tile, without loss.
fn chunk(target: &PageTarget, samples: &[u8], [channels, bits]: [usize; 2], predictor: Option<u16>) -> Result<Encoded> {
    let (size, row_len) = (bits.div_ceil(8), target.tile.unwrap_or(target.size)[0] as usize * channels);
    let stored: Cow<'_, [u8]> = match predictor {
        _ if !bits.is_multiple_of(8) => pack_bits(samples, row_len, bits).into(),
        Some(predictor) => predicted(samples, row_len * size, [channels, size], predictor).into(),
        None => samples.into(),
    };
    let zlib = if target.tile.is_some() { deflate::zlib_of_tile } else { deflate::zlib };
    Ok(match stored {
        _ if target.compression != Compression::None => one_part(zlib(&stored, target.compression)?),
        Cow::Owned(bytes) => one_part(bytes),
        Cow::Borrowed(_) => {
            Encoded { bytes: None, parts: vec![EncodedPart { len: samples.len() as u64, checksum: 0 }] }
        }
    })
}

fn one_part(bytes: Vec<u8>) -> Encoded {
    Encoded { parts: vec![EncodedPart { len: bytes.len() as u64, checksum: 0 }], bytes: Some(bytes) }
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
