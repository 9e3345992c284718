//! What a format demands beyond a sample type: another kind of alpha, no alpha, or another curve.

use std::sync::atomic::{AtomicBool, Ordering};

use crate::{Alpha, SampleType};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Curve {
    None,
    ToLinear,
    ToSrgb,
}

/// Works on unrounded `f32`, so that the result is still rounded only once.
pub(super) struct Adapter {
    channels: usize,
    /// As it comes and as it is written.
    alpha: [Alpha; 2],
    curve: Curve,
    /// The colour to lay the picture over, if alpha must go: one channel or three.
    backdrop: Option<Vec<f32>>,
    sample: SampleType,
    /// An integer source passes its range only by the kernel's overshoot, which is no loss.
    watches_range: bool,
    cut_off: AtomicBool,
}

impl Adapter {
    pub fn new(
        channels: usize,
        alpha: [Alpha; 2],
        curve: Curve,
        backdrop: Option<[f32; 4]>,
        [source, sample]: [SampleType; 2],
    ) -> Self {
        let backdrop = backdrop.map(|[red, green, blue, _]| {
            if channels == 2 && red == green && green == blue { vec![red] } else { vec![red, green, blue] }
        });
        let watches_range = source == SampleType::F32 && sample != source;
        Self { channels, alpha, curve, backdrop, sample, watches_range, cut_off: AtomicBool::new(false) }
    }

    pub fn channels_written(&self) -> usize {
        self.backdrop.as_ref().map_or(self.channels, Vec::len)
    }

    pub fn has_cut_values_off(&self) -> bool {
        self.cut_off.load(Ordering::Relaxed)
    }

    pub fn apply(&self, strip: &[f32]) -> Vec<u8> {
        let colours = if self.channels < 3 { 1 } else { 3 };
        let mut values = Vec::with_capacity(strip.len() / self.channels * self.channels_written());
        let changes_colour = self.curve != Curve::None || self.alpha[0] != self.alpha[1];
        let [divides, multiplies] = self.alpha.map(|alpha| changes_colour && alpha == Alpha::Premultiplied);
        for pixel in strip.chunks_exact(self.channels) {
            let alpha = pixel.get(colours).copied().filter(|_| self.alpha[0] != Alpha::None).unwrap_or(1.0);
            // Ringing takes alpha out of range, where it would turn or amplify the colour.
            let opacity = alpha.clamp(0.0, 1.0);
            let colour = |channel: usize| {
                let value = pixel[channel % colours];
                let value = if !divides {
                    value
                } else if alpha > 0.0 {
                    value / alpha
                } else {
                    0.0
                };
                match self.curve {
                    Curve::None => value,
                    Curve::ToLinear => srgb_to_linear(value),
                    Curve::ToSrgb => linear_to_srgb(value),
                }
            };
            match &self.backdrop {
                Some(backdrop) => values.extend(
                    backdrop.iter().enumerate().map(|(i, under)| colour(i) * opacity + under * (1.0 - opacity)),
                ),
                None => values.extend(
                    (0..colours)
                        .map(|i| colour(i) * if multiplies { alpha } else { 1.0 })
                        .chain(pixel[colours..].iter().copied()),
                ),
            }
        }
        let full = self.sample.full_scale();
        let levels = || values.iter().map(|value| value * full + 0.5);
        if self.watches_range && !levels().all(|level| (0.0..full + 1.0).contains(&level)) {
            self.cut_off.store(true, Ordering::Relaxed);
        }
        match self.sample {
            SampleType::U8 => levels().map(|level| level as u8).collect(),
            SampleType::U16 => levels().flat_map(|level| (level as u16).to_ne_bytes()).collect(),
            _ => bytemuck::cast_slice(&values).to_vec(),
        }
    }
}

// In `f32`, which takes half the time of the curve in `pixels`.
fn srgb_to_linear(value: f32) -> f32 {
    if value <= 0.04045 { value / 12.92 } else { ((value + 0.055) / 1.055).powf(2.4) }
}

fn linear_to_srgb(value: f32) -> f32 {
    if value <= 0.003_130_8 { 12.92 * value } else { 1.055 * value.powf(1.0 / 2.4) - 0.055 }
}
