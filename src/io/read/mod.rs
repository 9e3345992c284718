//! Decodes a file, whose format is told by its content.

mod cmyk;
mod exr;
mod jpeg;
mod others;
mod pfm;
mod png;
mod tiff;

use std::fs::File;
use std::io::{BufRead, BufReader, Cursor, ErrorKind, Read, Seek};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::Path;

use wgpu_resample::SampleType;

use super::memory::{self, zeroed};
use super::{Format, Picture, Pixels, Result, fail};

trait Input: BufRead + Seek + Send {}
impl<T: BufRead + Seek + Send> Input for T {}

/// The most bytes that a decoded picture may take.
#[derive(Clone, Copy)]
pub struct Limit(pub u64);

impl Limit {
    fn check(self, [width, height]: [u64; 2], pixel_bytes: usize) -> Result<[u32; 2]> {
        if width == 0 || height == 0 {
            fail!("its size of {width}x{height} is empty");
        }
        if width.max(height) > i32::MAX as u64 {
            fail!("its size of {width}x{height} passes the limit of {} pixels a side", i32::MAX);
        }
        let bytes = u128::from(width * height) * pixel_bytes as u128;
        if bytes > self.0.into() {
            fail!(
                "its {width}x{height} pixels take {bytes} bytes, which passes the limit of {}; --max-source raises it",
                self.0
            );
        }
        Ok([width as u32, height as u32])
    }

    fn allocate(self, size: [u32; 2], channels: usize, sample: SampleType) -> Result<Pixels> {
        Pixels::zeroed(self.check(size.map(u64::from), channels * sample.bytes())?, channels, sample)
    }
}

/// The picture as it is stored, and its format if that can also be written. `-` is standard input.
pub fn open(path: &Path, limit: Limit) -> Result<(Picture, Option<Format>)> {
    if path == Path::new("-") {
        return decode(&mut Cursor::new(all_of(&mut std::io::stdin().lock())?), limit);
    }
    let mut file = File::open(path)?;
    if file.metadata()?.is_file() {
        decode(&mut BufReader::with_capacity(1 << 16, file), limit)
    } else {
        decode(&mut Cursor::new(all_of(&mut file)?), limit)
    }
}

fn all_of(input: &mut (impl Read + ?Sized)) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    input.read_to_end(&mut bytes)?;
    Ok(bytes)
}

fn decode(input: &mut dyn Input, limit: Limit) -> Result<(Picture, Option<Format>)> {
    type Decoder = fn(&mut dyn Input, Limit) -> Result<Picture>;
    let (decoder, format): (Decoder, _) = match input.fill_buf()? {
        [0x89, b'P', b'N', b'G', ..] => (png::read, Some(Format::Png)),
        [0xff, 0xd8, 0xff, ..] => (jpeg::read, Some(Format::Jpeg)),
        [b'I', b'I', 42 | 43, 0, ..] | [b'M', b'M', 0, 42 | 43, ..] => (tiff::read, Some(Format::Tiff)),
        [b'R', b'I', b'F', b'F', _, _, _, _, b'W', b'E', b'B', b'P', ..] => (others::webp, Some(Format::Webp)),
        [b'G', b'I', b'F', b'8', ..] => (others::gif, None),
        [b'B', b'M', ..] => (others::bmp, Some(Format::Bmp)),
        [b'P', b'1'..=b'6', ..] => (others::pnm, Some(Format::Pnm)),
        [b'P', b'7', ..] => (others::pnm, Some(Format::Pam)),
        [b'P', b'f' | b'F', ..] => (pfm::read, Some(Format::Pfm)),
        [0x76, 0x2f, 0x31, 0x01, ..] => (exr::read, Some(Format::Exr)),
        [b'#', b'?', ..] => (others::radiance, None),
        [_, _, _, _, b'f', b't', b'y', b'p', b'a', b'v', b'i', ..] => fail!("AVIF is not supported"),
        [_, _, _, _, b'f', b't', b'y', b'p', b'h', b'e', ..]
        | [_, _, _, _, b'f', b't', b'y', b'p', b'm', b'i', b'f', ..] => {
            fail!("HEIF and AVIF are not supported")
        }
        [0xff, 0x0a, ..] | [0, 0, 0, 12, b'J', b'X', b'L', ..] => fail!("JPEG XL is not supported"),
        [] => fail!("it is empty"),
        _ => fail!("it is not a PNG, JPEG, TIFF, WebP, GIF, BMP, PNM, PFM, OpenEXR or Radiance HDR picture"),
    };
    // One bad file must not end a batch, even if it finds a fault in a codec.
    match catch_unwind(AssertUnwindSafe(|| decoder(input, limit))) {
        Ok(Ok(picture)) => Ok((picture, format)),
        Ok(Err(error))
            if error.downcast_ref::<std::io::Error>().is_some_and(|it| it.kind() == ErrorKind::UnexpectedEof) =>
        {
            fail!("it is cut short")
        }
        Ok(Err(error)) => Err(error),
        Err(_) => fail!("it is damaged in a way that crashed its decoder"),
    }
}
