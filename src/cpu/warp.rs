//! A warp, one output pixel at a time. The lanes hold a row of that pixel's taps, which lie side by side in
//! memory. Gathering one tap for many pixels would be several times slower on AMD processors.

use super::Band;
use super::load::{Load, with_sample};
use super::simd::{MAX_LANES, Simd};
use super::store::{SLACK, Store};
use crate::plan::{Footprint, NOWHERE, PHASE_BITS, PHASES, WarpPlan, Window};
use crate::{Sample, SampleType};

/// The output is filled in tiles, so that the slanted piece of source under one stays in cache.
const TILE: [usize; 2] = [128, 32];
const MAX_TAPS: usize = 8;
const MAX_PIXEL_BYTES: usize = 16;

/// Calls `fill` for each row of each tile, with its first pixel's coordinates, its positions and its bytes.
#[inline(always)]
fn by_tile(band: &mut Band<'_>, plan: &WarpPlan, mut fill: impl FnMut([u32; 2], [&[i64]; 2], &mut [u8])) {
    let (width, height, size) = (band.rect.width as usize, band.rect.height as usize, band.plan.output().pixel_bytes());
    let [mut across, mut down] = [[0; TILE[0]]; 2];
    for top in (0..height).step_by(TILE[1]) {
        for left in (0..width).step_by(TILE[0]) {
            let count = TILE[0].min(width - left);
            for row in top..height.min(top + TILE[1]) {
                let (x, y) = (band.rect.x + left as u32, band.rect.y + row as u32);
                plan.mapping.positions(x, y, [&mut across[..count], &mut down[..count]]);
                fill([x, y], [&across[..count], &down[..count]], &mut band.out.row(row)[left * size..][..count * size]);
            }
        }
    }
}

