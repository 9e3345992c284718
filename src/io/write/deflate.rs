use zlib_rs::{Deflate, DeflateFlush};

use super::Compression;
use crate::io::{Result, fail};

/// Appends bare Deflate blocks that end on a byte and are not marked as the last, so that bands can be joined.
pub(super) fn blocks(data: &[u8], compression: Compression, out: &mut Vec<u8>) -> Result<()> {
    let level = match compression {
        Compression::None => 0,
        Compression::Fast => 1,
        Compression::Best => 7,
    };
    let (start, mut stream) = (out.len(), Deflate::new(level, false, 15));
    out.resize(start + zlib_rs::compress_bound(data.len()) + 16, 0);
    if stream.compress(data, &mut out[start..], DeflateFlush::SyncFlush).is_err()
        || stream.total_in() != data.len() as u64
    {
        fail!("compression failed");
    }
    out.truncate(start + stream.total_out() as usize);
    Ok(())
}

pub(super) const ZLIB_HEADER: [u8; 2] = [0x78, 0x01];

/// An empty last block and the checksum.
pub(super) fn zlib_trailer(adler: u32) -> Vec<u8> {
    [&[0x03, 0x00], &adler.to_be_bytes()[..]].concat()
}

pub(super) fn adler(data: &[u8]) -> u32 {
    zlib_rs::adler32::adler32(1, data)
}

/// A whole zlib stream.
pub(super) fn zlib(data: &[u8], compression: Compression) -> Result<Vec<u8>> {
    let mut out = ZLIB_HEADER.to_vec();
    blocks(data, compression, &mut out)?;
    out.extend(zlib_trailer(adler(data)));
    Ok(out)
}
