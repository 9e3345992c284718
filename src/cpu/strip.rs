//! What the vector kernels are given to work on.

use super::simd::Lanes;
use crate::Rect;
use crate::pixels::RawMut;
use crate::plan::Colour;
use crate::source::Window;

/// Some rows of the output, and all that is needed to fill them.
pub(super) struct Strip<'a> {
    pub colour: &'a Colour,
    pub window: Window<'a>,
    pub rect: Rect,
    pub out: RawMut<'a>,
    /// Whether the output is written past the caches.
    pub is_non_temporal: bool,
    pub scratch: &'a mut Scratch,
}

/// One thread's working rows.
#[derive(Default)]
pub(super) struct Scratch {
    /// Source rows that cannot be borrowed.
    pub bytes: [Vec<u8>; 2],
    /// A source row, or the vertical pass's results.
    pub line: Lanes,
    /// The horizontal pass's results.
    pub ring: Lanes,
    /// Two of those as bytes, for antiringing.
    pub rounded: Lanes,
    /// The vertical sums between sweeps, and then the transposed lines.
    pub spare: Lanes,
    /// The taps of a sparse downscale.
    pub gathered: Lanes,
}
