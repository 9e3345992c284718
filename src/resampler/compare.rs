//! Which method restores a picture best after it has been reduced.

use std::time::Duration;

use rayon::prelude::*;
use web_time::Instant;

use super::object::Resampler;
use crate::plan::Settings;
use crate::{Alpha, Error, Image, ImageView, IntoView, Method, Resize, Result, Sample, SampleType, Sampling};

/// The side of SSIM's square window.
const WINDOW: usize = 7;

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
    /// result against `source`. The method in `sampling` is ignored.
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
        self.compare_methods(source, scale, sampling, Method::ALL)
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
        let scorer = Scorer::new(source, Settings::new(&sampling, None)?.alpha(source.format()) == Alpha::Straight);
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

struct Scorer<'a, T> {
    original: Vec<&'a [T]>,
    width: usize,
    channels: usize,
    colours: Vec<usize>,
    /// The channel of straight alpha.
    alpha: Option<usize>,
    peak: f64,
}

impl<'a, T: Sample> Scorer<'a, T> {
    fn new(original: ImageView<'a, T>, is_straight: bool) -> Self {
        let channels = original.channels();
        let mut peak = f64::from(T::TYPE.full_scale());
        if T::TYPE == SampleType::F32 {
            let finite = original.rows().flatten().map(|&sample| sample.into()).filter(|value: &f64| value.is_finite());
            let (low, high) = finite.fold((f64::MAX, f64::MIN), |(low, high), value| (low.min(value), high.max(value)));
            peak = peak.max(high - low);
        }
        let (colours, alpha) =
            (original.format().colours().collect(), original.format().alpha().filter(|_| is_straight).map(|it| it.0));
        Self { original: original.rows().collect(), width: original.width() as usize, channels, colours, alpha, peak }
    }

    /// A colour sample of the original and of `other`.
    fn pair(&self, other: &[&[T]], x: usize, y: usize, colour: usize) -> [f64; 2] {
        [self.original[y], other[y]].map(|row| {
            let pixel = &row[x * self.channels..][..self.channels];
            let opacity = self.alpha.map_or(1.0, |alpha| pixel[alpha].into() / f64::from(T::TYPE.full_scale()));
            pixel[self.colours[colour]].into() * opacity
        })
    }

    fn psnr(&self, other: &[&[T]]) -> f64 {
        let mean_square = mean_of_rows(other.len(), |y| {
            let pairs = (0..self.width)
                .flat_map(move |x| (0..self.colours.len()).map(move |colour| self.pair(other, x, y, colour)));
            pairs.map(|[a, b]| (a - b) * (a - b))
        });
        10.0 * (self.peak * self.peak / mean_square.unwrap_or(0.0)).log10()
    }

    fn ssim(&self, other: &[&[T]]) -> f64 {
        let (columns_wide, rows_high) = (WINDOW.min(self.width), WINDOW.min(other.len()));
        let (count, c1, c2) =
            ((columns_wide * rows_high) as f64, (0.01 * self.peak).powi(2), (0.03 * self.peak).powi(2));
        let add = |sum: [f64; 5], more: [f64; 5]| std::array::from_fn(|i| sum[i] + more[i]);
        let similarity = mean_of_rows((other.len() + 1 - rows_high) * self.colours.len(), |line| {
            let (top, colour) = (line / self.colours.len(), line % self.colours.len());
            let moments = |x, y| {
                let [a, b] = self.pair(other, x, y, colour);
                [a, b, a * a, b * b, a * b]
            };
            let columns: Vec<_> =
                (0..self.width).map(|x| (top..top + rows_high).map(|y| moments(x, y)).fold([0.0; 5], add)).collect();
            (0..=self.width - columns_wide).map(move |left| {
                let [a, b, aa, bb, ab] =
                    columns[left..left + columns_wide].iter().copied().fold([0.0; 5], add).map(|sum| sum / count);
                let unbiased = count / (count - 1.0).max(1.0);
                let (variances, covariance) = (unbiased * (aa - a * a + bb - b * b), unbiased * (ab - a * b));
                (2.0 * a * b + c1) * (2.0 * covariance + c2) / ((a * a + b * b + c1) * (variances + c2))
            })
        });
        similarity.unwrap_or(1.0)
    }
}

/// The mean of the finite values, if there are any.
fn mean_of_rows<I: Iterator<Item = f64>>(rows: usize, values: impl Fn(usize) -> I + Sync) -> Option<f64> {
    let add = |(sum, count): (f64, f64), (more, many): (f64, f64)| (sum + more, count + many);
    let of_row = |row| values(row).filter(|value| value.is_finite()).map(|value| (value, 1.0)).fold((0.0, 0.0), add);
    // Added in order, so that the figure does not depend on the threads.
    let (sum, count) = (0..rows).into_par_iter().map(of_row).collect::<Vec<_>>().into_iter().fold((0.0, 0.0), add);
    (count > 0.0).then(|| sum / count)
}
