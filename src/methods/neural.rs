//! A small convolutional network that doubles one channel of a picture. These plain loops are its reference.
//!
//! It has no biases, and reads only differences between pixels. So flat stays flat, and scaling or shifting a picture's
//! values does the same to the result. `docs/neural.md` says how the weights were trained.
//!
//! Everything is `f64`, which also holds the whole numbers of fixed point exactly.

use std::sync::LazyLock;

use super::formula::Formula;

pub(super) const FORMULA: Formula = Formula::Neural;

/// The channels between two layers.
pub(crate) const FEATURES: usize = 24;
pub(crate) const HIDDEN_LAYERS: usize = 7;
/// Each layer reads 3×3 pixels, so the network reads this many on each side of the one that it doubles.
pub(crate) const RADIUS: usize = HIDDEN_LAYERS + 2;
/// The neighbours of a pixel, row by row, counted from the corner of the 3×3.
pub(crate) const NEIGHBOURS: [[usize; 2]; 8] = [[0, 0], [1, 0], [2, 0], [0, 1], [2, 1], [0, 2], [1, 2], [2, 2]];
/// The pixels that one becomes, row by row.
pub(crate) const SUBPIXELS: usize = 4;
pub(crate) const WEIGHT_COUNT: usize = FEATURES * (NEIGHBOURS.len() + 9 * (HIDDEN_LAYERS * FEATURES + SUBPIXELS));

/// The fraction bits of a weight, and in fixed point those of an activation, which saturates at 16 bits.
pub(crate) const WEIGHT_BITS: u32 = 12;
pub(crate) const ACTIVATION_BITS: u32 = 6;
pub(crate) const MAX_ACTIVATION: i32 = i16::MAX as i32;

/// A set of weights.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Network {
    Plain,
    /// Trained on JPEG sources.
    Denoise,
}

/// The weights of one convolution.
pub(crate) struct Layer {
    /// Of the kernel: 1 or 3.
    pub side: usize,
    pub inputs: usize,
    pub outputs: usize,
    /// By output channel, then by the kernel's row, its column and the input channel.
    weights: Vec<i16>,
}

impl Network {
    /// The first, the hidden ones and the last.
    pub fn layers(self) -> &'static [Layer] {
        static PLAIN: LazyLock<Vec<Layer>> = LazyLock::new(|| read_layers(include_bytes!("neural/plain.i16")));
        static DENOISE: LazyLock<Vec<Layer>> = LazyLock::new(|| read_layers(include_bytes!("neural/denoise.i16")));
        match self {
            Self::Plain => &PLAIN,
            Self::Denoise => &DENOISE,
        }
    }

    /// Doubles all of `picture` but a margin of [`RADIUS`]. In fixed point its values are 8-bit levels.
    pub fn double(self, picture: &Tensor, fixed: bool) -> Tensor {
        let [first, hidden @ .., last] = self.layers() else { unreachable!("there are two layers or more") };
        let mut features = first_layer(first, picture, fixed);
        for layer in hidden {
            features = hidden_layer(layer, &features, fixed);
        }
        last_layer(last, &features, picture, fixed)
    }
}

fn read_layers(file: &[u8; 2 * WEIGHT_COUNT]) -> Vec<Layer> {
    let mut weights = file.as_chunks().0.iter().map(|&bytes| i16::from_le_bytes(bytes));
    let mut layer = |side: usize, inputs: usize, outputs: usize| {
        let weights = weights.by_ref().take(side * side * inputs * outputs).collect();
        Layer { side, inputs, outputs, weights }
    };
    let mut layers = vec![layer(1, NEIGHBOURS.len(), FEATURES)];
    layers.extend((0..HIDDEN_LAYERS).map(|_| layer(3, FEATURES, FEATURES)));
    layers.push(layer(3, FEATURES, SUBPIXELS));
    layers
}

impl Layer {
    /// The weight of each input channel, at one place of the kernel.
    pub fn weights(&self, output: usize, [column, row]: [usize; 2]) -> &[i16] {
        &self.weights[((output * self.side + row) * self.side + column) * self.inputs..][..self.inputs]
    }

    /// The weights of input channels `2·pair` and the next, with the earlier in the low half.
    pub fn weight_pair(&self, output: usize, place: [usize; 2], pair: usize) -> u32 {
        let weights = &self.weights(output, place)[2 * pair..];
        u32::from(weights[0] as u16) | u32::from(weights[1] as u16) << 16
    }
}

/// A picture of any number of channels.
pub(crate) struct Tensor {
    pub size: [usize; 2],
    pub channels: usize,
    /// Row by row, and pixel by pixel.
    pub values: Vec<f64>,
}

