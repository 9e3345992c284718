//! The horizontal pass, from one row of lanes to another.
//!
//! With few taps, each lane sums one output sample. With many, neighbouring outputs lie too far apart for one
//! window, so the lanes share the taps of one pixel instead.

use std::ops::Range;

use super::groups::{Group, group};
use super::simd::{Lanes, MAX_LANES, Simd};
use super::store::SLACK;
use crate::plan::{INTERMEDIATE_BITS, ResizePlan, Table};

/// Up to here weights have at most 15 bits, so a sum fits its lane in either pass.
pub(super) const GROUPED_TAPS: usize = 32;

pub(super) struct Across {
    pub span: Range<i64>,
    /// The samples in an output row.
    pub samples: usize,
    channels: usize,
    /// The words of weights that each sample has.
    steps: usize,
    /// What a fixed-point sum is shifted right by.
    shift: u32,
    arrangement: Arrangement,
}

enum Arrangement {
    /// A pattern is a permutation followed by one vector of weights a step.
    Grouped { groups: Vec<Group>, patterns: Lanes, double_window: bool },
    /// Each row of weights is padded with zeros, to be read in whole vectors.
    Long(Table),
}

impl Across {
    pub fn new(mut table: Table, plan: &ResizePlan, channels: usize, lanes: usize) -> Self {
        let (axis, steps) = (&plan.axes[0], table.words_per_row);
        let (span, samples) = (table.span.clone(), table.first.len() * channels);
        let bits = axis.weight_bits.unwrap_or(INTERMEDIATE_BITS);
        let shift = if plan.down_first { bits + INTERMEDIATE_BITS } else { bits - INTERMEDIATE_BITS };
        let arrangement = if axis.taps > GROUPED_TAPS || axis.weight_bits > Some(15) {
            let padding = [0; MAX_LANES];
            table.words = table.words.chunks(steps).flat_map(|row| row.iter().chain(&padding)).copied().collect();
            table.words_per_row += MAX_LANES;
            Arrangement::Long(table)
        } else {
            // A second vector costs a load a step, which pays once one would leave a quarter of the lanes idle.
            let pixels_in_one = ((lanes / channels - 1) as f64 / axis.step()).floor() + 1.0;
            let double_window = pixels_in_one * (channels as f64) < 0.75 * lanes as f64;
            let (mut patterns, mut end) = (Lanes::default(), 0);
            let groups = group(&table, channels, [lanes, lanes << u8::from(double_window)], |members| {
                let start = end;
                end += (steps + 1) * lanes;
                let pattern = &mut patterns.at_least(end)[start..end];
                for (lane, member) in members.iter().enumerate() {
                    pattern[lane] = member.offset as u32;
                    for (vector, &word) in pattern[lanes..].chunks_exact_mut(lanes).zip(table.weights(member.pixel)) {
                        vector[lane] = word;
                    }
                }
            });
            Arrangement::Grouped { groups, patterns, double_window }
        };
        Self { span, samples, channels, steps, shift, arrangement }
    }

    /// The samples in the part of a source row that is read.
    pub fn source_samples(&self) -> usize {
        (self.span.end - self.span.start) as usize * self.channels
    }

    /// Filters `line` into `out`; both have [`SLACK`]. In fixed point a lane of `line` is a sample paired with its
    /// right neighbour's. Given `above`, each result is likewise paired with the one there.
    pub fn run<S: Simd, const FIXED: bool, const TAPS: usize>(
        &self,
        simd: S,
        line: &[u32],
        above: Option<&[u32]>,
        out: &mut [u32],
    ) {
        assert!(line.len() >= self.source_samples() + SLACK && out.len() >= self.samples + SLACK);
        let unrolled = if FIXED { TAPS / 2 } else { TAPS };
        simd.vectorize(
            #[inline(always)]
            || match &self.arrangement {
                Arrangement::Long(table) => self.by_pixel::<S, FIXED>(simd, table, line, above, out),
                Arrangement::Grouped { groups, patterns, double_window } => {
                    let work = (&groups[..], patterns.as_slice(), line, above, out);
                    match (double_window, self.steps == unrolled) {
                        (false, true) => self.by_group::<S, FIXED, false>(simd, unrolled, work),
                        (false, false) => self.by_group::<S, FIXED, false>(simd, self.steps, work),
                        (true, _) => self.by_group::<S, FIXED, true>(simd, self.steps, work),
                    }
                }
            },
        );
    }

