//! The vertical pass. Every lane has the same weight, so it needs no permutation and knows no channels.

use super::load::{Load, padded};
use super::simd::{MAX_LANES, Simd};
use super::store::{Block, SLACK, Store};
use crate::Sample;
use crate::pixels::RawMut;
use crate::plan::{Colour, INTERMEDIATE_BITS, Table};

/// The most words of weights that a row has when the picture does not shrink: a float spline's.
pub(super) const MAX_ENLARGING_STEPS: usize = 26;
/// Rows that read the same source rows take turns on this many samples, which then stay in the first cache.
const STRETCH: usize = 2048;
/// Sums of more taps than this are kept as a high and a low part.
const BLOCK_TAPS: usize = 32;

/// The second pass: fills the output rows `run`, which all weigh `rows`. In fixed point each of `rows` holds two,
/// paired. A float row of weight zero is replaced by `zeros`.
pub(super) fn into_output<S: Simd, const FIXED: bool, const TAPS: usize>(
    simd: S,
    (rows, zeros): (&[&[u32]], &[u32]),
    (table, run): (&Table, std::ops::Range<usize>),
    shift: u32,
    (store, out, samples): (&Store<S, FIXED>, &mut RawMut<'_>, usize),
) {
    assert!(rows.iter().chain([&zeros]).all(|row| row.len() >= samples + SLACK) && out.row_bytes <= 4 * samples);
    let (store, unrolled) = (*store, if FIXED { TAPS / 2 } else { TAPS });
    simd.vectorize(
        #[inline(always)]
        move || {
            let half = simd.splat(if FIXED { 1 << (shift - 1) } else { 0 });
            let mut terms = [(zeros, 0); MAX_ENLARGING_STEPS];
            for start in (0..samples).step_by(STRETCH) {
                for y in run.clone() {
                    for (term, (&row, &word)) in terms.iter_mut().zip(rows.iter().zip(table.weights(y))) {
                        *term = (if FIXED || f32::from_bits(word) != 0.0 { row } else { zeros }, word);
                    }
                    let (row, stretch) = (out.row(y), start..start + STRETCH);
                    if rows.len() == unrolled {
                        let terms: [_; TAPS] = std::array::from_fn(|step| terms[step]);
                        store.stretch(
                            row,
                            stretch,
                            #[inline(always)]
                            move |at| sum_rows::<S, FIXED>(simd, &terms[..unrolled], at.min(samples), half),
                        );
                    } else {
                        store.stretch(
                            row,
                            stretch,
                            #[inline(always)]
                            |at| sum_rows::<S, FIXED>(simd, &terms[..rows.len()], at.min(samples), half),
                        );
                    }
                }
            }
        },
    );
}

#[inline(always)]
fn sum_rows<S: Simd, const FIXED: bool>(simd: S, terms: &[(&[u32], u32)], at: usize, half: S::Vector) -> Block<S> {
    let mut sums = [half; 4];
    for &(row, word) in terms {
        let weight = simd.splat(word);
        for (index, sum) in sums.iter_mut().enumerate() {
            // SAFETY: the one caller keeps `at` within the samples, and checked that the slack follows them.
            let taps = unsafe { simd.load_unchecked(row, at + index * S::LANES) };
            *sum = if FIXED { simd.dot_pairs(*sum, taps, weight) } else { simd.mul_add(*sum, taps, weight) };
        }
    }
    sums
}

/// A source row and its word of weights. The slice runs on past the row where it can, so blocks are read whole.
pub(super) type Term<'a, const ROWS: usize> = ([&'a [u8]; ROWS], u32);

/// How far ahead each source row is fetched. There are more rows than the processor's prefetcher follows.
const PREFETCH_BYTES: usize = 256;

