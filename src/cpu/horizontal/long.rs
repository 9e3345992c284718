//! The horizontal pass with a long kernel: the lanes share the taps of one output pixel, and are then added up.

use super::sums::{BYTES, FLOATS, Rows, Sums, antiring, index_of, pick_taps};
use crate::cpu::simd::{Simd, WINDOW_SLACK};
use crate::plan::Table;

impl Sums {
    pub(super) fn by_pixel<S: Simd, const SIZE: usize>(&self, simd: S, table: &Table, rows: Rows<'_>) {
        simd.vectorize(
            #[inline(always)]
            move || match self.channels {
                1 => self.by_pixel_of::<S, SIZE, 1>(simd, table, rows),
                2 => self.by_pixel_of::<S, SIZE, 2>(simd, table, rows),
                3 => self.by_pixel_of::<S, SIZE, 3>(simd, table, rows),
                _ => self.by_pixel_of::<S, SIZE, 4>(simd, table, rows),
            },
        );
    }

    #[inline(always)]
    fn by_pixel_of<S: Simd, const SIZE: usize, const CHANNELS: usize>(
        &self,
        simd: S,
        table: &Table,
        Rows { lines: [line], above, out: [out] }: Rows<'_>,
    ) {
        /// Floats are emptied into `f64` this often, which keeps them within the promise.
        const BLOCK: usize = 32;
        let (at_once, advance) = (S::LANES / CHANNELS, CHANNELS * if SIZE == FLOATS { 1 } else { 2 });
        let step_index = simd.by_lane(|lane| lane / CHANNELS);
        let tap_index =
            simd.by_lane(|lane| index_of(lane / CHANNELS * advance + lane % CHANNELS, CHANNELS, SIZE) as usize);
        let (zero, sixteen, low_half) = (simd.splat(0), simd.splat(16), simd.splat(0xffff));
        let (steps, shift, is_narrow, guards_nan) = (self.steps, self.shift, self.is_narrow, self.guards_nan);
        let lane_sums = LaneSums::<S, CHANNELS>::new(simd);
        for (pixel, &first) in table.first.iter().enumerate() {
            let (words, line) = (table.weights(pixel), &line[first as usize * CHANNELS * SIZE..]);
            let pixel_taps = PixelTaps { simd, line, words, tap_index, step_index, advance };
            let (mut high, mut low, mut step) = (zero, zero, 0);
            let mut sum = if SIZE == FLOATS {
                // Only the very longest kernels have more than one block.
                let mut totals = [0.0f64; CHANNELS];
                loop {
                    let end = steps.min(step + BLOCK * at_once);
                    low = zero;
                    while step < end {
                        let (taps, weights) = pixel_taps.at::<SIZE>(step);
                        low = if guards_nan {
                            simd.mul_add_weighted(low, taps, weights)
                        } else {
                            simd.mul_add(low, taps, weights)
                        };
                        step += at_once;
                    }
                    low = lane_sums.sum::<true>(low);
                    if steps <= BLOCK * at_once {
                        break low;
                    }
                    let lanes: &mut [f32] = bytemuck::cast_slice_mut(std::slice::from_mut(&mut low));
                    for (total, lane) in totals.iter_mut().zip(lanes) {
                        *total += f64::from(*lane);
                        *lane = *total as f32;
                    }
                    if step >= steps {
                        break low;
                    }
                }
            } else if is_narrow {
                while step < steps {
                    let (taps, weights) = pixel_taps.at::<SIZE>(step);
                    (low, step) = (simd.dot_pairs(low, taps, weights), step + at_once);
                }
                lane_sums.sum::<false>(low)
            } else {
                while step < steps {
                    let (taps, weights) = pixel_taps.at::<SIZE>(step);
                    low = simd.dot_pairs(low, taps, weights);
                    high = simd.add(high, simd.shift_right(low, sixteen));
                    (low, step) = (simd.and(low, low_half), step + at_once);
                }
                let high =
                    simd.add(lane_sums.sum::<false>(high), simd.shift_right(lane_sums.sum::<false>(low), sixteen));
                let whole = simd.shift_right(
                    simd.add(high, simd.splat(Self::rounding::<SIZE>(shift - 16))),
                    simd.splat(shift - 16),
                );
                simd.push_half(zero, whole)
            };
            if self.antirings {
                sum = antiring::<S, SIZE>(
                    simd,
                    sum,
                    (steps, 1 << self.weight_bits),
                    #[inline(always)]
                    |tap| pixel_taps.taps_from::<SIZE>(tap * CHANNELS),
                );
            }
            if SIZE != FLOATS && is_narrow {
                sum = simd.add(sum, simd.splat(Self::rounding::<SIZE>(shift)));
            }
            if SIZE == BYTES {
                sum = simd.push_half(
                    simd.load(&above[pixel * CHANNELS..]),
                    simd.shift_right(sum, simd.splat(if is_narrow { shift } else { 16 })),
                );
            }
            simd.store(&mut out[pixel * CHANNELS..], sum);
        }
    }
}

