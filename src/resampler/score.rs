//! How near one picture is to another: PSNR and SSIM.

use rayon::prelude::*;

use crate::{ImageView, Sample, SampleType};

/// The side of SSIM's square window.
const WINDOW: usize = 7;

pub(super) struct Scorer<'a, T> {
    original: Vec<&'a [T]>,
    width: usize,
    channels: usize,
    colours: Vec<usize>,
    /// The channel of straight alpha.
    alpha: Option<usize>,
    peak: f64,
    threads: usize,
}

impl<'a, T: Sample> Scorer<'a, T> {
    pub fn new(original: ImageView<'a, T>, is_straight: bool, threads: usize) -> Self {
        let channels = original.channels();
        let mut peak = f64::from(T::TYPE.full_scale());
        if T::TYPE == SampleType::F32 {
            let finite = original.rows().flatten().map(|&sample| sample.into()).filter(|value: &f64| value.is_finite());
            let (low, high) = finite.fold((f64::MAX, f64::MIN), |(low, high), value| (low.min(value), high.max(value)));
            peak = peak.max(high - low);
        }
        let (colours, alpha) =
            (original.format().colours().collect(), original.format().alpha().filter(|_| is_straight).map(|it| it.0));
        Self {
            original: original.rows().collect(),
            width: original.width() as usize,
            channels,
            colours,
            alpha,
            peak,
            threads,
        }
    }

    /// A colour sample of the original and of `other`.
    fn pair(&self, other: &[&[T]], x: usize, y: usize, colour: usize) -> [f64; 2] {
        [self.original[y], other[y]].map(|row| {
            let pixel = &row[x * self.channels..][..self.channels];
            let opacity = self.alpha.map_or(1.0, |alpha| pixel[alpha].into() / f64::from(T::TYPE.full_scale()));
            pixel[self.colours[colour]].into() * opacity
        })
    }

    pub fn psnr(&self, other: &[&[T]]) -> f64 {
        let mean_square = mean_of_rows(self.threads, other.len(), |y| {
            let pairs = (0..self.width)
                .flat_map(move |x| (0..self.colours.len()).map(move |colour| self.pair(other, x, y, colour)));
            pairs.map(|[a, b]| (a - b) * (a - b))
        });
        10.0 * (self.peak * self.peak / mean_square.unwrap_or(0.0)).log10()
    }

    pub fn ssim(&self, other: &[&[T]]) -> f64 {
        let (columns_wide, rows_high) = (WINDOW.min(self.width), WINDOW.min(other.len()));
        let (count, c1, c2) =
            ((columns_wide * rows_high) as f64, (0.01 * self.peak).powi(2), (0.03 * self.peak).powi(2));
        let add = |sum: [f64; 5], more: [f64; 5]| std::array::from_fn(|i| sum[i] + more[i]);
        let similarity = mean_of_rows(self.threads, (other.len() + 1 - rows_high) * self.colours.len(), |line| {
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
fn mean_of_rows<I: Iterator<Item = f64>>(
    threads: usize,
    rows: usize,
    values: impl Fn(usize) -> I + Sync,
) -> Option<f64> {
    let add = |(sum, count): (f64, f64), (more, many): (f64, f64)| (sum + more, count + many);
    let of_row = |row| values(row).filter(|value| value.is_finite()).map(|value| (value, 1.0)).fold((0.0, 0.0), add);
    let rows = (0..rows).into_par_iter().with_min_len(rows / threads);
    // Added in order, so that the figure does not depend on the threads.
    let (sum, count) = rows.map(of_row).collect::<Vec<_>>().into_iter().fold((0.0, 0.0), add);
    (count > 0.0).then(|| sum / count)
}
