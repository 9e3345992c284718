//! Decodes with the `png` crate, row by row unless the picture is small or interlaced.

use std::io::{self, BufReader, Cursor, Read, Seek, SeekFrom};
use std::sync::{Arc, Mutex};

use png::{BitDepth, Transformations};

use super::describe::describe;
use crate::files::decode::{InRows, Limit, Opened, Picture, Pipe, RowDecoder, Stream};
use crate::files::error::{Result, fail};
use crate::files::memory;
use crate::pixels::Layout;
use crate::sync::lock;
use crate::{Access, SampleType};

pub(crate) fn read(mut file: Opened) -> Result<Picture> {
    let stream = Shared(Arc::new(Mutex::new(std::mem::replace(&mut file.stream, Box::new(io::empty())))));
    let reader = open(stream.reader(), file.held, file.streamed)?;
    let (info, (colour, depth)) = (reader.info(), reader.output_color_type());
    let sample = if depth == BitDepth::Sixteen { SampleType::U16 } else { SampleType::U8 };
    let (layout, is_large) = file.layout([info.width.into(), info.height.into()], colour.samples(), sample)?;
    // The decoder keeps a few rows, in a vector that may double.
    memory::ensure(8 * layout.row_bytes() as u64)?;
    let mut rows =
        Rows { described: descriptions(info), reader, stream, layout, held: file.held, can_seek: file.can_seek };
    if !is_large || rows.reader.info().interlaced {
        let mut pixels = file.held.allocate(layout.size(), colour.samples(), sample)?;
        rows.reader.next_frame(pixels.bytes_mut())?;
        rows.make_native(pixels.bytes_mut());
        // EXIF may follow the pixels, and only the end shows that the file is whole.
        rows.reader.finish()?;
        return Ok(describe(Picture::new(pixels), rows.reader.info()));
    }
    let (info, access) = match file.can_seek {
        true => (
            open(Cursor::new(without_pixels(&mut **lock(&rows.stream.0))?), file.held, file.streamed)?.info().clone(),
            Access::Restartable,
        ),
        false => (rows.reader.info().clone(), Access::Forward),
    };
    Ok(describe(Picture::streamed(InRows::new(rows, layout, access)), &info))
}

/// Reads up to the first pixels.
fn open<R: Stream>(input: R, held: Limit, streamed: Limit) -> Result<png::Reader<R>> {
    let bytes = usize::try_from(held.0).unwrap_or(usize::MAX).max(64 << 20);
    let mut decoder = png::Decoder::new_with_limits(input, png::Limits { bytes });
    let header = decoder.read_header_info()?;
    streamed.check([header.width.into(), header.height.into()], header.bytes_per_pixel())?;
    decoder.set_transformations(Transformations::EXPAND);
    Ok(decoder.read_info()?)
}

/// A PNG with all that describes the picture, also from after its pixels, and with none of those. It fails unless the
/// file has its end, and leaves the stream where it was.
fn without_pixels(stream: &mut dyn Stream) -> Result<Vec<u8>> {
    let (position, mut kept, mut has_pixels) = (stream.stream_position()?, vec![0; 8], false);
    stream.rewind()?;
    stream.read_exact(&mut kept)?;
    loop {
        let mut header = [0; 8];
        stream.read_exact(&mut header)?;
        let rest = u64::from(u32::from_be(bytemuck::pod_read_unaligned(&header[..4]))) + 4;
        has_pixels |= &header[4..] == b"IDAT";
        if &header[4..] == b"IEND" {
            stream.read_exact(&mut [0; 4])?;
            break;
        } else if has_pixels && !matches!(&header[4..], b"eXIf" | b"tEXt" | b"zTXt" | b"iTXt") {
            stream.seek_relative(rest as i64)?;
        } else {
            kept.extend(header);
            Read::take(&mut *stream, rest).read_to_end(&mut kept)?;
        }
    }
    stream.seek(SeekFrom::Start(position))?;
    kept.extend(b"\0\0\0\x01IDAT\x78");
    Ok(kept)
}

/// How many chunks of text and EXIF have been seen.
fn descriptions(info: &png::Info<'_>) -> usize {
    info.uncompressed_latin1_text.len()
        + info.compressed_latin1_text.len()
        + info.utf8_text.len()
        + usize::from(info.exif_metadata.is_some())
}

/// A stream that outlives a decoder, which never gives its own back.
#[derive(Clone)]
struct Shared(Arc<Mutex<Box<dyn Stream>>>);

impl Shared {
    fn reader(&self) -> BufReader<Pipe<Self>> {
        BufReader::with_capacity(1 << 16, Pipe(self.clone()))
    }
}

impl Read for Shared {
    fn read(&mut self, bytes: &mut [u8]) -> io::Result<usize> {
        lock(&self.0).read(bytes)
    }
}

struct Rows {
    reader: png::Reader<BufReader<Pipe<Shared>>>,
    stream: Shared,
    layout: Layout,
    held: Limit,
    can_seek: bool,
    /// Before the pixels.
    described: usize,
}

impl Rows {
    fn make_native(&self, bytes: &mut [u8]) {
        if self.layout.format.sample == SampleType::U16 {
            bytes.as_chunks_mut().0.iter_mut().for_each(|sample| *sample = u16::from_be_bytes(*sample).to_ne_bytes());
        }
    }
}

impl RowDecoder for Rows {
    fn next(&mut self, bytes: &mut [u8]) -> Result<()> {
        for row in bytes.chunks_exact_mut(self.layout.row_bytes()) {
            if self.reader.read_row(row)?.is_none() {
                fail!("it has too few rows");
            }
            self.make_native(row);
        }
        Ok(())
    }

    fn seek(&mut self, from: u32, y: u32) -> Result<u32> {
        if y >= from {
            return Ok(from);
        }
        lock(&self.stream.0).rewind()?;
        let reader = open(self.stream.reader(), self.held, Limit(u64::MAX))?;
        if (reader.info().size(), reader.output_color_type())
            != (self.reader.info().size(), self.reader.output_color_type())
        {
            fail!("it changed while it was read");
        }
        self.reader = reader;
        Ok(0)
    }

    fn end(&mut self) -> Result<Vec<String>> {
        self.reader.finish()?;
        let is_late = !self.can_seek && descriptions(self.reader.info()) > self.described;
        Ok(Vec::from_iter(
            is_late.then(|| "text or EXIF follows its pixels, which is too late in a pipe to be kept or obeyed".into()),
        ))
    }
}
