//! Each frame is written whole, with a palette of its own.

use std::collections::HashMap;
use std::fs::File;
use std::io::Write;

use gif::{AnyExtension, DisposalMethod, Repeat};
use quantette::color_space::srgb8_to_oklab;
use quantette::deps::palette::{Oklab, Srgb};
use quantette::dither::FloydSteinberg;
use quantette::wu::{BinnerF32x3, WuF32x3};
use quantette::{ImageRef, PaletteBuf, PaletteSize, Pipeline};

use super::blocks::COMMENT;
use crate::files::decode::SequenceKind;
use crate::files::encode::{Abilities, EncodedPart, Encoder, PageTarget};
use crate::files::error::Result;
use crate::files::metadata::{Meaning, Text};
use crate::{Alpha, SampleType};

pub(crate) struct Gif;

struct Indexed {
    palette: Vec<[u8; 3]>,
    indices: Vec<u8>,
    transparent: Option<u8>,
}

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

    /// The colours as bytes and as floats, the indices, and their codes.
    fn whole_picture_bytes(&self, target: &PageTarget) -> Option<u64> {
        Some(24 * u64::from(target.size[0]) * u64::from(target.size[1]))
    }

    fn finish(&self, target: &PageTarget, _: &[EncodedPart], picture: &[u8], file: &mut File) -> Result<()> {
        let (page, [width, height]) = (target.page, target.size.map(|side| side as u16));
        let Indexed { palette, indices, transparent } = indexed(target, picture)?;
        // Readers take a still's indices to be in the global palette.
        let (global, local) =
            if page.count == 1 { (palette.as_flattened(), None) } else { (&[][..], Some(palette.concat())) };
        let mut encoder = gif::Encoder::new(Vec::new(), width, height, global)?;
        match page.plays {
            None | Some(1) => {}
            Some(0) => encoder.set_repeat(Repeat::Infinite)?,
            Some(plays) => encoder.set_repeat(Repeat::Finite((plays - 1).min(u16::MAX.into()) as u16))?,
        }
        for comment in &target.metadata.text {
            encoder.write_raw_extension(AnyExtension(COMMENT), &[comment.text.as_bytes()])?;
        }
        let start = if page.index == 0 { 0 } else { encoder.get_ref().len() };
        encoder.write_frame(&gif::Frame {
            delay: target.delay(100.0, u16::MAX.into()) as u16,
            dispose: if target.alpha.is_some() && page.count > 1 {
                DisposalMethod::Background
            } else {
                DisposalMethod::Keep
            },
            transparent,
            width,
            height,
            palette: local,
            buffer: indices.into(),
            ..Default::default()
        })?;
        let bytes = encoder.into_inner()?;
        // Only the last frame is followed by the trailer.
        Ok(file.write_all(&bytes[start..bytes.len() - usize::from(!page.is_last())])?)
    }
}

fn indexed(target: &PageTarget, picture: &[u8]) -> Result<Indexed> {
    if let Meaning::Index(entries) = &target.form.meaning {
        let palette =
            entries.iter().map(|&[red, green, blue, _]| [red, green, blue].map(|it| (it >> 8) as u8)).collect();
        let transparent = entries.iter().position(|entry| entry[3] == 0).map(|index| index as u8);
        return Ok(Indexed { palette, indices: picture.into(), transparent });
    }
    let pixels = || picture.chunks_exact(target.channels);
    let alpha = |pixel: &[u8]| target.alpha.map_or(255, |(channel, _)| pixel[channel]);
    let colour = |pixel: &[u8]| if pixel.len() < 3 { [pixel[0]; 3] } else { [pixel[0], pixel[1], pixel[2]] };
    if pixels().any(|pixel| !matches!(alpha(pixel), 0 | 255)) {
        target.warn("GIF has no partial transparency; each pixel is made opaque or transparent");
    }
    // Some readers give an animation alpha only if its first frame has a transparent entry.
    let has_holes = target.alpha.is_some() && target.page.count > 1 || pixels().any(|pixel| alpha(pixel) < 128);
    // What is hidden must not take any entry of the palette.
    let mut shown = pixels().find(|pixel| alpha(pixel) >= 128).map_or([0; 3], colour);
    let colours = Vec::from_iter(pixels().map(|pixel| {
        shown = if alpha(pixel) >= 128 { colour(pixel) } else { shown };
        shown
    }));
    let most = 256 - usize::from(has_holes);
    let (mut palette, mut indices) = exact(&colours, most).map_or_else(|| quantized(target, &colours, most), Ok)?;
    let transparent = has_holes.then_some(palette.len() as u8);
    if let Some(hole) = transparent {
        indices.iter_mut().zip(pixels()).filter(|(_, pixel)| alpha(pixel) < 128).for_each(|(index, _)| *index = hole);
        palette.push([0; 3]);
    }
    Ok(Indexed { palette, indices, transparent })
}

/// The palette and the indices, if there are no more colours than `most`.
fn exact(colours: &[[u8; 3]], most: usize) -> Option<(Vec<[u8; 3]>, Vec<u8>)> {
    let (mut palette, mut known) = (Vec::new(), HashMap::new());
    let index = |&colour| {
        let index = *known.entry(colour).or_insert_with(|| {
            palette.push(colour);
            palette.len() - 1
        });
        (index < most).then_some(index as u8)
    };
    let indices = colours.iter().map(index).collect::<Option<_>>()?;
    Some((palette, indices))
}

fn quantized(target: &PageTarget, colours: &[[u8; 3]], most: usize) -> Result<(Vec<[u8; 3]>, Vec<u8>)> {
    target.warn("GIF has at most 256 colours, to which the picture's are reduced");
    let colours: &[Srgb<u8>] = quantette::deps::palette::cast::from_array_slice(colours);
    let image = ImageRef::new(target.size[0], target.size[1], colours).map_err(|error| error.to_string())?;
    let size = PaletteSize::from_usize_clamped(most);
    let palette = fitting_palette(colours, size)?;
    // Dithering would flicker from frame to frame.
    let ditherer = (target.page.count == 1).then(FloydSteinberg::new);
    let pipeline = Pipeline::new().palette_size(size).quantize_method(palette).ditherer(ditherer);
    let (palette, indices) = pipeline.input_image(image).output_srgb8_indexed_image().into_parts();
    Ok((palette.into_iter().map(<[u8; 3]>::from).collect(), indices))
}

/// Wu's palette from a histogram of just the colours' own range. One of all sRGB would give a sky two dozen entries.
fn fitting_palette(colours: &[Srgb<u8>], size: PaletteSize) -> Result<PaletteBuf<Oklab>> {
    let colours = srgb8_to_oklab(colours);
    let ranges = [0, 1, 2].map(|axis| {
        let values = colours.iter().map(|it| [it.l, it.a, it.b][axis]);
        values.fold((f32::MAX, f32::MIN), |(low, high), it| (low.min(it), high.max(it + 1e-4)))
    });
    let histogram = WuF32x3::run_slice(&colours, BinnerF32x3::<64, 32, 32>::new(ranges));
    Ok(histogram.map_err(|error| error.to_string())?.palette(size))
}
