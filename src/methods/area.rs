//! Area averaging: the mean of what the output pixel covers.

use super::formula::Formula;

pub(super) const FORMULA: Formula = Formula::Area;

/// How much of a source pixel the output pixel covers, which is its weight. Each is given by its two edges.
pub(crate) fn covered(pixel: [i128; 2], output: [i128; 2]) -> i128 {
    (pixel[1].min(output[1]) - pixel[0].max(output[0])).max(0)
}
