//! The horizontal pass, from a row of samples to a row of lanes.
//!
//! With few taps, each lane sums one output sample (`short`). With many, neighbouring outputs lie too far apart for
//! one window, so the lanes share the taps of one pixel instead (`long`). In a downscale with short vectors, each lane
//! takes a row of its own (`transposed`). `pass` chooses among the three.

mod long;
mod pass;
mod short;
mod sums;
mod transposed;

pub(super) use pass::{GROUPED_TAPS, HorizontalPass};
pub(super) use sums::{BYTES, FLOATS, Rows, WORDS};
pub(super) use transposed::Lines;
