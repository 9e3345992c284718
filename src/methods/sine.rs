//! A sine of our own. The system's differs between platforms, and weights may not.

use std::f64::consts::PI;

/// `sin(πx)` to 1e-13, by its Taylor series around the nearest whole number.
#[inline]
pub(super) fn sin_pi(x: f64) -> f64 {
    // Adding this leaves the nearest whole number in the lowest bits.
    const ROUNDER: f64 = 1.5 * (1u64 << 52) as f64;
    let rounded = x + ROUNDER;
    let angle = (x - (rounded - ROUNDER)) * PI;
    let mut series = 1.0;
    for n in [16.0, 14.0, 12.0, 10.0, 8.0, 6.0, 4.0, 2.0] {
        series = 1.0 - series * (angle * angle * (1.0 / (n * (n + 1.0))));
    }
    f64::from_bits((angle * series).to_bits() ^ (rounded.to_bits() << 63))
}