impl Tensor {
    fn from_fn(size: [usize; 2], channels: usize, value: impl Fn(usize, usize, usize) -> f64) -> Self {
        let at = |index: usize| value(index / channels % size[0], index / channels / size[0], index % channels);
        Self { size, channels, values: (0..size[0] * size[1] * channels).map(at).collect() }
    }

    fn pixel(&self, x: usize, y: usize) -> &[f64] {
        &self.values[(y * self.size[0] + x) * self.channels..][..self.channels]
    }
}

/// Turns the differences between a pixel and its neighbours into features.
fn first_layer(layer: &Layer, picture: &Tensor, fixed: bool) -> Tensor {
    let differences = Tensor::from_fn(picture.size.map(|side| side - 2), NEIGHBOURS.len(), |x, y, neighbour| {
        let [column, row] = NEIGHBOURS[neighbour];
        (picture.pixel(x + column, y + row)[0] - picture.pixel(x + 1, y + 1)[0]) * activation_unit(fixed)
    });
    hidden_layer(layer, &differences, fixed)
}

fn hidden_layer(layer: &Layer, input: &Tensor, fixed: bool) -> Tensor {
    let mut output = convolve(layer, input);
    output.values.iter_mut().for_each(|value| *value = rectify(*value, fixed));
    output
}

/// Each of the four pixels that one becomes is its bilinear value, and a correction.
fn last_layer(layer: &Layer, features: &Tensor, picture: &Tensor, fixed: bool) -> Tensor {
    let corrections = convolve(layer, features);
    Tensor::from_fn(corrections.size.map(|side| 2 * side), 1, |x, y, _| {
        let [column, row] = [x, y].map(|at| at / 2 + RADIUS);
        let [next_column, next_row] = [column + 2 * (x % 2) - 1, row + 2 * (y % 2) - 1];
        let along = |row: usize| 0.75 * picture.pixel(column, row)[0] + 0.25 * picture.pixel(next_column, row)[0];
        let correction = corrections.pixel(x / 2, y / 2)[2 * (y % 2) + x % 2] / activation_unit(fixed);
        let value = 0.75 * along(row) + 0.25 * along(next_row) + correction;
        if fixed { (value + 0.5).floor().clamp(0.0, 255.0) } else { value }
    })
}

/// Only where the whole kernel lies on `input`, so a 3×3 one takes a pixel from each side.
fn convolve(layer: &Layer, input: &Tensor) -> Tensor {
    Tensor::from_fn(input.size.map(|side| side + 1 - layer.side), layer.outputs, |x, y, output| {
        let mut sum = 0.0;
        for row in 0..layer.side {
            for column in 0..layer.side {
                let terms = input.pixel(x + column, y + row).iter().zip(layer.weights(output, [column, row]));
                sum += terms.map(|(value, &weight)| value * f64::from(weight)).sum::<f64>();
            }
        }
        sum / f64::from(1 << WEIGHT_BITS)
    })
}

/// ReLU. A NaN passes.
fn rectify(value: f64, fixed: bool) -> f64 {
    if fixed { (value + 0.5).floor().clamp(0.0, MAX_ACTIVATION.into()) } else { value.clamp(0.0, f64::INFINITY) }
}

/// What one level of the picture is as an activation.
fn activation_unit(fixed: bool) -> f64 {
    if fixed { f64::from(1 << ACTIVATION_BITS) } else { 1.0 }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// An activation is never negative, so in any order a sum stays between its negative terms and its positive ones.
    #[test]
    fn no_sum_of_any_picture_can_leave_32_bits() {
        const { assert!(WEIGHT_COUNT < 40_000 && 255 << ACTIVATION_BITS <= MAX_ACTIVATION) };
        // The last layer adds a level and its rounding, which is more than any other layer adds.
        let added = 256i64 << (WEIGHT_BITS + ACTIVATION_BITS);
        for network in [Network::Plain, Network::Denoise] {
            for (index, layer) in network.layers().iter().enumerate() {
                for weights in layer.weights.chunks(layer.weights.len() / layer.outputs) {
                    let [positive, negative] =
                        [1, -1].map(|sign| weights.iter().map(|&it| (sign * i64::from(it)).max(0)).sum::<i64>());
                    // Only the differences that the first layer reads have both signs.
                    let total = if index == 0 { positive + negative } else { positive.max(negative) };
                    let added = if layer.outputs == SUBPIXELS { added } else { 1 << WEIGHT_BITS };
                    assert!(total * i64::from(MAX_ACTIVATION) + added <= i32::MAX.into(), "{network:?}, layer {index}");
                }
            }
        }
    }
}
