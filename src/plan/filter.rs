//! The weights of a method around one exact position, before the picture's edge is considered.

use super::settings::Settings;
use crate::methods::{Formula, Kernel, Spline, covered, nearest_pixel, normalize};
use crate::{Like, Rounding};

/// A source position: `whole + remainder / denominator`, with the denominator of its [`Filter`].
#[derive(Clone, Copy)]
pub(crate) struct Position {
    pub whole: i64,
    pub remainder: i128,
}

enum Shape {
    /// From which remainder on the next pixel is taken.
    Nearest([i128; 2]),
    Kernel {
        kernel: Kernel,
        cubic_a: f64,
        widening: f64,
    },
    Spline {
        spline: Spline,
        /// Of the picture, at whose edges the window of knots stops. Without it the window moves on.
        len: Option<i64>,
    },
    /// The share of each pixel that is covered.
    Area,
    /// OpenCV's `INTER_AREA` when either axis grows: the first pixel's share, and the rest to the next.
    TwoPixelArea,
    /// Pillow's `BOX`: equal weights for the pixels whose centres are covered.
    Centres,
    /// PyTorch's adaptive pooling: equal weights for the pixels that are touched.
    Touched,
}

pub(crate) struct Filter {
    shape: Shape,
    /// Even, so that half a pixel is a whole number of parts.
    pub denominator: i128,
    /// From one output pixel to the next, in parts. Even too.
    pub step: i128,
    pub taps: usize,
}

/// From how many parts past an even and past an odd pixel nearest takes the next one.
pub(super) fn rounding_thresholds(rounding: Rounding, parts: i128) -> [i128; 2] {
    match rounding {
        Rounding::HalfUp => [parts / 2; 2],
        Rounding::HalfDown => [parts / 2 + 1; 2],
        Rounding::HalfEven => [parts / 2 + 1, parts / 2],
        Rounding::Floor => [parts; 2],
        Rounding::Ceil => [1; 2],
    }
}

impl Filter {
    /// `len` is the picture's, or `None` if the edge rule extends it for every method.
    pub fn new(settings: &Settings, step: i128, denominator: i128, len: Option<u32>, grows: bool, fixed: bool) -> Self {
        let ratio = step as f64 / denominator as f64;
        let covering = (ratio + 1.0).ceil().max(2.0) as usize;
        let (shape, taps) = match (settings.method.formula(), settings.like) {
            (Formula::Kernel(kernel), _) => {
                let widening = if settings.antialias { ratio.max(1.0) } else { 1.0 };
                (
                    Shape::Kernel { kernel, cubic_a: settings.cubic_a, widening },
                    (2.0 * kernel.radius as f64 * widening).ceil() as usize,
                )
            }
            (Formula::Nearest, _) => (Shape::Nearest(rounding_thresholds(settings.rounding, denominator)), 1),
            (Formula::Spline, _) => {
                let knots = Spline::window(fixed).min(len.map_or(usize::MAX, |len| len as usize));
                (Shape::Spline { spline: Spline::new(knots), len: len.map(i64::from) }, knots)
            }
            (Formula::Area, Some(Like::OpenCv)) if grows => (Shape::TwoPixelArea, 2),
            (Formula::Area, Some(Like::Pillow)) => (Shape::Centres, covering),
            (Formula::Area, Some(Like::PyTorch)) => (Shape::Touched, covering),
            (Formula::Area, _) => (Shape::Area, covering),
            (Formula::Neural, _) => unreachable!("its plan filters with another method"),
        };
        Self { shape, denominator, step, taps }
    }

    pub fn ratio(&self) -> f64 {
        self.fraction(self.step)
    }

    /// By how much the weights are spread out, and so made smaller.
    pub fn widening(&self) -> f64 {
        match self.shape {
            Shape::Kernel { widening, .. } => widening,
            Shape::Area | Shape::Centres | Shape::Touched => self.ratio().floor().max(1.0),
            Shape::Nearest(_) | Shape::Spline { .. } | Shape::TwoPixelArea => 1.0,
        }
    }

