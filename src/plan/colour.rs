//! What happens to a pixel when it is loaded and stored. Between the two, values stay in the source's units.
//!
//! The backends filter pixels of up to four channels, where alpha is the second of two or the fourth of four. Any
//! other format is cut into groups of four channels, which are filtered one after another. Where samples can be
//! missing, a group has two channels, and the other two lanes sum their weights.

use super::levels::LevelWeights;
use super::missing::{Missing, Sum};
use super::settings::Settings;
use crate::pixels::srgb::srgb_to_linear;
use crate::pixels::with_sample;
use crate::{Alpha, Method, PixelFormat, Result, SampleType, Transfer};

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
    /// Colour is multiplied by alpha on loading.
    pub weights_alpha: bool,
    /// And divided by it on storing.
    pub divides_by_alpha: bool,
    /// Stored colour is its encoded value times alpha, so alpha is divided out around the curve.
    pub unpremultiplies: bool,
    /// Colour is turned from sRGB into linear light on loading.
    pub decodes: bool,
    /// And back on storing.
    pub encodes: bool,
    /// The background as a pixel of the source, with at least four channels.
    background: Vec<f32>,
    /// Set where missing samples are kept out of the sums.
    pub missing: Option<Missing>,
    /// Set in a [part](Self::parts) of such a job, with the source's marker.
    pub sum: Option<(Sum, f32)>,
    /// Set where a shader stores the one or two channels of a video frame's plane.
    pub video_levels: Option<[LevelWeights; 2]>,
}

impl Colour {
    pub fn new(settings: &Settings, format: PixelFormat, target: SampleType) -> Result<Self> {
        let blends = settings.method != Method::Nearest;
        let missing = settings.no_data.map(|marker| Missing::new(marker, settings.min_valid, format.sample, target));
        // A copy carries the marker over by itself.
        let missing = missing.transpose()?.filter(|_| blends || format.sample != target);
        let (alpha, width) = if missing.is_some() { (Alpha::None, 2) } else { (settings.alpha(format), 4) };
        let linearizes = blends && settings.linear && format.transfer == Transfer::Srgb;
        let unpremultiplies = linearizes && alpha == Alpha::Premultiplied;
        let weights_alpha = blends && alpha == Alpha::Straight || unpremultiplies;
        Ok(Self {
            target,
            weights_alpha,
            divides_by_alpha: weights_alpha,
            unpremultiplies,
            decodes: linearizes,
            encodes: linearizes,
            missing,
            ..Self::grouped(settings, format, width)
        })
    }

    /// Samples that become plain floats, in groups of at most `width` channels.
    fn grouped(settings: &Settings, format: PixelFormat, width: usize) -> Self {
        let groups = groups(format, width);
        Self {
            channels: if groups.is_empty() { format.channels } else { width },
            has_alpha: format.alpha.is_some(),
            groups,
            source: format.sample,
            target: SampleType::F32,
            weights_alpha: false,
            divides_by_alpha: false,
            unpremultiplies: false,
            decodes: false,
            encodes: false,
            background: (0..format.channels.max(4)).map(|channel| background(settings, format, channel)).collect(),
            missing: None,
            sum: None,
            video_levels: None,
        }
    }

    /// What the vector kernels run: the job itself, or with missing samples a plain float job for each of its sums.
    /// Those need no lanes for the weights, so they take four channels at a time.
    pub fn colour_passes(&self, settings: &Settings, format: PixelFormat) -> Vec<Self> {
        let Some(Missing { markers: [marker, _], .. }) = self.missing else { return vec![self.clone()] };
        let part = |sum, decodes| Self { sum: Some((sum, marker)), decodes, ..Self::grouped(settings, format, 4) };
        vec![part(Sum::Values, self.decodes), part(Sum::Weights, false)]
    }

    /// The same job on a picture that the network has doubled. Unless the job is plain 8-bit, that holds floats with a
    /// full scale of one, which are already in linear light and weighted by alpha.
    pub fn after_doubling(&self, format: PixelFormat) -> Self {
        if self.is_fixed() {
            return self.clone();
        }
        let stored = |channel: usize| f64::from(self.background[channel]) / f64::from(self.source.full_scale());
        let alpha_channel = format.alpha.map(|(channel, _)| channel);
        let alpha = alpha_channel.map_or(1.0, stored);
        let decoded = |channel: usize| {
            let mut value = stored(channel);
            if Some(channel) == alpha_channel {
                return value as f32;
            }
            if self.decodes && self.unpremultiplies {
                value = if alpha == 0.0 { 0.0 } else { value / alpha };
            }
            if self.decodes {
                value = srgb_to_linear(value);
            }
            (if self.weights_alpha { value * alpha } else { value }) as f32
        };
        let background = (0..self.background.len()).map(decoded).collect();
        Self { source: SampleType::F32, weights_alpha: false, decodes: false, background, ..self.clone() }
    }