/// One output pixel's taps and weights.
struct PixelTaps<'a, S: Simd> {
    simd: S,
    line: &'a [u8],
    words: &'a [u32],
    tap_index: S::Vector,
    step_index: S::Vector,
    /// Samples from one step to the next.
    advance: usize,
}

impl<S: Simd> PixelTaps<'_, S> {
    /// A vector of each, from `step` on.
    #[inline(always)]
    fn at<const SIZE: usize>(&self, step: usize) -> (S::Vector, S::Vector) {
        let weights = self.simd.pick(self.simd.load(&self.words[step..]), self.step_index);
        (self.taps_from::<SIZE>(step * self.advance), weights)
    }

    #[inline(always)]
    fn taps_from<const SIZE: usize>(&self, sample: usize) -> S::Vector {
        let (simd, window) = (self.simd, &self.line[sample * SIZE..][..WINDOW_SLACK]);
        // SAFETY: `window` was just cut to that length.
        unsafe {
            match SIZE {
                FLOATS => simd.load(window),
                _ if 2 * S::LANES * SIZE > S::WINDOW => pick_taps::<S, SIZE, true>(simd, window, 0, self.tap_index),
                _ => pick_taps::<S, SIZE, false>(simd, window, 0, self.tap_index),
            }
        }
    }
}

/// Adds the pixels in a vector, by halves, into the first.
struct LaneSums<S: Simd, const CHANNELS: usize> {
    simd: S,
    /// For each halving, the lanes that come down and those that take them.
    levels: [(S::Vector, S::Vector); 4],
}

impl<S: Simd, const CHANNELS: usize> LaneSums<S, CHANNELS> {
    #[inline(always)]
    fn new(simd: S) -> Self {
        let (mut levels, mut pixels) = ([(simd.splat(0), simd.splat(0)); 4], S::LANES / CHANNELS);
        for level in &mut levels {
            let (kept, moved) = (pixels.div_ceil(2), pixels / 2);
            *level = (
                simd.by_lane(|lane| lane + kept * CHANNELS),
                simd.by_lane(|lane| if lane < moved * CHANNELS { usize::MAX } else { 0 }),
            );
            pixels = kept;
        }
        Self { simd, levels }
    }

    #[inline(always)]
    fn sum<const FLOAT: bool>(&self, mut sums: S::Vector) -> S::Vector {
        let (simd, pixels) = (self.simd, S::LANES / CHANNELS);
        for &(index, takers) in &self.levels[..pixels.next_power_of_two().ilog2() as usize] {
            let moved = simd.pick(sums, index);
            let moved = if pixels.is_power_of_two() { moved } else { simd.and(moved, takers) };
            sums = if FLOAT { simd.add_f32(sums, moved) } else { simd.add(sums, moved) };
        }
        sums
    }
}
