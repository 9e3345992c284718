//! The vertical pass where it comes first, straight from the source: the `terms` of two output rows, summed along them.

use super::load::{Load, padded};
use super::simd::{Lanes, MAX_LANES, Simd};
use super::store::Block;
use super::terms::{Sweep, Term, Terms};
use crate::pixels::with_sample;
use crate::plan::{Colour, Table};
use crate::{Result, Sample};

/// A sum of bytes fits 32 bits while weights have this many.
pub(super) const NARROW_BITS: u32 = 22;
/// The most source bytes in a block.
pub(super) const BLOCK_BYTES: usize = 16 * MAX_LANES;
/// A long sum is carried into a higher part after this many source rows, and after as many of those.
pub(super) const CARRIED_ROWS: i64 = 32;
/// So many terms of a row stay in registers.
const FEW_TERMS: usize = 4;

/// The source rows in a sweep. Memory serves few rows at a time fastest, but each sweep loads and stores the sums.
pub(super) fn sweep_rows(table: &Table, samples: usize, sample_bytes: usize) -> usize {
    /// The second cache of Zen 3, on which the other numbers were measured too.
    const CACHED_BYTES: usize = 512 << 10;
    const LONG_SWEEP_ROWS: usize = 48;
    const SHORT_SWEEP_ROWS: usize = 8;
    let step = (table.first[table.first.len() - 1] - table.first[0]) as usize / (table.first.len() - 1).max(1);
    let outputs_per_row = table.taps / step.max(1);
    let is_cached = (table.taps + step).saturating_mul(samples * sample_bytes) <= CACHED_BYTES;
    // A row that serves several outputs for each byte of a sample is bound by arithmetic, and not by memory.
    if is_cached || outputs_per_row >= 3 * sample_bytes { LONG_SWEEP_ROWS } else { SHORT_SWEEP_ROWS }
}

/// For the table's row `y` and the next, if there is one. `row` finds a source row by its index.
pub(super) fn set_terms<'a, const FIXED: bool>(
    terms: &mut Terms<'a>,
    table: &Table,
    y: usize,
    (bits, sweep_rows): (u32, usize),
    row: impl Fn(i64) -> &'a [u8],
) -> Result<()> {
    let (step, taps) = (1 + usize::from(FIXED), table.words_per_row << u8::from(FIXED));
    let last = table.first.len() - 1;
    let first = [y, y + 1].map(|y| table.first[y.min(last)] as usize);
    let weights = [table.weights(y), if y < last { table.weights(y + 1) } else { &[] }];
    let word = |output: usize, at: usize| {
        let (words, tap) = (weights[output], at.wrapping_sub(first[output]));
        let half = |tap: usize| words.get(tap / 2).map_or(0, |word| word >> (16 * (tap % 2)) & 0xffff);
        if FIXED { half(tap) | half(tap.wrapping_add(1)) << 16 } else { words.get(tap).copied().unwrap_or(0) }
    };
    // Taps that pad a word have no weight, and may lie past the span.
    let index = |at: usize| (table.span.start + at as i64).min(table.span.end - 1);
    let is_long = if FIXED { bits > NARROW_BITS } else { taps as i64 > CARRIED_ROWS };
    let (mut previous, ends) = (index(first[0]), [first[0] + taps, first[1] + taps]);
    terms.clear(2 * taps / step + 1, sweep_rows / step)?;
    if FIXED && !is_long && table.words_per_row <= FEW_TERMS {
        // These rows are summed one by one, so each pairs the source rows in its own way.
        for (output, weights) in weights.into_iter().enumerate() {
            for (at, &word) in (first[output]..).step_by(2).zip(weights) {
                let words = if output == 0 { [word, 0] } else { [0, word] };
                terms.push::<FIXED>(Term { rows: [row(index(at)), row(index(at + 1))], words }, 0)?;
            }
        }
        return Ok(());
    }
    for at in (first[0]..ends[0]).step_by(step).chain((first[1].max(ends[0])..ends[1]).step_by(step)) {
        // By the row's own index, so that a float sum does not depend on which output rows are made together.
        let crosses = |rows: i64| u8::from(is_long && index(at).div_euclid(rows) != previous.div_euclid(rows));
        let upper = row(index(at));
        let term =
            Term { rows: [upper, if FIXED { row(index(at + 1)) } else { upper }], words: [word(0, at), word(1, at)] };
        if terms.push::<FIXED>(term, crosses(CARRIED_ROWS) + crosses(CARRIED_ROWS * CARRIED_ROWS))? {
            previous = index(at);
        }
    }
    Ok(())
}

