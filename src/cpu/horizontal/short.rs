//! The horizontal pass with a short kernel: each lane sums one output sample.

use super::sums::{BYTES, FLOATS, Rows, Sums, antiring, pick_taps};
use crate::cpu::groups::{Group, Groups};
use crate::cpu::simd::{Simd, WINDOW_SLACK};

/// The loop is unrolled for so many groups.
pub(super) const TOGETHER: usize = 2;

/// How a group's taps get into their lanes.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Picking {
    OneWindow,
    TwoWindows,
    /// Each half of a vector is a pixel of four floats, and needs no permutation.
    Pixels,
}

/// What a loop is compiled for. The constants among these cost it no branch.
#[derive(Clone, Copy)]
pub(super) struct Shape {
    pub picking: Picking,
    pub steps: usize,
    pub shift: u32,
}

impl Sums {
    pub fn by_any_group<S: Simd, const SIZE: usize>(
        &self,
        simd: S,
        double_window: bool,
        groups: &Groups,
        patterns: &[u32],
        rows: Rows<'_>,
    ) {
        simd.vectorize(
            #[inline(always)]
            move || {
                let shape = |picking| Shape { picking, steps: self.steps, shift: self.shift };
                if double_window {
                    self.by_group::<S, SIZE, 1>(simd, shape(Picking::TwoWindows), groups, patterns, rows);
                } else {
                    self.by_group::<S, SIZE, 1>(simd, shape(Picking::OneWindow), groups, patterns, rows);
                }
            },
        );
    }

    /// Several rows share the loads of a group's pattern.
    #[inline(always)]
    pub fn by_group<S: Simd, const SIZE: usize, const ROWS: usize>(
        &self,
        simd: S,
        Shape { picking, steps, shift }: Shape,
        groups: &Groups,
        patterns: &[u32],
        Rows { lines, above, mut out }: Rows<'_, ROWS>,
    ) {
        let (advance, guards_nan) = (self.channels * SIZE * if SIZE == FLOATS { 1 } else { 2 }, self.guards_nan);
        let (rounding, shift) = (simd.splat(Self::rounding::<SIZE>(shift)), simd.splat(shift));
        let (antirings, one, tap_bytes) = (self.antirings, 1 << self.weight_bits, self.channels * SIZE);
        let start = if antirings { simd.splat(0) } else { rounding };
        let furthest = groups.furthest();
        let (read, written) =
            (furthest.source * SIZE + steps.saturating_sub(1) * advance, furthest.out as usize + S::LANES);
        assert!(lines.iter().all(|line| read + WINDOW_SLACK <= line.len()));
        assert!(out.iter().all(|out| written <= out.len()) && (SIZE != BYTES || written <= above.len()));
        assert!(furthest.pattern as usize + (steps + 1) * S::LANES <= patterns.len());
        for &together in groups.all().as_chunks::<TOGETHER>().0 {
            for Group { source, out: at, pattern } in together {
                let (pattern, mut sums) = (pattern as usize, [start; ROWS]);
                // SAFETY: the assertions hold for the last step of the furthest group, and the slack for a second pixel.
                unsafe {
                    let index = simd.load_unchecked(patterns, pattern);
                    let second_pixel = *patterns.get_unchecked(pattern + 4) as usize % 16 * FLOATS;
                    macro_rules! taps {
                        ($line:expr, $offset:expr) => {
                            match (picking, source * SIZE + $offset) {
                                (Picking::OneWindow, at) => pick_taps::<S, SIZE, false>(simd, $line, at, index),
                                (Picking::TwoWindows, at) => pick_taps::<S, SIZE, true>(simd, $line, at, index),
                                (Picking::Pixels, at) => simd.load_quads($line, at, second_pixel),
                            }
                        };
                    }
                    for step in 0..steps {
                        let weights = simd.load_unchecked(patterns, pattern + (step + 1) * S::LANES);
                        for (sum, line) in sums.iter_mut().zip(lines) {
                            let taps = taps!(line, step * advance);
                            *sum = match SIZE {
                                FLOATS if guards_nan => simd.mul_add_weighted(*sum, taps, weights),
                                FLOATS => simd.mul_add(*sum, taps, weights),
                                _ => simd.dot_pairs(*sum, taps, weights),
                            };
                        }
                    }
                    if antirings {
                        for (sum, line) in sums.iter_mut().zip(lines) {
                            let clamped = antiring::<S, SIZE>(
                                simd,
                                *sum,
                                (steps, one),
                                #[inline(always)]
                                |tap| taps!(line, tap * tap_bytes),
                            );
                            *sum = if SIZE == FLOATS { clamped } else { simd.add(clamped, rounding) };
                        }
                    }
                    let mut older = if SIZE == BYTES { simd.load_unchecked(above, at as usize) } else { start };
                    for (sum, out) in sums.into_iter().zip(&mut out) {
                        older = if SIZE == BYTES { simd.push_half(older, simd.shift_right(sum, shift)) } else { sum };
                        simd.store_unchecked(out, at as usize, older);
                    }
                }
            }
        }
    }
}
