//! Inks become sRGB: through the file's profile if it has a usable one, else as a typical press prints them.

use std::sync::Arc;

use moxcms::{ColorProfile, DataColorSpace, Layout, TransformF32Executor, TransformOptions};

use super::pixels::Pixels;
use crate::Sample;
use crate::files::error::Result;
use crate::memory::zeroed;

/// The profile describes inks, so a picture that has been converted does not keep it.
pub(crate) struct Press(Option<Arc<TransformF32Executor>>);

impl Press {
    pub fn new(profile: Option<&[u8]>) -> Self {
        Self(profile.and_then(|bytes| {
            let press = ColorProfile::new_from_slice(bytes).ok().filter(|it| it.color_space == DataColorSpace::Cmyk)?;
            // The library takes any four channels under this name.
            press
                .create_transform_f32(Layout::Rgba, &ColorProfile::new_srgb(), Layout::Rgb, TransformOptions::default())
                .ok()
        }))
    }

    pub fn warning(&self) -> String {
        let how = match self.0 {
            Some(_) => "through its profile, which is not kept",
            None => "as a typical press prints them, since it has no usable profile",
        };
        format!("its CMYK inks are converted to sRGB {how}")
    }

    /// `channels` is 4, or more with alpha or other bands. If the inks are premultiplied by `alpha`, so is the result.
    pub fn print<T: Sample>(
        &self,
        inks: &[T],
        size: [u32; 2],
        channels: usize,
        alpha: Option<usize>,
    ) -> Result<Pixels> {
        let (width, full) = (size[0] as usize, T::TYPE.full_scale());
        let opacity = |pixel: &[T]| alpha.map_or(1.0, |channel| pixel[channel].into() as f32 / full);
        let amounts_of = |pixel: &[T]| match opacity(pixel) {
            1.0 => [0, 1, 2, 3].map(|ink| pixel[ink].into() as f32 / full),
            // Zero over zero is NaN, which `min` turns into 1.
            opacity => [0, 1, 2, 3].map(|ink| (pixel[ink].into() as f32 / full / opacity).min(1.0)),
        };
        let (mut colours, mut light) = (zeroed::<T>(inks.len() / channels * (channels - 1))?, zeroed(3 * width)?);
        for (colours, inks) in colours.chunks_mut(width * (channels - 1)).zip(inks.chunks(width * channels)) {
            let amounts = Vec::from_iter(inks.chunks_exact(channels).flat_map(amounts_of));
            match &self.0 {
                Some(transform) => transform.transform(&amounts, &mut light)?,
                None => light
                    .as_chunks_mut()
                    .0
                    .iter_mut()
                    .zip(amounts.chunks_exact(4))
                    .for_each(|(to, inks)| *to = as_printed(inks)),
            }
            for ((pixel, inks), light) in
                colours.chunks_exact_mut(channels - 1).zip(inks.chunks_exact(channels)).zip(light.chunks_exact(3))
            {
                let scale = full * opacity(inks);
                pixel.iter_mut().zip(light).for_each(|(sample, light)| *sample = T::rounded((light * scale).into()));
                pixel[3..].copy_from_slice(&inks[4..]);
            }
        }
        Pixels::new(colours, size, channels - 1)
    }
}

/// The sRGB colour of each combination of solid inks, with cyan as the lowest bit of the index and black as the
/// highest. Measured through libvips's default press profile, from which the mix below differs by 0.5 to 6 levels
/// on average, where subtracting inks from white differs by 15 to 35.
#[rustfmt::skip]
const OVERPRINTS: [[u8; 3]; 16] = [
    [255, 255, 255], [0, 155, 228], [234, 23, 133], [48, 36, 123],
    [255, 240, 0], [0, 143, 63], [232, 31, 42], [49, 39, 56],
    [40, 35, 43], [22, 31, 41], [39, 24, 39], [25, 25, 37],
    [40, 35, 37], [22, 26, 35], [43, 27, 39], [33, 34, 43],
];

/// Neugebauer's model: each combination counts by the share of the paper that it covers.
fn as_printed(inks: &[f32]) -> [f32; 3] {
    let mut colours = OVERPRINTS.map(|colour| colour.map(|level| f32::from(level) / 255.0));
    for (bit, amount) in inks.iter().enumerate().rev() {
        for without in 0..1 << bit {
            let (a, b) = (colours[without], colours[without + (1 << bit)]);
            colours[without] = [0, 1, 2].map(|i| a[i] + amount * (b[i] - a[i]));
        }
    }
    colours[0]
}
