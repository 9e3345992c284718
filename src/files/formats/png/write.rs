//! PNG, with each strip filtered and compressed on its own and joined into one zlib stream.

use super::chunks::{chunk, description};
use super::filter::{NONE, PAETH, SUB, UP, filter};
use crate::files::decode::SequenceKind;
use crate::files::encode::{
    Abilities, Compression, Encoded, EncodedPart, Encoder, Out, PageTarget, big_endian, deflate, pack_bits,
};
use crate::files::error::Result;
use crate::files::metadata::{Delay, Meaning};
use crate::{Alpha, SampleType};

pub(crate) struct Png;

impl Encoder for Png {
    fn abilities(&self) -> Abilities {
        Abilities {
            alpha: &[Alpha::Straight],
            holds_form: |form, channels| {
                channels == 1
                    && form.meaning != Meaning::Ink
                    && !form.is_measurement()
                    && matches!(form.bits, 1 | 2 | 4 | 8)
            },
            holds_sequence: |kind| matches!(kind, SequenceKind::Animation { .. }),
            cicp: true,
            png_colour: true,
            xmp_bytes: usize::MAX,
            iptc_bytes: usize::MAX,
            profile_bytes: usize::MAX,
            exif_bytes: usize::MAX,
            keeps_resolution: |_| true,
            keeps_text: |_| true,
            ..Abilities::bare("PNG", &["png"], &[SampleType::U8, SampleType::U16])
        }
    }

    fn header(&self, target: &PageTarget) -> Result<Vec<u8>> {
        let (mut out, page) = (if target.page.index == 0 { description(target)? } else { Vec::new() }, target.page);
        if let Some(plays) = page.plays {
            if page.index == 0 {
                chunk(&mut out, b"acTL", [page.count as u32, plays].map(u32::to_be_bytes).as_flattened());
            }
            let delay = match target.metadata.delay {
                Some(Delay(numerator @ ..0x1_0000, denominator @ 1..0x1_0000)) => {
                    [numerator as u16, denominator as u16]
                }
                _ => [target.delay(100.0, u16::MAX.into()) as u16, 100],
            };
            // It replaces the whole canvas, and stays.
            let place = [sequence_number(target, 0), target.size[0], target.size[1], 0, 0].map(u32::to_be_bytes);
            chunk(
                &mut out,
                b"fcTL",
                &[place.as_flattened(), delay.map(u16::to_be_bytes).as_flattened(), &[0, 0]].concat(),
            );
        }
        data(&mut out, target, 1, &deflate::ZLIB_HEADER);
        Ok(out)
    }

    fn encode(&self, target: &PageTarget, top: u32, samples: &[u8]) -> Result<Encoded> {
        let (rows, stored) = (
            samples.len() / target.row_bytes(),
            match target.form.bits {
                8 => None,
                16 => Some(big_endian(samples)),
                bits => Some(pack_bits(samples, target.size[0] as usize, bits)),
            },
        );
        let samples = stored.as_deref().unwrap_or(samples);
        let row_bytes = samples.len() / rows;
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
        data(&mut out, target, 2 + top / target.strip_rows, &compressed);
        Ok(Encoded {
            bytes: Some(out),
            parts: vec![EncodedPart { len: filtered.len() as u64, checksum: deflate::adler(&filtered) }],
        })
    }

    fn finish(&self, target: &PageTarget, strips: &[EncodedPart], _: &[u8], file: &mut dyn Out) -> Result<()> {
        let adler =
            strips.iter().fold(1, |sum, strip| zlib_rs::adler32::adler32_combine(sum, strip.checksum, strip.len));
        let mut out = Vec::new();
        data(&mut out, target, 2 + strips.len() as u32, &deflate::zlib_trailer(adler));
        if target.page.is_last() {
            chunk(&mut out, b"IEND", &[]);
        }
        Ok(file.write_all(&out)?)
    }
}

/// An animation numbers its chunks. Each frame after the first has its header, zlib's, one for each strip, and zlib's
/// trailer, so a strip knows its number without waiting for the others.
fn sequence_number(target: &PageTarget, within_frame: u32) -> u32 {
    let per_frame = 3 + target.size[1].div_ceil(target.strip_rows);
    (target.page.index as u32).checked_sub(1).map_or(0, |earlier| 1 + earlier * per_frame + within_frame)
}

/// A part of a frame's zlib stream.
fn data(out: &mut Vec<u8>, target: &PageTarget, within_frame: u32, bytes: &[u8]) {
    if target.page.index > 0 {
        return chunk(out, b"fdAT", &[&sequence_number(target, within_frame).to_be_bytes(), bytes].concat());
    }
    // libpng refuses a chunk much larger than its picture's rows unless told otherwise.
    bytes.chunks(4 << 20).for_each(|part| chunk(out, b"IDAT", part));
}
