//! The options of a chain of mip levels.

use super::resize::Resize;
use super::sampling::Sampling;
use crate::{Error, Method, Result};

/// How mip levels are made. Each has half the sides of the one above, rounded down and at least 1, and is resized from
/// that level as it is stored.
///
/// [`Resampler::mipmaps`](crate::Resampler::mipmaps) makes them in host memory, and
/// [`Recorder::prepare_mipmaps`](crate::gpu::Recorder::prepare_mipmaps) in your texture.
#[derive(Clone, Debug, PartialEq)]
#[must_use]
pub struct Mipmaps {
    pub(crate) sampling: Sampling,
    pub(crate) alpha_cutoff: Option<f32>,
}

impl Default for Mipmaps {
    fn default() -> Self {
        Self { sampling: Method::Area.into(), alpha_cutoff: None }
    }
}

impl Mipmaps {
    /// The defaults.
    pub fn new() -> Self {
        Self::default()
    }

    /// How pixels are filtered. It replaces the default whole, which is [`Method::Area`].
    pub fn sampling(self, sampling: impl Into<Sampling>) -> Self {
        Self { sampling: sampling.into(), ..self }
    }

    /// Scales each level's alpha so that the share of its pixels whose alpha reaches `cutoff` is as near to the top
    /// level's as it can be. Alpha-tested foliage then does not thin out with distance. The cutoff lies above 0 and up to
    /// 1, and alpha is counted in steps of 1/255. Default: alpha stays as it is filtered.
    pub fn keep_coverage(self, cutoff: f32) -> Self {
        Self { alpha_cutoff: Some(cutoff), ..self }
    }

    pub(crate) fn check_method(&self) -> Result<()> {
        match self.sampling.method {
            Method::Neural => {
                Err(Error::invalid("method", Method::Neural, "it is for upscales, and mip levels shrink"))
            }
            _ => Ok(()),
        }
    }

    /// From a level of this size to the next.
    pub(crate) fn step(&self, [width, height]: [u32; 2]) -> Resize {
        Resize::to((width / 2).max(1), (height / 2).max(1)).sampling(self.sampling.clone())
    }
}
