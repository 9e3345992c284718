//! Which method restores a picture best after it has been reduced.

use std::time::Duration;

use web_time::Instant;

use super::object::Resampler;
use super::score::Scorer;
use crate::plan::Settings;
use crate::{Alpha, Error, Image, IntoView, Method, Resize, Result, Sample, Sampling};

/// How well one method did.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Score {
    /// The method that enlarged.
    pub method: Method,
    /// The peak signal-to-noise ratio over all colour samples, in decibels. Infinite if nothing differs.
    pub psnr: f64,
    /// The mean structural similarity over the colour channels, at most 1. Its window is 7×7 (less in a smaller
    /// picture) with equal weights and the sample covariance.
    pub ssim: f64,
    /// The time to enlarge.
    pub time: Duration,
}

/// The result of [`Resampler::compare`].
#[derive(Clone, Debug)]
pub struct Comparison<T: Sample> {
    reduced: Image<T>,
    scores: Vec<Score>,
}

impl<T: Sample> Comparison<T> {
    /// One score for each method, in the order of [`Method::ALL`] or of those that were asked for.
    pub fn scores(&self) -> &[Score] {
        &self.scores
    }

    /// The picture that each method enlarged.
    pub fn reduced(&self) -> &Image<T> {
        &self.reduced
    }
}

impl Resampler {
    /// Reduces `source` by `scale` with [`Method::Area`], enlarges it again with each method, and scores each
    /// result against `source`. The method in `sampling` is ignored. [`Method::Neural`] is left out if samples can be
    /// [missing](Sampling::no_data).
    ///
    /// Colour counts as much as straight alpha lets it show, and samples that are not finite are left out. The
    /// peak is an integer's full scale; for floats it is the range of the values, and at least 1.
    ///
    /// # Errors
    /// [`Error::InvalidValue`] for a scale below 1, and those of [`run`](Self::run).
    pub fn compare<'a, S: IntoView<'a>>(
        &mut self,
        source: S,
        scale: f64,
        sampling: impl Into<Sampling>,
    ) -> Result<Comparison<S::Sample>> {
        let sampling = sampling.into();
        let can_run = |method: &Method| *method != Method::Neural || sampling.no_data.is_none();
        let methods = Vec::from_iter(Method::ALL.iter().copied().filter(can_run));
        self.compare_methods(source, scale, sampling, &methods)
    }

    /// As [`compare`](Self::compare), for these methods only.
    ///
    /// # Errors
    /// As [`compare`](Self::compare).
    pub fn compare_methods<'a, S: IntoView<'a>>(
        &mut self,
        source: S,
        scale: f64,
        sampling: impl Into<Sampling>,
        methods: &[Method],
    ) -> Result<Comparison<S::Sample>> {
        if !(scale >= 1.0 && scale.is_finite()) {
            return Err(Error::invalid("scale", scale, "the picture is reduced by it, so it must be 1 or more"));
        }
        let (source, sampling) = (source.into_view()?, sampling.into());
        let to =
            |[width, height]: [u32; 2], method| Resize::to(width, height).sampling(sampling.clone().method(method));
        let size = [source.width(), source.height()];
        let reduced =
            self.run(source, &to(size.map(|side| (f64::from(side) / scale).round().max(1.0) as u32), Method::Area))?;
        let scorer = Scorer::new(
            source,
            Settings::new(&sampling)?.alpha(source.format()) == Alpha::Straight,
            self.setup().threads,
        );
        let (mut restored, mut scores) = (Image::new(size[0], size[1], source.channels())?, Vec::new());
        for &method in methods {
            // The first run pays for fresh pages and for compiling a shader, which are not the method's cost.
            self.run_into(&reduced, &to(size, method), &mut restored)?;
            let started = Instant::now();
            self.run_into(&reduced, &to(size, method), &mut restored)?;
            let time = started.elapsed();
            let rows: Vec<_> = restored.view().rows().collect();
            scores.push(Score { method, psnr: scorer.psnr(&rows), ssim: scorer.ssim(&rows), time });
        }
        Ok(Comparison { reduced, scores })
    }
}
