//! Portable float maps: a header of text, then rows of `f32` from the bottom up.

use wgpu_resample::SampleType;

use super::{Input, Limit};
use crate::io::{Picture, Result, fail};

pub(super) fn read(input: &mut dyn Input, limit: Limit) -> Result<Picture> {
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
    let mut pixels = limit.allocate([width, height], channels, SampleType::F32)?;
    for row in pixels.bytes_mut().chunks_exact_mut(width as usize * channels * 4).rev() {
        input.read_exact(row)?;
        // The sign of the scale tells the byte order.
        if (scale > 0.0) == cfg!(target_endian = "little") {
            row.chunks_exact_mut(4).for_each(<[u8]>::reverse);
        }
    }
    Ok(Picture::new(pixels))
}
