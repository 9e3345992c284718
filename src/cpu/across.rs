//! The horizontal pass, from a row of samples to a row of lanes.
//!
//! With few taps, each lane sums one output sample. With many, neighbouring outputs lie too far apart for one
//! window, so the lanes share the taps of one pixel instead.

use std::ops::Range;

use super::groups::{Group, group};
use super::simd::{Instructions, Lanes, MAX_LANES, NO_BYTE, Simd, WINDOW_SLACK};
use super::store::SLACK;
use crate::plan::{INTERMEDIATE_BITS, ResizePlan, Table};

/// Up to here weights have at most 15 bits, so a sum fits its lane in either pass.
pub(super) const GROUPED_TAPS: usize = 32;

/// The size of a sample of the line says which pass this is. Source bytes are filtered first, and each result is
/// paired with the one above it. The first pass's `i16` are filtered second, and keep their fraction bits. Floats
/// serve either order.
pub(super) const BYTES: usize = 1;
pub(super) const WORDS: usize = 2;
pub(super) const FLOATS: usize = 4;

pub(super) struct Across {
    pub span: Range<i64>,
    /// The samples in an output row.
    pub samples: usize,
    channels: usize,
    /// The words of weights that each sample has.
    steps: usize,
    /// The bits that a fixed-point sum must lose.
    shift: u32,
    /// Whether a tap of weight zero can be NaN.
    guards_nan: bool,
    arrangement: Arrangement,
}

enum Arrangement {
    /// A pattern is a permutation followed by one vector of weights a step.
    Grouped { groups: Vec<Group>, patterns: Lanes, double_window: bool },
    /// Each row of weights is padded with zeros, to be read in whole vectors.
    Long(Table),
}

/// What one run reads and writes.
pub(super) struct Rows<'a> {
    /// Has [`WINDOW_SLACK`].
    pub line: &'a [u8],
    /// Read only with [`BYTES`]. It and `out` have [`SLACK`].
    pub above: &'a [u32],
    pub out: &'a mut [u32],
}

impl Across {
    pub fn new(table: Table, plan: &ResizePlan, channels: usize, guards_nan: bool, instructions: Instructions) -> Self {
        let (axis, steps, lanes) = (&plan.axes[0], table.words_per_row, instructions.lanes());
        let (span, samples) = (table.span.clone(), table.first.len() * channels);
        let bits = axis.weight_bits.unwrap_or(INTERMEDIATE_BITS);
        let (size, shift) = match (plan.fixed, plan.down_first) {
            (true, false) => (BYTES, bits - INTERMEDIATE_BITS),
            (true, true) => (WORDS, bits + INTERMEDIATE_BITS),
            (false, _) => (FLOATS, 0),
        };
        let arrangement = if axis.taps > GROUPED_TAPS || axis.weight_bits > Some(15) {
            let mut words = Vec::with_capacity(table.words.len() / steps * (steps + MAX_LANES));
            for row in table.words.chunks(steps) {
                words.extend_from_slice(row);
                words.extend([0; MAX_LANES]);
            }
            Arrangement::Long(Table { words, words_per_row: steps + MAX_LANES, ..table })
        } else {
            // In fixed point a window also holds each tap's right neighbour.
            let (window, partner) = if plan.fixed { (instructions.window() / size, channels) } else { (lanes, 0) };
            // A second window costs a load a step, which pays once one would leave a quarter of the lanes idle.
            let pixels_in_one = (((window - partner) / channels - 1) as f64 / axis.step()).floor() + 1.0;
            let double_window = pixels_in_one * (channels as f64) < 0.75 * lanes as f64;
            let (mut patterns, mut end) = (Lanes::default(), 0);
            let reach = (window << u8::from(double_window)) - partner;
            let groups = group(&table, channels, [lanes, reach], |members| {
                let start = end;
                end += (steps + 1) * lanes;
                let pattern = &mut patterns.at_least(end)[start..end];
                for (lane, member) in members.iter().enumerate() {
                    pattern[lane] = index_of(member.offset, channels, size);
                    for (vector, &word) in pattern[lanes..].chunks_exact_mut(lanes).zip(table.weights(member.pixel)) {
                        vector[lane] = word;
                    }
                }
                start as u32
            });
            Arrangement::Grouped { groups, patterns, double_window }
        };
        Self { span, samples, channels, steps, shift, guards_nan, arrangement }
    }

    /// The samples in the part of a source row that is read.
    pub fn source_samples(&self) -> usize {
        (self.span.end - self.span.start) as usize * self.channels
    }

    /// The fraction bits that results keep with [`WORDS`], their rounding already added.
    pub fn fraction_bits(&self) -> u32 {
        if matches!(self.arrangement, Arrangement::Long(_)) { 16 } else { self.shift }
    }

    pub fn run<S: Simd, const SIZE: usize, const TAPS: usize>(&self, simd: S, rows: Rows<'_>) {
        let room = if SIZE == BYTES { rows.out.len().min(rows.above.len()) } else { rows.out.len() };
        assert!(rows.line.len() >= self.source_samples() * SIZE + WINDOW_SLACK && room >= self.samples + SLACK);
        match &self.arrangement {
            Arrangement::Long(table) => self.by_pixel::<S, SIZE>(simd, table, rows),
            Arrangement::Grouped { groups, patterns, double_window } => {
                let (patterns, unrolled) = (patterns.as_slice(), if SIZE == FLOATS { TAPS } else { TAPS / 2 });
                // Only an enlargement has the method's own count of taps.
                if !double_window && self.steps == unrolled {
                    simd.vectorize(
                        #[inline(always)]
                        move || self.by_group::<S, SIZE, false>(simd, unrolled, groups, patterns, rows),
                    );
                } else {
                    self.by_any_group::<S, SIZE>(simd, *double_window, groups, patterns, rows);
                }
            }
        }
    }

