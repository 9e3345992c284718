//! A warp, one pixel at a time: `rows` goes over the output, and `taps` sums around each position.

mod interior;
mod phases;
mod rows;
mod taps;

pub(super) use phases::PhaseTable;
pub(super) use rows::{gather_nearest, interpolate};
