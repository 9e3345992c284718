//! One strip or tile, expanded to the rows that an uncompressed file would have.

use std::io::Read;
use std::sync::atomic::Ordering;

use hayro_ccitt::{DecodeSettings, EncodingMode};

use super::storage::Storage;
use super::storage::compression::*;
use crate::files::decode::Pixels;
use crate::files::error::{Result, fail};
use crate::files::formats::jpeg::{self, segments::segments};
use crate::files::formats::webp;
use crate::files::metadata::ifd::tag;
use crate::memory::{self, zeroed};

/// At least the first `rows` rows.
pub(super) fn expand(storage: &Storage, mut data: Vec<u8>, rows: usize) -> Result<Vec<u8>> {
    if storage.directory.number(tag::FILL_ORDER) == Some(2) && storage.compression != JPEG {
        data.iter_mut().for_each(|byte| *byte = byte.reverse_bits());
    }
    let len = rows * storage.row_bytes();
    if matches!(storage.compression, HUFFMAN | FAX_3 | FAX_4 | PACK_BITS | JPEG | WEBP) {
        // These grow a vector, which may double.
        memory::ensure(2 * len as u64)?;
    }
    let bytes = match storage.compression {
        NONE => data,
        HUFFMAN | FAX_3 | FAX_4 => fax(storage, &data, rows)?,
        LZW => lzw(&data, len)?,
        JPEG => picture_rows(storage, jpeg(storage, &data)?)?,
        DEFLATE | OLD_DEFLATE => {
            let (mut bytes, mut stream) = (zeroed(len)?, zlib_rs::Inflate::new(true, 15));
            stream
                .decompress(&data, &mut bytes, zlib_rs::InflateFlush::NoFlush)
                .map_err(|error| format!("its Deflate data is damaged: {}", error.as_str()))?;
            bytes.truncate(stream.total_out() as usize);
            bytes
        }
        PACK_BITS => pack_bits(&data, len),
        ZSTANDARD => {
            let mut bytes = Vec::new();
            ruzstd::decoding::StreamingDecoder::new(&data[..])?.take(len as u64).read_to_end(&mut bytes)?;
            bytes
        }
        WEBP => picture_rows(storage, webp::still(&data, storage.limit)?)?,
        other => {
            let names =
                [(6, "old-style JPEG"), (34712, "JPEG 2000"), (34887, "LERC"), (34925, "LZMA"), (50002, "JPEG XL")];
            let name = names.iter().find(|entry| entry.0 == other).map_or("unknown", |entry| entry.1);
            fail!(Unsupported: "TIFF compression {other} ({name}) is not supported");
        }
    };
    if bytes.len() < len {
        fail!("it is damaged or cut short: a strip or tile has {} of its {len} bytes", bytes.len());
    }
    Ok(bytes)
}

fn lzw(mut data: &[u8], len: usize) -> Result<Vec<u8>> {
    // Before TIFF 6 the codes were packed the other way round, which the opening clear code gives away.
    let mut decoder = match data {
        [0, second, ..] if second & 1 == 1 => weezl::decode::Configuration::new(weezl::BitOrder::Lsb, 8),
        _ => weezl::decode::Configuration::with_tiff_size_switch(weezl::BitOrder::Msb, 8),
    }
    .with_yield_on_full_buffer(true)
    .build();
    let (mut bytes, mut filled) = (zeroed(len)?, 0);
    while filled < len {
        let step = decoder.decode_bytes(data, &mut bytes[filled..]);
        (data, filled) = (&data[step.consumed_in..], filled + step.consumed_out);
        if !matches!(step.status.map_err(|error| format!("its LZW data is damaged: {error}"))?, weezl::LzwStatus::Ok) {
            break;
        }
    }
    bytes.truncate(filled);
    Ok(bytes)
}

fn pack_bits(mut data: &[u8], len: usize) -> Vec<u8> {
    let mut bytes = Vec::new();
    while let [header, rest @ ..] = data
        && !rest.is_empty()
        && bytes.len() < len
    {
        let taken = match *header as i8 {
            -128 => 0,
            repeats @ ..0 => {
                bytes.resize(bytes.len() + 1 + usize::from(repeats.unsigned_abs()), rest[0]);
                1
            }
            more => {
                let literal = &rest[..rest.len().min(1 + more as usize)];
                bytes.extend(literal);
                literal.len()
            }
        };
        data = &rest[taken..];
    }
    bytes
}

