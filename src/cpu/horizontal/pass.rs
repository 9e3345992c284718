//! Arranges a horizontal table for one of the three loops, and runs it.

use std::ops::Range;

use super::short::{Picking, Shape, TOGETHER};
use super::sums::{BYTES, FLOATS, Rows, Sums, WORDS, index_of};
use super::transposed::{Lines, Transposed};
use crate::Result;
use crate::cpu::groups::{Groups, group};
use crate::cpu::simd::{Instructions, Lanes, MAX_LANES, Simd};
use crate::cpu::store::Store;
use crate::cpu::vertical_first::NARROW_BITS;
use crate::memory::with_capacity;
use crate::pixels::RawMut;
use crate::plan::{INTERMEDIATE_BITS, MIN_WEIGHT_BITS, ResizePlan, Table};

/// A sum of `i16` values fits 32 bits while weights have at most this many fraction bits.
const NARROW_WORD_BITS: u32 = 15;

/// A group's weights take a vector for each step, which longer kernels would fill the caches with.
pub(crate) const GROUPED_TAPS: usize = 32;

/// Longer kernels need a further level of sums in floats.
const TRANSPOSED_TAPS: usize = 1024;
/// Below this step, a permutation finds enough taps in one window to be as fast.
const TRANSPOSED_STEP: f64 = 0.9;

pub(crate) struct HorizontalPass {
    pub span: Range<i64>,
    /// The samples in an output row.
    pub samples: usize,
    sums: Sums,
    arrangement: Arrangement,
}

enum Arrangement {
    /// A pattern is a permutation followed by one vector of weights a step.
    Grouped {
        groups: Groups,
        patterns: Lanes,
        double_window: bool,
    },
    /// Each row of weights is padded with zeros, to be read in whole vectors.
    Long(Table),
    Transposed(Transposed),
}

