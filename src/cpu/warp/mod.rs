//! A warp, in strips of the output and one pixel at a time.

mod interior;
mod taps;

use super::Band;
use super::load::{Load, padded, with_sample};
use super::simd::Simd;
use super::store::{SLACK, Store};
use crate::Sample;
use crate::plan::{NOWHERE, PHASE_BITS, WarpPlan};
use interior::Interior;
use taps::Taps;

/// The output is filled in strips this wide, so that the slanted piece of source under a row stays in cache.
const STRIP: usize = 256;
/// The source under the output row this far down is fetched meanwhile, since no prefetcher follows a slant.
const ROWS_AHEAD: f64 = 3.0;
const MAX_PIXEL_BYTES: usize = 16;

/// One row of a strip.
struct Run<'a> {
    /// Of its first pixel.
    coordinates: [u32; 2],
    positions: [&'a [i64]; 2],
    /// In bytes, from a pixel of the source to the one that will be needed [`ROWS_AHEAD`] rows on.
    ahead: usize,
    out: &'a mut [u8],
}

#[inline(always)]
fn by_strip(simd: impl Simd, band: &mut Band<'_>, plan: &WarpPlan, mut fill: impl FnMut(Run<'_>)) {
    let (width, height, size) = (band.rect.width as usize, band.rect.height as usize, band.plan.output().pixel_bytes());
    let (source, stride, [mut across, mut down]) = (band.window.source, band.out.stride, [[0; STRIP]; 2]);
    for left in (0..width).step_by(STRIP) {
        let (count, x) = (STRIP.min(width - left), band.rect.x + left as u32);
        let [dx, dy] = plan.mapping.jacobian(x, band.rect.y)[1].map(|step| (ROWS_AHEAD * step) as isize as usize);
        let ahead = dy.wrapping_mul(source.stride).wrapping_add(dx.wrapping_mul(source.layout.pixel_bytes()));
        for (row, y) in (0..height).zip(band.rect.y..) {
            plan.mapping.positions(x, y, [&mut across[..count], &mut down[..count]]);
            let out = &mut band.out.row(row)[left * size..][..count * size];
            for line in out.chunks(64) {
                simd.prefetch(line.as_ptr().wrapping_add(stride));
            }
            fill(Run { coordinates: [x, y], positions: [&across[..count], &down[..count]], ahead, out });
        }
    }
}

pub(super) fn gather_nearest<S: Simd>(simd: S, mut band: Band<'_>, plan: &WarpPlan) {
    let (window, colour, bias) = (band.window, &band.plan.colour, plan.nearest_bias());
    let (size, store) = (window.background.len(), Store::<S, false>::new(simd, colour, 0, false));
    let (mut gathered, mut lanes) = ([0; STRIP * MAX_PIXEL_BYTES + MAX_PIXEL_BYTES], [0; 4 * STRIP + SLACK]);
    let pixel = move |position: i64| (position + bias[(position >> PHASE_BITS) as usize & 1]) >> PHASE_BITS;
    let (interior, background) =
        (Interior::new(window.source, 1, MAX_PIXEL_BYTES), padded::<MAX_PIXEL_BYTES>(window.background));
    simd.vectorize(
        #[inline(always)]
        move || {
            by_strip(
                simd,
                &mut band,
                plan,
                #[inline(always)]
                move |Run { positions: [across, down], ahead, out, .. }| {
                    for (index, (&x, &y)) in across.iter().zip(down).enumerate() {
                        let ([column, row], to) = ([pixel(x), pixel(y)], &mut gathered[index * size..]);
                        let at = interior.locate(column, row);
                        if at != Interior::OUTSIDE {
                            simd.prefetch(window.source.bytes.as_ptr().wrapping_add(at).wrapping_add(ahead));
                            to[..MAX_PIXEL_BYTES].copy_from_slice(&window.source.bytes[at..][..MAX_PIXEL_BYTES]);
                        } else if x != NOWHERE && window.shows_picture([column, row], [1; 2]) {
                            copy_pixel(window.pixel(column, row), to);
                        } else {
                            to[..MAX_PIXEL_BYTES].copy_from_slice(&background);
                        }
                    }
                    let gathered = &gathered[..across.len() * size];
                    if colour.is_plain() {
                        out.copy_from_slice(gathered);
                    } else {
                        super::load::row(simd, colour, gathered, &mut lanes);
                        store.row(&lanes, out);
                    }
                },
            );
        },
    );
}

/// Copies a pixel, and with it whatever follows, since a copy of fixed length is one instruction.
#[inline(always)]
fn copy_pixel(from: &[u8], to: &mut [u8]) {
    match from.first_chunk::<MAX_PIXEL_BYTES>() {
        Some(bytes) => to[..MAX_PIXEL_BYTES].copy_from_slice(bytes),
        None => to[..from.len()].copy_from_slice(from),
    }
}

pub(super) fn interpolate<const TAPS: usize>(simd: impl Simd, band: Band<'_>, plan: &WarpPlan) {
    with_sample!(band.plan.source.sample, T => interpolate_as::<_, T, TAPS>(simd, band, plan));
}

fn interpolate_as<S: Simd, T: Sample, const TAPS: usize>(simd: S, mut band: Band<'_>, plan: &WarpPlan) {
    let (window, colour) = (band.window, &band.plan.colour);
    let store = Store::<S, false>::new(simd, colour, 0, false);
    let shared = plan.is_uniform().then(|| plan.footprint(0, 0));
    let mut lanes = [0; 4 * STRIP + SLACK];
    simd.vectorize(
        #[inline(always)]
        || {
            let load = Load::<S, T>::new(simd, colour);
            let taps = Taps::new(simd, load, window, plan);
            by_strip(
                simd,
                &mut band,
                plan,
                #[inline(always)]
                |Run { coordinates: [left, row], positions, ahead, out }| {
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