    #[inline(always)]
    fn by_group<S: Simd, const FIXED: bool, const DOUBLE: bool>(
        &self,
        simd: S,
        steps: usize,
        (groups, patterns, line, above, out): GroupWork<'_>,
    ) {
        let advance = self.channels << u8::from(FIXED);
        let (half, shift) = (simd.splat(if FIXED { 1 << (self.shift - 1) } else { 0 }), simd.splat(self.shift));
        for group in groups {
            let pattern = &patterns[group.pattern as usize * (steps + 1) * S::LANES..][..(steps + 1) * S::LANES];
            let (index, mut sum) = (simd.load(pattern), half);
            for (step, weights) in pattern[S::LANES..].chunks_exact(S::LANES).enumerate() {
                let at = group.source + step * advance;
                // SAFETY: `at` is a tap's, so inside the span, and `run` checked that the slack follows that.
                let taps = unsafe {
                    let window = simd.load_unchecked(line, at);
                    if DOUBLE {
                        simd.pick_from_two([window, simd.load_unchecked(line, at + S::LANES)], index)
                    } else {
                        simd.pick(window, index)
                    }
                };
                let weights = simd.load(weights);
                sum =
                    if FIXED { simd.dot_pairs(sum, taps, weights) } else { simd.mul_add_weighted(sum, taps, weights) };
            }
            if FIXED {
                sum = simd.shift_right(sum, shift);
                if let Some(above) = above {
                    sum = simd.push_half(simd.load(&above[group.out as usize..]), sum);
                }
            }
            simd.store(&mut out[group.out as usize..], sum);
        }
    }

    #[inline(always)]
    fn by_pixel<S: Simd, const FIXED: bool>(
        &self,
        simd: S,
        table: &Table,
        line: &[u32],
        above: Option<&[u32]>,
        out: &mut [u32],
    ) {
        match self.channels {
            1 => self.by_pixel_of::<S, FIXED, 1>(simd, table, line, above, out),
            2 => self.by_pixel_of::<S, FIXED, 2>(simd, table, line, above, out),
            3 => self.by_pixel_of::<S, FIXED, 3>(simd, table, line, above, out),
            _ => self.by_pixel_of::<S, FIXED, 4>(simd, table, line, above, out),
        }
    }

    #[inline(always)]
    fn by_pixel_of<S: Simd, const FIXED: bool, const CHANNELS: usize>(
        &self,
        simd: S,
        table: &Table,
        line: &[u32],
        above: Option<&[u32]>,
        out: &mut [u32],
    ) {
        /// Lanes are emptied into `f64` this often, which keeps integers exact and floats within the promise.
        const BLOCK: usize = 32;
        let (steps_at_once, advance) = (S::LANES / CHANNELS, CHANNELS << u8::from(FIXED));
        let (step_index, tap_index) =
            (simd.by_lane(|lane| lane / CHANNELS), simd.by_lane(|lane| lane / CHANNELS * advance + lane % CHANNELS));
        let (zero, sixteen, low_half) = (simd.splat(0), simd.splat(16), simd.splat(0xffff));
        for (pixel, &first) in table.first.iter().enumerate() {
            let (words, line) = (table.weights(pixel), &line[first as usize * CHANNELS..]);
            let (mut totals, mut step) = ([0.0f64; CHANNELS], 0);
            while step < self.steps {
                let (mut high, mut low) = (zero, zero);
                let end = self.steps.min(step + BLOCK * steps_at_once);
                while step < end {
                    let (weights, window) = (simd.pick(simd.load(&words[step..]), step_index), &line[step * advance..]);
                    if FIXED {
                        let taps = simd.pick_from_two([simd.load(window), simd.load(&window[S::LANES..])], tap_index);
                        let products = simd.dot_pairs(zero, taps, weights);
                        high = simd.add(high, simd.shift_right(products, sixteen));
                        low = simd.add(low, simd.and(products, low_half));
                    } else {
                        low = simd.mul_add_weighted(low, simd.load(window), weights);
                    }
                    step += steps_at_once;
                }
                let mut lanes = [[0u32; MAX_LANES]; 2];
                simd.store(&mut lanes[0], high);
                simd.store(&mut lanes[1], low);
                for (channel, total) in totals.iter_mut().enumerate() {
                    let [high, low] =
                        lanes.each_ref().map(|sums| (0..steps_at_once).map(|i| sums[i * CHANNELS + channel]));
                    *total += if FIXED {
                        f64::from(high.fold(0, u32::wrapping_add) as i32) * 65536.0 + f64::from(low.sum::<u32>())
                    } else {
                        f64::from(low.map(f32::from_bits).sum::<f32>())
                    };
                }
            }
            for (at, total) in (pixel * CHANNELS..).zip(totals) {
                let rounded = || ((total as i64 + (1 << (self.shift - 1))) >> self.shift) as u32;
                out[at] = match above {
                    _ if !FIXED => (total as f32).to_bits(),
                    Some(above) => above[at] >> 16 | rounded() << 16,
                    None => rounded(),
                };
            }
        }
    }
}

type GroupWork<'a> = (&'a [Group], &'a [u32], &'a [u32], Option<&'a [u32]>, &'a mut [u32]);

/// Puts each sample in a lane with the one that is a pixel to its right.
pub(super) fn pair<T: Copy + Into<u32>>(simd: impl Simd, samples: &[T], channels: usize, pairs: &mut [u32]) {
    simd.vectorize(
        #[inline(always)]
        || {
            for (pair, (&left, &right)) in pairs.iter_mut().zip(samples.iter().zip(&samples[channels..])) {
                *pair = left.into() | right.into() << 16;
            }
            for at in samples.len() - channels..samples.len() {
                pairs[at] = samples[at].into();
            }
        },
    );
}
