//! The matrices of rotations, crops and perspectives, from output to source.

use crate::error::comma_list;
use crate::pixels::MAX_SIDE;
use crate::{Crop, Error, Result};

/// The matrix from output to source, and the size of the output.
pub(super) fn rotation(degrees: f64, source: [u32; 2], size: Option<[u32; 2]>) -> Result<([[f64; 3]; 3], [u32; 2])> {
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
    Ok(([rows[0], rows[1], [0.0, 0.0, 1.0]], size))
}

/// The rows of the matrix from output to source, unless the crop shows nothing.
pub(super) fn crop(crop: Crop, [width, height]: [u32; 2]) -> Option<[[f64; 3]; 2]> {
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
