//! What the kernels of the horizontal pass share.

use crate::cpu::simd::{NO_BYTE, Simd};
use crate::plan::INTERMEDIATE_BITS;

/// The size of a sample of the line says which pass this is. Source bytes are filtered first, and each result is
/// paired with the one above it. The first pass's `i16` are filtered second, and keep their fraction bits. Floats
/// serve either order.
pub(crate) const BYTES: usize = 1;
pub(crate) const WORDS: usize = 2;
pub(crate) const FLOATS: usize = 4;

/// What one run reads and writes.
pub(crate) struct Rows<'a, const COUNT: usize = 1> {
    /// Each has a window of slack.
    pub lines: [&'a [u8]; COUNT],
    /// The results above the first, which are read only with [`BYTES`]. They and `out` have slack too.
    pub above: &'a [u32],
    pub out: [&'a mut [u32]; COUNT],
}

/// The shape of the sum that makes each output sample.
pub(super) struct Sums {
    pub channels: usize,
    /// The words of weights that each sample has.
    pub steps: usize,
    /// The bits that a fixed-point sum must lose.
    pub shift: u32,
    /// Whether such a sum fits one lane.
    pub is_narrow: bool,
    /// Whether a tap of weight zero can be NaN.
    pub guards_nan: bool,
    /// Whether a sum is clamped between its two middle taps.
    pub antirings: bool,
    /// The fraction bits of a fixed-point weight.
    pub weight_bits: u32,
}

impl Sums {
    /// What is added to a fixed-point sum before it loses `shift` bits. Results of [`BYTES`] get half a level more. That rounds the
    /// vertical pass too, whose weights sum to one.
    #[inline(always)]
    pub fn rounding<const SIZE: usize>(shift: u32) -> u32 {
        (1 << shift >> 1) + if SIZE == BYTES { 1 << (INTERMEDIATE_BITS - 1 + shift) } else { 0 }
    }
}

/// Clamps a sum of `steps` words, still without its rounding, between its two middle taps. `taps_from` picks the word that
/// starts at a tap. `one` is a fixed-point weight of one.
#[inline(always)]
pub(super) fn antiring<S: Simd, const SIZE: usize>(
    simd: S,
    sum: S::Vector,
    (steps, one): (usize, u32),
    taps_from: impl Fn(usize) -> S::Vector,
) -> S::Vector {
    if SIZE == FLOATS {
        return simd.clamp_between_f32(sum, [taps_from(steps / 2 - 1), taps_from(steps / 2)]);
    }
    let (pair, zero) = (taps_from(steps - 1), simd.splat(0));
    let bounds = [simd.dot_pairs(zero, pair, simd.splat(one)), simd.dot_pairs(zero, pair, simd.splat(one << 16))];
    simd.clamp_between_i32(sum, bounds)
}

/// The lane of a permutation that picks this sample of a window, and in fixed point the one a pixel further on.
#[inline(always)]
pub(super) fn index_of(sample: usize, channels: usize, size: usize) -> u32 {
    let [left, right] = [sample, sample + channels].map(|sample| (sample * size) as u8);
    match size {
        BYTES => u32::from_le_bytes([left, NO_BYTE, right, NO_BYTE]),
        WORDS => u32::from_le_bytes([left, left + 1, right, right + 1]),
        _ => sample as u32,
    }
}

/// # Safety
/// `line` holds [`WINDOW_SLACK`](crate::cpu::simd::WINDOW_SLACK) bytes from `at` on.
#[inline(always)]
pub(super) unsafe fn pick_taps<S: Simd, const SIZE: usize, const DOUBLE: bool>(
    simd: S,
    line: &[u8],
    at: usize,
    index: S::Vector,
) -> S::Vector {
    // SAFETY: no instruction set's two windows or two vectors are longer than the slack.
    unsafe {
        match SIZE {
            BYTES => simd.pick_bytes::<DOUBLE, true>(line, at, index),
            WORDS => simd.pick_bytes::<DOUBLE, false>(line, at, index),
            _ if DOUBLE => {
                simd.pick_from_two([simd.load_unchecked(line, at), simd.load_unchecked(line, at + 4 * S::LANES)], index)
            }
            _ => simd.pick(simd.load_unchecked(line, at), index),
        }
    }
}