    /// Each group in turn, or just `None` where the format is filtered as it is.
    pub fn each_group(&self) -> impl Iterator<Item = Option<[usize; 4]>> {
        self.groups.iter().copied().map(Some).chain(self.groups.is_empty().then_some(None))
    }

    /// Whether samples are filtered just as they are stored.
    pub fn is_plain(&self) -> bool {
        self.source == self.target
            && !(self.weights_alpha || self.divides_by_alpha || self.decodes || self.encodes)
            && self.missing.is_none()
            && self.sum.is_none()
    }

    /// Whether loading changes nothing.
    pub fn loads_stored_floats(&self) -> bool {
        self.source == SampleType::F32 && !(self.weights_alpha || self.decodes) && self.sum.is_none()
    }

    /// Whether a resize is in fixed point.
    pub fn is_fixed(&self) -> bool {
        self.is_plain() && self.source == SampleType::U8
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

    pub fn background_of(&self, channel: usize) -> f32 {
        self.background[channel]
    }

    pub fn background(&self, group: Option<[usize; 4]>) -> [f32; 4] {
        group.unwrap_or([0, 1, 2, 3]).map(|channel| self.background[channel])
    }

    pub fn background_bytes(&self, group: Option<[usize; 4]>) -> Vec<u8> {
        let mut bytes = Vec::new();
        for &value in &self.background(group)[..self.channels] {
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
        let Some(group) = group else { return row.copy_from_slice(&filtered[..row.len()]) };
        with_sample!(self.target, T => {
            let [row_len, group_len] = [pixel_bytes / size_of::<T>(), self.channels];
            let (row, filtered) = (row.as_chunks_mut::<{ size_of::<T>() }>().0, filtered.as_chunks().0);
            for (pixel, filtered) in row.chunks_exact_mut(row_len).zip(filtered.chunks_exact(group_len)) {
                group.into_iter().zip(filtered).for_each(|(channel, sample)| pixel[channel] = *sample);
            }
        });
    }
}

/// Every group has the alpha channel, if there is one. A channel is repeated to fill the last group.
fn groups(format: PixelFormat, width: usize) -> Vec<[usize; 4]> {
    let alpha = format.alpha.map(|(channel, _)| channel);
    if format.channels <= width && matches!((format.channels, alpha), (_, None) | (2, Some(1)) | (4, Some(3))) {
        return Vec::new();
    }
    let colours: Vec<_> = format.colours().chain(alpha.filter(|_| format.channels == 1)).collect();
    let group = |colours: &[usize]| {
        std::array::from_fn(|slot| alpha.filter(|_| slot + 1 >= width).unwrap_or(colours[slot.min(colours.len() - 1)]))
    };
    colours.chunks(width - usize::from(alpha.is_some())).map(group).collect()
}

/// One channel of the background, in the source's units.
fn background(settings: &Settings, format: PixelFormat, channel: usize) -> f32 {
    if let Some(samples) = &settings.stored_background {
        return samples[channel % samples.len()];
    }
    let rgba @ [red, green, blue, alpha] = settings.background;
    let luma = if red == green && green == blue { red } else { 0.2126 * red + 0.7152 * green + 0.0722 * blue };
    let opacity = if settings.alpha(format) == Alpha::Premultiplied { alpha } else { 1.0 };
    let value = match (format.colours().position(|colour| colour == channel), format.colours().count()) {
        (None, _) => alpha,
        (Some(index), 2 | 3) => rgba[index] * opacity,
        (Some(index @ ..3), 4..) if settings.starts_with_rgb => rgba[index] * opacity,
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
        let groups = |format| groups(format, 4);
        let format = |channels| PixelFormat::new(SampleType::U8, channels);
        assert!(groups(format(4)).is_empty() && groups(format(2).with_alpha(1, Alpha::Straight)).is_empty());
        assert_eq!(groups(format(6)), [[0, 1, 2, 3], [4, 5, 5, 5]]);
        assert_eq!(groups(format(4).with_alpha(0, Alpha::Straight)), [[1, 2, 3, 0]]);
        assert_eq!(groups(format(5).with_alpha(2, Alpha::Straight)), [[0, 1, 3, 2], [4, 4, 4, 2]]);
    }
}
