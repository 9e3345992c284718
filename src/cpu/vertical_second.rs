//! The vertical pass where it comes second. Every lane has the same weight, so it knows no channels.

use std::ops::Range;

use super::simd::Simd;
use super::store::{Block, Blocks, Store};
use crate::methods::spline::Spline;
use crate::pixels::RawMut;
use crate::plan::{INTERMEDIATE_BITS, Table};

/// The most words of weights that a row has when the picture does not shrink: a float spline's.
pub(super) const MAX_UPSCALE_STEPS: usize = Spline::window(false);
/// Rows that read the same source rows take turns on this many samples, which then stay in the first cache.
const STRETCH: usize = 2048;

/// The results of the horizontal pass that some output rows read.
pub(super) struct SourceRows<'a> {
    /// In fixed point each holds two rows, paired, with the rounding of their sum already added.
    pub rows: &'a [&'a [u32]],
    /// Replaces a float row of weight zero.
    pub zeros: &'a [u32],
    /// The two rows that antiringing clamps between: floats, or in fixed point those of [`round_to_bytes`].
    pub bounds: Option<[&'a [u32]; 2]>,
}

/// Fills the output rows `run`, which all read the same rows.
pub(super) fn into_output<S: Simd, const FIXED: bool, const TAPS: usize>(
    simd: S,
    SourceRows { rows, zeros, bounds }: SourceRows<'_>,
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
                sum_blocks::<S, FIXED, TAPS>(simd, store, (terms, bounds), row, start..end);
            } else {
                sum_blocks::<S, FIXED, 0>(simd, store, (terms, bounds), row, start..end);
            }
            if is_last {
                sum_ends(simd, store, (terms, bounds), row);
            }
        }
    }
}

/// The newer row of a pair, rounded as the output is. Rounding keeps the order of values, so antiringing can clamp the
/// output's bytes, four times as many at once as its sums.
pub(super) fn round_to_bytes<S: Simd>(simd: S, paired: &[u32], bytes: &mut [u32]) {
    simd.vectorize(
        #[inline(always)]
        move || {
            for (lanes, bytes) in paired.chunks_exact(4 * S::LANES).zip(bytes.chunks_exact_mut(S::LANES)) {
                simd.store(bytes, simd.shift_to_u8(Blocks::<S>::block(&lanes, 0), 16 + INTERMEDIATE_BITS));
            }
        },
    );
}

/// Each row with its word of weights, and the bounds.
type WeightedRows<'a> = (&'a [(&'a [u32], u32)], Option<[&'a [u32]; 2]>);

/// Unrolled for `TAPS` unless that is zero.
fn sum_blocks<S: Simd, const FIXED: bool, const TAPS: usize>(
    simd: S,
    store: &Store<S, FIXED>,
    (terms, bounds): WeightedRows<'_>,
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
            // SAFETY: `blocks` asks only for whole blocks within `samples`.
            let sums = unsafe { RowSums::<S, FIXED>::new(simd, (terms, bounds), samples.end) };
            store.blocks(row, samples, &sums);
        },
    );
}

fn sum_ends<S: Simd, const FIXED: bool>(simd: S, store: &Store<S, FIXED>, terms: WeightedRows<'_>, row: &mut [u8]) {
    simd.vectorize(
        #[inline(always)]
        move || {
            // SAFETY: `ends` asks only for blocks that start within the row.
            let sums = unsafe { RowSums::<S, FIXED>::new(simd, terms, store.samples(row.len()) + 4 * S::LANES) };
            store.ends(row, &sums);
        },
    );
}

/// The sums of one output row.
struct RowSums<'a, S: Simd, const FIXED: bool> {
    simd: S,
    terms: &'a [(&'a [u32], u32)],
    bounds: Option<[&'a [u32]; 2]>,
}

impl<'a, S: Simd, const FIXED: bool> RowSums<'a, S, FIXED> {
    /// # Safety
    /// No block that is asked for passes sample `end`.
    #[inline(always)]
    unsafe fn new(simd: S, (terms, bounds): WeightedRows<'a>, end: usize) -> Self {
        let bounds_end = if FIXED { end.div_ceil(4) } else { end };
        assert!(terms.iter().all(|(row, _)| row.len() >= end));
        assert!(bounds.is_none_or(|[a, b]| a.len().min(b.len()) >= bounds_end));
        Self { simd, terms, bounds }
    }
}

impl<S: Simd, const FIXED: bool> Blocks<S> for RowSums<'_, S, FIXED> {
    #[inline(always)]
    fn block(&self, at: usize) -> Block<S> {
        let (simd, mut sums) = (self.simd, [self.simd.splat(0); 4]);
        for &(row, word) in self.terms {
            let weight = simd.splat(word);
            for (index, sum) in sums.iter_mut().enumerate() {
                // SAFETY: `new` asserted that every row holds the block.
                let taps = unsafe { simd.load_unchecked(row, at + index * S::LANES) };
                *sum = if FIXED { simd.dot_pairs(*sum, taps, weight) } else { simd.mul_add(*sum, taps, weight) };
            }
        }
        if !FIXED && let Some([before, after]) = self.bounds {
            for (index, sum) in sums.iter_mut().enumerate() {
                let at = at + index * S::LANES;
                // SAFETY: `new` asserted that the bounds hold the block.
                let bounds = unsafe { [simd.load_unchecked(before, at), simd.load_unchecked(after, at)] };
                *sum = simd.clamp_between_f32(*sum, bounds);
            }
        }
        sums
    }

    #[inline(always)]
    fn clamp_bytes(&self, at: usize, bytes: S::Vector) -> S::Vector {
        let (simd, Some([before, after])) = (self.simd, self.bounds) else { return bytes };
        let (before, after): (&[u8], &[u8]) = (bytemuck::cast_slice(before), bytemuck::cast_slice(after));
        // SAFETY: `new` asserted that the bounds hold a byte for each sample of the block.
        simd.clamp_between_u8(bytes, unsafe { [simd.load_unchecked(before, at), simd.load_unchecked(after, at)] })
    }
}