    fn by_any_group<S: Simd, const SIZE: usize>(
        &self,
        simd: S,
        double_window: bool,
        groups: &[Group],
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
    fn by_group<S: Simd, const SIZE: usize, const DOUBLE: bool>(
        &self,
        simd: S,
        steps: usize,
        groups: &[Group],
        patterns: &[u32],
        Rows { line, above, out }: Rows<'_>,
    ) {
        let (advance, guards_nan) = (self.channels * SIZE * if SIZE == FLOATS { 1 } else { 2 }, self.guards_nan);
        let (half, shift) = (simd.splat(1 << self.shift >> 1), simd.splat(self.shift));
        for &Group { source, out: to, pattern } in groups {
            let (pattern, to) = (pattern as usize, to as usize);
            // SAFETY: `new` made each pattern for these lanes and steps, and each group within the two rows, which
            // `run` checked are followed by their slack.
            unsafe {
                let (index, mut sum) = (simd.load_unchecked(patterns, pattern), half);
                for step in 0..steps {
                    let taps = pick_taps::<S, SIZE, DOUBLE>(simd, line, source * SIZE + step * advance, index);
                    let weights = simd.load_unchecked(patterns, pattern + (step + 1) * S::LANES);
                    sum = match SIZE {
                        FLOATS if guards_nan => simd.mul_add_weighted(sum, taps, weights),
                        FLOATS => simd.mul_add(sum, taps, weights),
                        _ => simd.dot_pairs(sum, taps, weights),
                    };
                }
                if SIZE == BYTES {
                    sum = simd.push_half(simd.load_unchecked(above, to), simd.shift_right(sum, shift));
                }
                simd.store_unchecked(out, to, sum);
            }
        }
    }

    fn by_pixel<S: Simd, const SIZE: usize>(&self, simd: S, table: &Table, rows: Rows<'_>) {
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
        Rows { line, above, out }: Rows<'_>,
    ) {
        /// Lanes are emptied into `f64` this often, which keeps integers exact and floats within the promise.
        const BLOCK: usize = 32;
        let (steps_at_once, advance) = (S::LANES / CHANNELS, CHANNELS * if SIZE == FLOATS { 1 } else { 2 });
        let step_index = simd.by_lane(|lane| lane / CHANNELS);
        let tap_index =
            simd.by_lane(|lane| index_of(lane / CHANNELS * advance + lane % CHANNELS, CHANNELS, SIZE) as usize);
        let (zero, sixteen, low_half) = (simd.splat(0), simd.splat(16), simd.splat(0xffff));
        for (pixel, &first) in table.first.iter().enumerate() {
            let (words, line) = (table.weights(pixel), &line[first as usize * CHANNELS * SIZE..]);
            let (mut totals, mut step) = ([0.0f64; CHANNELS], 0);
            while step < self.steps {
                let (mut high, mut low) = (zero, zero);
                let end = self.steps.min(step + BLOCK * steps_at_once);
                while step < end {
                    let weights = simd.pick(simd.load(&words[step..]), step_index);
                    let window = &line[step * advance * SIZE..][..WINDOW_SLACK];
                    if SIZE == FLOATS {
                        low = simd.mul_add_weighted(low, simd.load(window), weights);
                    } else {
                        // SAFETY: `window` is as long as the two largest.
                        let taps = unsafe {
                            if 2 * S::LANES * SIZE > S::WINDOW {
                                pick_taps::<S, SIZE, true>(simd, window, 0, tap_index)
                            } else {
                                pick_taps::<S, SIZE, false>(simd, window, 0, tap_index)
                            }
                        };
                        let products = simd.dot_pairs(zero, taps, weights);
                        high = simd.add(high, simd.shift_right(products, sixteen));
                        low = simd.add(low, simd.and(products, low_half));
                    }
                    step += steps_at_once;
                }
                let mut lanes = [[0u32; MAX_LANES]; 2];
                simd.store(&mut lanes[0], high);
                simd.store(&mut lanes[1], low);
                for (channel, total) in totals.iter_mut().enumerate() {
                    let [high, low] =
                        lanes.each_ref().map(|sums| (0..steps_at_once).map(|i| sums[i * CHANNELS + channel]));
                    *total += if SIZE == FLOATS {
                        f64::from(low.map(f32::from_bits).sum::<f32>())
                    } else {
                        f64::from(high.fold(0, u32::wrapping_add) as i32) * 65536.0 + f64::from(low.sum::<u32>())
                    };
                }
            }
            for (at, total) in (pixel * CHANNELS..).zip(totals) {
                let rounded = (((total as i64 + (1 << self.shift >> 1)) >> self.shift) as u32) << 16;
                out[at] = match SIZE {
                    BYTES => above[at] >> 16 | rounded,
                    WORDS => rounded,
                    _ => (total as f32).to_bits(),
                };
            }
        }
    }
}

/// The lane of a permutation that picks this sample of a window, and in fixed point the one a pixel further on.
#[inline(always)]
fn index_of(sample: usize, channels: usize, size: usize) -> u32 {
    let [left, right] = [sample, sample + channels].map(|sample| (sample * size) as u8);
    match size {
        BYTES => u32::from_le_bytes([left, NO_BYTE, right, NO_BYTE]),
        WORDS => u32::from_le_bytes([left, left + 1, right, right + 1]),
        _ => sample as u32,
    }
}

/// # Safety
/// `line` holds [`WINDOW_SLACK`] bytes from `at` on.
#[inline(always)]
unsafe fn pick_taps<S: Simd, const SIZE: usize, const DOUBLE: bool>(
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
