//! Opens a JPEG file: chooses how far to reduce it, and converts inks.

use super::decoder::{JpegDecoder, largest_divisor};
use super::describe::{describe, orientation, profile};
use super::frame::Process;
use super::segments::ADOBE;
use crate::files::decode::cmyk::Press;
use crate::files::decode::{OpenedFile, Picture, Pixels, Reading};
use crate::files::error::{Result, fail};
use crate::files::metadata::{Form, Meaning};
use crate::plan::Reduction;
use crate::{PixelFormat, SampleType};

pub(crate) fn read(file: &OpenedFile) -> Result<Picture> {
    let decoder = JpegDecoder::open(file.shared.clone())?;
    let (frame, outline) = (&decoder.frame, &*decoder.outline);
    let (whole, channels, sample) = (frame.size, frame.components.len(), decoder.sample_type());
    if channels == 2 {
        fail!(Unsupported: "a JPEG of 2 components is not supported");
    }
    // A reduced decode would blend the missing samples into the others.
    let may_reduce = decoder.can_reduce() && channels != 4 && file.no_data.is_none();
    let divisor = if may_reduce { largest_divisor(file.most_reduction(whole, orientation(outline))) } else { 1 };
    let (_, is_large) = file.layout(frame.reduced_size(divisor).map(u64::from), channels, sample)?;
    decoder.check(divisor, file.held)?;
    let mut picture = if file.skips_pixels {
        Picture { format: PixelFormat::new(sample, channels), ..Picture::undecoded(whole, channels, sample)? }
    } else if channels == 4 {
        inks(&decoder, file)?
    } else if is_large {
        Picture::of(decoder.pixels(divisor, file.threads.count())?)
    } else {
        let (pixels, warnings) = decoder.pixels(divisor, file.threads.count())?.into_pixels_and_warnings(file.held)?;
        Picture { warnings, ..Picture::new(pixels) }
    };
    picture.reduction =
        (divisor > 1).then_some(Reduction { whole, ratios: [[1, divisor]; 2], is_mirrored: [false; 2] });
    picture.metadata.form = match (channels, frame.bits) {
        (4, _) => Some(Form { meaning: Meaning::Ink, ..Form::unsigned(8) }),
        (_, bits) => (bits == 12).then(|| Form::unsigned(12)),
    };
    picture.is_lossy = frame.process != Process::Lossless;
    describe(&mut picture, outline);
    if channels == 4 && file.reading == Reading::Usual {
        picture.metadata.colour.profile = None;
    }
    if !decoder.has_all_scans() {
        picture.warnings.push("its scans end before they have given all its detail".into());
    }
    Ok(picture)
}

fn inks(decoder: &JpegDecoder, file: &OpenedFile) -> Result<Picture> {
    let (Pixels::U8(mut inks), mut warnings) =
        decoder.pixels(1, file.threads.count())?.into_pixels_and_warnings(file.held)?
    else {
        fail!(Unsupported: "a 12-bit JPEG of 4 components is not supported")
    };
    // Adobe's programs store what the ink leaves, not the ink.
    if decoder.outline.named(ADOBE, b"Adobe").next().is_some() {
        inks.as_mut_slice().iter_mut().for_each(|ink| *ink = !*ink);
    }
    if file.reading == Reading::Stored {
        return Ok(Picture { format: PixelFormat::new(SampleType::U8, 4), warnings, ..Picture::new(Pixels::U8(inks)) });
    }
    let press = Press::new(profile(&decoder.outline).ok().flatten().as_deref());
    warnings.push(press.warning());
    Ok(Picture { warnings, ..Picture::new(press.print(inks.as_slice(), decoder.frame.size, 4, None)?) })
}