/// `samples` values from byte `start` of the rows become `i16` or `f32` in each of `out`. Only rows near the end
/// of `source` may lack [`BLOCK_BYTES`] after them. `bits` are those of a weight, and those that a sum loses.
pub(super) fn sum_rows<S: Simd, const FIXED: bool>(
    simd: S,
    terms: &Terms<'_>,
    (source, colour, [bits, shift]): (&[u8], &Colour, [u32; 2]),
    (start, samples): (usize, usize),
    [upper, lower]: [&mut [u8]; 2],
    spare: &mut Lanes,
) -> Result<()> {
    let (block, size, is_long) = (4 * S::LANES, colour.source.bytes(), FIXED && bits > NARROW_BITS);
    let (blocks, levels) = (samples.div_ceil(block), if is_long { 2 } else { terms.levels() });
    let kept =
        bytemuck::cast_slice_mut(&mut spare.at_least(levels * blocks * 2 * block)?[..levels * blocks * 2 * block]);
    let mut run = |terms: &Terms<'_>, part, [upper, lower]: [&mut [u8]; 2]| {
        if FIXED && !is_long && are_few(terms) {
            sum_few_bytes(simd, terms, 0, shift, part, upper);
            return sum_few_bytes(simd, terms, 1, shift, part, lower);
        }
        for sweep in terms.sweeps() {
            let kept = Kept::<S> { sums: kept, blocks, levels };
            if FIXED {
                sum_bytes(simd, sweep, kept, shift, part, [upper, lower]);
            } else {
                with_sample!(colour.source, T => sum_samples::<S, T>(simd, sweep, kept, colour, part, [upper, lower]));
            }
        }
    };
    let whole = samples.min((terms.shortest() - start) / (block * size) * block);
    run(terms, (start, whole), [upper, lower]);
    if whole < samples {
        // The last block would pass the end of the source, so a padded copy of that stands in.
        let (at, end) = (start + whole * size, source.len().min(BLOCK_BYTES));
        let tail = padded::<{ 2 * BLOCK_BYTES }>(&source[source.len() - end..]);
        let last = terms
            .with_rows(|row| if row.len() - at < BLOCK_BYTES { &tail[end - (row.len() - at)..] } else { &row[at..] })?;
        let done = whole * if FIXED { 2 } else { 4 };
        run(&last, (0, samples - whole), [&mut upper[done..], &mut lower[done..]]);
    }
    Ok(())
}

fn serving<'a, 'b>(terms: &'b Terms<'a>, output: usize) -> impl Iterator<Item = &'b Term<'a>> {
    terms.all().iter().filter(move |term| term.words[output] != 0)
}

/// Whether stepping through the terms would take longer than the sums themselves.
fn are_few(terms: &Terms<'_>) -> bool {
    terms.all().len() <= 2 * FEW_TERMS && (0..2).all(|output| serving(terms, output).count() <= FEW_TERMS)
}

/// Makes one of the two rows alone, with its terms in registers.
fn sum_few_bytes<S: Simd>(simd: S, terms: &Terms<'_>, output: usize, shift: u32, part: (usize, usize), out: &mut [u8]) {
    let (mut few, mut count) = ([([&[][..]; 2], 0); FEW_TERMS], 0);
    for term in serving(terms, output) {
        (few[count], count) = ((term.rows, term.words[output]), count + 1);
    }
    let [a, b, c, d] = few;
    match count {
        0 => sum_unrolled(simd, [], shift, part, out),
        1 => sum_unrolled(simd, [a], shift, part, out),
        2 => sum_unrolled(simd, [a, b], shift, part, out),
        3 => sum_unrolled(simd, [a, b, c], shift, part, out),
        _ => sum_unrolled(simd, [a, b, c, d], shift, part, out),
    }
}

fn sum_unrolled<S: Simd, const TERMS: usize>(
    simd: S,
    terms: [([&[u8]; 2], u32); TERMS],
    shift: u32,
    (start, samples): (usize, usize),
    out: &mut [u8],
) {
    simd.vectorize(
        #[inline(always)]
        move || {
            let (block, end) = (4 * S::LANES, start + samples.next_multiple_of(4 * S::LANES));
            assert!(terms.iter().all(|(rows, _)| rows.iter().all(|row| row.len() >= end)));
            for (at, out) in (start..end).step_by(block).zip(out.chunks_exact_mut(2 * block)) {
                // SAFETY: every row was asserted to hold the last block.
                out.copy_from_slice(bytemuck::bytes_of(&unsafe { sum_block(simd, &terms, at, shift) }));
            }
        },
    );
}

/// One output row's `i16` for the block of bytes from `at` on. Each term is two rows with their word of weights.
///
/// # Safety
/// Every row holds the block.
#[inline(always)]
pub(super) unsafe fn sum_block<S: Simd>(simd: S, terms: &[([&[u8]; 2], u32)], at: usize, shift: u32) -> [S::Vector; 2] {
    let mut sums = [simd.splat(1 << (shift - 1)); 4];
    for &([upper, lower], word) in terms {
        // SAFETY: the caller vouches for the rows.
        let (upper, lower) = unsafe { (simd.load_unchecked(upper, at), simd.load_unchecked(lower, at)) };
        for (sum, taps) in sums.iter_mut().zip(simd.interleave(upper, lower)) {
            *sum = simd.dot_pairs(*sum, taps, simd.splat(word));
        }
    }
    for sum in &mut sums {
        *sum = simd.shift_right(*sum, simd.splat(shift));
    }
    simd.pack_interleaved(sums)
}

