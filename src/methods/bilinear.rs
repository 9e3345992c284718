//! Bilinear interpolation: straight lines between 2×2 pixels.

use super::formula::{Formula, kernel};

pub(super) const FORMULA: Formula = kernel!(RADIUS, weight);

const RADIUS: f64 = 1.0;

/// The triangle.
fn weight(x: f64, _a: f64) -> f64 {
    if x < RADIUS { 1.0 - x } else { 0.0 }
}