/// The first pass in fixed point: `samples` values from byte `start` of the rows become `i16` in `out`.
pub(super) fn from_bytes<S: Simd>(
    simd: S,
    terms: &[Term<'_, 2>],
    bits: u32,
    (start, samples): (usize, usize),
    out: &mut [u8],
) {
    /// A sum of bytes fits 32 bits while weights have this many.
    const NARROW_BITS: u32 = 22;
    let (block, shift) = (4 * S::LANES, bits - INTERMEDIATE_BITS);
    let shortest = terms.iter().flat_map(|term| term.0).map(<[u8]>::len).min().unwrap_or(0);
    simd.vectorize(
        #[inline(always)]
        move || {
            let (zero, half) = (simd.splat(0), simd.splat(1 << (shift - 1)));
            for (at, out) in (start..start + samples).step_by(block).zip(out.chunks_exact_mut(2 * block)) {
                let mut sums = [zero; 4];
                if bits <= NARROW_BITS {
                    for (result, sum) in sums.iter_mut().zip(sum_bytes(simd, (terms, shortest), at, [half; 4])) {
                        *result = simd.shift_right(sum, simd.splat(shift));
                    }
                } else {
                    let mut lows = [half; 4];
                    for terms in terms.chunks(BLOCK_TAPS) {
                        lows = sum_bytes(simd, (terms, shortest), at, lows);
                        for (high, low) in sums.iter_mut().zip(&mut lows) {
                            *high = simd.add(*high, simd.shift_right(*low, simd.splat(16)));
                            *low = simd.and(*low, simd.splat(0xffff));
                        }
                    }
                    for high in &mut sums {
                        *high = simd.shift_right(*high, simd.splat(shift - 16));
                    }
                }
                let [left, right] = simd.pack_interleaved(sums);
                simd.store(out, left);
                simd.store(&mut out[block..], right);
            }
        },
    );
}

/// No row of the terms is shorter than `shortest`.
#[inline(always)]
fn sum_bytes<S: Simd>(simd: S, (terms, shortest): (&[Term<'_, 2>], usize), at: usize, mut sums: Block<S>) -> Block<S> {
    if at + 4 * S::LANES <= shortest {
        for &([upper, lower], word) in terms {
            simd.prefetch(upper.as_ptr().wrapping_add(at + PREFETCH_BYTES));
            simd.prefetch(lower.as_ptr().wrapping_add(at + PREFETCH_BYTES));
            // SAFETY: even the shortest row holds a vector from `at` on.
            let bytes = unsafe { [simd.load_unchecked(upper, at), simd.load_unchecked(lower, at)] };
            sums = add_pairs(simd, sums, bytes, word);
        }
    } else {
        for &(rows, word) in terms {
            let [upper, lower] = rows.map(|row| padded::<{ 4 * MAX_LANES }>(&row[at..]));
            sums = add_pairs(simd, sums, [simd.load(&upper), simd.load(&lower)], word);
        }
    }
    sums
}

#[inline(always)]
fn add_pairs<S: Simd>(simd: S, mut sums: Block<S>, [upper, lower]: [S::Vector; 2], word: u32) -> Block<S> {
    for (sum, pairs) in sums.iter_mut().zip(simd.interleave(upper, lower)) {
        *sum = simd.dot_pairs(*sum, pairs, simd.splat(word));
    }
    sums
}

/// The first pass in `f32`: `samples` values from byte `start` of the rows become lanes in `out`.
pub(super) fn from_samples<S: Simd, T: Sample>(
    simd: S,
    colour: &Colour,
    terms: &[Term<'_, 1>],
    (start, samples): (usize, usize),
    out: &mut [u8],
) {
    let block = 4 * S::LANES;
    simd.vectorize(
        #[inline(always)]
        move || {
            Load::<S, T>::new(simd, colour).specialized(
                #[inline(always)]
                move |load| {
                    for (index, out) in out.chunks_exact_mut(4 * block).take(samples.div_ceil(block)).enumerate() {
                        let (at, mut high) = (start + index * block * size_of::<T>(), [simd.splat(0); 4]);
                        if terms.len() <= BLOCK_TAPS {
                            high = sum_samples(simd, &load, terms, at);
                        } else {
                            for terms in terms.chunks(BLOCK_TAPS * BLOCK_TAPS) {
                                let mut low = [simd.splat(0); 4];
                                for terms in terms.chunks(BLOCK_TAPS) {
                                    low = add_blocks(simd, low, sum_samples(simd, &load, terms, at));
                                }
                                high = add_blocks(simd, high, low);
                            }
                        }
                        out.copy_from_slice(bytemuck::bytes_of(&high));
                    }
                },
            );
        },
    );
}

#[inline(always)]
fn sum_samples<S: Simd, T: Sample>(simd: S, load: &Load<S, T>, terms: &[Term<'_, 1>], at: usize) -> Block<S> {
    let (mut sums, size) = ([simd.splat(0); 4], Load::<S, T>::BYTES);
    for ([row], word) in terms {
        for line in (0..4 * size).step_by(64) {
            simd.prefetch(row.as_ptr().wrapping_add(at + line + PREFETCH_BYTES.max(8 * size)));
        }
        let last;
        let block = match row.get(at..at + 4 * size) {
            Some(block) => block,
            None => {
                last = padded::<{ 16 * MAX_LANES }>(&row[at..]);
                &last[..4 * size]
            }
        };
        for (index, sum) in sums.iter_mut().enumerate() {
            *sum = simd.mul_add(*sum, load.vector(&block[index * size..]), simd.splat(*word));
        }
    }
    sums
}

#[inline(always)]
fn add_blocks<S: Simd>(simd: S, a: Block<S>, b: Block<S>) -> Block<S> {
    [simd.add_f32(a[0], b[0]), simd.add_f32(a[1], b[1]), simd.add_f32(a[2], b[2]), simd.add_f32(a[3], b[3])]
}