/// The sums of both output rows between sweeps. The lowest level is what a sweep adds to, and is carried into the others.
struct Kept<'a, S: Simd> {
    sums: &'a mut [[Block<S>; 2]],
    blocks: usize,
    levels: usize,
}

impl<S: Simd> Kept<'_, S> {
    #[inline(always)]
    fn at(&mut self, level: usize, block: usize) -> &mut [Block<S>; 2] {
        &mut self.sums[level * self.blocks + block]
    }

    fn clear_higher_levels(&mut self) {
        bytemuck::fill_zeroes(&mut self.sums[self.levels.min(1) * self.blocks..]);
    }
}

/// A sum with two levels is long.
fn sum_bytes<S: Simd>(
    simd: S,
    sweep: Sweep<'_>,
    mut kept: Kept<'_, S>,
    shift: u32,
    (start, samples): (usize, usize),
    out: [&mut [u8]; 2],
) {
    if sweep.is_first {
        kept.clear_higher_levels();
    }
    simd.vectorize(
        #[inline(always)]
        move || {
            let (block, is_long, [upper, lower]) = (4 * S::LANES, kept.levels > 1, out);
            let outputs = upper.chunks_exact_mut(2 * block).zip(lower.chunks_exact_mut(2 * block));
            let (rounding, shift) =
                (simd.splat(1 << (shift - 1)), simd.splat(if is_long { shift - 16 } else { shift }));
            for (index, (upper, lower)) in outputs.take(samples.div_ceil(block)).enumerate() {
                let mut sums = if sweep.is_first { [[rounding; 4]; 2] } else { *kept.at(0, index) };
                if sweep.carries > 0 {
                    carry(simd, sums.as_flattened_mut(), kept.at(1, index).as_flattened_mut());
                }
                sums = sweep.add_bytes(simd, start + index * block, sums);
                if !sweep.is_last {
                    *kept.at(0, index) = sums;
                    continue;
                }
                if is_long {
                    carry(simd, sums.as_flattened_mut(), kept.at(1, index).as_flattened_mut());
                    sums = *kept.at(1, index);
                }
                for sum in sums.as_flattened_mut() {
                    *sum = simd.shift_right(*sum, shift);
                }
                upper.copy_from_slice(bytemuck::bytes_of(&simd.pack_interleaved(sums[0])));
                lower.copy_from_slice(bytemuck::bytes_of(&simd.pack_interleaved(sums[1])));
            }
        },
    );
}

/// A long sum in fixed point is `high·65536 + low`.
#[inline(always)]
pub(super) fn carry<S: Simd>(simd: S, lows: &mut [S::Vector], highs: &mut [S::Vector]) {
    for (low, high) in lows.iter_mut().zip(highs) {
        (*high, *low) = (simd.add(*high, simd.shift_right(*low, simd.splat(16))), simd.and(*low, simd.splat(0xffff)));
    }
}

fn sum_samples<S: Simd, T: Sample>(
    simd: S,
    sweep: Sweep<'_>,
    mut kept: Kept<'_, S>,
    colour: &Colour,
    (start, samples): (usize, usize),
    out: [&mut [u8]; 2],
) {
    if sweep.is_first {
        kept.clear_higher_levels();
    }
    simd.vectorize(
        #[inline(always)]
        move || {
            let [upper, lower] = out;
            Load::<S, T>::new(simd, colour).specialized(
                #[inline(always)]
                move |load| {
                    let (block, zeros) = (4 * S::LANES, [[simd.splat(0); 4]; 2]);
                    let outputs = upper.chunks_exact_mut(4 * block).zip(lower.chunks_exact_mut(4 * block));
                    for (index, (upper, lower)) in outputs.take(samples.div_ceil(block)).enumerate() {
                        for level in 0..usize::from(sweep.carries) {
                            let below = std::mem::replace(kept.at(level, index), zeros);
                            *kept.at(level + 1, index) = add_floats(simd, *kept.at(level + 1, index), below);
                        }
                        let sums = if sweep.is_first { zeros } else { *kept.at(0, index) };
                        let mut sums = sweep.add_samples(simd, load, start + index * block * size_of::<T>(), sums);
                        if !sweep.is_last {
                            *kept.at(0, index) = sums;
                            continue;
                        }
                        for level in 1..kept.levels {
                            sums = add_floats(simd, *kept.at(level, index), sums);
                        }
                        load.store_in_order(sums[0], bytemuck::cast_slice_mut(upper));
                        load.store_in_order(sums[1], bytemuck::cast_slice_mut(lower));
                    }
                },
            );
        },
    );
}

#[inline(always)]
fn add_floats<S: Simd>(simd: S, mut a: [Block<S>; 2], b: [Block<S>; 2]) -> [Block<S>; 2] {
    for (a, &b) in a.as_flattened_mut().iter_mut().zip(b.as_flattened()) {
        *a = simd.add_f32(*a, b);
    }
    a
}
