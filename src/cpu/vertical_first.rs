//! The vertical pass where it comes first, straight from the source: the `terms` of two output rows, summed along them.

use super::load::{Load, padded};
use super::simd::{MAX_LANES, Simd};
use super::store::Block;
use super::terms::{Prefetcher, Term, Terms};
use crate::memory::reserve;
use crate::pixels::with_sample;
use crate::plan::{Colour, Table};
use crate::{Result, Sample};

/// A sum of bytes fits 32 bits while weights have this many.
pub(super) const NARROW_BITS: u32 = 22;
/// The most source bytes in a block.
pub(super) const BLOCK_BYTES: usize = 16 * MAX_LANES;
/// A long sum is carried into a higher part after this many source rows, and after as many of those.
pub(super) const CARRIED_ROWS: i64 = 32;
/// Four taps are this many pairs of source rows, if they start at an odd one.
const FEW_TERMS: usize = 3;

/// For the table's row `y` and the next, if there is one. `row` finds a source row by its index.
pub(super) fn set_terms<'a, const FIXED: bool>(
    terms: &mut Terms<'a>,
    table: &Table,
    y: usize,
    bits: u32,
    row: impl Fn(i64) -> &'a [u8],
) -> Result<()> {
    let (step, taps) = (1 + usize::from(FIXED), table.words_per_row << u8::from(FIXED));
    let last = table.first.len() - 1;
    let first = [y, y + 1, y + 2, y + 3].map(|y| table.first[y.min(last)] as usize);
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
    terms.clear(2 * taps / step + 1)?;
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
    if !are_few(terms) {
        let added = (first[2].max(ends[1])..first[2] + taps).chain(first[3].max(first[2] + taps)..first[3] + taps);
        reserve(&mut terms.upcoming, 2 * taps)?;
        terms.upcoming.extend(added.map(|at| row(index(at))));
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
) -> Result<()> {
    let run = |terms: &Terms<'_>, part, out: [&mut [u8]; 2]| {
        if !FIXED {
            with_sample!(colour.source, T => sum_samples::<S, T>(simd, terms, colour, part, out));
        } else if bits > NARROW_BITS {
            sum_bytes::<S, true>(simd, terms, shift, part, out);
        } else if are_few(terms) {
            for (output, out) in out.into_iter().enumerate() {
                sum_few_bytes(simd, terms, output, shift, part, out);
            }
        } else {
            sum_bytes::<S, false>(simd, terms, shift, part, out);
        }
    };
    let (block, size) = (4 * S::LANES, colour.source.bytes());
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
    let [a, b, c] = few;
    match count {
        0 => sum_unrolled(simd, [], shift, part, out),
        1 => sum_unrolled(simd, [a], shift, part, out),
        2 => sum_unrolled(simd, [a, b], shift, part, out),
        _ => sum_unrolled(simd, [a, b, c], shift, part, out),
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
            let (block, rounding, shift) = (4 * S::LANES, simd.splat(1 << (shift - 1)), simd.splat(shift));
            let end = start + samples.next_multiple_of(block);
            assert!(terms.iter().all(|(rows, _)| rows.iter().all(|row| row.len() >= end)));
            for (at, out) in (start..end).step_by(block).zip(out.chunks_exact_mut(2 * block)) {
                let mut sums = [rounding; 4];
                for &([upper, lower], word) in &terms {
                    // SAFETY: every row was asserted to hold the last block.
                    let (upper, lower) = unsafe { (simd.load_unchecked(upper, at), simd.load_unchecked(lower, at)) };
                    for (sum, taps) in sums.iter_mut().zip(simd.interleave(upper, lower)) {
                        *sum = simd.dot_pairs(*sum, taps, simd.splat(word));
                    }
                }
                for sum in &mut sums {
                    *sum = simd.shift_right(*sum, shift);
                }
                out.copy_from_slice(bytemuck::bytes_of(&simd.pack_interleaved(sums)));
            }
        },
    );
}

/// A `LONG` sum has a high part.
fn sum_bytes<S: Simd, const LONG: bool>(
    simd: S,
    terms: &Terms<'_>,
    shift: u32,
    (start, samples): (usize, usize),
    out: [&mut [u8]; 2],
) {
    simd.vectorize(
        #[inline(always)]
        move || {
            let (block, [upper, lower]) = (4 * S::LANES, out);
            let outputs = upper.chunks_exact_mut(2 * block).zip(lower.chunks_exact_mut(2 * block));
            let (rounding, shift) = (simd.splat(1 << (shift - 1)), simd.splat(if LONG { shift - 16 } else { shift }));
            let mut prefetcher = Prefetcher::new(terms, start..start + samples, block);
            for (at, (upper, lower)) in (start..start + samples).step_by(block).zip(outputs) {
                prefetcher.advance(simd);
                let mut highs = [[simd.splat(0); 4]; 2];
                let mut sums = terms.add_bytes(
                    simd,
                    at,
                    [[rounding; 4]; 2],
                    #[inline(always)]
                    |mut lows, _| {
                        if LONG {
                            carry(simd, lows.as_flattened_mut(), highs.as_flattened_mut());
                        }
                        lows
                    },
                );
                if LONG {
                    carry(simd, sums.as_flattened_mut(), highs.as_flattened_mut());
                    sums = highs;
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
    terms: &Terms<'_>,
    colour: &Colour,
    (start, samples): (usize, usize),
    out: [&mut [u8]; 2],
) {
    let is_long = terms.has_carries();
    simd.vectorize(
        #[inline(always)]
        move || {
            let [upper, lower] = out;
            Load::<S, T>::new(simd, colour).specialized(
                #[inline(always)]
                move |load| {
                    let (block, zeros) = (4 * S::LANES, [[simd.splat(0); 4]; 2]);
                    let outputs = upper.chunks_exact_mut(4 * block).zip(lower.chunks_exact_mut(4 * block));
                    let (mut higher, bytes) = ([zeros; 2], start..start + samples * size_of::<T>());
                    let mut prefetcher = Prefetcher::new(terms, bytes.clone(), block * size_of::<T>());
                    for (at, (upper, lower)) in bytes.step_by(block * size_of::<T>()).zip(outputs) {
                        prefetcher.advance(simd);
                        let mut sums = terms.sum_samples(
                            simd,
                            load,
                            at,
                            #[inline(always)]
                            |sums, levels| {
                                // In memory, which leaves the registers to the loops.
                                let higher = std::hint::black_box(&mut higher);
                                higher[0] = add_floats(simd, higher[0], sums);
                                if levels > 1 {
                                    *higher = [zeros, add_floats(simd, higher[1], higher[0])];
                                }
                                zeros
                            },
                        );
                        if is_long {
                            sums = add_floats(simd, higher[1], add_floats(simd, higher[0], sums));
                            higher = [zeros; 2];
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
