//! Inks become sRGB: through the file's profile if it has a usable one, else by plain subtraction.

use moxcms::{ColorProfile, DataColorSpace, Layout, TransformOptions};
use rayon::prelude::*;
use wgpu_resample::{Sample, SampleType};

use super::zeroed;
use crate::io::{Picture, Pixels, Result};

/// `channels` is 4, or 5 with alpha. The profile describes inks, so the picture does not keep it.
pub(super) fn to_picture<T: Sample>(
    inks: &[T],
    size: [u32; 2],
    channels: usize,
    profile: Option<&[u8]>,
) -> Result<Picture> {
    let transform = profile.and_then(|bytes| {
        let press = ColorProfile::new_from_slice(bytes).ok().filter(|it| it.color_space == DataColorSpace::Cmyk)?;
        // The library takes any four channels under this name.
        press
            .create_transform_f32(Layout::Rgba, &ColorProfile::new_srgb(), Layout::Rgb, TransformOptions::default())
            .ok()
    });
    let (width, full) = (size[0] as usize, T::TYPE.full_scale());
    let mut colours: Vec<T> = zeroed(inks.len() / channels * (channels - 1))?;
    let rows = colours.par_chunks_mut(width * (channels - 1)).zip(inks.par_chunks(width * channels));
    rows.try_for_each(|(colours, inks)| -> Result<()> {
        let amounts: Vec<f32> =
            inks.chunks_exact(channels).flat_map(|pixel| &pixel[..4]).map(|&ink| ink.into() as f32 / full).collect();
        let mut light: Vec<f32> =
            amounts.chunks_exact(4).flat_map(|ink| [0, 1, 2].map(|i| (1.0 - ink[i]) * (1.0 - ink[3]))).collect();
        if let Some(transform) = &transform {
            transform.transform(&amounts, &mut light)?;
        }
        for ((pixel, inks), light) in
            colours.chunks_exact_mut(channels - 1).zip(inks.chunks_exact(channels)).zip(light.chunks_exact(3))
        {
            for (sample, &light) in pixel.iter_mut().zip(light) {
                *sample = match T::TYPE {
                    SampleType::U8 => bytemuck::cast((light * full + 0.5) as u8),
                    SampleType::U16 => bytemuck::cast((light * full + 0.5) as u16),
                    _ => bytemuck::cast(light),
                };
            }
            pixel[3..].copy_from_slice(&inks[4..]);
        }
        Ok(())
    })?;
    let mut picture = Picture::new(Pixels::new(colours, size, channels - 1)?);
    let how = if transform.is_some() {
        "sRGB through its profile, which is not kept"
    } else {
        "RGB without a usable profile, so colours are approximate"
    };
    picture.warnings.push(format!("its CMYK inks are converted to {how}"));
    Ok(picture)
}
