//! Deflate in pieces that threads make apart and that can be joined.

use zlib_rs::{Deflate, DeflateFlush};

use super::huffman::HuffmanCode;
use super::target::Compression;
use crate::files::error::{Result, fail};

/// Appends bare Deflate blocks that end on a byte and are not marked as the last, so that strips can be joined.
pub(crate) fn blocks(data: &[u8], compression: Compression, out: &mut Vec<u8>) -> Result<()> {
    match compression {
        Compression::None => deflate_with_matches(data, 0, out),
        Compression::Fast => fast(data, out),
        Compression::Best => deflate_with_matches(data, 7, out),
    }
}

/// Drawings and patterns repeat themselves and photos do not, so a sample decides whether to search for matches.
fn fast(data: &[u8], out: &mut Vec<u8>) -> Result<()> {
    /// The least and the most stretches to sample. Thirteen are a fortieth of a usual strip, and take a tenth of its
    /// time.
    const STRETCHES: [usize; 2] = [3, 13];
    const STRETCH_BYTES: usize = 4096;
    let count = (data.len() / (16 * STRETCH_BYTES)).clamp(STRETCHES[0], STRETCHES[1]);
    let stretches = data.chunks(data.len().div_ceil(count).max(STRETCH_BYTES));
    let sample = stretches.map(|part| &part[..part.len().min(STRETCH_BYTES)]).collect::<Vec<_>>().concat();
    let (mut with_matches, code) = (Vec::new(), HuffmanCode::fitted(&sample));
    deflate_with_matches(&sample, 1, &mut with_matches)?;
    if with_matches.len() < code.sample_bytes {
        return deflate_with_matches(data, 1, out);
    }
    out.reserve(data.len() / sample.len().max(1) * code.sample_bytes * 5 / 4);
    code.write_block(data, out);
    Ok(())
}

fn deflate_with_matches(data: &[u8], level: i32, out: &mut Vec<u8>) -> Result<()> {
    let (start, mut stream) = (out.len(), Deflate::new(level, false, 15));
    out.resize(start + zlib_rs::compress_bound(data.len()) + 16, 0);
    if stream.compress(data, &mut out[start..], DeflateFlush::SyncFlush).is_err()
        || stream.total_in() != data.len() as u64
    {
        fail!(CannotHold: "compression failed");
    }
    out.truncate(start + stream.total_out() as usize);
    Ok(())
}

pub(crate) const ZLIB_HEADER: [u8; 2] = [0x78, 0x01];

/// An empty last block and the checksum.
pub(crate) fn zlib_trailer(adler: u32) -> Vec<u8> {
    [&[0x03, 0x00], &adler.to_be_bytes()[..]].concat()
}

pub(crate) fn adler(data: &[u8]) -> u32 {
    zlib_rs::adler32::adler32(1, data)
}

/// A whole zlib stream.
pub(crate) fn zlib(data: &[u8], compression: Compression) -> Result<Vec<u8>> {
    wrapped(data, |out| blocks(data, compression, out))
}

/// As [`zlib`]. In a tile the row above is near, so a longer search than zlib's usual one finds no more, in twice the time.
pub(crate) fn zlib_of_tile(data: &[u8], compression: Compression) -> Result<Vec<u8>> {
    match compression {
        Compression::Best => wrapped(data, |out| deflate_with_matches(data, 6, out)),
        _ => zlib(data, compression),
    }
}

fn wrapped(data: &[u8], append_blocks: impl FnOnce(&mut Vec<u8>) -> Result<()>) -> Result<Vec<u8>> {
    let mut out = ZLIB_HEADER.to_vec();
    append_blocks(&mut out)?;
    out.extend(zlib_trailer(adler(data)));
    Ok(out)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn fast_suits_both_small_differences_and_patterns() {
        let mut random = fastrand::Rng::with_seed(1);
        let share = |data: Vec<u8>| zlib(&data, Compression::Fast).unwrap().len() as f64 / data.len() as f64;
        assert!(share((0..300_000).map(|_| random.u8(..4)).collect()) < 0.3);
        assert!(share((0..=255).cycle().take(300_000).collect()) < 0.05);
    }
}
