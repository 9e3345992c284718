//! The weighted sum around one position. The lanes hold a row of its taps, which lie side by side in memory, so
//! nothing is gathered.

use super::interior::{Interior, MAX_PIXEL_BYTES, copy_pixel};
use super::phases::PhaseTable;
use crate::cpu::load::Load;
use crate::cpu::simd::{MAX_LANES, Simd};
use crate::pixels::Raw;
use crate::plan::{Footprint, NOWHERE, PHASE_BITS, PHASES, SPARSE_TAPS, WarpPlan};
use crate::source::Window;
use crate::{Sample, SampleType};

/// The output is filled in slabs this wide, so that the slanted piece of source under a row stays in cache.
pub(super) const SLAB: usize = 256;
const MAX_TAPS: usize = 8;

/// Sums the taps around a position. The result is in the first lanes of a vector.
#[derive(Clone, Copy)]
pub(super) struct Taps<'a, S: Simd, T> {
    simd: S,
    load: Load<S, T>,
    window: Window<'a>,
    plan: &'a WarpPlan,
    phases: &'a PhaseTable,
    background: S::Vector,
    interior: Interior,
    /// The taps in a vector: a power of two that divides the taps in a row.
    at_once: usize,
    tap_of_lane: S::Vector,
    /// Permutations that bring the lanes of the taps 1, 2 and 4 further on down to the first.
    halvings: [S::Vector; 3],
}

