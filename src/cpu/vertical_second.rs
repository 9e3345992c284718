//! The vertical pass where it comes second. Every lane has the same weight, so it knows no channels.

use std::ops::Range;

use super::simd::Simd;
use super::store::{Block, Store};
use crate::pixels::RawMut;
use crate::plan::Table;

/// The most words of weights that a row has when the picture does not shrink: a float spline's.
pub(super) const MAX_UPSCALE_STEPS: usize = 26;
/// Rows that read the same source rows take turns on this many samples, which then stay in the first cache.
const STRETCH: usize = 2048;

/// Fills the output rows `run`, which all read `rows`. In fixed point each of `rows` holds two,
/// paired. A float row of weight zero is replaced by `zeros`.
pub(super) fn into_output<S: Simd, const FIXED: bool, const TAPS: usize>(
    simd: S,
    (rows, zeros): (&[&[u32]], &[u32]),
    (table, run): (&Table, Range<usize>),
    (store, out, samples): (&Store<S, FIXED>, &mut RawMut<'_>, usize),
) {
    let stretch = if run.len() > 1 { STRETCH } else { samples.next_multiple_of(STRETCH) };
    let terms = &mut [(zeros, 0); MAX_UPSCALE_STEPS][..rows.len()];
    for start in (0..samples).step_by(stretch) {
        for y in run.clone() {
            for (term, (&row, &word)) in terms.iter_mut().zip(rows.iter().zip(table.weights(y))) {
                *term = (if FIXED || f32::from_bits(word) != 0.0 { row } else { zeros }, word);
            }
            let (row, is_last) = (out.row(y), start + stretch >= samples);
            let middle = store.middle(row);
            let [start, end] = [start, start + stretch].map(|at| (middle.start + at).min(middle.end));
            if const { TAPS > 0 } && terms.len() == TAPS >> u8::from(FIXED) {
                sum_blocks::<S, FIXED, TAPS>(simd, store, terms, row, start..end);
            } else {
                sum_blocks::<S, FIXED, 0>(simd, store, terms, row, start..end);
            }
            if is_last {
                sum_ends(simd, store, terms, row);
            }
        }
    }
}

/// Unrolled for `TAPS` unless that is zero.
fn sum_blocks<S: Simd, const FIXED: bool, const TAPS: usize>(
    simd: S,
    store: &Store<S, FIXED>,
    terms: &[(&[u32], u32)],
    row: &mut [u8],
    samples: Range<usize>,
) {
    simd.vectorize(
        #[inline(always)]
        move || {
            // Copies, which the compiler knows that the output cannot overwrite.
            let (store, copied) =
                (*store, std::array::from_fn::<_, TAPS, _>(|step| terms[step % (TAPS >> u8::from(FIXED)).max(1)]));
            let terms = if TAPS == 0 { terms } else { &copied[..TAPS >> u8::from(FIXED)] };
            assert!(terms.iter().all(|(row, _)| row.len() >= samples.end));
            store.blocks(
                row,
                samples,
                #[inline(always)]
                // SAFETY: `blocks` asks only for whole blocks within `samples`, which every row was asserted to hold.
                |at| unsafe { sum_rows::<S, FIXED>(simd, terms, at, store.rounding()) },
            );
        },
    );
}

fn sum_ends<S: Simd, const FIXED: bool>(simd: S, store: &Store<S, FIXED>, terms: &[(&[u32], u32)], row: &mut [u8]) {
    simd.vectorize(
        #[inline(always)]
        move || {
            store.ends(
                row,
                #[inline(always)]
                |at| {
                    assert!(terms.iter().all(|(row, _)| row.len() >= at + 4 * S::LANES));
                    // SAFETY: that is what was asserted.
                    unsafe { sum_rows::<S, FIXED>(simd, terms, at, store.rounding()) }
                },
            )
        },
    );
}

/// # Safety
/// Each row holds a block from `at` on.
#[inline(always)]
unsafe fn sum_rows<S: Simd, const FIXED: bool>(
    simd: S,
    terms: &[(&[u32], u32)],
    at: usize,
    rounding: S::Vector,
) -> Block<S> {
    let mut sums = [rounding; 4];
    for &(row, word) in terms {
        let weight = simd.splat(word);
        for (index, sum) in sums.iter_mut().enumerate() {
            // SAFETY: the caller vouches for the block.
            let taps = unsafe { simd.load_unchecked(row, at + index * S::LANES) };
            *sum = if FIXED { simd.dot_pairs(*sum, taps, weight) } else { simd.mul_add(*sum, taps, weight) };
        }
    }
    sums
}
