//! The interpolating cubic spline with not-a-knot ends, as weights.
//!
//! A pixel's influence falls 3.7-fold with each pixel of distance, so the spline through a window around a
//! position equals the one through the whole row, to the precision of the samples.

use super::formula::Formula;

pub(super) const FORMULA: Formula = Formula::Spline;

pub(crate) struct Spline {
    /// Row `i` gives the second derivative at knot `i` as weights of the window's pixels.
    curvature: Vec<Vec<f64>>,
}

impl Spline {
    /// What the ends of these windows leave at their middle: 0.02 of an 8-bit level, and 1e-7 of a float's range.
    pub const fn window(fixed: bool) -> usize {
        if fixed { 16 } else { 26 }
    }

    pub fn new(knots: usize) -> Self {
        let second_difference = |knot: usize| {
            let mut row = vec![0.0; knots];
            row[knot - 1..=knot + 1].copy_from_slice(&[1.0, -2.0, 1.0]);
            row
        };
        let blend = |a: f64, x: &[f64], b: f64, y: &[f64]| x.iter().zip(y).map(|(x, y)| a * x + b * y).collect();
        if knots < 4 {
            // A constant, a line or a parabola.
            let row = if knots == 3 { second_difference(1) } else { vec![0.0; knots] };
            return Self { curvature: vec![row; knots] };
        }
        // Not-a-knot pins the second and the second last. Between them M[i−1] + 4·M[i] + M[i+1] = 6·Δ²y[i],
        // which is solved by one sweep forward and one back.
        let last = knots - 1;
        let mut rows = vec![second_difference(1); knots];
        rows[last - 1] = second_difference(last - 1);
        let mut pull = vec![0.0; knots];
        for i in 2..last - 1 {
            pull[i] = 1.0 / (4.0 - pull[i - 1]);
            rows[i] = blend(6.0 * pull[i], &second_difference(i), -pull[i], &rows[i - 1]);
        }
        for i in (2..last - 1).rev() {
            rows[i] = blend(1.0, &rows[i], -pull[i], &rows[i + 1]);
        }
        rows[0] = blend(2.0, &rows[1], -1.0, &rows[2]);
        rows[last] = blend(2.0, &rows[last - 1], -1.0, &rows[last - 2]);
        Self { curvature: rows }
    }

    pub fn knots(&self) -> usize {
        self.curvature.len()
    }

    /// The weights at `position`, which counts from the window's first pixel and is clamped to the window.
    pub fn fill_weights(&self, position: f64, weights: &mut [f64]) {
        let last = self.knots() - 1;
        let position = position.clamp(0.0, last as f64);
        let (left, t) = (position as usize, position.fract());
        weights.fill(0.0);
        for (knot, share) in [(left, 1.0 - t), (last.min(left + 1), t)] {
            weights[knot] += share;
            for (weight, curvature) in weights.iter_mut().zip(&self.curvature[knot]) {
                *weight += (share * share * share - share) / 6.0 * curvature;
            }
        }
    }
}
