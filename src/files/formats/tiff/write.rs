//! TIFF with strips or rows of tiles that are encoded apart, and the directory at the end. It becomes BigTIFF only if it must.

use std::fs::File;
use std::io::{Seek, Write};

use crate::files::encode::{Abilities, Compression, Encoded, Encoder, Part, Target, deflate};
use crate::files::error::Result;
use crate::files::metadata::Exif;
use crate::files::metadata::ifd::{self, Field, tag};
use crate::{Alpha, SampleType};

pub(crate) struct Tiff;

/// Room for either kind of header.
const FIRST_STRIP: u64 = 16;

const _: () = assert!(cfg!(target_endian = "little"), "samples are written as they lie in memory");

/// A tile's sides must be multiples of this.
const TILE_UNIT: u32 = 16;

/// A large picture is tiled, so that a reader can take any part without decoding whole rows, and in any order.
/// A tile is as high as a strip, which rules out rows so long that sixteen would strain memory.
fn tile_width(target: &Target) -> Option<u32> {
    const WIDEST: u32 = 4096;
    let [width, height] = target.size;
    let is_large = width > WIDEST && u64::from(width) * u64::from(height) >= 1 << 26;
    (is_large && target.row_bytes() <= 4 << 20)
        .then(|| width.div_ceil(width.div_ceil(WIDEST)).next_multiple_of(TILE_UNIT))
}

/// The length of each strip or tile if none is compressed.
fn plain_lens(target: &Target) -> Vec<u64> {
    let ([width, height], rows, pixel) = (target.size, target.strip_rows, target.pixel_bytes() as u64);
    match tile_width(target) {
        Some(tile) => {
            vec![u64::from(tile * rows) * pixel; width.div_ceil(tile) as usize * height.div_ceil(rows) as usize]
        }
        None => (0..height)
            .step_by(rows as usize)
            .map(|top| u64::from(rows.min(height - top)) * u64::from(width) * pixel)
            .collect(),
    }
}

impl Encoder for Tiff {
    fn abilities(&self) -> Abilities {
        Abilities {
            alpha: Alpha::ALL,
            no_data: true,
            profile_bytes: usize::MAX,
            exif_bytes: usize::MAX,
            keeps_exif_whole: Exif::fits_tiff,
            keeps_resolution: |_| true,
            ..Abilities::bare("TIFF", &["tif", "tiff"], &[SampleType::U8, SampleType::U16, SampleType::F32])
        }
    }

    fn strip_rows(&self, target: &Target, wanted: u32) -> u32 {
        if tile_width(target).is_some() { (wanted / TILE_UNIT).max(1) * TILE_UNIT } else { wanted }
    }

    fn needs_seek(&self, target: &Target) -> bool {
        target.compression != Compression::None
    }

    /// Without compression the header is known now, so the file can go straight down a pipe.
    fn header(&self, target: &Target) -> Result<Vec<u8>> {
        Ok(if target.compression == Compression::None {
            header_and_directory(target, &plain_lens(target)).0
        } else {
            vec![0; FIRST_STRIP as usize]
        })
    }

    fn encode(&self, target: &Target, _: u32, samples: &[u8]) -> Result<Encoded> {
        let (mut row_bytes, mut chunk_bytes, mut tiles) = (target.row_bytes(), samples.len(), None);
        if let Some(width) = tile_width(target) {
            row_bytes = width as usize * target.pixel_bytes();
            chunk_bytes = row_bytes * target.strip_rows as usize;
            tiles = Some(tiled(samples, target.row_bytes(), row_bytes, chunk_bytes));
        }
        if target.compression == Compression::None {
            return Ok(Encoded { bytes: tiles, parts: Vec::new() });
        }
        let (mut bytes, mut parts) = (Vec::new(), Vec::new());
        for chunk in tiles.as_deref().unwrap_or(samples).chunks(chunk_bytes) {
            let compressed = deflate::zlib(&predicted(target, chunk, row_bytes), target.compression)?;
            parts.push(Part { len: compressed.len() as u32, checksum: 0 });
            bytes.extend(compressed);
        }
        Ok(Encoded { bytes: Some(bytes), parts })
    }

