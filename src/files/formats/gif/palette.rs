//! Colours become a palette and indices into it.

use std::collections::HashMap;

use quantette::color_space::srgb8_to_oklab;
use quantette::deps::palette::{Oklab, Srgb};
use quantette::dither::FloydSteinberg;
use quantette::wu::{BinnerF32x3, WuF32x3};
use quantette::{ImageRef, PaletteBuf, PaletteSize, Pipeline};

use crate::files::error::Result;

pub(super) type Rgb = [u8; 3];

pub(super) struct Indexed {
    pub palette: Vec<Rgb>,
    pub indices: Vec<u8>,
    pub transparent: Option<u8>,
}

impl Indexed {
    /// `None` if there are more colours than `most`.
    pub fn exact(colours: &[Rgb], most: usize) -> Option<Self> {
        let (mut palette, mut known) = (Vec::new(), HashMap::new());
        let index = |&colour| {
            let index = *known.entry(colour).or_insert_with(|| {
                palette.push(colour);
                palette.len() - 1
            });
            (index < most).then_some(index as u8)
        };
        let indices = colours.iter().map(index).collect::<Option<_>>()?;
        Some(Self { palette, indices, transparent: None })
    }

    /// The colours are dithered if they are the rows of a picture of a known `width`.
    pub fn reduced(colours: &[Rgb], most: usize, width: Option<u32>) -> Result<Self> {
        let colours: &[Srgb<u8>] = quantette::deps::palette::cast::from_array_slice(colours);
        let (size, row) = (PaletteSize::from_usize_clamped(most), width.unwrap_or(colours.len() as u32));
        let image = ImageRef::new(row, colours.len() as u32 / row, colours).map_err(|error| error.to_string())?;
        let pipeline = Pipeline::new().palette_size(size).quantize_method(fitting_palette(colours, size)?);
        let pipeline = pipeline.ditherer(width.map(|_| FloydSteinberg::new()));
        let (palette, indices) = pipeline.input_image(image).output_srgb8_indexed_image().into_parts();
        Ok(Self { palette: palette.into_iter().map(Rgb::from).collect(), indices, transparent: None })
    }

    /// The index of a transparent entry, which is added if there is none.
    pub fn transparent_index(&mut self) -> u8 {
        *self.transparent.get_or_insert_with(|| {
            self.palette.push([0; 3]);
            (self.palette.len() - 1) as u8
        })
    }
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
