//! Where each pixel of a warp reads. Positions are worked out in `f64` from the pixel's own coordinates.

use std::sync::Arc;

use super::matrix::{crop, inverse, rotation};
use crate::options::Transform;
use crate::{Error, Image, Result, Warp};

/// Positions are rounded to 1/4096 pixel: eight times finer than promised, and few enough for a table of weights.
pub(crate) const PHASE_BITS: u32 = 12;
pub(crate) const PHASES: usize = 1 << PHASE_BITS;
/// The position of a pixel that shows the background under every edge rule.
pub(crate) const NOWHERE: i64 = i64::MIN;

/// Adding this leaves the nearest whole number in the lowest bits.
pub(super) const ROUNDER: f64 = 1.5 * (1u64 << 52) as f64;
/// An affine position is a term for its column plus one for its row. Each is first rounded to this many bits below a phase, so
/// that they can also be added as whole numbers.
pub(super) const GUARD_BITS: u32 = 8;
/// Adding this rounds a term to [`GUARD_BITS`] below a phase, and leaves it in the lowest bits.
pub(super) const TERM_ROUNDER: f64 = ROUNDER / (PHASES << GUARD_BITS) as f64;

#[derive(Clone)]
pub(crate) enum Mapping {
    /// From output to source. An affine one has the last row 0, 0, 1.
    Matrix([[f64; 3]; 3]),
    Map(Arc<Image<f32>>),
}

impl PartialEq for Mapping {
    fn eq(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Matrix(own), Self::Matrix(other)) => own == other,
            // The same map need not be read through, and may hold NaN. One for chroma is made anew for each job.
            (Self::Map(own), Self::Map(other)) => Arc::ptr_eq(own, other) || own == other,
            _ => false,
        }
    }
}

impl Mapping {
    /// The mapping and the size of the whole output.
    pub fn new(warp: &Warp, source: [u32; 2]) -> Result<(Self, [u32; 2])> {
        match &warp.transform {
            Transform::Crop(numbers) => {
                let size = warp.size.unwrap_or(source);
                let [x, y] = crop(*numbers, size).unwrap_or([[f64::NAN; 3]; 2]);
                Ok((Self::Matrix([x, y, [0.0, 0.0, 1.0]]), size))
            }
            Transform::Rotation(degrees) => {
                let (rows, size) = rotation(*degrees, source, warp.size.or(warp.keeps_size.then_some(source)))?;
                Ok((Self::Matrix(rows), size))
            }
            Transform::Matrix(rows) => Ok((Self::Matrix(inverse(rows)?), warp.size.unwrap_or(source))),
            Transform::Map(map) => {
                let size = [map.width(), map.height()];
                if map.channels() != 2 {
                    return Err(Error::invalid(
                        "map",
                        format!("of {} channels", map.channels()),
                        "it needs two, x and y",
                    ));
                }
                if let Some([width, height]) = warp.size.filter(|&asked| asked != size) {
                    let reason = format!("the map sets the size, {}x{}", size[0], size[1]);
                    return Err(Error::invalid("size", format!("{width}x{height}"), reason));
                }
                Ok((Self::Map(map.clone()), size))
            }
        }
    }

    pub fn is_affine(&self) -> bool {
        matches!(self, Self::Matrix([_, _, [0.0, 0.0, 1.0]]))
    }

    /// The positions of the pixels of row `y` from column `x` on, in phases.
    #[inline(always)]
    pub fn positions(&self, x: u32, y: u32, positions: [&mut [i64]; 2]) {
        let per_column = self.per_column();
        let column_terms = (x as i32..).map(|x| per_column.map(|per_x| per_x * f64::from(x)));
        self.convert_row([x, y], column_terms, positions, in_phases);
    }

    #[inline(always)]
    pub(super) fn per_column(&self) -> [f64; 3] {
        if let Self::Matrix(matrix) = self { [matrix[0][0], matrix[1][0], matrix[2][0]] } else { [0.0; 3] }
    }

