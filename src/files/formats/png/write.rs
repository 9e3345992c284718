//! PNG, with each strip filtered and compressed on its own and joined into one zlib stream.

use std::fs::File;
use std::io::Write;

use crate::files::encode::{Abilities, Compression, Encoded, Encoder, Part, Target, big_endian, deflate};
use crate::files::error::Result;
use crate::files::metadata::Text;
use crate::{Alpha, SampleType};

pub(crate) struct Png;

const NONE: u8 = 0;
const SUB: u8 = 1;
const UP: u8 = 2;
const PAETH: u8 = 4;

impl Encoder for Png {
    fn abilities(&self) -> Abilities {
        Abilities {
            alpha: &[Alpha::Straight],
            png_colour: true,
            profile_bytes: usize::MAX,
            exif_bytes: usize::MAX,
            keeps_resolution: |_| true,
            keeps_text: |_| true,
            ..Abilities::bare("PNG", &["png"], &[SampleType::U8, SampleType::U16])
        }
    }

    fn header(&self, target: &Target) -> Result<Vec<u8>> {
        let (mut out, metadata) = (b"\x89PNG\r\n\x1a\n".to_vec(), &target.metadata);
        let (size, colour_type) = (target.size.map(u32::to_be_bytes), [0, 4, 2, 6][target.channels - 1]);
        chunk(
            &mut out,
            b"IHDR",
            &[size.as_flattened(), &[8 * target.sample.bytes() as u8, colour_type, 0, 0, 0]].concat(),
        );
        if let Some(profile) = &metadata.profile {
            chunk(&mut out, b"iCCP", &[b"ICC profile\0\0", &deflate::zlib(profile, Compression::Best)?[..]].concat());
        }
        for (name, bytes) in &metadata.png_colour {
            chunk(&mut out, name, bytes);
        }
        if let Some(resolution) = metadata.resolution {
            chunk(
                &mut out,
                b"pHYs",
                &[resolution.metric().map(u32::to_be_bytes).as_flattened(), &[resolution.has_unit.into()]].concat(),
            );
        }
        if let Some(exif) = &metadata.exif {
            chunk(&mut out, b"eXIf", &exif.block(target.size));
        }
        for Text { keyword, text } in &metadata.text {
            let keyword: Vec<_> = keyword.chars().map(|latin| latin as u8).chain([0]).collect();
            let (name, flags): (_, &[u8]) = if text.is_ascii() { (b"tEXt", &[]) } else { (b"iTXt", &[0; 4]) };
            chunk(&mut out, name, &[&keyword, flags, text.replace('\0', " ").as_bytes()].concat());
        }
        chunk(&mut out, b"IDAT", &deflate::ZLIB_HEADER);
        Ok(out)
    }

    fn encode(&self, target: &Target, _: u32, samples: &[u8]) -> Result<Encoded> {
        let swapped = (target.sample == SampleType::U16).then(|| big_endian(samples));
        let (samples, row_bytes) = (swapped.as_deref().unwrap_or(samples), target.row_bytes());
        let (mut filtered, mut above) = (Vec::with_capacity(samples.len() + samples.len() / row_bytes), &[][..]);
        for row in samples.chunks_exact(row_bytes) {
            // The row above a strip's first is another thread's.
            let candidates: &[u8] = match (target.compression, above.is_empty()) {
                (Compression::None, _) => &[NONE],
                (_, true) => &[SUB],
                (Compression::Fast, false) => &[UP],
                (Compression::Best, false) => &[UP, SUB, PAETH],
            };
            let cost = |&&kind: &&u8| {
                let mut trial = Vec::with_capacity(row_bytes + 1);
                filter(kind, row, above, target.pixel_bytes(), &mut trial);
                trial.iter().map(|&byte| u64::from((byte as i8).unsigned_abs())).sum::<u64>()
            };
            let kind =
                if let [only] = candidates { *only } else { *candidates.iter().min_by_key(cost).unwrap_or(&SUB) };
            filter(kind, row, above, target.pixel_bytes(), &mut filtered);
            above = row;
        }
        let (mut compressed, mut out) = (Vec::new(), Vec::new());
        deflate::blocks(&filtered, target.compression, &mut compressed)?;
        // libpng refuses a chunk much larger than its picture's rows unless told otherwise.
        compressed.chunks(4 << 20).for_each(|part| chunk(&mut out, b"IDAT", part));
        Ok(Encoded {
            bytes: Some(out),
            parts: vec![Part { len: filtered.len() as u32, checksum: deflate::adler(&filtered) }],
        })
    }

    fn finish(&self, _: &Target, strips: &[Part], _: &[u8], file: &mut File) -> Result<()> {
        let adler = strips
            .iter()
            .fold(1, |sum, strip| zlib_rs::adler32::adler32_combine(sum, strip.checksum, strip.len.into()));
        let mut out = Vec::new();
        chunk(&mut out, b"IDAT", &deflate::zlib_trailer(adler));
        chunk(&mut out, b"IEND", &[]);
        Ok(file.write_all(&out)?)
    }
}

fn chunk(out: &mut Vec<u8>, name: &[u8; 4], data: &[u8]) {
    out.extend((data.len() as u32).to_be_bytes());
    let start = out.len();
    out.extend(name);
    out.extend(data);
    out.extend(crc32fast::hash(&out[start..]).to_be_bytes());
}

fn filter(kind: u8, row: &[u8], above: &[u8], pixel_bytes: usize, out: &mut Vec<u8>) {
    let mut subtract =
        |row: &[u8], prediction: &[u8]| out.extend(row.iter().zip(prediction).map(|(a, b)| a.wrapping_sub(*b)));
    subtract(&[kind], &[0]);
    match kind {
        SUB => {
            subtract(&row[..pixel_bytes], &[0; 8]);
            subtract(&row[pixel_bytes..], row);
        }
        UP => subtract(row, above),
        PAETH => {
            subtract(&row[..pixel_bytes], above);
            let neighbours = row.iter().zip(&above[pixel_bytes..]).zip(above);
            out.extend(
                row[pixel_bytes..]
                    .iter()
                    .zip(neighbours)
                    .map(|(value, ((&left, &up), &corner))| value.wrapping_sub(paeth(left, up, corner))),
            );
        }
        _ => out.extend(row),
    }
}

fn paeth(left: u8, up: u8, corner: u8) -> u8 {
    let estimate = i16::from(left) + i16::from(up) - i16::from(corner);
    let [to_left, to_up, to_corner] = [left, up, corner].map(|value| (estimate - i16::from(value)).abs());
    if to_left <= to_up && to_left <= to_corner {
        left
    } else if to_up <= to_corner {
        up
    } else {
        corner
    }
}
