//! What happens to a pixel when it is loaded and stored. Between the two, values stay in the source's units.

use super::Settings;
use crate::pixels::Layout;
use crate::{Alpha, Method, SampleType};

#[derive(Clone)]
pub(crate) struct Colour {
    pub channels: usize,
    pub source: SampleType,
    pub target: SampleType,
    /// Colour is multiplied by alpha on loading, and divided by it on storing.
    pub weighs_alpha: bool,
    /// Stored colour is its encoded value times alpha, so alpha is divided out around the curve.
    pub unpremultiplies: bool,
    /// Colour is turned from sRGB into linear light on loading.
    pub decodes: bool,
    /// And back on storing.
    pub encodes: bool,
    /// The background as a pixel of the source.
    pub background: [f32; 4],
}

impl Colour {
    pub fn new(settings: &Settings, source: Layout, target: SampleType) -> Self {
        let blends = settings.method != Method::Nearest;
        let has_alpha = source.channels.is_multiple_of(2);
        let [red, green, blue, alpha] = settings.background;
        let is_grey = red == green && green == blue;
        let luma = if is_grey { red } else { 0.2126 * red + 0.7152 * green + 0.0722 * blue };
        let opacity = if has_alpha && settings.alpha == Alpha::Premultiplied { alpha } else { 1.0 };
        let background = match source.channels {
            1 | 2 => [luma * opacity, alpha, 0.0, 0.0],
            _ => [red * opacity, green * opacity, blue * opacity, alpha],
        };
        let unpremultiplies = blends && has_alpha && settings.linear && settings.alpha == Alpha::Premultiplied;
        Self {
            channels: source.channels,
            source: source.sample,
            target,
            weighs_alpha: blends && has_alpha && settings.alpha == Alpha::Straight || unpremultiplies,
            unpremultiplies,
            decodes: blends && settings.linear,
            encodes: blends && settings.linear,
            background: in_units_of(source.sample, background),
        }
    }

    /// Takes the background's numbers as the channels' own, with no luma and no alpha.
    pub fn set_plain_background(&mut self, background: [f32; 4]) {
        self.background = in_units_of(self.source, background);
    }

    /// Whether samples are filtered just as they are stored.
    pub fn is_plain(&self) -> bool {
        self.source == self.target && !(self.weighs_alpha || self.decodes || self.encodes)
    }

    pub fn is_alpha(&self, channel: usize) -> bool {
        self.channels.is_multiple_of(2) && channel == self.channels - 1
    }

    /// Filtered alpha of no more than this magnitude is stored as zero, and leaves no colour.
    pub fn invisible_alpha(&self) -> f32 {
        if self.target == SampleType::F32 { 0.0 } else { 0.499 * self.source.full_scale() / self.target.full_scale() }
    }

    pub fn background_bytes(&self) -> Vec<u8> {
        let mut bytes = Vec::new();
        for &value in &self.background[..self.channels] {
            match self.source {
                SampleType::U8 => bytes.push(value as u8),
                SampleType::U16 => bytes.extend((value as u16).to_ne_bytes()),
                SampleType::F32 => bytes.extend(value.to_ne_bytes()),
            }
        }
        bytes
    }
}

fn in_units_of(sample: SampleType, values: [f32; 4]) -> [f32; 4] {
    values.map(|value| match sample {
        SampleType::F32 => value,
        _ if value.is_nan() => 0.0,
        integer => (value.clamp(0.0, 1.0) * integer.full_scale()).round(),
    })
}

/// The sRGB curve, mirrored below zero and continued above one.
pub(crate) fn srgb_to_linear(value: f64) -> f64 {
    if value.abs() <= 0.04045 { value / 12.92 } else { ((value.abs() + 0.055) / 1.055).powf(2.4).copysign(value) }
}

pub(crate) fn linear_to_srgb(value: f64) -> f64 {
    if value.abs() <= 0.04045 / 12.92 {
        value * 12.92
    } else {
        (1.055 * value.abs().powf(1.0 / 2.4) - 0.055).copysign(value)
    }
}
