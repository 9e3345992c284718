//! A warp. `interpolate` is the general case: it sums the `taps` around one position at a time. `nearest`, and
//! `bilinear` on bytes, take many pixels at once, in `cells` that need no edge test.

mod bilinear;
mod cells;
mod interior;
mod interpolate;
mod nearest;
mod phases;
mod taps;

pub(super) use bilinear::interpolate_bytes;
pub(super) use interpolate::interpolate;
pub(super) use nearest::gather_nearest;
pub(super) use phases::PhaseTable;
