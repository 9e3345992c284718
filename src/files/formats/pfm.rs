//! Portable float maps: a header of text, then rows of `f32` from the bottom up.

use std::io::{BufRead, BufWriter, Read, Write};

use crate::SampleType;
use crate::files::decode::{OpenedFile, Picture};
use crate::files::encode::{Abilities, EncodedPart, Encoder, Out, PageTarget};
use crate::files::error::{Result, fail};

pub(crate) fn read(file: &OpenedFile) -> Result<Picture> {
    let mut input = file.stream();
    let mut word = || -> Result<String> {
        let (mut word, mut byte) = (String::new(), [0]);
        while word.len() < 64 {
            input.read_exact(&mut byte)?;
            match byte[0] {
                // The pixels start after the line feed of a Windows line ending, not before it.
                b'\r' => {}
                b'#' if word.is_empty() => drop(input.skip_until(b'\n')?),
                byte if !byte.is_ascii_whitespace() => word.push(byte.into()),
                _ if !word.is_empty() => break,
                _ => {}
            }
        }
        Ok(word)
    };
    let [kind, width, height, scale] = [word()?, word()?, word()?, word()?];
    let (channels @ (1 | 3), Ok(width), Ok(height), Ok(scale)) = (
        usize::from(kind == "Pf") + 3 * usize::from(kind == "PF"),
        width.parse(),
        height.parse(),
        scale.parse::<f32>(),
    ) else {
        fail!("its PFM header is malformed");
    };
    file.held_picture([width, height], channels, SampleType::F32, |pixels| {
        for row in pixels.bytes_mut().chunks_exact_mut(width as usize * channels * 4).rev() {
            input.read_exact(row)?;
            // The sign of the scale tells the byte order.
            if (scale > 0.0) == cfg!(target_endian = "little") {
                row.chunks_exact_mut(4).for_each(<[u8]>::reverse);
            }
        }
        Ok(())
    })
}

pub(crate) struct Pfm;

impl Encoder for Pfm {
    fn abilities(&self) -> Abilities {
        Abilities::bare("PFM", &["pfm"], &[SampleType::F32])
    }

    fn whole_picture_bytes(&self, _: &PageTarget) -> Option<u64> {
        Some(0)
    }

    fn finish(&self, target: &PageTarget, _: &[EncodedPart], picture: &[u8], file: &mut dyn Out) -> Result<()> {
        let (mut out, [width, height]) = (BufWriter::new(file), target.size);
        write!(out, "P{}\n{width} {height}\n-1.0\n", if target.channels == 1 { 'f' } else { 'F' })?;
        picture.chunks_exact(target.row_bytes()).rev().try_for_each(|row| out.write_all(row))?;
        Ok(out.flush()?)
    }
}
