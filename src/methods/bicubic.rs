//! Bicubic interpolation: Keys' cubic convolution over 4×4 pixels. With a = −0.5 it is Catmull-Rom.

use super::formula::{Formula, kernel};

pub(super) const FORMULA: Formula = kernel!(RADIUS, weight);

const RADIUS: f64 = 2.0;

/// Keys' two cubics, with their roots factored out so that they are exactly zero at whole distances:
///
/// ```text
/// (a + 2)x³ − (a + 3)x² + 1    up to 1
/// ax³ − 5ax² + 8ax − 4a        from 1 to 2
/// ```
fn weight(x: f64, a: f64) -> f64 {
    if x <= 1.0 {
        (x - 1.0) * ((a + 2.0) * x * x - x - 1.0)
    } else if x < RADIUS {
        a * (x - 1.0) * (x - 2.0) * (x - 2.0)
    } else {
        0.0
    }
}