impl<'a, S: Simd, T: Sample> Taps<'a, S, T> {
    #[inline(always)]
    pub fn new(simd: S, load: Load<S, T>, window: Window<'a>, plan: &'a WarpPlan, phases: &'a PhaseTable) -> Self {
        let channels = window.source.layout.format.channels;
        let at_once = 1 << (S::LANES / channels).ilog2().min(plan.taps.trailing_zeros());
        let halvings = [1, 2, 4].map(|taps| simd.by_lane(|lane| lane + taps * channels));
        let (background, tap_of_lane) = (load.partial(window.background), simd.by_lane(|lane| lane / channels));
        let interior = Interior::new(window, plan.taps, Load::<S, T>::BYTES);
        Self { simd, load, window, plan, phases, background, interior, at_once, tap_of_lane, halvings }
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
    fn reduce(&self, mut sums: S::Vector) -> S::Vector {
        for (level, &index) in self.halvings.iter().enumerate() {
            if self.at_once > 1 << level {
                sums = self.simd.add_f32(sums, self.simd.pick(sums, index));
            }
        }
        sums
    }

    /// Σ Σ vertical[j]·horizontal[i]·pixel over a square whose rows start `stride` bytes apart.
    ///
    /// # Safety
    /// `bytes` holds `TAPS` pixels and a further vector's worth, from the start of the last row on. So do the
    /// weights.
    #[inline(always)]
    unsafe fn square<const TAPS: usize>(
        &self,
        bytes: &[u8],
        stride: usize,
        horizontal: &[f32],
        vertical: &[f32],
    ) -> S::Vector {
        let (simd, size) = (self.simd, self.window.background.len());
        let (mut sums, mut tap) = (simd.splat(0), 0);
        while tap < TAPS {
            let mut columns = simd.splat(0);
            // SAFETY: these are taps and weights of the square, and the caller vouches for a vector after each.
            unsafe {
                for row in 0..TAPS {
                    let (at, weight) = (row * stride + tap * size, simd.splat_f32(*vertical.get_unchecked(row)));
                    let pixels = bytes.get_unchecked(at..at + Load::<S, T>::BYTES);
                    columns = self.accumulate(columns, self.load.vector(pixels), weight);
                }
                sums =
                    self.accumulate(sums, columns, simd.pick(simd.load_unchecked(horizontal, tap), self.tap_of_lane));
            }
            tap += self.at_once;
        }
        self.reduce(sums)
    }

    /// Fills `lanes`, which has room for a vector after the last pixel, with the kernel at its own size.
    pub fn narrow_run<const TAPS: usize>(&self, positions: [&[i64]; 2], ahead: usize, lanes: &mut [u32]) {
        assert!(
            self.plan.taps == TAPS
                && positions[0].len() * self.window.source.layout.format.channels + S::LANES <= lanes.len()
        );
        assert!(self.phases.weights().len() >= PHASES * TAPS + S::LANES);
        self.simd.vectorize(
            #[inline(always)]
            move || {
                self.load.specialized(
                    #[inline(always)]
                    move |load| {
                        // Told that a row is one vector, the compiler leaves no inner loop.
                        if TAPS.is_power_of_two() && self.at_once == TAPS {
                            Self { load, at_once: TAPS, ..*self }.narrow::<TAPS>(self, positions, ahead, lanes);
                        } else {
                            Self { load, ..*self }.narrow::<TAPS>(self, positions, ahead, lanes);
                        }
                    },
                );
            },
        );
    }

    /// `general` is `self` as it lies in memory, for the rare paths, so that this copy can live in registers.
    #[inline(always)]
    fn narrow<const TAPS: usize>(self, general: &Self, [xs, ys]: [&[i64]; 2], ahead: usize, lanes: &mut [u32]) {
        let (simd, Raw { bytes, stride, layout }, weights) = (self.simd, self.window.source, self.phases.weights());
        let first = |position: i64| (position >> PHASE_BITS) - (TAPS as i64 / 2 - 1);
        let mut starts = [0; SLAB];
        for (start, (&x, &y)) in starts.iter_mut().zip(xs.iter().zip(ys)) {
            *start = self.interior.locate(first(x), first(y));
        }
        let ahead = bytes.as_ptr().wrapping_add(ahead).wrapping_add(TAPS / 2 * stride);
        for (index, (&at, (&x, &y))) in starts.iter().zip(xs.iter().zip(ys)).enumerate() {
            // SAFETY: an `Interior` only finds squares with the room that `square` asks for, and asserted the size of a
            // pixel. `narrow_run` asserted the square's side, the length of the weights and the room in `lanes`.
            unsafe {
                let value = if at != Interior::OUTSIDE {
                    simd.prefetch(ahead.wrapping_add(at));
                    let row_of = |position: i64| weights.get_unchecked(position as usize % PHASES * TAPS..);
                    self.square::<TAPS>(bytes.get_unchecked(at..), stride, row_of(x), row_of(y))
                } else if x == NOWHERE || !general.window.shows_picture([first(x), first(y)], [TAPS as i64; 2]) {
                    self.background
                } else {
                    general.at_edge::<TAPS>([x, y])
                };
                simd.store_unchecked(lanes, index * layout.format.channels, value);
            }
        }
    }

    /// Copies the taps to a square of their own, as the edge rule finds them.
    #[inline(never)]
    fn at_edge<const TAPS: usize>(&self, position: [i64; 2]) -> S::Vector {
        let (size, mut weights) = (self.window.background.len(), [[0.0; MAX_TAPS + MAX_LANES]; 2]);
        let mut sources = [[None; TAPS]; 2];
        for axis in 0..2 {
            let first = (position[axis] >> PHASE_BITS) - (TAPS as i64 / 2 - 1);
            sources[axis] = std::array::from_fn(|tap| self.window.borders[axis].source(first + tap as i64));
            let weights = &mut weights[axis][..TAPS];
            weights.copy_from_slice(&self.phases.weights()[position[axis] as usize % PHASES * TAPS..][..TAPS]);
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
        assert!(TAPS * TAPS * size + Load::<S, T>::BYTES <= square.len() && TAPS + S::LANES <= weights[0].len());
        self.simd.vectorize(
            #[inline(always)]
            // SAFETY: the square and the weights were just asserted to have a vector to spare.
            || unsafe { self.square::<TAPS>(&square, TAPS * size, &weights[0], &weights[1]) },
        )
    }

    /// The weighted mean under a widened kernel.
    pub fn widened(&self, position: [i64; 2], footprint: Footprint) -> S::Vector {
        match footprint {
            Footprint::Dense { to_kernel, support } => self.dense(position, to_kernel, support),
            Footprint::Sparse { to_source, support } => self.sparse(position, to_source, support),
        }
    }

    fn sparse(&self, position: [i64; 2], to_source: [i32; 3], support: [i32; 2]) -> S::Vector {
        let (simd, window, phase) = (self.simd, self.window, position.map(|it| (it as usize % PHASES) as i32));
        let whole = [0, 1].map(|axis| window.borders[axis].nearby(position[axis] >> PHASE_BITS));
        if !window.shows_picture(
            [0, 1].map(|axis| whole[axis] - i64::from(support[axis])),
            support.map(|it| 2 * i64::from(it)),
        ) {
            return self.background;
        }
        simd.vectorize(
            #[inline(always)]
            || {
                let (mut sums, mut kept) = (simd.splat(0), 0.0);
                // In rows, so that small terms are not lost in a large sum.
                for row in SPARSE_TAPS.chunks(32) {
                    let mut row_sums = simd.splat(0);
                    for tap in row {
                        let [dx, dy] = tap.offset(to_source, phase);
                        let [x, y] = [whole[0] + i64::from(dx), whole[1] + i64::from(dy)];
                        if !self.plan.renormalizes || window.shows_picture([x, y], [1; 2]) {
                            row_sums = simd.mul_add(
                                row_sums,
                                self.load.partial(window.pixel(x, y)),
                                simd.splat_f32(tap.weight),
                            );
                            kept += tap.weight;
                        }
                    }
                    sums = simd.add_f32(sums, row_sums);
                }
                if kept > WarpPlan::LEAST_SHARE { simd.div_f32(sums, simd.splat_f32(kept)) } else { self.background }
            },
        )
    }

    fn dense(&self, position: [i64; 2], [xx, xy, yy]: [f32; 3], support: [i32; 2]) -> S::Vector {
        /// More than twice the largest support.
        const MAX_ROW: usize = 192;
        let (simd, size) = (self.simd, self.window.background.len());
        let first = [0, 1].map(|axis| (position[axis] >> PHASE_BITS) + 1 - i64::from(support[axis]));
        let [left, top] = [0, 1].map(|axis| (first[axis] * PHASES as i64 - position[axis]) as f32 / PHASES as f32);
        let [columns, rows] = support.map(|support| 2 * support as usize);
        if !self.window.shows_picture(first, [columns as i64, rows as i64]) {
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
                        *weight = self.phases.weight(xx * dx + xy * dy) * self.phases.weight(xy * dx + yy * dy);
                        row_total += *weight;
                        if self.plan.renormalizes && !self.window.shows_picture([x, y], [1; 2]) {
                            *weight = 0.0;
                        }
                        row_kept += *weight;
                    }
                    let (pixels, mut row_sums) =
                        (self.window.row(&span, y, Load::<S, T>::BYTES, &mut spare), simd.splat(0));
                    for tap in (0..columns).step_by(self.at_once) {
                        let weights = simd.pick(simd.load(&weights[tap..]), self.tap_of_lane);
                        row_sums = self.accumulate(row_sums, self.load.vector(&pixels[tap * size..]), weights);
                    }
                    (sums, total, kept) = (simd.add_f32(sums, row_sums), total + row_total, kept + row_kept);
                }
                if kept > WarpPlan::LEAST_SHARE * total {
                    simd.div_f32(self.reduce(sums), simd.splat_f32(kept))
                } else {
                    self.background
                }
            },
        )
    }
}
