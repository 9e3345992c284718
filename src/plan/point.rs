//! The taps around single positions, with the same weights as a resize.

use super::axis::LEAST_KEPT;
use super::border::Border;
use super::filter::{Filter, Position};
use super::settings::Settings;
use crate::methods::{Formula, Kernel, normalize};
use crate::{Edge, Method};

/// A position is a whole number of these to a pixel.
const PARTS: i64 = 1 << 60;
/// Farther out than any kernel's radius, so that nothing changes beyond.
const FAR: f64 = 16.0;

/// One axis of a picture, and the taps of some positions on it.
pub(crate) struct PointTaps {
    filter: Filter,
    /// With its `a`. A kernel's formula takes the distances of all positions at once.
    kernel: Option<(Kernel, f64)>,
    border: Border,
    repeats: bool,
    renormalizes: bool,
    /// `None` is the background.
    pixels: Vec<Option<u32>>,
    weights: Vec<f64>,
}

impl PointTaps {
    pub fn new(len: u32, settings: &Settings) -> Self {
        Self {
            filter: Filter::new(settings, PARTS.into(), PARTS.into(), Some(len), false, false),
            kernel: match settings.method.formula() {
                Formula::Kernel(kernel) => Some((kernel, settings.cubic_a)),
                _ => None,
            },
            border: Border::endless(settings.edge, len),
            repeats: matches!(settings.edge, Edge::Wrap | Edge::Reflect) && settings.method != Method::Spline,
            renormalizes: settings.edge == Edge::Renormalize,
            pixels: Vec::new(),
            weights: Vec::new(),
        }
    }

    /// Lets the compiler unroll the loops over taps, unless `TAPS` is zero.
    fn taps<const TAPS: usize>(&self) -> usize {
        debug_assert!(TAPS == 0 || TAPS == self.filter.taps);
        if TAPS == 0 { self.filter.taps } else { TAPS }
    }

    /// Replaces the positions with one coordinate of each point. They must be finite.
    pub fn set<const TAPS: usize>(&mut self, points: &[[f64; 2]], axis: usize) {
        let (taps, side) = (self.taps::<TAPS>(), self.border.len as f64);
        self.pixels.resize(points.len() * taps, None);
        self.weights.resize(points.len() * taps, 1.0);
        let rows = self.pixels.chunks_exact_mut(taps).zip(self.weights.chunks_exact_mut(taps));
        for (position, (pixels, weights)) in points.iter().map(|point| point[axis]).zip(rows) {
            let near = if self.repeats { position.rem_euclid(2.0 * side) } else { position.clamp(-FAR, side + FAR) };
            // `floor` is a call on x86-64.
            let whole = near as i64 - i64::from(near < (near as i64) as f64);
            let fraction = near - whole as f64;
            let first = if let Some((kernel, _)) = self.kernel {
                let first = 1 - kernel.radius as i32;
                weights.iter_mut().zip(first..).for_each(|(distance, tap)| *distance = f64::from(tap) - fraction);
                whole + i64::from(first)
            } else {
                let at = Position { whole, remainder: ((fraction * PARTS as f64) as i64).into() };
                if taps > 1 {
                    self.filter.fill_weights(at, weights);
                }
                self.filter.first_tap(at)
            };
            let is_inside = first >= 0 && first + taps as i64 <= self.border.len;
            for (pixel, index) in pixels.iter_mut().zip(first..) {
                *pixel = if is_inside { Some(index as u32) } else { self.border.source(index).map(|it| it as u32) };
            }
        }
        if let Some((kernel, cubic_a)) = self.kernel {
            (kernel.weights)(&mut self.weights, cubic_a);
            self.weights.chunks_exact_mut(taps).for_each(|weights| _ = normalize(weights));
        }
        if self.renormalizes {
            self.pixels.chunks_exact(taps).zip(self.weights.chunks_exact_mut(taps)).for_each(renormalize);
        }
    }

    #[inline]
    pub fn at<const TAPS: usize>(&self, point: usize) -> PositionTaps<'_> {
        let taps = self.taps::<TAPS>();
        PositionTaps { pixels: &self.pixels[point * taps..][..taps], weights: &self.weights[point * taps..][..taps] }
    }
}

/// Those of one position.
/// The taps of one position.
#[derive(Clone, Copy)]
pub(crate) struct PositionTaps<'a> {
    pixels: &'a [Option<u32>],
    weights: &'a [f64],
}

impl PositionTaps<'_> {
    /// The pixels that count, with their weights. `None` is the background.
    #[inline]
    pub fn weighted(self) -> impl Iterator<Item = (Option<usize>, f64)> {
        let taps = self.pixels.iter().zip(self.weights).filter(|&(_, &weight)| weight != 0.0);
        taps.map(|(pixel, &weight)| (pixel.map(|it| it as usize), weight))
    }
}

fn renormalize((pixels, weights): (&[Option<u32>], &mut [f64])) {
    let kept: f64 = pixels.iter().zip(&*weights).filter(|(pixel, _)| pixel.is_some()).map(|(_, weight)| weight).sum();
    if kept.abs() > LEAST_KEPT {
        for (pixel, weight) in pixels.iter().zip(weights) {
            *weight = if pixel.is_some() { *weight / kept } else { 0.0 };
        }
    }
}