fn fax(storage: &Storage, data: &[u8], rows: usize) -> Result<Vec<u8>> {
    struct FaxRows {
        bytes: Vec<u8>,
        width: u32,
    }
    impl hayro_ccitt::Decoder for FaxRows {
        fn push_row(&mut self, changes: &[u32]) {
            let start = self.bytes.len();
            self.bytes.resize(start + self.width.div_ceil(8) as usize, 0);
            for black in changes.chunks(2) {
                for x in black[0]..black.get(1).map_or(self.width, |&end| end.min(self.width)) {
                    self.bytes[start + x as usize / 8] |= 0x80 >> (x % 8);
                }
            }
        }
    }
    if storage.bits * storage.chunk_channels() != 1 {
        fail!("fax-coded TIFF must have one bit a pixel");
    }
    let is_two_dimensional = storage.directory.number(tag::FAX_OPTIONS).unwrap_or(0) & 1 == 1;
    let settings = DecodeSettings {
        columns: storage.chunk[0] as u32,
        rows: rows as u32,
        end_of_block: storage.compression != HUFFMAN,
        end_of_line: storage.compression == FAX_3,
        rows_are_byte_aligned: storage.compression == HUFFMAN,
        encoding: match storage.compression {
            FAX_4 => EncodingMode::Group4,
            FAX_3 if is_two_dimensional => EncodingMode::Group3_2D,
            _ => EncodingMode::Group3_1D,
        },
        strict: true,
        cancel: None,
    };
    let decode = |settings: DecodeSettings| {
        let mut rows = FaxRows { bytes: Vec::new(), width: settings.columns };
        hayro_ccitt::decode(data, &mut rows, &settings).map(|_| rows.bytes)
    };
    if let Ok(bytes) = decode(settings.clone()) {
        return Ok(bytes);
    }
    // A few bad rows are usual in a fax that came down a line. The lenient decoder fills them with white.
    storage.has_damaged_rows.store(true, Ordering::Relaxed);
    Ok(decode(DecodeSettings { strict: false, ..settings }).map_err(|_| "its fax data is damaged")?)
}

/// Makes a whole JPEG from the shared tables and a chunk. The directory decides the colour space, so the chunk's
/// own markers for that are replaced by one of Adobe's.
fn jpeg(storage: &Storage, data: &[u8]) -> Result<Pixels> {
    let transform = u8::from(storage.photometric == super::storage::photometric::YCBCR);
    let tables =
        storage.directory.bytes(tag::JPEG_TABLES).and_then(|tables| tables.get(2..tables.len().saturating_sub(2)));
    let first =
        segments(data).take_while(|(marker, _)| (0xe0..=0xef).contains(marker)).last().map_or(2, |(_, at)| at.end);
    let start: &[u8] = b"\xff\xd8\xff\xee\0\x0eAdobe\0\x64\0\0\0\0";
    let whole = [start, &[transform], tables.unwrap_or_default(), data.get(first..).unwrap_or_default()].concat();
    jpeg::samples(jpeg::open(&whole, storage.limit)?, &whole)
}

fn picture_rows(storage: &Storage, pixels: Pixels) -> Result<Vec<u8>> {
    let (width, channels, wanted) = (pixels.size()[0] as usize, pixels.channels(), storage.chunk_channels());
    match pixels {
        Pixels::U8(image) if storage.bits == 8 && width == storage.chunk[0] && channels == wanted => {
            Ok(image.into_vec())
        }
        // Packed again, as an uncompressed file has them.
        Pixels::U16(image) if storage.bits == 12 && width == storage.chunk[0] && channels == wanted => {
            let pack = |pair: &[u16]| {
                let [first, second] = [pair[0], pair[pair.len() - 1]].map(|sample| u32::from(sample >> 4));
                let [_, bytes @ ..] = (first << 12 | second).to_be_bytes();
                bytes
            };
            Ok(image.view().rows().flat_map(|row| row.chunks(2).flat_map(pack).take(storage.row_bytes())).collect())
        }
        // WebP drops an alpha channel that is all opaque.
        Pixels::U8(image) if storage.bits == 8 && width == storage.chunk[0] && (channels, wanted) == (3, 4) => {
            Ok(image.as_slice().chunks_exact(3).flat_map(|pixel| [pixel[0], pixel[1], pixel[2], 255]).collect())
        }
        _ => fail!(
            "a JPEG- or WebP-coded strip or tile is {width} wide with {channels} channels, which does not suit its {}-bit TIFF",
            storage.bits
        ),
    }
}
