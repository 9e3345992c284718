//! The positions of a whole cell of a warp, as small whole numbers that vectorise. They are rounded exactly as in `mapping`.

use super::mapping::{GUARD_BITS, Mapping, NOWHERE, PHASE_BITS, PHASES, ROUNDER, TERM_ROUNDER, entries, in_phases};
use crate::{Image, Rect};

/// A larger term may lose bits.
const MAX_TERM: f64 = TERM_ROUNDER / 8.0;

impl Mapping {
    /// The largest distance from its corner that [`Self::positions_from`] supports, in pixels.
    pub const NEAR: i64 = 1 << (30 - PHASE_BITS - GUARD_BITS);

    /// As [`Self::positions`] for each row of `rect`, which is at most `WIDTH` wide, and counted from the pixel `corner`. All must be
    /// finite, and [near](Self::NEAR) it.
    #[inline(always)]
    pub fn positions_from<const WIDTH: usize>(&self, corner: [i64; 2], rect: Rect, [xs, ys]: [&mut [i32]; 2]) {
        if let Self::Matrix([for_x, for_y, [0.0, 0.0, 1.0]]) = self
            && has_small_terms(for_x, rect)
            && has_small_terms(for_y, rect)
        {
            add_terms::<WIDTH>(for_x, corner[0], rect, xs);
            return add_terms::<WIDTH>(for_y, corner[1], rect, ys);
        }
        let (width, mut terms) = (rect.width as usize, [[0.0; WIDTH]; 3]);
        for (terms, per_x) in terms.iter_mut().zip(self.per_column()) {
            terms
                .iter_mut()
                .zip(0..WIDTH as i32)
                .for_each(|(term, x)| *term = per_x * f64::from((rect.x as i32).wrapping_add(x)));
        }
        // With this a sum's last bit is one phase, and its lowest bits are the position from the corner.
        let [left, top] = corner.map(|pixel| ROUNDER / PHASES as f64 - pixel as f64);
        let from_corner = |x: f64, y: f64| ((x + left).to_bits() as i32, (y + top).to_bits() as i32);
        for (y, (xs, ys)) in rect.rows().zip(xs.chunks_exact_mut(width).zip(ys.chunks_exact_mut(width))) {
            let column_terms = terms[0].iter().zip(&terms[1]).zip(&terms[2]).map(|((&u, &v), &w)| [u, v, w]);
            self.convert_row([rect.x, y], column_terms, [xs, ys], from_corner);
        }
    }

    /// No position in `rect` is less than the first pair, or more than the second. `None` if one may be nowhere.
    #[inline(always)]
    pub fn bounds(&self, rect: Rect) -> Option<[[i64; 2]; 2]> {
        let (mut xs, mut ys) = ([0; 4], [0; 4]);
        match self {
            // The sides are straight lines in the source too, unless they cross the horizon.
            Self::Matrix([_, _, [per_x, per_y, constant]]) => {
                let mut in_front = 0;
                for corner in 0..4 {
                    let [x, y] =
                        [rect.x + corner as u32 % 2 * (rect.width - 1), rect.y + corner as u32 / 2 * (rect.height - 1)];
                    self.positions(x, y, [&mut xs[corner..=corner], &mut ys[corner..=corner]]);
                    in_front += u8::from(per_x * f64::from(x) + (per_y * f64::from(y) + constant) > 0.0);
                }
                if !matches!(in_front, 0 | 4) {
                    return None;
                }
            }
            Self::Map(map) => {
                let [least, most] = extremes(map, rect).map(|[x, y]| in_phases(x.into(), y.into()));
                (xs, ys) = ([least.0, least.0, most.0, most.0], [least.1, least.1, most.1, most.1]);
            }
        }
        // A quotient may be rounded past the end of its line.
        let least = [xs, ys].map(|[a, b, c, d]| a.min(b).min(c).min(d).saturating_sub(1));
        (least[0] != NOWHERE).then_some([least, [xs, ys].map(|[a, b, c, d]| a.max(b).max(c).max(d) + 1)])
    }

    /// Gives `fetch` an address in each cache line of a map that so many pixels read.
    #[inline(always)]
    pub fn prefetch(&self, x: u32, y: u32, count: usize, fetch: impl Fn(*const u8)) {
        if let Self::Map(map) = self
            && y < map.height()
        {
            entries(map, x, y)[..count].chunks(8).for_each(|line| fetch(line.as_ptr().cast()));
        }
    }
}

#[inline(always)]
fn has_small_terms([per_x, per_y, constant]: &[f64; 3], rect: Rect) -> bool {
    per_x.abs() * f64::from(rect.columns().end) + per_y.abs() * f64::from(rect.rows().end) + constant.abs() < MAX_TERM
}

/// [`Mapping::positions_from`] along one axis of an affine mapping, in whole numbers. Only their low bits are kept.
#[inline(always)]
fn add_terms<const WIDTH: usize>(&[per_x, per_y, constant]: &[f64; 3], corner: i64, rect: Rect, positions: &mut [i32]) {
    let (whole, mut columns) = (|term: f64| (term + TERM_ROUNDER).to_bits() as i32, [0; WIDTH]);
    for (term, x) in columns.iter_mut().zip(0..WIDTH as i32) {
        *term = whole(per_x * f64::from((rect.x as i32).wrapping_add(x)));
    }
    let origin = ((corner << (PHASE_BITS + GUARD_BITS)) - (1 << (GUARD_BITS - 1))) as i32;
    for (y, row) in rect.rows().zip(positions.chunks_exact_mut(rect.width as usize)) {
        let row_term = whole(per_y * f64::from(y) + constant).wrapping_sub(origin);
        for (position, column_term) in row.iter_mut().zip(&columns) {
            *position = column_term.wrapping_add(row_term) >> GUARD_BITS;
        }
    }
}

/// The least and the greatest along each axis. A NaN counts as beyond an infinity.
#[inline(always)]
fn extremes(map: &Image<f32>, rect: Rect) -> [[f32; 2]; 2] {
    // Flipping the other bits of a negative float makes floats sort as integers, whose minimum and maximum vectorise.
    // The flip is its own inverse.
    let sortable = |bits: i32| bits ^ ((bits >> 31) as u32 >> 1) as i32;
    let (mut least, mut most) = ([i32::MAX; 8], [i32::MIN; 8]);
    let mut include = |values: &[f32]| {
        for ((least, most), value) in least.iter_mut().zip(&mut most).zip(values) {
            let value = sortable(value.to_bits() as i32);
            (*least, *most) = (value.min(*least), value.max(*most));
        }
    };
    for y in rect.rows() {
        let (eights, rest) = entries(map, rect.x, y)[..rect.width as usize].as_flattened().as_chunks::<8>();
        eights.iter().for_each(|eight| include(eight));
        include(rest);
    }
    let of_axis = |lanes: [i32; 8], pick: fn(i32, i32) -> i32| {
        [0, 1].map(|axis| {
            f32::from_bits(
                sortable(pick(pick(lanes[axis], lanes[axis + 2]), pick(lanes[axis + 4], lanes[axis + 6]))) as u32
            )
        })
    };
    [of_axis(least, i32::min), of_axis(most, i32::max)]
}
