//! What happens to a pixel when it is loaded and stored. Between the two, values stay in the source's units.
//!
//! The backends filter pixels of up to four channels, where alpha is the second of two or the fourth of four. Any
//! other format is cut into groups of four channels, which are filtered one after another.

use super::settings::Settings;
use crate::{Alpha, Method, PixelFormat, SampleType, Transfer};

#[derive(Clone)]
pub(crate) struct Colour {
    /// The channels that are filtered together.
    pub channels: usize,
    /// Whether the last of them is alpha.
    pub has_alpha: bool,
    /// Which channels make up each group. It is empty where the format is filtered as it is.
    pub groups: Vec<[usize; 4]>,
    pub source: SampleType,
    pub target: SampleType,
    /// Colour is multiplied by alpha on loading, and divided by it on storing.
    pub weights_alpha: bool,
    /// Stored colour is its encoded value times alpha, so alpha is divided out around the curve.
    pub unpremultiplies: bool,
    /// Colour is turned from sRGB into linear light on loading.
    pub decodes: bool,
    /// And back on storing.
    pub encodes: bool,
    /// The background as a pixel of the source, or of any group.
    pub background: [f32; 4],
}

impl Colour {
    pub fn new(settings: &Settings, format: PixelFormat, target: SampleType) -> Self {
        let (blends, alpha, groups) = (settings.method != Method::Nearest, settings.alpha(format), groups(format));
        let linearizes = blends && settings.linear && format.transfer == Transfer::Srgb;
        let unpremultiplies = linearizes && alpha == Alpha::Premultiplied;
        let channels = groups.first().copied().unwrap_or([0, 1, 2, 3]);
        Self {
            channels: if groups.is_empty() { format.channels } else { 4 },
            has_alpha: format.alpha.is_some(),
            groups,
            source: format.sample,
            target,
            weights_alpha: blends && alpha == Alpha::Straight || unpremultiplies,
            unpremultiplies,
            decodes: linearizes,
            encodes: linearizes,
            background: channels.map(|channel| background(settings, format, channel)),
        }
    }

    /// Each group in turn, or just `None` where the format is filtered as it is.
    pub fn each_group(&self) -> impl Iterator<Item = Option<[usize; 4]>> {
        self.groups.iter().copied().map(Some).chain(self.groups.is_empty().then_some(None))
    }

    /// Whether samples are filtered just as they are stored.
    pub fn is_plain(&self) -> bool {
        self.source == self.target && !(self.weights_alpha || self.decodes || self.encodes)
    }

    pub fn is_alpha(&self, channel: usize) -> bool {
        self.has_alpha && channel == self.channels - 1
    }

    pub fn source_pixel_bytes(&self) -> usize {
        self.channels * self.source.bytes()
    }

    pub fn target_pixel_bytes(&self) -> usize {
        self.channels * self.target.bytes()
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

    /// Copies filtered pixels to their place in a row of the output, whose pixels take `pixel_bytes`.
    pub fn scatter(&self, group: Option<[usize; 4]>, filtered: &[u8], row: &mut [u8], pixel_bytes: usize) {
        let (Some(group), size) = (group, self.target.bytes()) else {
            return row.copy_from_slice(&filtered[..row.len()]);
        };
        for (pixel, filtered) in row.chunks_exact_mut(pixel_bytes).zip(filtered.chunks_exact(4 * size)) {
            for (channel, sample) in group.into_iter().zip(filtered.chunks_exact(size)) {
                pixel[channel * size..][..size].copy_from_slice(sample);
            }
        }
    }
}

/// Every group has the alpha channel, if there is one. A channel is repeated to fill the last group.
fn groups(format: PixelFormat) -> Vec<[usize; 4]> {
    let alpha = format.alpha.map(|(channel, _)| channel);
    if matches!((format.channels, alpha), (..=4, None) | (2, Some(1)) | (4, Some(3))) {
        return Vec::new();
    }
    let colours: Vec<_> = format.colours().chain(alpha.filter(|_| format.channels == 1)).collect();
    let group = |colours: &[usize]| {
        std::array::from_fn(|slot| alpha.filter(|_| slot == 3).unwrap_or(colours[slot.min(colours.len() - 1)]))
    };
    colours.chunks(4 - usize::from(alpha.is_some())).map(group).collect()
}

/// One channel of the background, in the source's units.
fn background(settings: &Settings, format: PixelFormat, channel: usize) -> f32 {
    let rgba @ [red, green, blue, alpha] = settings.background;
    let luma = if red == green && green == blue { red } else { 0.2126 * red + 0.7152 * green + 0.0722 * blue };
    let opacity = if settings.alpha(format) == Alpha::Premultiplied { alpha } else { 1.0 };
    let value = match (format.colours().position(|colour| colour == channel), format.colours().count()) {
        (None, _) => alpha,
        (Some(index), 2 | 3) => rgba[index] * opacity,
        (Some(_), _) => luma * opacity,
    };
    match format.sample {
        SampleType::F32 => value,
        _ if value.is_nan() => 0.0,
        integer => (value.clamp(0.0, 1.0) * integer.full_scale()).round(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_group_has_the_alpha_channel_last() {
        let format = |channels| PixelFormat::new(SampleType::U8, channels);
        assert!(groups(format(4)).is_empty() && groups(format(2).with_alpha(1, Alpha::Straight)).is_empty());
        assert_eq!(groups(format(6)), [[0, 1, 2, 3], [4, 5, 5, 5]]);
        assert_eq!(groups(format(4).with_alpha(0, Alpha::Straight)), [[1, 2, 3, 0]]);
        assert_eq!(groups(format(5).with_alpha(2, Alpha::Straight)), [[0, 1, 3, 2], [4, 4, 4, 2]]);
    }
}
