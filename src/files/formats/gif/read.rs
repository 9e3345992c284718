//! Decodes each frame's indices with the `gif` crate.

use std::io::Cursor;
use std::sync::Arc;

use gif::DisposalMethod;

use super::blocks::survey;
use crate::files::decode::animation::{Animation, Disposal, Frame};
use crate::files::decode::{Limit, OpenedFile, Picture, Pixels, Reading};
use crate::files::error::{Result, fail};
use crate::files::metadata::{Delay, Form, Meaning};
use crate::{PixelFormat, SampleType};

type GifDecoder = gif::Decoder<Cursor<Arc<[u8]>>>;

pub(crate) fn read(file: &OpenedFile) -> Result<Picture> {
    let (bytes, limit) = (Arc::<[u8]>::from(file.bytes()?), file.held);
    let (survey, mut described) = (survey(&bytes)?, Picture::blank()?);
    survey.comments.iter().for_each(|comment| described.metadata.add_comment(comment));
    described.metadata.colour.profile = survey.profile;
    if !survey.has_trailer && (survey.frames > 1 || survey.repeats.is_some()) {
        described.warnings.push("it has no end marker, so further frames may have been cut off".into());
    }
    described.metadata.set_xmp(survey.xmp.as_deref());
    let mut decoder = open(&bytes)?;
    let size = survey.canvas;
    if survey.frames == 1 {
        let (frame, palette) = describe_next(&mut decoder)?;
        let fills_canvas = [frame.width, frame.height].map(u32::from) == size;
        described.metadata.form = fills_canvas.then_some(palette);
        if file.reading == Reading::Stored {
            let Picture { metadata, warnings, .. } = described;
            return Ok(Picture { metadata, warnings, ..Picture::new(indices(&mut decoder, &frame, limit)?) });
        }
    }
    let animation = Animation {
        size,
        format: PixelFormat::conventional(SampleType::U8, 4),
        count: survey.frames,
        plays: survey.repeats.map_or(1, |repeats| if repeats == 0 { 0 } else { u32::from(repeats) + 1 }),
        has_poster: false,
        has_alpha: survey.has_alpha,
        drops_opaque_alpha: true,
        described,
    };
    let mut picture = animation.open(file, move || {
        let mut decoder = open(&bytes)?;
        Ok(Box::new(move || next_frame(&mut decoder, limit)))
    })?;
    // A still gets no sequence, so that another reading calls this function again, which can give its indices.
    picture.sequence.take_if(|sequence| sequence.count == 1);
    Ok(picture)
}

fn open(bytes: &Arc<[u8]>) -> Result<GifDecoder> {
    let mut options = gif::DecodeOptions::new();
    options.set_memory_limit(gif::MemoryLimit::Unlimited);
    Ok(options.read_info(Cursor::new(bytes.clone()))?)
}

fn describe_next(decoder: &mut GifDecoder) -> Result<(gif::Frame<'static>, Form)> {
    let Some(frame) = decoder.next_frame_info()?.cloned() else { fail!("it is cut short") };
    let alpha = |index| if frame.transparent.map(usize::from) == Some(index) { 0 } else { 255 };
    let palette = Form::palette(8, decoder.palette()?, alpha);
    Ok((frame, palette))
}

fn indices(decoder: &mut GifDecoder, frame: &gif::Frame<'_>, limit: Limit) -> Result<Pixels> {
    let mut indices = limit.allocate([frame.width, frame.height].map(u32::from), 1, SampleType::U8)?;
    decoder.read_into_buffer(indices.bytes_mut())?;
    Ok(indices)
}

fn next_frame(decoder: &mut GifDecoder, limit: Limit) -> Result<Frame> {
    let (frame, palette) = describe_next(decoder)?;
    // An index past the palette is black.
    let mut colours = [[0, 0, 0, 255]; 256];
    if let Meaning::Index(entries) = palette.meaning {
        colours.iter_mut().zip(entries).for_each(|(colour, entry)| *colour = entry.map(|level| level as u8));
    }
    frame.transparent.into_iter().for_each(|index| colours[usize::from(index)] = [0; 4]);
    let mut pixels = limit.allocate([frame.width, frame.height].map(|side| side.max(1).into()), 4, SampleType::U8)?;
    if frame.width > 0 && frame.height > 0 {
        let indices = indices(decoder, &frame, limit)?;
        pixels
            .bytes_mut()
            .as_chunks_mut()
            .0
            .iter_mut()
            .zip(indices.bytes())
            .for_each(|(to, &at)| *to = colours[usize::from(at)]);
    }
    let disposal = match frame.dispose {
        DisposalMethod::Any | DisposalMethod::Keep => Disposal::Keep,
        DisposalMethod::Background => Disposal::Clear,
        DisposalMethod::Previous => Disposal::Restore,
    };
    Ok(Frame {
        pixels,
        corner: [frame.left, frame.top].map(u32::from),
        blends: true,
        disposal,
        delay: Delay(frame.delay.into(), 100),
    })
}
