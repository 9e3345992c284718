//! A still has the global palette, and each frame of an animation one of its own.

use gif::{AnyExtension, DisposalMethod, Repeat};

use super::blocks::COMMENT;
use super::frames::{Differences, Frame};
use super::palette::{Indexed, Rgb};
use crate::files::decode::SequenceKind;
use crate::files::encode::{Abilities, EncodedPart, Encoder, Out, PageCollector, PageTarget};
use crate::files::error::Result;
use crate::files::metadata::{Meaning, Text};
use crate::{Alpha, Rect, SampleType};

const REDUCED: &str = "GIF has at most 256 colours, to which the picture's are reduced";

pub(crate) struct Gif;

impl Encoder for Gif {
    fn abilities(&self) -> Abilities {
        Abilities {
            holds_form: |form, _| match &form.meaning {
                Meaning::Index(palette) => {
                    let hidden =
                        Vec::from_iter(palette.iter().map(|entry| entry[3]).filter(|&alpha| alpha != u16::MAX));
                    form.bits <= 8 && matches!(hidden[..], [] | [0])
                }
                _ => false,
            },
            holds_sequence: |kind| matches!(kind, SequenceKind::Animation { .. }),
            max_side: u16::MAX.into(),
            alpha: &[Alpha::Straight],
            needs_srgb: true,
            keeps_text: |it| it.keyword == Text::COMMENT,
            ..Abilities::bare("GIF", &["gif"], &[SampleType::U8])
        }
    }

    /// The colours as bytes and as floats, the indices and their codes, and the canvas.
    fn whole_picture_bytes(&self, target: &PageTarget) -> Option<u64> {
        Some(48 * u64::from(target.size[0]) * u64::from(target.size[1]))
    }

    fn collector(&self) -> Option<Box<dyn PageCollector>> {
        Some(Box::<Frames>::default())
    }
}

#[derive(Default)]
struct Frames {
    /// Its bytes are moved to the file after each frame.
    encoder: Option<gif::Encoder<Vec<u8>>>,
    differences: Option<Differences>,
}

impl PageCollector for Frames {
    fn add(&mut self, target: &PageTarget, _: &[EncodedPart], picture: Vec<u8>, file: &mut dyn Out) -> Result<()> {
        if target.page.count == 1 {
            let (mut pixels, rect) = (still(target, picture)?, Rect::new(0, 0, target.size[0], target.size[1]));
            // Readers take a still's indices to be in the global palette.
            self.encoder = Some(begin(target, &std::mem::take(&mut pixels.palette))?);
            return self
                .write(Some(Frame { rect, pixels, disposal: DisposalMethod::Keep, delay: delay(target) }), file);
        }
        if target.page.index == 0 {
            self.encoder = Some(begin(target, &[])?);
        }
        let differences = self.differences.get_or_insert_with(|| Differences::new(target.size, target.alpha.is_some()));
        let previous = differences.push(&colours(target, &picture), delay(target))?;
        if differences.has_reduced_colours {
            target.warn(REDUCED);
        }
        self.write(previous, file)
    }

    fn close(mut self: Box<Self>, file: &mut dyn Out) -> Result<()> {
        let last = self.differences.as_mut().and_then(Differences::finish);
        self.write(last, file)?;
        let trailer = self.encoder.map(gif::Encoder::into_inner).transpose()?;
        Ok(file.write_all(&trailer.unwrap_or_default())?)
    }
}

impl Frames {
    fn write(&mut self, frame: Option<Frame>, file: &mut dyn Out) -> Result<()> {
        let (Some(encoder), Some(Frame { rect, pixels, disposal, delay })) = (&mut self.encoder, frame) else {
            return Ok(());
        };
        let [left, top, width, height] = [rect.x, rect.y, rect.width, rect.height].map(|number| number as u16);
        encoder.write_frame(&gif::Frame {
            delay,
            dispose: disposal,
            transparent: pixels.transparent,
            left,
            top,
            width,
            height,
            palette: Some(pixels.palette.concat()).filter(|palette| !palette.is_empty()),
            buffer: pixels.indices.into(),
            ..Default::default()
        })?;
        Ok(file.write_all(&std::mem::take(encoder.get_mut()))?)
    }
}

/// An encoder that has written all that comes before the first frame.
fn begin(target: &PageTarget, palette: &[Rgb]) -> Result<gif::Encoder<Vec<u8>>> {
    let [width, height] = target.size.map(|side| side as u16);
    let mut encoder = gif::Encoder::new(Vec::new(), width, height, palette.as_flattened())?;
    match target.page.plays {
        None | Some(1) => {}
        Some(0) => encoder.set_repeat(Repeat::Infinite)?,
        Some(plays) => encoder.set_repeat(Repeat::Finite((plays - 1).min(u16::MAX.into()) as u16))?,
    }
    for comment in &target.metadata.text {
        encoder.write_raw_extension(AnyExtension(COMMENT), &[comment.text.as_bytes()])?;
    }
    Ok(encoder)
}

/// In hundredths of a second. Browsers play a delay of 10 ms or less as 100 ms, in every format.
fn delay(target: &PageTarget) -> u16 {
    match target.metadata.delay.map_or(0.0, |delay| delay.seconds()) {
        0.0 => 0,
        ..=0.01 => {
            target.warn("its delays of 10 ms or less are written as 100 ms, which is how browsers play them");
            10
        }
        ..0.02 => {
            target.warn("its delays under 20 ms are written as 20 ms, the shortest that browsers play in a GIF");
            2
        }
        _ => (target.delay(100.0, u16::MAX.into()) as u16).max(2),
    }
}

/// Each pixel's colour, unless it is transparent.
fn colours(target: &PageTarget, picture: &[u8]) -> Vec<Option<Rgb>> {
    let pixels = || picture.chunks_exact(target.channels);
    let alpha = |pixel: &[u8]| target.alpha.map_or(255, |(channel, _)| pixel[channel]);
    let colour = |pixel: &[u8]| if pixel.len() < 3 { [pixel[0]; 3] } else { [pixel[0], pixel[1], pixel[2]] };
    if pixels().any(|pixel| !matches!(alpha(pixel), 0 | 255)) {
        target.warn("GIF has no partial transparency; each pixel is made opaque or transparent");
    }
    pixels().map(|pixel| (alpha(pixel) >= 128).then(|| colour(pixel))).collect()
}

fn still(target: &PageTarget, picture: Vec<u8>) -> Result<Indexed> {
    if let Meaning::Index(entries) = &target.form.meaning {
        let palette =
            entries.iter().map(|&[red, green, blue, _]| [red, green, blue].map(|it| (it >> 8) as u8)).collect();
        let transparent = entries.iter().position(|entry| entry[3] == 0).map(|index| index as u8);
        return Ok(Indexed { palette, indices: picture, transparent });
    }
    let wanted = colours(target, &picture);
    // What is hidden must not take any entry of the palette, so it repeats the colour before it.
    let mut shown = wanted.iter().find_map(|&colour| colour).unwrap_or_default();
    let colours = Vec::from_iter(wanted.iter().map(|colour| {
        shown = colour.unwrap_or(shown);
        shown
    }));
    let most = 256 - usize::from(wanted.contains(&None));
    let mut pixels = match Indexed::exact(&colours, most) {
        Some(pixels) => pixels,
        None => {
            target.warn(REDUCED);
            Indexed::reduced(&colours, most, Some(target.size[0]))?
        }
    };
    for at in (0..wanted.len()).filter(|&at| wanted[at].is_none()) {
        pixels.indices[at] = pixels.transparent_index();
    }
    Ok(pixels)
}