    /// `column_terms` has each column's product with [`Self::per_column`], which all rows share.
    #[inline(always)]
    pub(super) fn convert_row<T>(
        &self,
        [x, y]: [u32; 2],
        column_terms: impl Iterator<Item = [f64; 3]>,
        [xs, ys]: [&mut [T]; 2],
        convert: impl Fn(f64, f64) -> (T, T),
    ) {
        let pixels = xs.iter_mut().zip(ys);
        match self {
            Self::Matrix(matrix) => {
                let row = |index: usize| matrix[index][1] * f64::from(y) + matrix[index][2];
                let [row_u, row_v, row_w] = [row(0), row(1), row(2)];
                if self.is_affine() {
                    // Half of a term's last bit breaks a tie between two phases upwards, as whole numbers do.
                    let rounded = |term: f64| term + TERM_ROUNDER - TERM_ROUNDER;
                    let [row_u, row_v] = [row_u, row_v].map(|term| rounded(term) + 0.5 / (PHASES << GUARD_BITS) as f64);
                    for ((source_x, source_y), [u, v, _]) in pixels.zip(column_terms) {
                        (*source_x, *source_y) = convert(rounded(u) + row_u, rounded(v) + row_v);
                    }
                } else {
                    for ((source_x, source_y), [u, v, w]) in pixels.zip(column_terms) {
                        let scale = 1.0 / (w + row_w);
                        (*source_x, *source_y) = convert((u + row_u) * scale, (v + row_v) * scale);
                    }
                }
            }
            Self::Map(map) => {
                for ((source_x, source_y), &[x, y]) in pixels.zip(entries(map, x, y)) {
                    (*source_x, *source_y) = convert(x.into(), y.into());
                }
            }
        }
    }

    /// How the source position changes from one output column to the next, and from one row to the next.
    pub fn jacobian(&self, x: u32, y: u32) -> [[f64; 2]; 2] {
        match self {
            Self::Matrix(matrix) => {
                let [u, v, w] = matrix.map(|row| row[0] * f64::from(x) + row[1] * f64::from(y) + row[2]);
                [0, 1].map(|by| [(0, u), (1, v)].map(|(row, value)| (matrix[row][by] - value / w * matrix[2][by]) / w))
            }
            Self::Map(map) => {
                let entry = |x: i64, y: i64| {
                    let inside = (0..map.width().into()).contains(&x) && (0..map.height().into()).contains(&y);
                    let index = inside.then(|| 2 * (y as usize * map.width() as usize + x as usize));
                    [0, 1].map(|axis| index.map_or(f64::NAN, |index| map.as_slice()[index + axis].into()))
                };
                let (x, y) = (i64::from(x), i64::from(y));
                let here = entry(x, y);
                // The shorter of the two steps, so that a seam in the map is not taken for shrinking.
                [(1, 0), (0, 1)].map(|(dx, dy)| {
                    let steps =
                        [entry(x + dx, y + dy), entry(x - dx, y - dy)].map(|to| [to[0] - here[0], to[1] - here[1]]);
                    let length = |step: &[f64; 2]| step[0] * step[0] + step[1] * step[1];
                    let finite = steps.into_iter().filter(|step| length(step).is_finite());
                    finite.min_by(|a, b| length(a).total_cmp(&length(b))).unwrap_or([0.0; 2])
                })
            }
        }
    }
}

/// From this pixel on.
#[inline(always)]
pub(super) fn entries(map: &Image<f32>, x: u32, y: u32) -> &[[f32; 2]] {
    &map.as_slice().as_chunks().0[y as usize * map.width() as usize + x as usize..]
}

/// Written without a cast or a branch, so that it vectorises.
#[inline(always)]
pub(super) fn in_phases(x: f64, y: f64) -> (i64, i64) {
    // Beyond 2^38 pixels an f64 no longer tells the phases apart by much.
    const FAR: f64 = (1u64 << 50) as f64;
    let round = |value: f64| {
        let near = (value * PHASES as f64).clamp(-FAR, FAR);
        ((near + ROUNDER).to_bits() as i64).wrapping_sub(ROUNDER.to_bits() as i64)
    };
    (if x.is_finite() & y.is_finite() { round(x) } else { NOWHERE }, round(y))
}
