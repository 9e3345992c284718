//! The horizontal pass with a short kernel: each lane sums one output sample.

use super::sums::{BYTES, FLOATS, Rows, Sums, antiring, pick_taps};
use crate::cpu::groups::Groups;
use crate::cpu::simd::{Simd, WINDOW_SLACK};

/// Groups summed side by side, so that none waits for its own last step.
pub(super) const TOGETHER: usize = 2;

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
                if double_window {
                    self.by_group::<S, SIZE, true>(simd, self.steps, groups, patterns, rows);
                } else {
                    self.by_group::<S, SIZE, false>(simd, self.steps, groups, patterns, rows);
                }
            },
        );
    }

    #[inline(always)]
    pub fn by_group<S: Simd, const SIZE: usize, const DOUBLE: bool>(
        &self,
        simd: S,
        steps: usize,
        groups: &Groups,
        patterns: &[u32],
        Rows { line, above, out }: Rows<'_>,
    ) {
        let (advance, guards_nan) = (self.channels * SIZE * if SIZE == FLOATS { 1 } else { 2 }, self.guards_nan);
        let (half, shift) = (simd.splat(1 << self.shift >> 1), simd.splat(self.shift));
        let (antirings, one, tap_bytes) = (self.antirings, 1 << self.weight_bits, self.channels * SIZE);
        let start = if antirings { simd.splat(0) } else { half };
        let (furthest, room) = (groups.furthest(), if SIZE == BYTES { out.len().min(above.len()) } else { out.len() });
        assert!(furthest.source * SIZE + steps.saturating_sub(1) * advance + WINDOW_SLACK <= line.len());
        assert!(
            furthest.pattern as usize + (steps + 1) * S::LANES <= patterns.len()
                && furthest.out as usize + S::LANES <= room
        );
        for &together in groups.all().as_chunks::<TOGETHER>().0 {
            let (mut indices, mut sums) = ([half; TOGETHER], [start; TOGETHER]);
            // SAFETY: the assertions hold for the last step of the furthest group.
            unsafe {
                for (index, group) in indices.iter_mut().zip(together) {
                    *index = simd.load_unchecked(patterns, group.pattern as usize);
                }
                for step in 0..steps {
                    for ((sum, index), group) in sums.iter_mut().zip(indices).zip(together) {
                        let taps =
                            pick_taps::<S, SIZE, DOUBLE>(simd, line, group.source * SIZE + step * advance, index);
                        let weights = simd.load_unchecked(patterns, group.pattern as usize + (step + 1) * S::LANES);
                        *sum = match SIZE {
                            FLOATS if guards_nan => simd.mul_add_weighted(*sum, taps, weights),
                            FLOATS => simd.mul_add(*sum, taps, weights),
                            _ => simd.dot_pairs(*sum, taps, weights),
                        };
                    }
                }
                if antirings {
                    for ((sum, index), group) in sums.iter_mut().zip(indices).zip(together) {
                        let clamped = antiring::<S, SIZE>(
                            simd,
                            *sum,
                            (steps, one),
                            #[inline(always)]
                            |tap| {
                                pick_taps::<S, SIZE, DOUBLE>(simd, line, group.source * SIZE + tap * tap_bytes, index)
                            },
                        );
                        *sum = if SIZE == FLOATS { clamped } else { simd.add(clamped, half) };
                    }
                }
                for (mut sum, group) in sums.into_iter().zip(together) {
                    if SIZE == BYTES {
                        sum = simd
                            .push_half(simd.load_unchecked(above, group.out as usize), simd.shift_right(sum, shift));
                    }
                    simd.store_unchecked(out, group.out as usize, sum);
                }
            }
        }
    }
}
