//! A warp by any kernel and on any samples. It goes over the output in slabs of columns, and row by row.

use super::interior::bytes_ahead;
use super::phases::PhaseTable;
use super::taps::{SLAB, Taps};
use crate::Sample;
use crate::cpu::load::Load;
use crate::cpu::simd::Simd;
use crate::cpu::store::{SLACK, Store};
use crate::cpu::strip::Strip;
use crate::pixels::with_sample;
use crate::plan::{NOWHERE, WarpPlan};

/// The source under the output row this far down is fetched meanwhile, since no prefetcher follows a slant.
const ROWS_AHEAD: u32 = 3;

/// One row of a slab.
struct SlabRow<'a> {
    /// Of its first pixel.
    coordinates: [u32; 2],
    positions: [&'a [i64]; 2],
    /// In bytes, from a pixel of the source to the one that will be needed [`ROWS_AHEAD`] rows on.
    ahead: usize,
    out: &'a mut [u8],
}

#[inline(always)]
fn by_slab(simd: impl Simd, strip: &mut Strip<'_>, plan: &WarpPlan, mut fill: impl FnMut(SlabRow<'_>)) {
    let (width, height, size) =
        (strip.rect.width as usize, strip.rect.height as usize, strip.colour.target_pixel_bytes());
    let (source, stride, [mut xs, mut ys]) = (strip.window.source, strip.out.stride, [[0; SLAB]; 2]);
    for left in (0..width).step_by(SLAB) {
        let (count, x) = (SLAB.min(width - left), strip.rect.x + left as u32);
        let ahead = bytes_ahead(plan, source, [x, strip.rect.y], ROWS_AHEAD);
        for (row, y) in (0..height).zip(strip.rect.y..) {
            plan.mapping.positions(x, y, [&mut xs[..count], &mut ys[..count]]);
            let out = &mut strip.out.row(row)[left * size..][..count * size];
            for line in out.chunks(64) {
                simd.prefetch(line.as_ptr().wrapping_add(stride));
            }
            fill(SlabRow { coordinates: [x, y], positions: [&xs[..count], &ys[..count]], ahead, out });
        }
    }
}

pub(crate) fn interpolate<const TAPS: usize>(simd: impl Simd, strip: Strip<'_>, plan: &WarpPlan, phases: &PhaseTable) {
    with_sample!(strip.colour.source, T => interpolate_as::<_, T, TAPS>(simd, strip, plan, phases));
}

fn interpolate_as<S: Simd, T: Sample, const TAPS: usize>(
    simd: S,
    mut strip: Strip<'_>,
    plan: &WarpPlan,
    phases: &PhaseTable,
) {
    let (window, colour) = (strip.window, strip.colour);
    let store = Store::<S, false>::new(simd, colour, 0, false);
    let shared = plan.is_uniform().then(|| plan.footprint(0, 0));
    let mut lanes = [0; 4 * SLAB + SLACK];
    simd.vectorize(
        #[inline(always)]
        || {
            let load = Load::<S, T>::new(simd, colour);
            let taps = Taps::new(simd, load, window, plan, phases);
            by_slab(
                simd,
                &mut strip,
                plan,
                #[inline(always)]
                |SlabRow { coordinates: [left, row], positions, ahead, out }| {
                    // The pixels between widened ones go in runs, and from the left, since each store spills to the right.
                    let mut done = 0;
                    if shared != Some(None) {
                        for (index, (&x, &y)) in positions[0].iter().zip(positions[1]).enumerate() {
                            let footprint = shared.unwrap_or_else(|| plan.footprint(left + index as u32, row));
                            let Some(footprint) = footprint.filter(|_| x != NOWHERE) else { continue };
                            if done < index {
                                taps.narrow_run::<TAPS>(
                                    positions.map(|all| &all[done..index]),
                                    ahead,
                                    &mut lanes[done * colour.channels..],
                                );
                            }
                            simd.store(&mut lanes[index * colour.channels..], taps.widened([x, y], footprint));
                            done = index + 1;
                        }
                    }
                    taps.narrow_run::<TAPS>(
                        positions.map(|all| &all[done..]),
                        ahead,
                        &mut lanes[done * colour.channels..],
                    );
                    store.row(&lanes, out);
                },
            );
        },
    );
}
