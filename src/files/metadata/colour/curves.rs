//! A profile's curves between stored values and light, as tables.

use moxcms::{ColorProfile, ToneReprCurve};

use crate::{Alpha, PixelFormat, Transfer};

/// Every 16-bit level has an entry, and so has every 8-bit one.
const STEPS: usize = 65_535;

/// The light at each level, for grey or for red, green and blue. It rises strictly, so that it can be inverted.
pub(crate) struct Curves(Vec<Vec<f32>>);

impl Curves {
    /// `None` for a profile that has only tables of colours.
    pub fn new(profile: &ColorProfile) -> Option<Self> {
        let curves = match &profile.gray_trc {
            Some(grey) if profile.color_space == moxcms::DataColorSpace::Gray => vec![grey],
            _ => vec![profile.red_trc.as_ref()?, profile.green_trc.as_ref()?, profile.blue_trc.as_ref()?],
        };
        let table = |curve: &ToneReprCurve| {
            let (curve, mut least) = (curve.make_linear_evaluator().ok()?, 0f32);
            let light = |level| {
                let light = curve.evaluate_value(level as f32 / STEPS as f32).max(least);
                least = (light + 1e-20).next_up();
                light
            };
            Some(Vec::from_iter((0..=STEPS).map(light))).filter(|table| table[STEPS].is_finite() && table[STEPS] > 0.01)
        };
        curves.into_iter().map(table).collect::<Option<_>>().map(Self)
    }

    /// Whether all are sRGB's, to a quarter of an 8-bit level.
    pub fn are_srgb(&self) -> bool {
        let is_near = |table: &[f32], level: usize| {
            (Transfer::Srgb.encode(table[level].into()) - level as f64 / STEPS as f64).abs() < 0.25 / 255.0
        };
        self.0.iter().all(|table| (0..=STEPS).step_by(257).all(|level| is_near(table, level)))
    }

    /// Past its ends, a curve goes on as a straight line.
    pub fn decode(&self, channel: usize, stored: f32) -> f32 {
        let (table, position) = (&self.0[channel], stored * STEPS as f32);
        let level = (position as usize).min(STEPS - 1);
        table[level] + (position - level as f32) * (table[level + 1] - table[level])
    }

    /// Turns the colours of whole pixels into light.
    pub fn decode_pixels(&self, values: &mut [f32], format: PixelFormat, alpha: Alpha) {
        for pixel in values.chunks_exact_mut(format.channels) {
            let opacity = format.alpha.filter(|_| alpha == Alpha::Premultiplied).map_or(1.0, |(at, _)| pixel[at]);
            for (colour, at) in format.colours().enumerate() {
                pixel[at] = if opacity > 0.0 { self.decode(colour, pixel[at] / opacity) * opacity } else { 0.0 };
            }
        }
    }

    pub fn encode(&self, channel: usize, light: f32) -> f32 {
        let table = &self.0[channel];
        let level = table.partition_point(|&entry| entry <= light).clamp(1, STEPS) - 1;
        // Ringing below black would be amplified without bound by a curve that starts flat.
        let within = (light - table[level]) / (table[level + 1] - table[level]);
        (level as f32 + if within < 0.0 { 0.0 } else { within }) / STEPS as f32
    }
}