pub(super) fn gather_nearest<S: Simd>(simd: S, mut band: Band<'_>, plan: &WarpPlan) {
    let (window, colour, bias) = (band.window, &band.plan.colour, plan.nearest_bias());
    let (size, store) = (window.background.len(), Store::<S, false>::new(simd, colour, false));
    let (mut gathered, mut lanes) = ([0; TILE[0] * MAX_PIXEL_BYTES + MAX_PIXEL_BYTES], [0; 4 * TILE[0] + SLACK]);
    let pixel = |position: i64| (position + bias[(position >> PHASE_BITS) as usize & 1]) >> PHASE_BITS;
    simd.vectorize(
        #[inline(always)]
        || {
            by_tile(
                &mut band,
                plan,
                #[inline(always)]
                |_, [across, down], out| {
                    for (index, (&x, &y)) in across.iter().zip(down).enumerate() {
                        let from = if x == NOWHERE { window.background } else { window.pixel(pixel(x), pixel(y)) };
                        copy_pixel(from, &mut gathered[index * size..]);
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
    let store = Store::<S, false>::new(simd, colour, false);
    let shared = plan.is_uniform().then(|| plan.footprint(0, 0));
    let mut lanes = [0; 4 * TILE[0] + SLACK];
    simd.vectorize(
        #[inline(always)]
        || {
            let load = Load::<S, T>::new(simd, colour);
            let taps = Taps::new(simd, load, window, plan);
            by_tile(
                &mut band,
                plan,
                #[inline(always)]
                |[left, row], positions, out| {
                    if shared == Some(None) {
                        taps.narrow_run::<TAPS>(positions, &mut lanes);
                    } else {
                        for (index, (&x, &y)) in positions[0].iter().zip(positions[1]).enumerate() {
                            let to = &mut lanes[index * colour.channels..];
                            match shared.unwrap_or_else(|| plan.footprint(left + index as u32, row)) {
                                Some(footprint) if x != NOWHERE => simd.store(to, taps.widened([x, y], footprint)),
                                _ => taps.narrow_run::<TAPS>([&[x], &[y]], to),
                            }
                        }
                    }
                    store.row(&lanes, out);
                },
            );
        },
    );
}

/// Weighs the taps around a position. The result is in the first lanes of a vector.
#[derive(Clone, Copy)]
struct Taps<'a, S: Simd, T> {
    simd: S,
    load: Load<S, T>,
    window: Window<'a>,
    plan: &'a WarpPlan,
    background: S::Vector,
    /// The taps in a vector: a power of two that divides the taps in a row.
    at_once: usize,
    tap_of_lane: S::Vector,
    /// Permutations that bring the lanes of the taps 1, 2 and 4 further on down to the first.
    folds: [S::Vector; 3],
}

impl<'a, S: Simd, T: Sample> Taps<'a, S, T> {
    #[inline(always)]
    fn new(simd: S, load: Load<S, T>, window: Window<'a>, plan: &'a WarpPlan) -> Self {
        let channels = window.source.layout.channels;
        let at_once = 1 << (S::LANES / channels).ilog2().min(plan.taps.trailing_zeros());
        let folds = [1, 2, 4].map(|taps| simd.by_lane(|lane| lane + taps * channels));
        let (background, tap_of_lane) = (load.partial(window.background), simd.by_lane(|lane| lane / channels));
        Self { simd, load, window, plan, background, at_once, tap_of_lane, folds }
    }

    #[inline(always)]
    fn accumulate(&self, sum: S::Vector, taps: S::Vector, weights: S::Vector) -> S::Vector {
        if T::TYPE == SampleType::F32 {
            self.simd.mul_add_weighted(sum, taps, weights)
        } else {
            self.simd.mul_add(sum, taps, weights)
        }
    }

    #[inline(always)]
    fn fold(&self, mut sums: S::Vector) -> S::Vector {
        for (level, &index) in self.folds.iter().enumerate() {
            if self.at_once > 1 << level {
                sums = self.simd.add_f32(sums, self.simd.pick(sums, index));
            }
        }
        sums
    }

    /// Σ Σ down[j]·across[i]·pixel over a square whose rows start `stride` bytes apart.
    ///
    /// # Safety
    /// `bytes` holds `TAPS` pixels and a further vector's worth, from the start of the last row on.
    #[inline(always)]
    unsafe fn square<const TAPS: usize>(&self, bytes: &[u8], stride: usize, across: &[f32], down: &[f32]) -> S::Vector {
        let (simd, size) = (self.simd, self.window.background.len());
        let (mut sums, mut tap) = (simd.splat(0), 0);
        while tap < TAPS {
            let mut columns = simd.splat(0);
            for (row, &weight) in down[..TAPS].iter().enumerate() {
                let at = row * stride + tap * size;
                debug_assert!(at + Load::<S, T>::BYTES <= bytes.len());
                // SAFETY: `at` is a tap of the square, and the caller vouches for a vector after each.
                let pixels = unsafe { bytes.get_unchecked(at..at + Load::<S, T>::BYTES) };
                columns = self.accumulate(columns, self.load.vector(pixels), simd.splat_f32(weight));
            }
            sums = self.accumulate(sums, columns, simd.pick(simd.load(&across[tap..]), self.tap_of_lane));
            tap += self.at_once;
        }
        self.fold(sums)
    }

    /// Fills `lanes` with the pixels at some positions, with the kernel at its own size.
    fn narrow_run<const TAPS: usize>(&self, [across, down]: [&[i64]; 2], lanes: &mut [u32]) {
        let (simd, source, weights) = (self.simd, self.window.source, &self.plan.weights[..]);
        let (channels, size, before) = (source.layout.channels, source.layout.pixel_bytes(), TAPS as i64 / 2 - 1);
        let [columns, rows] = source.layout.size().map(|side| (u64::from(side) + 1).saturating_sub(TAPS as u64));
        let extent = TAPS.saturating_sub(1) * source.stride + TAPS * size + Load::<S, T>::BYTES;
        let starts = (source.bytes.len() + 1).saturating_sub(extent);
        simd.vectorize(
            #[inline(always)]
            || {
                self.load.specialized(
                    #[inline(always)]
                    |load| {
                        let taps = Self { load, ..*self };
                        for (index, (&x, &y)) in across.iter().zip(down).enumerate() {
                            let (left, top) = ((x >> PHASE_BITS) - before, (y >> PHASE_BITS) - before);
                            let at = (top as usize)
                                .wrapping_mul(source.stride)
                                .wrapping_add((left as usize).wrapping_mul(size));
                            let value = if (left as u64) < columns && (top as u64) < rows && at < starts {
                                let row_of = |position: i64| &weights[position as usize % PHASES * TAPS..];
                                // SAFETY: `at < starts` leaves `extent` bytes, which is what `square` asks for.
                                unsafe { taps.square::<TAPS>(&source.bytes[at..], source.stride, row_of(x), row_of(y)) }
                            } else if x == NOWHERE || !taps.shows_picture([left, top], [TAPS as i64; 2]) {
                                taps.background
                            } else {
                                self.at_edge::<TAPS>([x, y])
                            };
                            simd.store(&mut lanes[index * channels..], value);
                        }
                    },
                );
            },
        );
    }

    #[inline(always)]
    fn shows_picture(&self, first: [i64; 2], count: [i64; 2]) -> bool {
        let overlaps = |axis: usize| {
            let shown = &self.window.borders[axis].shown;
            first[axis] < shown.end && first[axis] + count[axis] > shown.start
        };
        overlaps(0) && overlaps(1)
    }

    /// Copies the taps to a square of their own, as the edge rule finds them.
    fn at_edge<const TAPS: usize>(&self, position: [i64; 2]) -> S::Vector {
        let (size, mut weights) = (self.window.background.len(), [[0.0; MAX_TAPS + MAX_LANES]; 2]);
        let mut sources = [[None; TAPS]; 2];
        for axis in 0..2 {
            let first = (position[axis] >> PHASE_BITS) - (TAPS as i64 / 2 - 1);
            sources[axis] = std::array::from_fn(|tap| self.window.borders[axis].source(first + tap as i64));
            let weights = &mut weights[axis][..TAPS];
            weights.copy_from_slice(&self.plan.weights[position[axis] as usize % PHASES * TAPS..][..TAPS]);
            if self.plan.renormalizes && sources[axis].contains(&None) {
                weights
                    .iter_mut()
                    .zip(sources[axis])
                    .for_each(|(weight, source)| *weight *= f32::from(source.is_some()));
                let kept: f32 = weights.iter().sum();
                if kept == 0.0 {
                    return self.background;
                }
                weights.iter_mut().for_each(|weight| *weight /= kept);
            }
        }
        let mut square = [0; MAX_TAPS * MAX_TAPS * MAX_PIXEL_BYTES + 4 * MAX_LANES];
        for (row, y) in sources[1].into_iter().enumerate() {
            for (column, x) in sources[0].into_iter().enumerate() {
                copy_pixel(self.window.resolved_pixel(x, y), &mut square[(row * TAPS + column) * size..]);
            }
        }
        self.simd.vectorize(
            #[inline(always)]
            // SAFETY: the array holds the largest square and a vector more.
            || unsafe { self.square::<TAPS>(&square, TAPS * size, &weights[0], &weights[1]) },
        )
    }

    /// The weighted mean under a widened kernel.
    fn widened(&self, position: [i64; 2], Footprint { squeeze: [xx, xy, yy], reach }: Footprint) -> S::Vector {
        /// More than twice the largest reach.
        const MAX_ROW: usize = 192;
        let (simd, size) = (self.simd, self.window.background.len());
        let first = [0, 1].map(|axis| (position[axis] >> PHASE_BITS) + 1 - i64::from(reach[axis]));
        let [left, top] = [0, 1].map(|axis| (first[axis] * PHASES as i64 - position[axis]) as f32 / PHASES as f32);
        let [columns, rows] = reach.map(|reach| 2 * reach as usize);
        if !self.shows_picture(first, [columns as i64, rows as i64]) {
            return self.background;
        }
        let (mut weights, mut spare) = ([0.0; MAX_ROW + MAX_LANES], Vec::new());
        let (mut total, mut kept, span) = (0.0, 0.0, first[0]..first[0] + columns as i64);
        simd.vectorize(
            #[inline(always)]
            || {
                let mut sums = simd.splat(0);
                for row in 0..rows {
                    let (y, dy) = (first[1] + row as i64, top + row as f32);
                    let (mut row_total, mut row_kept) = (0.0, 0.0);
                    for (x, (column, weight)) in span.clone().zip((0..).zip(&mut weights)) {
                        let dx = left + f32::from(column as u8);
                        *weight = self.plan.kernel(xx * dx + xy * dy) * self.plan.kernel(xy * dx + yy * dy);
                        row_total += *weight;
                        if self.plan.renormalizes && !self.shows_picture([x, y], [1; 2]) {
                            *weight = 0.0;
                        }
                        row_kept += *weight;
                    }
                    let (pixels, mut row_sums) = (self.window.row_onward(&span, y, &mut spare), simd.splat(0));
                    for tap in (0..columns).step_by(self.at_once) {
                        let weights = simd.pick(simd.load(&weights[tap..]), self.tap_of_lane);
                        row_sums = self.accumulate(row_sums, self.load.partial(&pixels[tap * size..]), weights);
                    }
                    (sums, total, kept) = (simd.add_f32(sums, row_sums), total + row_total, kept + row_kept);
                }
                if kept > WarpPlan::LEAST_SHARE * total {
                    simd.div_f32(self.fold(sums), simd.splat_f32(kept))
                } else {
                    self.background
                }
            },
        )
    }
}