    fn finish(&self, target: &Target, parts: &[Part], _: &[u8], file: &mut File) -> Result<()> {
        if target.compression == Compression::None {
            return Ok(file.write_all(&header_and_directory(target, &plain_lens(target)).1)?);
        }
        let (header, trailer) =
            header_and_directory(target, &parts.iter().map(|part| part.len.into()).collect::<Vec<_>>());
        file.write_all(&trailer)?;
        file.rewind()?;
        Ok(file.write_all(&header)?)
    }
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

/// Each sample as its difference from the one to its left.
fn predicted(target: &Target, samples: &[u8], row_bytes: usize) -> Vec<u8> {
    let (channels, mut differences) = (target.channels, Vec::with_capacity(samples.len()));
    for row in samples.chunks_exact(row_bytes) {
        if target.sample == SampleType::U16 {
            let (first, words) = (&row[..2 * channels], row.as_chunks::<2>().0);
            let pairs = words[channels..].iter().zip(words);
            differences.extend(first);
            differences.extend(
                pairs.flat_map(|(&a, &b)| u16::from_ne_bytes(a).wrapping_sub(u16::from_ne_bytes(b)).to_le_bytes()),
            );
            continue;
        }
        // The predictor for floats first sorts a row's bytes by their significance.
        let sorted: Option<Vec<u8>> = (target.sample == SampleType::F32)
            .then(|| (0..4).rev().flat_map(|byte| row[byte..].iter().step_by(4).copied()).collect());
        let row = sorted.as_deref().unwrap_or(row);
        differences.extend(&row[..channels]);
        differences.extend(row[channels..].iter().zip(row).map(|(a, b)| a.wrapping_sub(*b)));
    }
    differences
}

/// What comes before and after strips or tiles of these lengths.
fn header_and_directory(target: &Target, lens: &[u64]) -> (Vec<u8>, Vec<u8>) {
    let (metadata, is_float) = (&target.metadata, target.sample == SampleType::F32);
    let mut directory = metadata.exif.as_ref().map(|exif| exif.for_tiff(target.size)).unwrap_or_default();
    let offsets: Vec<_> = lens.iter().scan(FIRST_STRIP, |at, len| Some(std::mem::replace(at, *at + len))).collect();
    let end = FIRST_STRIP + lens.iter().sum::<u64>();
    let is_compressed = target.compression != Compression::None;
    let extra = target.alpha.map(|kind| match kind {
        Alpha::None => 0,
        Alpha::Premultiplied => 1,
        Alpha::Straight => 2,
    });
    directory.fields.extend([
        (tag::WIDTH, Field::longs(&[target.size[0].into()])),
        (tag::HEIGHT, Field::longs(&[target.size[1].into()])),
        (tag::BITS, Field::shorts(&vec![8 * target.sample.bytes() as u16; target.channels])),
        (tag::COMPRESSION, Field::shorts(&[if is_compressed { 8 } else { 1 }])),
        (tag::PHOTOMETRIC, Field::shorts(&[if target.channels > 2 { 2 } else { 1 }])),
        (tag::SAMPLES, Field::shorts(&[target.channels as u16])),
        (tag::PLANAR, Field::shorts(&[1])),
        (tag::SAMPLE_FORMAT, Field::shorts(&vec![if is_float { 3 } else { 1 }; target.channels])),
    ]);
    let tags = match tile_width(target) {
        Some(width) => {
            directory.fields.insert(tag::TILE_SIZE[0], Field::longs(&[width.into()]));
            [tag::TILE_SIZE[1], tag::TILE_OFFSETS, tag::TILE_BYTES]
        }
        None => [tag::STRIP_ROWS, tag::STRIP_OFFSETS, tag::STRIP_BYTES],
    };
    directory.fields.extend(tags.into_iter().zip([&[target.strip_rows.into()][..], &offsets, lens].map(Field::longs)));
    directory.fields.extend(is_compressed.then(|| (tag::PREDICTOR, Field::shorts(&[if is_float { 3 } else { 2 }]))));
    directory.fields.extend(extra.map(|extra| (tag::EXTRA_SAMPLES, Field::shorts(&[extra]))));
    directory.fields.extend(metadata.profile.as_ref().map(|profile| (tag::PROFILE, Field::opaque(profile))));
    directory.fields.extend(metadata.no_data.as_ref().map(|value| (tag::NO_DATA, Field::text(value))));
    if let Some(resolution) = metadata.resolution {
        directory.set_resolution(resolution);
    }
    let at = end.next_multiple_of(2);
    let is_big = at + directory.to_bytes(at, false).len() as u64 > u32::MAX.into();
    let mut header = ifd::header(at, is_big);
    header.resize(FIRST_STRIP as usize, 0);
    (header, [vec![0; (at - end) as usize], directory.to_bytes(at, is_big)].concat())
}
