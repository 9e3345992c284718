//! One strip or tile, expanded to the rows that an uncompressed file would have.

use std::io::{Cursor, Read};

use hayro_ccitt::{DecodeSettings, EncodingMode};

use super::storage::Storage;
use super::storage::compression::*;
use crate::files::decode::{Pixels, SharedFile};
use crate::files::error::{Result, fail};
use crate::files::formats::jpeg::{JpegDecoder, segments::segments};
use crate::files::formats::webp;
use crate::files::metadata::ifd::tag;
use crate::sync::lock;
use crate::{PixelFormat, Rect, SampleType, memory};

/// Fills `bytes` with the first rows.
pub(super) fn expand(storage: &Storage, mut data: Vec<u8>, bytes: &mut [u8]) -> Result<()> {
    if storage.directory.number(tag::FILL_ORDER) == Some(2) && storage.compression != JPEG {
        data.iter_mut().for_each(|byte| *byte = byte.reverse_bits());
    }
    let len = bytes.len();
    if matches!(storage.compression, HUFFMAN | FAX_3 | FAX_4 | PACK_BITS | WEBP) {
        // These grow a vector, which may double.
        memory::ensure(2 * len as u64)?;
    }
    let filled = match storage.compression {
        NONE => copy(&data, bytes),
        HUFFMAN | FAX_3 | FAX_4 => copy(&fax(storage, &data, len / storage.row_bytes())?, bytes),
        LZW => lzw(&data, bytes)?,
        JPEG => jpeg(storage, &data, bytes)?,
        DEFLATE | OLD_DEFLATE => inflate(&data, bytes)?,
        PACK_BITS => copy(&expand_pack_bits(&data, len), bytes),
        ZSTANDARD => zstandard(&data, bytes).map_err(|error| format!("its Zstandard data is damaged: {error}"))?,
        WEBP => copy(&picture_rows(storage, webp::still(&data, storage.limit)?)?, bytes),
        other => {
            let names =
                [(6, "old-style JPEG"), (34712, "JPEG 2000"), (34887, "LERC"), (34925, "LZMA"), (50002, "JPEG XL")];
            let name = names.iter().find(|entry| entry.0 == other).map_or("unknown", |entry| entry.1);
            fail!(Unsupported: "TIFF compression {other} ({name}) is not supported");
        }
    };
    if filled < len {
        fail!("it is damaged or cut short: a strip or tile has {filled} of its {len} bytes");
    }
    Ok(())
}

/// As much as fits. Like each codec, it returns how many bytes it has filled.
fn copy(from: &[u8], to: &mut [u8]) -> usize {
    let len = from.len().min(to.len());
    to[..len].copy_from_slice(&from[..len]);
    len
}

fn inflate(data: &[u8], bytes: &mut [u8]) -> Result<usize> {
    if let Ok(filled) = libdeflater::Decompressor::new().zlib_decompress(data, bytes) {
        return Ok(filled);
    }
    // libdeflate is the faster, but takes only a whole stream. The rows below the picture are not wanted, or may be missing.
    let mut stream = zlib_rs::Inflate::new(true, 15);
    stream
        .decompress(data, bytes, zlib_rs::InflateFlush::NoFlush)
        .map_err(|error| format!("its Deflate data is damaged: {}", error.as_str()))?;
    Ok(stream.total_out() as usize)
}

fn zstandard(data: &[u8], bytes: &mut [u8]) -> std::io::Result<usize> {
    if let Ok(filled) = zstd::bulk::decompress_to_buffer(data, bytes) {
        return Ok(filled);
    }
    // As with Deflate, only a stream can stop early.
    let mut stream = zstd::Decoder::with_buffer(data)?.take(bytes.len() as u64);
    std::io::copy(&mut stream, &mut &mut *bytes).map(|filled| filled as usize)
}

fn lzw(mut data: &[u8], bytes: &mut [u8]) -> Result<usize> {
    // Before TIFF 6 the codes were packed the other way round, which the opening clear code gives away.
    let mut decoder = match data {
        [0, second, ..] if second & 1 == 1 => weezl::decode::Configuration::new(weezl::BitOrder::Lsb, 8),
        _ => weezl::decode::Configuration::with_tiff_size_switch(weezl::BitOrder::Msb, 8),
    }
    .with_yield_on_full_buffer(true)
    .build();
    let mut filled = 0;
    while filled < bytes.len() {
        let step = decoder.decode_bytes(data, &mut bytes[filled..]);
        (data, filled) = (&data[step.consumed_in..], filled + step.consumed_out);
        if !matches!(step.status.map_err(|error| format!("its LZW data is damaged: {error}"))?, weezl::LzwStatus::Ok) {
            break;
        }
    }
    Ok(filled)
}

fn expand_pack_bits(mut data: &[u8], len: usize) -> Vec<u8> {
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
    lock(&storage.warnings).insert("some rows of its fax data are damaged, and are filled with white".into());
    Ok(decode(DecodeSettings { strict: false, ..settings }).map_err(|_| "its fax data is damaged")?)
}

/// Makes a whole JPEG from the shared tables and a chunk. The directory decides the colour space, so the chunk's
/// own markers for that are replaced by one of Adobe's.
pub(super) fn open_jpeg(storage: &Storage, data: &[u8]) -> Result<JpegDecoder> {
    let transform = u8::from(storage.photometric == super::storage::photometric::YCBCR);
    let tables =
        storage.directory.bytes(tag::JPEG_TABLES).and_then(|tables| tables.get(2..tables.len().saturating_sub(2)));
    let first =
        segments(data).take_while(|(marker, _)| (0xe0..=0xef).contains(marker)).last().map_or(2, |(_, at)| at.end);
    let start: &[u8] = b"\xff\xd8\xff\xee\0\x0eAdobe\0\x64\0\0\0\0";
    let whole = [start, &[transform], tables.unwrap_or_default(), data.get(first..).unwrap_or_default()].concat();
    JpegDecoder::open(SharedFile::new(Cursor::new(whole)))
}

fn jpeg(storage: &Storage, data: &[u8], bytes: &mut [u8]) -> Result<usize> {
    let decoder = open_jpeg(storage, data)?;
    decoder.check(storage.divisor, storage.limit)?;
    let body = decoder.pixels(storage.divisor, 1)?;
    let ((width, height), PixelFormat { sample, channels, .. }) = (body.source().size(), body.source().format());
    if (width as usize, channels, sample, storage.bits)
        != (storage.chunk[0], storage.chunk_channels(), SampleType::U8, 8)
    {
        return Ok(copy(&picture_rows(storage, body.into_pixels(storage.limit)?)?, bytes));
    }
    let rows = (bytes.len() / storage.row_bytes()).min(height as usize);
    body.source().read(Rect::new(0, 0, width, rows as u32), &mut bytes[..rows * storage.row_bytes()])?;
    let warnings = body.finish()?;
    lock(&storage.warnings).extend(warnings);
    Ok(rows * storage.row_bytes())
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
