//! The activations of one patch, and the convolutions that take nearly all of the time.

use std::array::from_fn;

use nalgebra::DMatrix;
use wide::f32x8;

/// The side of a patch in source pixels.
pub const SIDE: usize = 48;
const LANES: usize = 8;
/// The loops keep twelve sums, which leaves four of AVX2's registers for their terms.
const CHANNELS_AT_ONCE: usize = 4;
const VECTORS_AT_ONCE: usize = 3;
/// A frame of zeros lies around each plane. To a network without biases, it says that the picture is flat there.
const FRAMED: usize = SIDE + 2;

/// A square plane for each channel, stored row by row so that the rows of one convolution lie together.
pub struct Planes {
    pub channels: usize,
    values: Vec<f32>,
}

impl Planes {
    pub fn new(channels: usize) -> Self {
        Self { channels, values: vec![0.0; FRAMED * channels * FRAMED] }
    }

    fn start(&self, y: usize, channel: usize) -> usize {
        ((y + 1) * self.channels + channel) * FRAMED + 1
    }

    pub fn row(&self, y: usize, channel: usize) -> &[f32] {
        &self.values[self.start(y, channel)..][..SIDE]
    }

    pub fn row_mut(&mut self, y: usize, channel: usize) -> &mut [f32] {
        let start = self.start(y, channel);
        &mut self.values[start..][..SIDE]
    }

    pub fn rectify(&mut self) {
        self.values.iter_mut().for_each(|value| *value = value.max(0.0));
    }

    /// Stops a gradient where the rectifier stopped the activation.
    pub fn mask_by(&mut self, activations: &Self) {
        for (gradient, &activation) in self.values.iter_mut().zip(&activations.values) {
            *gradient = if activation > 0.0 { *gradient } else { 0.0 };
        }
    }

    /// Where each tap of the first row starts: by row of the kernel, then by column, then by channel.
    fn tap_starts(&self, taps: usize) -> Vec<usize> {
        let kernel = if taps == self.channels { 1..2 } else { 0..3 };
        let mut starts = Vec::with_capacity(taps);
        for row in kernel.clone() {
            for column in kernel.clone() {
                starts.extend((0..self.channels).map(|channel| (row * self.channels + channel) * FRAMED + column));
            }
        }
        starts
    }

    /// `weights` has a row for each channel of `output` and a column for each tap.
    pub fn convolve(&self, weights: &DMatrix<f32>, output: &mut Self) {
        const PIXELS: usize = VECTORS_AT_ONCE * LANES;
        let starts = self.tap_starts(weights.ncols());
        let block = |first| {
            let taps = starts.iter().zip(weights.column_iter());
            Vec::from_iter(taps.map(|(&start, column)| (start, from_fn(|channel| column[first + channel]))))
        };
        let blocks: Vec<Vec<(usize, [f32; CHANNELS_AT_ONCE])>> =
            (0..output.channels).step_by(CHANNELS_AT_ONCE).map(block).collect();
        for y in 0..SIDE {
            for x in (0..SIDE).step_by(PIXELS) {
                let values = &self.values[y * self.channels * FRAMED + x..];
                let last_start = values.len() - PIXELS;
                for (block, taps) in blocks.iter().enumerate() {
                    let mut sums = [[f32x8::ZERO; VECTORS_AT_ONCE]; CHANNELS_AT_ONCE];
                    for &(start, weights) in taps {
                        assert!(start <= last_start);
                        let (inputs, _) = values[start..start + PIXELS].as_chunks::<LANES>();
                        for (sums, weight) in sums.iter_mut().zip(weights) {
                            for (sum, &input) in sums.iter_mut().zip(inputs) {
                                *sum = f32x8::from(input).mul_add(f32x8::splat(weight), *sum);
                            }
                        }
                    }
                    for (channel, sums) in sums.into_iter().enumerate() {
                        let row = output.row_mut(y, block * CHANNELS_AT_ONCE + channel);
                        row[x..x + PIXELS].copy_from_slice(sums.map(f32x8::to_array).as_flattened());
                    }
                }
            }
        }
    }

    /// Adds the gradient of the weights, given that of the convolution's output.
    pub fn correlate(&self, output: &Self, gradient: &mut DMatrix<f32>) {
        if gradient.ncols().is_multiple_of(VECTORS_AT_ONCE) {
            self.correlate_blocks::<VECTORS_AT_ONCE>(output, gradient);
        } else {
            self.correlate_blocks::<2>(output, gradient);
        }
    }

    /// Keeps the sums of `TAPS` taps of a few channels in registers.
    fn correlate_blocks<const TAPS: usize>(&self, output: &Self, gradient: &mut DMatrix<f32>) {
        let starts = self.tap_starts(gradient.ncols());
        for (block, starts) in starts.as_chunks::<TAPS>().0.iter().enumerate() {
            for first in (0..output.channels).step_by(CHANNELS_AT_ONCE) {
                let mut sums = [[f32x8::ZERO; CHANNELS_AT_ONCE]; TAPS];
                for y in 0..SIDE {
                    let errors: [_; CHANNELS_AT_ONCE] = from_fn(|channel| output.row(y, first + channel));
                    let inputs = starts.map(|start| &self.values[start + y * self.channels * FRAMED..][..SIDE]);
                    for x in (0..SIDE).step_by(LANES) {
                        let inputs = inputs.map(|row| f32x8::from(&row[x..x + LANES]));
                        for channel in 0..CHANNELS_AT_ONCE {
                            let error = f32x8::from(&errors[channel][x..x + LANES]);
                            for (sums, input) in sums.iter_mut().zip(inputs) {
                                sums[channel] = input.mul_add(error, sums[channel]);
                            }
                        }
                    }
                }
                for (tap, sums) in sums.into_iter().enumerate() {
                    for (channel, sum) in sums.into_iter().enumerate() {
                        gradient[(first + channel, block * TAPS + tap)] += sum.reduce_add();
                    }
                }
            }
        }
    }
}
