//! Opens a PNG, which streams unless it is small, interlaced or animated.

use std::io::{Cursor, Read};

use png::BitDepth;

use super::describe::describe;
use super::frames;
use super::idat::{is_description, read_header};
use super::inflater::InflatingThread;
use super::pipelined::PipelinedRows;
use super::rows::{PngRows, late_warnings, open};
use crate::files::decode::{InRows, OpenedFile, Picture, Reading};
use crate::files::encode::deflate::ZLIB_HEADER;
use crate::files::error::{Result, fail};
use crate::{Access, SampleType, memory};

pub(crate) fn read(file: &OpenedFile) -> Result<Picture> {
    let mut stream = file.stream();
    let header = read_header(&mut stream)?;
    let reader = open(Cursor::new([&header[..], &ZLIB_HEADER].concat()), file)?;
    let (info, (colour, depth)) = (reader.info(), reader.output_color_type());
    let sample = if depth == BitDepth::Sixteen { SampleType::U16 } else { SampleType::U8 };
    let (layout, is_large) = file.layout([info.width.into(), info.height.into()], colour.samples(), sample)?;
    // The decoder keeps a few rows, in a vector that may double.
    memory::ensure(8 * layout.row_bytes() as u64)?;
    let whole_info = |outline: Vec<u8>| -> Result<_> { Ok(open(Cursor::new(outline), file)?.info().clone()) };
    if let Some(control) = info.animation_control.filter(|_| file.can_seek) {
        let (outline, frames) = without_pixels(file)?;
        let mut described = describe(Picture::blank()?, &whole_info(outline)?, file.no_data);
        if frames > control.num_frames {
            described
                .warnings
                .push(format!("only the {} frames that it announces are read, of {frames}", control.num_frames));
        }
        // Frames that are laid over each other have other colours than the palette's.
        described.metadata.form = None;
        return frames::read(file, layout, (control, info.frame_control.is_none()), described);
    }
    let by_crate = |header, stream| -> Result<_> {
        Ok(PngRows::new(open(Cursor::new(header).chain(stream), file)?, file, layout))
    };
    if !file.skips_pixels && (!is_large || info.interlaced) {
        let (mut rows, mut pixels) =
            (by_crate(header, stream)?, file.held.allocate(layout.size(), colour.samples(), sample)?);
        rows.all(pixels.bytes_mut())?;
        // EXIF may follow the pixels.
        let warnings = late_warnings(rows.read_trailer(), false);
        return Ok(describe(Picture { warnings, ..Picture::new(pixels) }, rows.reader.info(), file.no_data));
    }
    let needs_no_expanding = (info.color_type, info.bit_depth) == (colour, depth) && depth as u8 >= 8;
    let access = if file.can_seek { Access::Restartable } else { Access::Forward };
    let picture = if needs_no_expanding
        && file.reading == Reading::Usual
        && file.threads.count() > 1
        && !file.skips_pixels
        && let Ok(inflater) = InflatingThread::start()
    {
        Picture::streamed(InRows::new(
            PipelinedRows::new(file, (header, stream), info.clone(), layout, inflater)?,
            layout,
            access,
        ))
    } else {
        Picture::streamed(InRows::new(by_crate(header, stream)?, layout, access))
    };
    // This passes through the whole file, so the inflating has been started first.
    let info = if file.can_seek { &whole_info(without_pixels(file)?.0)? } else { info };
    Ok(describe(picture, info, file.no_data))
}

/// Whether the header at the start of a file announces a palette.
pub(crate) fn has_palette(start: &[u8]) -> bool {
    const COLOUR_TYPE_AT: usize = 25;
    start.get(COLOUR_TYPE_AT) == Some(&(png::ColorType::Indexed as u8))
}

/// A PNG with all that describes the picture, also from after its pixels, and with none of those. It fails if the file
/// ends among them. It comes with the count of frames.
fn without_pixels(file: &OpenedFile) -> Result<(Vec<u8>, u32)> {
    let (mut stream, mut kept, mut has_pixels) = (file.stream(), vec![0; 8], false);
    stream.read_exact(&mut kept)?;
    let (mut header, mut frames) = ([0; 8], 0u32);
    while stream.read_exact(&mut header).is_ok() && &header[4..] != b"IEND" {
        let (len, name) = (u64::from(u32::from_be(bytemuck::pod_read_unaligned(&header[..4]))), &header[4..]);
        has_pixels |= name == b"IDAT";
        frames = frames.saturating_add((name == b"fcTL").into());
        if has_pixels && !is_description(name) {
            stream.seek_relative(len as i64)?;
            if stream.read_exact(&mut [0; 4]).is_err() && matches!(name, b"IDAT" | b"fdAT") {
                fail!("it is cut short");
            }
            continue;
        }
        let start = kept.len();
        kept.extend(header);
        if (stream.by_ref().take(len + 4).read_to_end(&mut kept)? as u64) < len + 4 {
            kept.truncate(start);
        }
    }
    kept.extend(b"\0\0\0\x01IDAT\x78");
    Ok((kept, frames))
}
