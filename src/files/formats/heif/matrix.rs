//! From the three planes of a frame to red, green and blue, by the matrix coefficients of ITU-T H.273.

use oxideav_heif::Colr;

use crate::files::error::{Result, fail};

pub(super) struct Matrix {
    model: Model,
    /// The stored levels of black and of no colour.
    zeros: [f64; 2],
    /// The stored ranges of luma and of chroma.
    ranges: [f64; 2],
}

enum Model {
    Grey,
    /// The planes are green, blue and red.
    Identity,
    YCgCo,
    /// With the shares of red and of blue in luma.
    YCbCr([f64; 2]),
}

impl Matrix {
    pub fn new(colour: &Colr, bits: u8, is_grey: bool) -> Result<Self> {
        let (primaries, matrix, is_full) = match *colour {
            Colr::Nclx { primaries, matrix, full_range, .. } => (primaries, matrix, full_range),
            _ => (2, 2, true),
        };
        let model = match matrix {
            _ if is_grey => Model::Grey,
            0 => Model::Identity,
            1 => Model::YCbCr([0.2126, 0.0722]),
            // Readers take BT.601 where none is named.
            2 | 5 | 6 => Model::YCbCr([0.299, 0.114]),
            4 => Model::YCbCr([0.30, 0.11]),
            7 => Model::YCbCr([0.212, 0.087]),
            8 => Model::YCgCo,
            9 => Model::YCbCr([0.2627, 0.0593]),
            12 => Model::YCbCr(luminances(primaries)?),
            _ => {
                fail!(Unsupported: "its colours are coded with the matrix coefficients {matrix}, which are not supported")
            }
        };
        let (unit, full) = (f64::from(1 << (bits - 8)), f64::from((1 << bits) - 1));
        let (black, ranges) = if is_full { (0.0, [full; 2]) } else { (16.0 * unit, [219.0 * unit, 224.0 * unit]) };
        Ok(Self { model, zeros: [black, 128.0 * unit], ranges })
    }

    /// Each from 0 to 1. `sample` gives the pixel's value in a plane.
    pub fn to_rgb(&self, sample: impl Fn(usize) -> u16) -> [f64; 3] {
        let level = |plane| (f64::from(sample(plane)) - self.zeros[0]) / self.ranges[0];
        let difference = |plane, range: f64| (f64::from(sample(plane)) - self.zeros[1]) / range;
        let luma = level(0);
        match self.model {
            Model::Grey => [luma; 3],
            Model::Identity => [level(2), luma, level(1)],
            Model::YCgCo => {
                let [green, orange] = [1, 2].map(|plane| difference(plane, self.ranges[0]));
                [luma - green + orange, luma + green, luma - green - orange]
            }
            Model::YCbCr([of_red, of_blue]) => {
                let red = luma + 2.0 * (1.0 - of_red) * difference(2, self.ranges[1]);
                let blue = luma + 2.0 * (1.0 - of_blue) * difference(1, self.ranges[1]);
                [red, (luma - of_red * red - of_blue * blue) / (1.0 - of_red - of_blue), blue]
            }
        }
    }
}

/// The shares of the red and the blue primary in the luminance of white.
fn luminances(primaries: u16) -> Result<[f64; 2]> {
    const D65: [f64; 2] = [0.3127, 0.329];
    const C: [f64; 2] = [0.31, 0.316];
    let [red, green, blue, white] = match primaries {
        1 | 2 => [[0.64, 0.33], [0.3, 0.6], [0.15, 0.06], D65],
        4 => [[0.67, 0.33], [0.21, 0.71], [0.14, 0.08], C],
        5 => [[0.64, 0.33], [0.29, 0.6], [0.15, 0.06], D65],
        6 | 7 => [[0.63, 0.34], [0.31, 0.595], [0.155, 0.07], D65],
        8 => [[0.681, 0.319], [0.243, 0.692], [0.145, 0.049], C],
        9 => [[0.708, 0.292], [0.17, 0.797], [0.131, 0.046], D65],
        11 => [[0.68, 0.32], [0.265, 0.69], [0.15, 0.06], [0.314, 0.351]],
        12 => [[0.68, 0.32], [0.265, 0.69], [0.15, 0.06], D65],
        22 => [[0.63, 0.34], [0.295, 0.605], [0.155, 0.077], D65],
        _ => fail!(Unsupported: "its matrix follows from the primaries {primaries}, which are not supported"),
    };
    // White is a mix of the three, in proportion to the triangle that it spans with the other two.
    let area = |[a, b, c]: [[f64; 2]; 3]| (b[0] - a[0]) * (c[1] - a[1]) - (b[1] - a[1]) * (c[0] - a[0]);
    let whole = area([red, green, blue]) * white[1];
    Ok([area([white, green, blue]) * red[1] / whole, area([red, green, white]) * blue[1] / whole])
}
