//! Nearest neighbour: one pixel, copied untouched.

use super::formula::Formula;

pub(super) const FORMULA: Formula = Formula::Nearest;

/// The pixel for the position `whole + phase`. The rounding rule says from which phase on that is the next one,
/// after an even and after an odd pixel.
#[inline(always)]
pub(crate) fn nearest_pixel<T: PartialOrd>(whole: i64, phase: T, rounding_thresholds: &[T; 2]) -> i64 {
    whole + i64::from(phase >= rounding_thresholds[(whole & 1) as usize])
}