    #[inline]
    fn fraction(&self, parts: i128) -> f64 {
        match (i64::try_from(parts), i64::try_from(self.denominator)) {
            // The same value, without the slow conversion from 128 bits.
            (Ok(parts), Ok(denominator)) => parts as f64 / denominator as f64,
            _ => parts as f64 / self.denominator as f64,
        }
    }

    /// The stretch that the output pixel covers, in parts from the leading edge of pixel `at.whole`.
    fn extent(&self, at: Position) -> (i128, i128) {
        let width = if matches!(self.shape, Shape::Centres) { self.step.max(self.denominator) } else { self.step };
        let start = at.remainder + (self.denominator - width) / 2;
        // With a step of zero, as align-corners has on a single pixel, something must still be covered.
        if width == 0 { (start - 1, start + 1) } else { (start, start + width) }
    }

    #[inline]
    pub fn first_tap(&self, at: Position) -> i64 {
        let half = self.denominator / 2;
        let offset = match &self.shape {
            Shape::Nearest(rounding_thresholds) => return nearest_pixel(at.whole, at.remainder, rounding_thresholds),
            Shape::Kernel { kernel, widening: 1.0, .. } => 1 - kernel.radius as i64,
            Shape::Kernel { kernel, widening, .. } => {
                (self.fraction(at.remainder) - kernel.radius as f64 * widening).floor() as i64 + 1
            }
            Shape::Spline { len: Some(len), .. } => {
                return (at.whole + 1 - self.taps as i64 / 2).clamp(0, len - self.taps as i64);
            }
            Shape::Spline { len: None, .. } => 1 - self.taps as i64 / 2,
            Shape::Centres => (self.extent(at).0 + half).div_euclid(self.denominator) as i64,
            Shape::Area | Shape::TwoPixelArea | Shape::Touched => self.extent(at).0.div_euclid(self.denominator) as i64,
        };
        at.whole + offset
    }

    /// Fills `weights`, which has `self.taps` entries, from `first_tap` on. They sum to one.
    pub fn fill_weights(&self, at: Position, weights: &mut [f64]) {
        let first = self.first_tap(at) - at.whole;
        let distance = first as f64 - self.fraction(at.remainder);
        match &self.shape {
            Shape::Nearest(_) => weights[0] = 1.0,
            Shape::Kernel { kernel, cubic_a, widening } => {
                kernel.fill_weights(*cubic_a, distance / widening, 1.0 / widening, weights);
            }
            Shape::Spline { spline, .. } => spline.fill_weights(-distance, weights),
            _ => {
                let unscaled = self.unscaled_weights(at);
                weights.iter_mut().enumerate().for_each(|(tap, weight)| *weight = unscaled(tap));
                normalize(weights);
            }
        }
    }

    /// Gives any one weight of a kernel or an area, before all are scaled to sum to one.
    pub fn unscaled_weights(&self, at: Position) -> impl Fn(usize) -> f64 {
        let (first, (start, end)) = (self.first_tap(at) - at.whole, self.extent(at));
        let distance = first as f64 - self.fraction(at.remainder);
        let unit = (end - start).min(self.denominator) as f64;
        move |tap| {
            if let Shape::Kernel { kernel, cubic_a, widening } = self.shape {
                return kernel.weight(distance / widening + tap as f64 * (1.0 / widening), cubic_a);
            }
            let edge = i128::from(first + tap as i64) * self.denominator;
            let overlap = covered([edge, edge + self.denominator], [start, end]);
            match self.shape {
                Shape::Centres => f64::from(edge + self.denominator / 2 <= end),
                Shape::Touched => f64::from(overlap > 0),
                Shape::TwoPixelArea if tap > 0 => (end - edge).max(0) as f64 / unit,
                _ => overlap as f64 / unit,
            }
        }
    }
}
