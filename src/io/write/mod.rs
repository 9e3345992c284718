//! Encodes bands of rows, on any thread and in any order, and writes them as one file.

mod adapt;
mod bmp;
mod deflate;
mod huffman;
mod jpeg;
mod png;
mod pnm;
mod target;
mod tiff;
mod whole;

use std::fs::File;
use std::io::Write;
use std::path::Path;

pub use adapt::{linear_to_srgb, srgb_to_linear};
pub use target::{Compression, Target, Wishes, describe};

use super::{Format, Output, Result, memory};

/// A band as its format stores it.
pub struct Encoded {
    /// `None` if that is just as it came.
    bytes: Option<Vec<u8>>,
    parts: Vec<Part>,
}

/// What a format must remember until the end: the length of a TIFF's strip or tile, or the length and checksum of
/// a PNG's band before it was compressed.
#[derive(Clone, Copy)]
struct Part {
    len: u32,
    checksum: u32,
}

impl From<Vec<u8>> for Encoded {
    fn from(bytes: Vec<u8>) -> Self {
        Self { bytes: Some(bytes), parts: Vec::new() }
    }
}

impl Encoded {
    const UNCHANGED: Self = Self { bytes: None, parts: Vec::new() };
}

/// A format that streams.
trait Streaming: Sync {
    /// What comes before the first band.
    fn header(&self, target: &Target) -> Result<Vec<u8>>;
    /// `samples` are whole rows in the target's type, from row `top` on.
    fn encode(&self, target: &Target, top: u32, samples: &[u8]) -> Result<Encoded>;
    fn finish(&self, _: &Target, _: &[Part], _: &mut File) -> Result<()> {
        Ok(())
    }
}

/// `None` for the formats whose encoders need the whole picture.
fn streaming(format: Format) -> Option<&'static dyn Streaming> {
    match format {
        Format::Png => Some(&png::Png),
        Format::Tiff => Some(&tiff::Tiff),
        Format::Jpeg => Some(&jpeg::Jpeg),
        Format::Bmp => Some(&bmp::Bmp),
        Format::Pnm | Format::Pam => Some(&pnm::Pnm),
        Format::Webp | Format::Pfm | Format::Exr => None,
    }
}

impl Target {
    /// Takes a band in the [working sample type](Self::working_sample).
    pub fn encode(&self, top: u32, band: &[u8]) -> Result<Encoded> {
        // The encoders keep a few copies of a band at once. Room for a usual one is left by all that went before.
        if band.len() > 4 << 20 {
            memory::ensure(4 * band.len() as u64)?;
        }
        let adapted = self.adapter.as_ref().map(|adapter| adapter.apply(bytemuck::cast_slice(band)));
        let encoded = match streaming(self.format) {
            Some(format) => format.encode(self, top, adapted.as_deref().unwrap_or(band))?,
            None => Encoded::UNCHANGED,
        };
        Ok(Encoded { bytes: encoded.bytes.or(adapted), ..encoded })
    }
}

/// Takes the encoded bands in order. If it is dropped unfinished, no file appears.
pub struct Writer<'a> {
    target: &'a Target,
    output: Output,
    parts: Vec<Part>,
    /// The picture so far, for a format that does not stream.
    kept: Vec<u8>,
}

impl<'a> Writer<'a> {
    pub fn create(path: &Path, target: &'a Target) -> Result<Self> {
        let kept = if streaming(target.format).is_some() { Vec::new() } else { whole::reserve(target)? };
        let header = streaming(target.format).map(|format| format.header(target)).transpose()?;
        let needs_seek =
            target.format == Format::Exr || target.format == Format::Tiff && target.compression != Compression::None;
        let mut output = Output::create(path, needs_seek)?;
        output.file.write_all(&header.unwrap_or_default())?;
        Ok(Self { target, output, parts: Vec::new(), kept })
    }

    pub fn write(&mut self, band: &[u8], encoded: &Encoded) -> Result<()> {
        let bytes = encoded.bytes.as_deref().unwrap_or(band);
        self.parts.extend(&encoded.parts);
        match streaming(self.target.format) {
            Some(_) => self.output.file.write_all(bytes)?,
            None => self.kept.extend(bytes),
        }
        Ok(())
    }

    pub fn finish(mut self) -> Result<()> {
        match streaming(self.target.format) {
            Some(format) => format.finish(self.target, &self.parts, &mut self.output.file)?,
            None => whole::write(self.target, &self.kept, &mut self.output.file)?,
        }
        Ok(self.output.commit()?)
    }
}

/// 16-bit samples with the high byte first.
fn big_endian(samples: &[u8]) -> Vec<u8> {
    samples
        .as_chunks()
        .0
        .iter()
        .map(|&bytes| u16::from_ne_bytes(bytes).to_be_bytes())
        .collect::<Vec<_>>()
        .into_flattened()
}
