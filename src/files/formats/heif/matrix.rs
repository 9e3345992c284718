//! From the three planes of a frame to red, green and blue, by the matrix coefficients of ITU-T H.273.

use oxideav_heif::Colr;

use crate::files::error::{Result, fail};

pub(super) struct Matrix {
    /// For red, green and blue: the weights of the three planes.
    weights: [[f32; 3]; 3],
    /// The stored levels of black, and of no colour.
    zeros: [f32; 3],
    alpha_weight: f32,
    full_scale: f32,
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
    /// The planes have `bits`, and the pixels go up to `full_scale`.
    pub fn new(colour: &Colr, bits: u8, is_grey: bool, full_scale: f64) -> Result<Self> {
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
        let (black, [luma, chroma]) =
            if is_full { (0.0, [full; 2]) } else { (16.0 * unit, [219.0 * unit, 224.0 * unit]) };
        let (weights, zero, range) = match model {
            Model::Grey => ([[1.0, 0.0, 0.0]; 3], black, luma),
            Model::Identity => ([[0.0, 0.0, 1.0], [1.0, 0.0, 0.0], [0.0, 1.0, 0.0]], black, luma),
            Model::YCgCo => ([[1.0, -1.0, 1.0], [1.0, 1.0, 0.0], [1.0, -1.0, -1.0]], 128.0 * unit, luma),
            Model::YCbCr([of_red, of_blue]) => {
                let (red, blue, of_green) = (2.0 * (1.0 - of_red), 2.0 * (1.0 - of_blue), 1.0 - of_red - of_blue);
                let green = [1.0, -blue * of_blue / of_green, -red * of_red / of_green];
                ([[1.0, 0.0, red], green, [1.0, blue, 0.0]], 128.0 * unit, chroma)
            }
        };
        Ok(Self {
            weights: weights
                .map(|[a, b, c]| [a / luma, b / range, c / range].map(|weight| (weight * full_scale) as f32)),
            zeros: [black, zero, zero].map(|level| level as f32),
            alpha_weight: (full_scale / full) as f32,
            full_scale: full_scale as f32,
        })
    }

    /// Makes pixels whose samples have `BYTES`, from a row of levels for each channel. The loop vectorises.
    #[inline(always)]
    pub fn convert<const CHANNELS: usize, const BYTES: usize>(&self, rows: [&[f32]; 4], pixels: &mut [u8]) {
        /// Adding this leaves a float's nearest whole number in its lowest bits.
        const ROUNDING: f32 = (1 << 23) as f32;
        let Self { weights, zeros, alpha_weight, full_scale } = *self;
        let pixels = pixels.as_chunks_mut::<BYTES>().0.as_chunks_mut::<CHANNELS>().0;
        let levels = rows[0].iter().zip(rows[1]).zip(rows[2]).zip(rows[CHANNELS - 1]);
        for (pixel, (((first, second), third), alpha)) in pixels.iter_mut().zip(levels) {
            for (channel, sample) in pixel.iter_mut().enumerate() {
                let value = if CHANNELS.is_multiple_of(2) && channel == CHANNELS - 1 {
                    alpha * alpha_weight
                } else {
                    let [a, b, c] = weights[channel];
                    a * (first - zeros[0]) + b * (second - zeros[1]) + c * (third - zeros[2])
                };
                let level = (value.max(0.0).min(full_scale) + ROUNDING).to_bits();
                sample.copy_from_slice(
                    &if BYTES == 1 { [level as u8; 2] } else { (level as u16).to_ne_bytes() }[..BYTES],
                );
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
