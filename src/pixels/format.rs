//! What the samples of a pixel mean.

use super::sample::SampleType;
use super::srgb::{linear_to_srgb, srgb_to_linear};
use crate::choice::choice;
use crate::{Error, Result};

pub(crate) const MAX_CHANNELS: usize = 1024;

choice! {
    /// What a pixel's alpha channel is.
    #[derive(Default)]
    Alpha "alpha handling" {
        /// Opacity, by which colour is weighted so that hidden colour does not bleed. The default.
        #[default]
        Straight = "straight",
        /// Opacity, by which colour is already multiplied. Each channel is filtered alone.
        Premultiplied = "premultiplied",
        /// Data, which is filtered alone and has no transfer curve.
        None = "none",
    }
}

choice! {
    /// The curve between light and the stored colour. It matters only to
    /// [`Sampling::linear`](crate::Sampling::linear).
    #[derive(Default)]
    Transfer "transfer curve" {
        /// The sRGB curve. The default.
        #[default]
        Srgb = "srgb",
        /// None: the values are light, or measurements.
        Linear = "linear",
    }
}

impl Transfer {
    /// The light that a stored value stands for. Both run from 0 to 1.
    pub fn decode(self, stored: f64) -> f64 {
        if self == Self::Srgb { srgb_to_linear(stored) } else { stored }
    }

    /// The stored value of this much light.
    pub fn encode(self, light: f64) -> f64 {
        if self == Self::Srgb { linear_to_srgb(light) } else { light }
    }
}

/// The sample type, the number of channels, which of them is alpha and of what kind, and the transfer curve.
///
/// ```
/// use wgpu_resample::{Alpha, Image, PixelFormat, SampleType};
///
/// let argb = PixelFormat::new(SampleType::U8, 4).with_alpha(0, Alpha::Premultiplied);
/// let frame = Image::<u8>::new(64, 48, 4)?.with_format(argb)?;
/// assert_eq!(frame.format().alpha(), Some((0, Alpha::Premultiplied)));
/// # Ok::<(), wgpu_resample::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[must_use]
pub struct PixelFormat {
    pub(crate) sample: SampleType,
    pub(crate) channels: usize,
    pub(crate) alpha: Option<(usize, Alpha)>,
    pub(crate) transfer: Transfer,
}

impl PixelFormat {
    /// From 1 to 1,024 channels, with no alpha and the sRGB curve. It is checked where it is used.
    pub const fn new(sample: SampleType, channels: usize) -> Self {
        Self { sample, channels, alpha: None, transfer: Transfer::Srgb }
    }

    /// What a constructor that is told only the number of channels assumes: grey or RGB, and then straight alpha.
    pub(crate) fn conventional(sample: SampleType, channels: usize) -> Self {
        Self {
            alpha: matches!(channels, 2 | 4).then(|| (channels - 1, Alpha::Straight)),
            ..Self::new(sample, channels)
        }
    }

    /// Makes `channel`, counted from 0, the alpha channel.
    pub const fn with_alpha(self, channel: usize, kind: Alpha) -> Self {
        Self { alpha: Some((channel, kind)), ..self }
    }

    /// Sets the transfer curve.
    pub const fn with_transfer(self, transfer: Transfer) -> Self {
        Self { transfer, ..self }
    }

    /// The type of each sample.
    pub const fn sample(self) -> SampleType {
        self.sample
    }

    /// The samples in a pixel.
    pub const fn channels(self) -> usize {
        self.channels
    }

    /// The alpha channel and its kind, if there is one.
    pub const fn alpha(self) -> Option<(usize, Alpha)> {
        self.alpha
    }

    /// The transfer curve of the channels other than alpha.
    pub const fn transfer(self) -> Transfer {
        self.transfer
    }

    /// The size of one pixel in bytes.
    pub const fn pixel_bytes(self) -> usize {
        self.channels * self.sample.bytes()
    }

    /// The channels other than alpha.
    pub(crate) fn colours(self) -> impl Iterator<Item = usize> + Clone {
        (0..self.channels).filter(move |&channel| self.alpha.is_none_or(|(alpha, _)| alpha != channel))
    }

    /// The channel that each of `channels` channels of a target takes, or `None` for opaque alpha. Alpha is dropped or
    /// filled in, and one colour is repeated into three. Nothing else can be converted.
    pub(crate) fn converted_to(self, channels: usize) -> Option<Vec<Option<usize>>> {
        let (colours, alpha) = (Vec::from_iter(self.colours().map(Some)), self.alpha.map(|(channel, _)| channel));
        match (&colours[..], channels) {
            _ if channels == self.channels => Some((0..channels).map(Some).collect()),
            (&[grey], 2) => Some(vec![grey, alpha]),
            (&[grey], ..=4) => Some([grey, grey, grey, alpha][..channels].into()),
            (&[red, green, blue], 3 | 4) => Some([red, green, blue, alpha][..channels].into()),
            _ => None,
        }
    }

    pub(crate) fn checked(self) -> Result<Self> {
        match self.alpha {
            _ if !(1..=MAX_CHANNELS).contains(&self.channels) => Err(Error::invalid(
                "channel count",
                self.channels,
                format!("an image has 1 to {MAX_CHANNELS} channels"),
            )),
            Some((channel, _)) if channel >= self.channels => {
                Err(Error::invalid("alpha channel", channel, format!("the channels are 0 to {}", self.channels - 1)))
            }
            _ => Ok(self),
        }
    }
}
