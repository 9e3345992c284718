//! Turns trained weights into the library's file of 16-bit ones, and back.

use fastrand::Rng;
use nalgebra::DMatrix;

use crate::network::{Network, Small, Weights, shapes};
use crate::pairs::Pair;
use crate::planes::SIDE;

/// A weight has 12 fraction bits.
const ONE: f32 = 4096.0;
/// The largest activation that the patches may cause, in levels. The library's saturate at 512.
const LARGEST_ACTIVATION: f32 = 384.0;
/// While a channel's weights of one sign sum to less than 16, its sum fits in 32 bits. The rest allows for rounding.
const LARGEST_SUM: f32 = 15.5;
const LARGEST_WEIGHT: f32 = 7.9;
const PATCHES: usize = 64;

/// The largest activation of each channel after each layer, on patches of the pairs and of black and white noise.
fn largest_activations(weights: &Weights, pairs: &[Pair], rng: &mut Rng) -> Vec<Vec<f32>> {
    let mut network = Network::new();
    let mut largest: Vec<Vec<f32>> = weights.iter().map(|layer| vec![0.0; layer.nrows()]).collect();
    for (index, pair) in pairs.iter().take(PATCHES).enumerate() {
        let noise: Small = std::array::from_fn(|_| std::array::from_fn(|_| if rng.bool() { 255.0 } else { 0.0 }));
        network.double(weights, &if index % 4 == 0 { noise } else { pair.patch(rng).small });
        for (largest, planes) in largest.iter_mut().zip(&network.activations[1..]) {
            for (channel, largest) in largest.iter_mut().enumerate() {
                *largest = (0..SIDE).flat_map(|y| planes.row(y, channel)).fold(*largest, |a, &b| a.max(b));
            }
        }
    }
    largest
}

/// By how much a channel's weights could grow and still fit.
fn room(weights: &[f32]) -> f32 {
    let sum_of = |sign: f32| weights.iter().map(|weight| (sign * weight).max(0.0)).sum::<f32>();
    let largest = weights.iter().fold(0.0, |largest, weight| weight.abs().max(largest));
    (LARGEST_SUM / sum_of(1.0).max(sum_of(-1.0))).min(LARGEST_WEIGHT / largest)
}

/// Scaling a channel, and the weights that read it by the inverse, changes no result. So each is made to fill its bits.
pub fn quantize(weights: &Weights, pairs: &[Pair], rng: &mut Rng) -> Result<Vec<u8>, String> {
    let largest = largest_activations(weights, pairs, rng);
    let mut input_scales = vec![1.0];
    let mut file = Vec::new();
    for (index, layer) in weights.iter().enumerate() {
        let mut scales = Vec::new();
        for (row, largest) in layer.row_iter().zip(&largest[index]) {
            let row: Vec<f32> = row.iter().zip(input_scales.iter().cycle()).map(|(w, scale)| w / scale).collect();
            let is_last = index + 1 == weights.len();
            let scale = if is_last { 1.0 } else { room(&row).min(LARGEST_ACTIVATION / largest) };
            if scale > room(&row) || row.iter().any(|weight| !weight.is_finite()) {
                return Err(format!("the weights of layer {index} do not fit in 16 bits; try another seed"));
            }
            file.extend(row.iter().flat_map(|weight| ((weight * scale * ONE).round() as i16).to_le_bytes()));
            scales.push(scale);
        }
        input_scales = scales;
    }
    Ok(file)
}

pub fn dequantize(file: &[u8]) -> Weights {
    let mut weights = file.as_chunks().0.iter().map(|&bytes| f32::from(i16::from_le_bytes(bytes)) / ONE);
    let layer = |(rows, columns)| DMatrix::from_row_iterator(rows, columns, weights.by_ref().take(rows * columns));
    shapes().into_iter().map(layer).collect()
}
