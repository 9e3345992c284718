//! The `png` crate's decoder, row by row.

use std::io::{BufReader, Read};

use png::Transformations;

use super::ended::Ended;
use super::range;
use crate::files::decode::{OpenedFile, Pipe, Reading, RowDecoder};
use crate::files::error::{Result, fail};
use crate::pixels::{Layout, with_sample};
use crate::{PixelFormat, SampleType};

pub(super) type PngReader = png::Reader<BufReader<Pipe<Ended<Box<dyn Read + Send>>>>>;

/// Reads up to the first pixels.
pub(super) fn open(input: impl Read + Send + 'static, file: &OpenedFile) -> Result<PngReader> {
    let bytes = usize::try_from(file.metadata_bytes).unwrap_or(usize::MAX).max(64 << 20);
    let input = BufReader::with_capacity(1 << 16, Pipe(Ended::new(Box::new(input) as Box<dyn Read + Send>)));
    let mut decoder = png::Decoder::new_with_limits(input, png::Limits { bytes });
    let header = decoder.read_header_info()?;
    file.streamed.check([header.width.into(), header.height.into()], header.bytes_per_pixel())?;
    decoder.set_transformations(if file.reading == Reading::Stored {
        Transformations::IDENTITY
    } else {
        Transformations::EXPAND
    });
    Ok(decoder.read_info()?)
}

/// Gives samples this machine's byte order and the full range.
pub(super) fn make_native(bytes: &mut [u8], format: PixelFormat, info: &png::Info<'_>) {
    if format.sample == SampleType::U16 {
        bytes.as_chunks_mut().0.iter_mut().for_each(|sample| *sample = u16::from_be_bytes(*sample).to_ne_bytes());
    }
    if range::is_narrow(info) {
        with_sample!(format.sample, T => range::expand::<T>(bytes, format));
    }
}

/// How many chunks of text and EXIF have been seen.
fn descriptions(info: &png::Info<'_>) -> usize {
    info.uncompressed_latin1_text.len()
        + info.compressed_latin1_text.len()
        + info.utf8_text.len()
        + usize::from(info.exif_metadata.is_some())
}

pub(super) struct PngRows {
    pub reader: PngReader,
    file: OpenedFile,
    layout: Layout,
    /// Before the pixels.
    described: usize,
}

impl PngRows {
    pub fn new(reader: PngReader, file: &OpenedFile, layout: Layout) -> Self {
        Self { described: descriptions(reader.info()), reader, file: file.clone(), layout }
    }

    /// All rows at once, which is the only way to get interlaced ones.
    pub fn all(&mut self, bytes: &mut [u8]) -> Result<()> {
        let (stored, len) = (self.reader.next_frame(bytes)?.line_size, self.layout.row_bytes());
        for y in (0..self.layout.height as usize).rev() {
            bytes.copy_within(y * stored..(y + 1) * stored, y * len);
            self.widen(&mut bytes[y * len..][..len]);
        }
        Ok(())
    }

    /// Makes a row's samples native, or gives each index a byte of its own.
    fn widen(&self, row: &mut [u8]) {
        if self.file.reading != Reading::Stored {
            make_native(row, self.layout.format, self.reader.info());
        }
        let bits = self.reader.output_color_type().1 as usize;
        for x in (0..if bits < 8 { row.len() } else { 0 }).rev() {
            row[x] = row[x * bits / 8] << (x * bits % 8) >> (8 - bits);
        }
    }

    /// Reads what follows the pixels, and says whether it is damaged.
    pub fn read_trailer(&mut self) -> bool {
        self.reader.finish().is_err()
    }
}

/// Of what follows the pixels, which does them no harm.
pub(super) fn late_warnings(is_damaged: bool, has_late_descriptions: bool) -> Vec<String> {
    let damage = is_damaged.then_some("what follows its pixels is damaged, and is left out");
    let late = has_late_descriptions
        .then_some("text or EXIF follows its pixels, which is too late in a pipe to be kept or obeyed");
    damage.into_iter().chain(late).map(String::from).collect()
}

impl RowDecoder for PngRows {
    fn next(&mut self, bytes: &mut [u8]) -> Result<()> {
        for row in bytes.chunks_exact_mut(self.layout.row_bytes()) {
            if self.reader.read_row(row)?.is_none() {
                fail!("it has too few rows");
            }
            self.widen(row);
        }
        Ok(())
    }

    fn seek(&mut self, from: u32, y: u32) -> Result<u32> {
        if y >= from {
            return Ok(from);
        }
        let reader = open(self.file.stream(), &self.file)?;
        if (reader.info().size(), reader.output_color_type())
            != (self.reader.info().size(), self.reader.output_color_type())
        {
            fail!("it changed while it was read");
        }
        self.reader = reader;
        Ok(0)
    }

    fn end(&mut self) -> Result<Vec<String>> {
        // Asking for one row more checks the last checksum of the pixels.
        self.reader.read_row(&mut [])?;
        let is_damaged = self.read_trailer();
        Ok(late_warnings(is_damaged, !self.file.can_seek && descriptions(self.reader.info()) > self.described))
    }
}
