//! Where each pixel of a warp reads. Positions are worked out in `f64` from the pixel's own coordinates.

use std::sync::Arc;

use crate::error::comma_list;
use crate::options::Transform;
use crate::pixels::MAX_SIDE;
use crate::{Crop, Error, Image, Rect, Result, Warp};

/// Positions are rounded to 1/4096 pixel: eight times finer than promised, and few enough for a table of weights.
pub(crate) const PHASE_BITS: u32 = 12;
pub(crate) const PHASES: usize = 1 << PHASE_BITS;
/// The position of a pixel that shows the background under every edge rule.
pub(crate) const NOWHERE: i64 = i64::MIN;

/// Adding this leaves the nearest whole number in the lowest bits.
const ROUNDER: f64 = 1.5 * (1u64 << 52) as f64;

#[derive(Clone, PartialEq)]
pub(crate) enum Mapping {
    /// From output to source. An affine one has the last row 0, 0, 1.
    Matrix([[f64; 3]; 3]),
    Map(Arc<Image<f32>>),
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
            Transform::Rotation(degrees) => rotation(*degrees, source, warp.size.or(warp.keeps_size.then_some(source))),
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

    /// As [`Self::positions`] for each row of `rect`, which is at most `WIDTH` wide, and counted from the pixel `corner`. All must be
    /// finite, and so near it that they fit.
    #[inline(always)]
    pub fn positions_from<const WIDTH: usize>(&self, corner: [i64; 2], rect: Rect, [xs, ys]: [&mut [i32]; 2]) {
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

    #[inline(always)]
    fn per_column(&self) -> [f64; 3] {
        if let Self::Matrix(matrix) = self { [matrix[0][0], matrix[1][0], matrix[2][0]] } else { [0.0; 3] }
    }

    /// `column_terms` has each column's product with [`Self::per_column`], which all rows share.
    #[inline(always)]
    fn convert_row<T>(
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
                    for ((source_x, source_y), [u, v, _]) in pixels.zip(column_terms) {
                        (*source_x, *source_y) = convert(u + row_u, v + row_v);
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
fn entries(map: &Image<f32>, x: u32, y: u32) -> &[[f32; 2]] {
    &map.as_slice().as_chunks().0[y as usize * map.width() as usize + x as usize..]
}

/// The least and the greatest along each axis. A NaN counts as beyond an infinity.
#[inline(always)]
fn extremes(map: &Image<f32>, rect: Rect) -> [[f32; 2]; 2] {
    // Floats that are turned so have the order of whole numbers, whose extremes vectorise. Turning twice changes nothing.
    let turned = |bits: i32| bits ^ ((bits >> 31) as u32 >> 1) as i32;
    let (mut least, mut most) = ([i32::MAX; 8], [i32::MIN; 8]);
    let mut include = |values: &[f32]| {
        for ((least, most), value) in least.iter_mut().zip(&mut most).zip(values) {
            let value = turned(value.to_bits() as i32);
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
                turned(pick(pick(lanes[axis], lanes[axis + 2]), pick(lanes[axis + 4], lanes[axis + 6]))) as u32
            )
        })
    };
    [of_axis(least, i32::min), of_axis(most, i32::max)]
}

/// Written without a cast or a branch, so that it vectorises.
#[inline(always)]
fn in_phases(x: f64, y: f64) -> (i64, i64) {
    // Beyond 2^38 pixels an f64 no longer tells the phases apart by much.
    const FAR: f64 = (1u64 << 50) as f64;
    let round = |value: f64| {
        let near = (value * PHASES as f64).clamp(-FAR, FAR);
        ((near + ROUNDER).to_bits() as i64).wrapping_sub(ROUNDER.to_bits() as i64)
    };
    (if x.is_finite() & y.is_finite() { round(x) } else { NOWHERE }, round(y))
}

fn rotation(degrees: f64, source: [u32; 2], size: Option<[u32; 2]>) -> Result<(Mapping, [u32; 2])> {
    if !degrees.is_finite() {
        return Err(Error::invalid("degrees", degrees, "the angle must be finite"));
    }
    // Whole quarters are turned exactly.
    let degrees = degrees.rem_euclid(360.0);
    let (mut sin, mut cos) = (degrees % 90.0).to_radians().sin_cos();
    for _ in 0..(degrees / 90.0) as u32 {
        (sin, cos) = (cos, -sin);
    }
    let [width, height] = source.map(f64::from);
    let holding = [width * cos.abs() + height * sin.abs(), width * sin.abs() + height * cos.abs()];
    let size = size.unwrap_or(holding.map(|side| (side - 1e-6).ceil().min(f64::from(MAX_SIDE) + 1.0) as u32));
    let ([from_x, from_y], [to_x, to_y]) = (source.map(centre), size.map(centre));
    let rows = [[cos, -sin, from_x - cos * to_x + sin * to_y], [sin, cos, from_y - sin * to_x - cos * to_y]];
    Ok((Mapping::Matrix([rows[0], rows[1], [0.0, 0.0, 1.0]]), size))
}

/// The rows of the matrix from output to source, unless the crop shows nothing.
fn crop(crop: Crop, [width, height]: [u32; 2]) -> Option<[[f64; 3]; 2]> {
    match crop {
        Crop::Box(edges) => {
            let [left, top, right, bottom] = edges.map(f64::from);
            let [x, y] = [(right - left) / f64::from(width), (bottom - top) / f64::from(height)];
            (x > 0.0 && y > 0.0).then(|| [[x, 0.0, left + (x - 1.0) / 2.0], [0.0, y, top + (y - 1.0) / 2.0]])
        }
        Crop::Matrix(rows) => {
            let [[a, b, c], [d, e, f]] = rows.map(|row| row.map(f64::from));
            // Nearer to singular than this, a shader's `f32` could not tell.
            let is_regular = (a * e - b * d).abs() > 1e-6 * ((a * e).abs() + (b * d).abs());
            is_regular
                .then(|| [[e, -b, b * f - c * e], [-d, a, c * d - a * f]].map(|row| row.map(|it| it / (a * e - b * d))))
        }
    }
}

fn centre(side: u32) -> f64 {
    (f64::from(side) - 1.0) / 2.0
}

/// The matrix from output to source.
pub(crate) fn inverse(rows: &[[f64; 3]; 3]) -> Result<[[f64; 3]; 3]> {
    let is_affine = rows[2][..2] == [0.0, 0.0];
    let typed = &rows.as_flattened()[..if is_affine && rows[2][2] == 1.0 { 6 } else { 9 }];
    let invalid = |reason| Err(Error::invalid("matrix", comma_list(typed), reason));
    if !typed.iter().all(|value| value.is_finite()) {
        return invalid("every number must be finite");
    }
    // A matrix's scale means nothing. A power of two removes it exactly, before products can overflow.
    let largest = rows.as_flattened().iter().fold(f64::MIN_POSITIVE, |largest, value| value.abs().max(largest));
    let rows = rows.map(|row| row.map(|value| value / largest.log2().floor().exp2()));
    let products = |row: usize, column: usize| {
        let at = |below: usize, right: usize| rows[(row + below) % 3][(column + right) % 3];
        [at(1, 1) * at(2, 2), at(1, 2) * at(2, 1)]
    };
    let cofactor = |row, column| products(row, column)[0] - products(row, column)[1];
    let determinant: f64 = (0..3).map(|column| rows[2][column] * cofactor(2, column)).sum();
    let magnitude: f64 = (0..3).flat_map(|column| products(2, column).map(|term| (rows[2][column] * term).abs())).sum();
    if determinant.abs() <= 1e-14 * magnitude {
        return invalid("it is singular, so no output pixel has one place in the source");
    }
    let scale = if is_affine { cofactor(2, 2) } else { determinant };
    Ok([0, 1, 2].map(|row| [0, 1, 2].map(|column| cofactor(column, row) / scale)))
}
