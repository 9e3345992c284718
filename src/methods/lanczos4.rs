//! The Lanczos filter with four lobes, over 8×8 pixels.

use std::f64::consts::PI;

use super::formula::{Formula, kernel};
use super::sine::sin_pi;

pub(super) const FORMULA: Formula = kernel!(RADIUS, weight);

const RADIUS: f64 = 4.0;

/// sinc(x)·sinc(x/4), where sinc(x) = sin(πx) / πx.
fn weight(x: f64, _a: f64) -> f64 {
    if x < 1e-9 {
        1.0
    } else if x < RADIUS {
        sin_pi(x) * sin_pi(x * (1.0 / RADIUS)) * (RADIUS / (PI * PI)) / (x * x)
    } else {
        0.0
    }
}
