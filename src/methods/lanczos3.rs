//! The Lanczos filter with three lobes, over 6×6 pixels.

use std::f64::consts::PI;

use super::formula::{Formula, kernel};
use super::sine::sin_pi;

pub(super) const FORMULA: Formula = kernel!(RADIUS, weight);

const RADIUS: f64 = 3.0;

/// sinc(x)·sinc(x/3), where sinc(x) = sin(πx) / πx.
fn weight(x: f64, _a: f64) -> f64 {
    if x < 1e-9 {
        1.0
    } else if x < RADIUS {
        sin_pi(x) * sin_pi(x * (1.0 / RADIUS)) * (RADIUS / (PI * PI)) / (x * x)
    } else {
        0.0
    }
}
