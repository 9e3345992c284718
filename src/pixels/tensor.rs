//! How a picture is laid out and normalised as a model's input.

use std::sync::Arc;

use super::buffer::ImageView;
use super::format::PixelFormat;
use super::sample::SampleType;
use crate::{Error, Result};

/// The layout of a float tensor, and what is done to each pixel as it is stored there. An integer's range becomes
/// 0 to 1 before it is normalised. It is checked where it is used.
///
/// ```
/// use wgpu_resample::{Image, Resampler, Resize, TensorFormat};
///
/// let format = TensorFormat::planar(3).normalize(&[0.5; 3], &[0.25; 3]);
/// let (black, mut tensor) = (Image::<u8>::new(640, 480, 4)?, vec![0f32; 3 * 224 * 224]);
/// Resampler::new().run_to_tensor(&black, &Resize::to(224, 224), &format, &mut tensor)?;
/// assert!(tensor.iter().all(|&value| value == -2.0));
/// # Ok::<(), wgpu_resample::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
#[must_use]
pub struct TensorFormat {
    pub(crate) channels: usize,
    pub(crate) is_planar: bool,
    pub(crate) is_half: bool,
    is_bgr: bool,
    /// The means and the standard deviations.
    normalization: Option<[Arc<[f32]>; 2]>,
}

impl TensorFormat {
    /// One plane of `f32` after another: the shape `[channels, height, width]`.
    pub fn planar(channels: usize) -> Self {
        Self { channels, is_planar: true, is_half: false, is_bgr: false, normalization: None }
    }

    /// One pixel of `f32` after another: the shape `[height, width, channels]`.
    pub fn interleaved(channels: usize) -> Self {
        Self { is_planar: false, ..Self::planar(channels) }
    }

    /// Stores `(value − mean) / std`. Each slice has a number for each channel, in the tensor's own order.
    /// Default: values are stored as they are.
    pub fn normalize(self, mean: &[f32], std: &[f32]) -> Self {
        Self { normalization: Some([mean.into(), std.into()]), ..self }
    }

    /// Whether blue comes first and red third. Default: red comes first.
    pub fn bgr(self, is_bgr: bool) -> Self {
        Self { is_bgr, ..self }
    }

    /// Whether the samples are half floats, rounded to nearest. Default: they are `f32`.
    pub fn half(self, is_half: bool) -> Self {
        Self { is_half, ..self }
    }

    /// The size of one picture in bytes.
    pub fn bytes(&self, width: u32, height: u32) -> u64 {
        let pixel = (self.channels as u64).saturating_mul(self.sample_bytes() as u64);
        (u64::from(width) * u64::from(height)).saturating_mul(pixel)
    }

    pub(crate) fn sample_bytes(&self) -> usize {
        if self.is_half { 2 } else { 4 }
    }

    /// Whether it holds a picture's own samples, and so can be read as one.
    pub(crate) fn is_plain(&self) -> bool {
        !self.is_half && !self.is_bgr && self.normalization.is_none()
    }

    pub(crate) fn check(&self) -> Result<()> {
        let channels = PixelFormat::new(SampleType::F32, self.channels).checked()?.channels;
        if self.is_bgr && channels < 3 {
            return Err(Error::invalid("channel count", channels, "BGR needs at least 3"));
        }
        let Some([mean, std]) = &self.normalization else { return Ok(()) };
        let is_finite =
            |channel| self.scale_and_offset(channel).is_some_and(|pair| pair.iter().all(|it| it.is_finite()));
        if [mean.len(), std.len()] == [channels; 2] && (0..channels).all(is_finite) {
            return Ok(());
        }
        let reason = format!("give {channels} finite numbers of each, and no standard deviation of 0");
        Err(Error::invalid("normalisation", format!("{mean:?} and {std:?}"), reason))
    }

    /// Which of the tensor's channels holds a channel of the picture.
    pub(crate) fn position(&self, channel: usize) -> usize {
        if self.is_bgr && channel < 3 { 2 - channel } else { channel }
    }

    /// What a channel of the picture is multiplied by, and what is then added.
    pub(crate) fn scale_and_offset(&self, channel: usize) -> Option<[f32; 2]> {
        let [mean, std] = self.normalization.as_ref()?.each_ref().map(|it| it[self.position(channel)]);
        Some([1.0 / std, -mean / std])
    }

    /// Fills a tensor of the right size. `sources` has the picture's channel for each of ours, or `None` for opaque.
    pub(crate) fn store(&self, picture: ImageView<'_, f32>, sources: &[Option<usize>], tensor: &mut [u8]) {
        let (size, pixels) = (self.sample_bytes(), picture.width() as usize * picture.height() as usize);
        let [next_channel, next_pixel] =
            if self.is_planar { [pixels * size, size] } else { [size, self.channels * size] };
        for (channel, source) in sources.iter().enumerate() {
            let [scale, offset] = self.scale_and_offset(channel).unwrap_or([1.0, -0.0]);
            let samples = tensor[self.position(channel) * next_channel..].chunks_mut(next_pixel);
            for (pixel, sample) in picture.rows().flat_map(|row| row.chunks_exact(picture.channels())).zip(samples) {
                let value = source.map_or(1.0, |source| pixel[source]) * scale + offset;
                if self.is_half {
                    sample[..2].copy_from_slice(&half::f16::from_f32(value).to_ne_bytes());
                } else {
                    sample[..4].copy_from_slice(&value.to_ne_bytes());
                }
            }
        }
    }
}
