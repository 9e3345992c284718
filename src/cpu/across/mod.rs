//! The horizontal pass, from a row of samples to a row of lanes.
//!
//! With few taps, each lane sums one output sample. With many, neighbouring outputs lie too far apart for one
//! window, so the lanes share the taps of one pixel instead.

mod long;

use std::ops::Range;

use super::groups::{Group, group};
use super::reduce::NARROW_BITS;
use super::simd::{Instructions, Lanes, MAX_LANES, NO_BYTE, Simd, WINDOW_SLACK};
use super::store::SLACK;
use crate::Result;
use crate::error::with_capacity;
use crate::plan::{ResizePlan, Table};

/// A group's weights take a vector for each step, which longer kernels would fill the caches with.
pub(super) const GROUPED_TAPS: usize = 32;

/// Groups summed side by side, so that none waits for its own last step.
const TOGETHER: usize = 2;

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
    /// Whether such a sum fits one lane.
    is_narrow: bool,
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
    pub fn new(
        table: Table,
        plan: &ResizePlan,
        channels: usize,
        guards_nan: bool,
        instructions: Instructions,
    ) -> Result<Self> {
        let (axis, steps, lanes) = (&plan.axes[0], table.words_per_row, instructions.lanes());
        let (span, samples) = (table.span.clone(), table.first.len() * channels);
        let (bits, shift) = (axis.weight_bits.unwrap_or(0), plan.shift(0));
        let size = match (plan.fixed, plan.down_first) {
            (true, false) => BYTES,
            (true, true) => WORDS,
            (false, _) => FLOATS,
        };
        // In fixed point a window also holds each tap's right neighbour.
        let (window, partner) = if plan.fixed { (instructions.window() / size, channels) } else { (lanes, 0) };
        let pixels_in = |window: usize| {
            let pixels = (((window - partner) / channels - 1) as f64 / axis.step()).floor() + 1.0;
            pixels.min(lanes as f64 / channels as f64)
        };
        // A second window costs a load a step, which pays once one would leave a quarter of the lanes idle.
        let double_window = pixels_in(window) * (channels as f64) < 0.75 * lanes as f64;
        // In cycles for a pixel, as estimated from the two loops' instructions on Zen 4.
        let grouped_cost =
            steps as f64 * if double_window { 5.0 / pixels_in(2 * window) } else { 3.0 / pixels_in(window) };
        let long_cost = (4 * steps.div_ceil(lanes / channels)
            + 3 * (lanes / channels).next_power_of_two().ilog2() as usize
            + 4) as f64;
        let is_narrow = bits <= if size == BYTES { NARROW_BITS } else { 15 };
        let arrangement = if axis.taps > GROUPED_TAPS || !is_narrow || long_cost < grouped_cost {
            let mut words = with_capacity(table.words.len() / steps * (steps + MAX_LANES))?;
            for row in table.words.chunks(steps) {
                words.extend_from_slice(row);
                words.extend([0; MAX_LANES]);
            }
            Arrangement::Long(Table { words, words_per_row: steps + MAX_LANES, ..table })
        } else {
            let (mut patterns, mut end) = (Lanes::default(), 0);
            let reach = (window << u8::from(double_window)) - partner;
            let mut groups = group(&table, channels, [lanes, reach], |members| {
                let start = end;
                end += (steps + 1) * lanes;
                let pattern = &mut patterns.at_least(end)?[start..end];
                for (lane, member) in members.iter().enumerate() {
                    pattern[lane] = index_of(member.offset, channels, size);
                    for (vector, &word) in pattern[lanes..].chunks_exact_mut(lanes).zip(table.weights(member.pixel)) {
                        vector[lane] = word;
                    }
                }
                Ok(start as u32)
            })?;
            groups.resize(groups.len().next_multiple_of(TOGETHER), groups[groups.len() - 1]);
            Arrangement::Grouped { groups, patterns, double_window }
        };
        Ok(Self { span, samples, channels, steps, shift, is_narrow, guards_nan, arrangement })
    }

    /// The samples in the part of a source row that is read.
    pub fn source_samples(&self) -> usize {
        (self.span.end - self.span.start) as usize * self.channels
    }

    /// The fraction bits that results keep with [`WORDS`], their rounding already added.
    pub fn fraction_bits(&self) -> u32 {
        if self.is_narrow { self.shift } else { 16 }
    }

    pub fn run<S: Simd, const SIZE: usize, const TAPS: usize>(&self, simd: S, rows: Rows<'_>) {
        let room = if SIZE == BYTES { rows.out.len().min(rows.above.len()) } else { rows.out.len() };
        assert!(rows.line.len() >= self.source_samples() * SIZE + WINDOW_SLACK && room >= self.samples + SLACK);
        match &self.arrangement {
            Arrangement::Long(table) => self.by_pixel::<S, SIZE>(simd, table, rows),
            Arrangement::Grouped { groups, patterns, double_window } => {
                let (patterns, unrolled) = (patterns.as_slice(), || if SIZE == FLOATS { TAPS } else { TAPS / 2 });
                // Only an enlargement has the method's own count of taps.
                if const { TAPS > 0 } && !double_window && self.steps == unrolled() {
                    simd.vectorize(
                        #[inline(always)]
                        move || self.by_group::<S, SIZE, false>(simd, unrolled(), groups, patterns, rows),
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
        for &together in groups.as_chunks::<TOGETHER>().0 {
            let (mut indices, mut sums) = ([half; TOGETHER], [half; TOGETHER]);
            // SAFETY: `new` made each pattern for these lanes and steps, and each group within the two rows, which
            // `run` checked are followed by their slack.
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