impl HorizontalPass {
    /// `step` is the pixels of the line for each one of the output.
    pub fn new(
        table: Table,
        plan: &ResizePlan,
        step: f64,
        channels: usize,
        guards_nan: bool,
        instructions: Instructions,
    ) -> Result<Self> {
        let (axis, steps, lanes) = (&plan.axes[0], table.words_per_row, instructions.lanes());
        let (span, samples) = (table.span.clone(), table.first.len() * channels);
        let (bits, shift) = (axis.weight_bits.unwrap_or(0), plan.shift(0));
        let size = match (plan.fixed, plan.vertical_first) {
            (true, false) => BYTES,
            (true, true) => WORDS,
            (false, _) => FLOATS,
        };
        // In fixed point a window also holds each tap's right neighbour.
        let (window, partner) = if plan.fixed { (instructions.window() / size, channels) } else { (lanes, 0) };
        let pixels_in = |window: usize| {
            let pixels = (((window - partner) / channels - 1) as f64 / step).floor() + 1.0;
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
        let is_narrow = bits <= if size == BYTES { NARROW_BITS } else { NARROW_WORD_BITS };
        // AVX-512 permutes a whole vector at once, and has twice the lines to transpose.
        let transposes = plan.vertical_first
            && !axis.antirings
            && lanes < MAX_LANES
            && axis.taps <= TRANSPOSED_TAPS
            && (TRANSPOSED_STEP..=axis.taps as f64).contains(&step);
        let arrangement = if transposes {
            Arrangement::Transposed(Transposed::new(&table, is_narrow, step)?)
        } else if axis.taps > GROUPED_TAPS || !is_narrow || long_cost < grouped_cost {
            let mut words = with_capacity(table.words.len() / steps * (steps + MAX_LANES))?;
            for row in table.words.chunks(steps) {
                words.extend_from_slice(row);
                words.extend([0; MAX_LANES]);
            }
            Arrangement::Long(Table { words, words_per_row: steps + MAX_LANES, ..table })
        } else {
            let (mut patterns, mut end) = (Lanes::default(), 0);
            let width = (window << u8::from(double_window)) - partner;
            let groups = group(&table, channels, [lanes, width, TOGETHER], |members| {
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

            Arrangement::Grouped { groups, patterns, double_window }
        };
        let sums = Sums { channels, steps, shift, is_narrow, guards_nan, antirings: axis.antirings, weight_bits: bits };
        Ok(Self { span, samples, sums, arrangement })
    }

    /// The samples in the part of a source row that is read.
    pub fn source_samples(&self) -> usize {
        (self.span.end - self.span.start) as usize * self.sums.channels
    }

    /// The fraction bits that results keep with [`WORDS`], their rounding already added.
    pub fn fraction_bits(&self) -> u32 {
        if self.sums.is_narrow { self.sums.shift } else { 16 }
    }

    /// How many lines [`Self::run_lines`] takes.
    pub fn lines_at_once<S: Simd>(&self) -> usize {
        if matches!(self.arrangement, Arrangement::Transposed(_)) { S::LANES } else { 1 }
    }

    /// The pass where it comes second. It fills `rows`, which are no more than its lines.
    pub fn run_lines<S: Simd, const FIXED: bool>(
        &self,
        simd: S,
        mut lines: Lines<'_>,
        store: &Store<S, FIXED>,
        mut rows: RawMut<'_>,
    ) -> Result<()> {
        let (line, mut has_bytes) = (bytemuck::cast_slice(lines.lines), false);
        match &self.arrangement {
            Arrangement::Transposed(transposed) if const { S::LANES < MAX_LANES } => {
                has_bytes = store.takes_columns();
                if FIXED {
                    transposed.run::<S, WORDS, FIXED>(simd, &self.sums, store, &mut lines)?;
                } else {
                    transposed.run::<S, FLOATS, FIXED>(simd, &self.sums, store, &mut lines)?;
                }
            }
            _ if FIXED => self.run::<S, WORDS>(simd, Rows { lines: [line], above: &[], out: [lines.out] }),
            _ => self.run::<S, FLOATS>(simd, Rows { lines: [line], above: &[], out: [lines.out] }),
        }
        for (y, results) in
            lines.out.chunks_exact(lines.out_len).take(rows.bytes.len().div_ceil(rows.stride)).enumerate()
        {
            if has_bytes {
                store.copy_row(bytemuck::cast_slice(results), rows.row(y));
            } else {
                store.row(results, rows.row(y));
            }
        }
        Ok(())
    }

    /// Only an upscale has the method's own count of taps, and for those the loop is unrolled.
    fn is_unrolled<const SIZE: usize, const TAPS: usize>(&self) -> bool {
        let Shape { steps, shift, .. } = unrolled::<SIZE, TAPS>(Picking::OneWindow);
        matches!(self.arrangement, Arrangement::Grouped { double_window: false, .. })
            && (self.sums.steps, self.sums.shift) == (steps, shift)
    }

    pub fn run<S: Simd, const SIZE: usize>(&self, simd: S, rows: Rows<'_>) {
        match &self.arrangement {
            Arrangement::Transposed(_) => unreachable!("it takes several lines"),
            Arrangement::Long(table) => self.sums.by_pixel::<S, SIZE>(simd, table, rows),
            Arrangement::Grouped { groups, patterns, double_window } => {
                self.sums.by_any_group::<S, SIZE>(simd, *double_window, groups, patterns.as_slice(), rows);
            }
        }
    }

    /// The pass where it comes first, on a row and the next.
    pub fn run_two<S: Simd, const SIZE: usize, const TAPS: usize>(&self, simd: S, rows: Rows<'_, 2>) {
        if const { TAPS > 0 }
            && self.is_unrolled::<SIZE, TAPS>()
            && let Arrangement::Grouped { groups, patterns, .. } = &self.arrangement
        {
            let (sums, patterns) = (&self.sums, patterns.as_slice());
            return simd.vectorize(
                #[inline(always)]
                move || {
                    if const { SIZE == FLOATS && S::LANES == 8 } && sums.channels == 4 {
                        sums.by_group::<S, SIZE, 2>(
                            simd,
                            unrolled::<SIZE, TAPS>(Picking::Pixels),
                            groups,
                            patterns,
                            rows,
                        );
                    } else {
                        sums.by_group::<S, SIZE, 2>(
                            simd,
                            unrolled::<SIZE, TAPS>(Picking::OneWindow),
                            groups,
                            patterns,
                            rows,
                        );
                    }
                },
            );
        }
        let Rows { lines: [upper, lower], above, out: [first, second] } = rows;
        self.run::<S, SIZE>(simd, Rows { lines: [upper], above, out: [first] });
        self.run::<S, SIZE>(simd, Rows { lines: [lower], above: first, out: [second] });
    }
}

#[inline(always)]
fn unrolled<const SIZE: usize, const TAPS: usize>(picking: Picking) -> Shape {
    match SIZE {
        FLOATS => Shape { picking, steps: TAPS, shift: 0 },
        _ => Shape { picking, steps: TAPS / 2, shift: MIN_WEIGHT_BITS - INTERMEDIATE_BITS },
    }
}
