//! What a format demands beyond a sample type: other colours, another kind of alpha, no alpha, or another form.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use super::pack::Packer;
use crate::Alpha;
use crate::files::error::Result;
use crate::files::metadata::colour::{Curves, ToSrgb};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Curve {
    None,
    ToLinear,
    ToSrgb,
}

/// Works on unrounded `f32`, so that the result is still rounded only once. Its steps are in the order of its fields.
pub(super) struct Adapter {
    pub channels: usize,
    /// What marks a missing sample, which then becomes NaN.
    pub marker: Option<f32>,
    /// As it comes and as it is written. It is the last channel, unless the two are the same and colour stays.
    pub alpha: Option<[Alpha; 2]>,
    /// Set if the values come as light, which these encode.
    pub own_curves: Option<Arc<Curves>>,
    pub to_srgb: Option<ToSrgb>,
    pub curve: Curve,
    /// The colour to lay the picture over, if alpha must go: one channel or three. Premultiplied light is laid over it
    /// before the curve, since only light can be added up.
    pub backdrop: Option<Vec<f32>>,
    pub packer: Packer,
    /// Set once a pixel with colour and no alpha has had to become straight.
    pub has_lost_glow: AtomicBool,
}

impl Adapter {
    pub fn changes_colour(&self) -> bool {
        self.own_curves.is_some()
            || self.to_srgb.is_some()
            || self.curve != Curve::None
            || self.backdrop.is_some()
            || self.alpha.is_some_and(|[from, to]| from != to)
    }

    pub fn apply(&self, strip: &[f32]) -> Result<Vec<u8>> {
        let marked = self
            .marker
            .filter(|marker| !marker.is_nan())
            .map(|marker| Vec::from_iter(strip.iter().map(|&value| if value == marker { f32::NAN } else { value })));
        let strip = marked.as_deref().unwrap_or(strip);
        Ok(if self.changes_colour() { self.packer.pack(&self.recoloured(strip)?) } else { self.packer.pack(strip) })
    }

    fn recoloured(&self, strip: &[f32]) -> Result<Vec<f32>> {
        let (count, [from, to]) =
            (self.channels - usize::from(self.alpha.is_some()), self.alpha.unwrap_or([Alpha::None; 2]));
        let alpha = |pixel: &[f32]| if from == Alpha::None { 1.0 } else { pixel[count] };
        // What colour is divided by. Glow is brighter than its alpha, and must come through to the backdrop.
        let divisor = |pixel: &[f32]| match (from, &self.backdrop) {
            (Alpha::Premultiplied, Some(_)) => {
                pixel[..count].iter().fold(alpha(pixel), |most, it| it.min(1.0).max(most))
            }
            (Alpha::Premultiplied, None) => alpha(pixel),
            _ => 1.0,
        };
        let mut colours = Vec::with_capacity(strip.len());
        for pixel in strip.chunks_exact(self.channels) {
            let (colour, divisor) = (&pixel[..count], divisor(pixel));
            if divisor == 0.0 && colour.iter().any(|&value| value > 1.0 / 255.0) {
                self.has_lost_glow.store(true, Ordering::Relaxed);
            }
            colours.extend(colour.iter().map(|value| if divisor > 0.0 { value / divisor } else { 0.0 }));
        }
        if let Some(curves) = &self.own_curves {
            colours
                .iter_mut()
                .zip((0..count).cycle())
                .for_each(|(value, channel)| *value = curves.encode(channel, *value));
        }
        if let Some(conversion) = &self.to_srgb {
            let converted = conversion.convert(&colours)?;
            colours
                .iter_mut()
                .zip(converted)
                .filter(|(value, _)| !value.is_nan())
                .for_each(|(value, new)| *value = new);
        }
        let adds_light = self.backdrop.is_some() && from == Alpha::Premultiplied && self.curve == Curve::ToSrgb;
        if !adds_light {
            self.curve.apply(&mut colours);
        }
        if self.alpha.is_none() {
            return Ok(colours);
        }
        let mut values = Vec::with_capacity(strip.len() / self.channels * self.channels.max(3));
        for (pixel, colour) in strip.chunks_exact(self.channels).zip(colours.chunks_exact(count)) {
            let Some(backdrop) = &self.backdrop else {
                let factor = if to == Alpha::Premultiplied { alpha(pixel) } else { 1.0 };
                values.extend(colour.iter().map(|value| value * factor).chain([pixel[count]]));
                continue;
            };
            // Ringing takes alpha out of range, where it would turn or amplify the colour.
            let opacity = alpha(pixel).clamp(0.0, 1.0);
            let factor = if from == Alpha::Premultiplied { divisor(pixel).clamp(0.0, 1.0) } else { opacity };
            let layers = backdrop.iter().zip(colour.iter().cycle());
            values.extend(layers.map(|(under, over)| over * factor + under * (1.0 - opacity)));
        }
        if adds_light {
            self.curve.apply(&mut values);
        }
        Ok(values)
    }
}

impl Curve {
    fn apply(self, values: &mut [f32]) {
        match self {
            Self::None => {}
            Self::ToLinear => values.iter_mut().for_each(|value| *value = srgb_to_linear(*value)),
            Self::ToSrgb => values.iter_mut().for_each(|value| *value = linear_to_srgb(*value)),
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
