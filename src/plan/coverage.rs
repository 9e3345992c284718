//! By how much a mip level's alpha is scaled to keep its alpha-test coverage. Its twins are in `shaders/mipmaps`.

use super::settings::Settings;
use crate::{Alpha, Error, Mipmaps, PixelFormat, Result};

#[derive(Clone, Copy)]
pub(crate) struct Coverage {
    /// The first bin that passes the alpha test.
    pub cutoff: usize,
    pub alpha_channel: usize,
    /// Whether colour must be scaled with alpha.
    pub is_premultiplied: bool,
}

impl Coverage {
    /// The levels of 8-bit alpha.
    pub const BINS: usize = 256;

    /// `None` unless it is asked for.
    pub fn new(mipmaps: &Mipmaps, format: PixelFormat) -> Result<Option<Self>> {
        let Some(cutoff) = mipmaps.alpha_cutoff else { return Ok(None) };
        let invalid = |reason| Err(Error::invalid("alpha cutoff", cutoff, reason));
        let Some((alpha_channel, _)) = format.alpha else { return invalid("the picture has no alpha channel") };
        if !(cutoff > 0.0 && cutoff <= 1.0) {
            return invalid("it must lie above 0 and up to 1");
        }
        let is_premultiplied = Settings::new(&mipmaps.sampling)?.alpha(format) == Alpha::Premultiplied;
        let cutoff = (1..Self::BINS).find(|&bin| bin as f32 / 255.0 >= cutoff).unwrap_or(Self::BINS - 1);
        Ok(Some(Self { cutoff, alpha_channel, is_premultiplied }))
    }

    /// The bin of an alpha from 0 to 1.
    pub fn bin(opacity: f64) -> usize {
        ((opacity * 255.0 + 0.5) as usize).min(Self::BINS - 1)
    }

    /// The scale for a level, from its histogram and the top level's.
    pub fn alpha_scale(self, top: &[u64; Self::BINS], level: &[u64; Self::BINS]) -> f64 {
        let from = |bin: usize, histogram: &[u64]| histogram[bin..].iter().sum::<u64>();
        let wanted = (from(self.cutoff, top) as f32 * (from(0, level) as f32 / from(0, top) as f32) + 0.5) as u64;
        // The bin from which on that many pixels lie, and of several such the nearest to the cutoff.
        let miss = |&bin: &usize| (from(bin, level).abs_diff(wanted), bin.abs_diff(self.cutoff));
        let best = (1..Self::BINS).rev().min_by_key(miss).unwrap_or(self.cutoff);
        (self.cutoff as f64 - 0.5) / (best as f64 - 0.5)
    }
}
