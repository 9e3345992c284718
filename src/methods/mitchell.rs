//! The Mitchell-Netravali filter with B = C = 1/3, over 4×4 pixels.

use super::formula::{Formula, kernel};

pub(super) const FORMULA: Formula = kernel!(RADIUS, weight);

const RADIUS: f64 = 2.0;

/// Its two cubics, with B and C put in:
///
/// ```text
/// (7x³ − 12x² + 16/3) / 6               up to 1
/// (−7/3·x³ + 12x² − 20x + 32/3) / 6     from 1 to 2
/// ```
fn weight(x: f64, _a: f64) -> f64 {
    if x < 1.0 {
        (7.0 / 6.0 * x - 2.0) * x * x + 8.0 / 9.0
    } else if x < RADIUS {
        (x - 2.0) * (x - 2.0) * (4.0 / 9.0 - 7.0 / 18.0 * x)
    } else {
        0.0
    }
}
