//! The network in floats, and the gradient of its loss. `docs/neural.md` describes its layers.

use fastrand::Rng;
use nalgebra::DMatrix;

use crate::planes::{Planes, SIDE};

const CHANNELS: usize = 24;
const HIDDEN_LAYERS: usize = 7;
/// The channels before and after each layer: eight differences come in, and a correction of four pixels goes out.
fn widths() -> Vec<usize> {
    [vec![8], vec![CHANNELS; HIDDEN_LAYERS + 1], vec![4]].concat()
}

/// The rows and columns of each layer's matrix. Only the first has a kernel of one pixel.
pub fn shapes() -> Vec<(usize, usize)> {
    let shape = |(index, pair): (usize, &[usize])| (pair[1], if index == 0 { pair[0] } else { 9 * pair[0] });
    widths().windows(2).enumerate().map(shape).collect()
}

/// So many pixels along a patch's edge feel the frame of zeros too much to count.
const UNSCORED: usize = 2;
/// An error in levels below which a patch counts for less and less, so that flat ones do not teach noise.
const SMALL_ERROR: f32 = 2.0;

/// A patch of a source, in levels, with one more pixel on every side.
pub type Small = [[f32; SIDE + 2]; SIDE + 2];
pub type Doubled = [[f32; 2 * SIDE]; 2 * SIDE];

pub struct Patch {
    pub small: Small,
    pub original: Doubled,
    /// How much more an error counts where it passes all nearby pixels of the original. The eye sees that as a halo.
    pub halo_weight: f32,
}

/// For each layer, a matrix with a row for each output channel and a column for each tap.
pub type Weights = Vec<DMatrix<f32>>;

/// Hidden layers start near the identity, which lets a plain stack of them learn as a residual one does.
pub fn initial_weights(rng: &mut Rng) -> Weights {
    let mut noise = |outputs, taps, size: f32| DMatrix::from_fn(outputs, taps, |_, _| size * (2.0 * rng.f32() - 1.0));
    let mut layers = vec![noise(CHANNELS, 8, 0.5)];
    for _ in 0..HIDDEN_LAYERS {
        let mut layer = noise(CHANNELS, 9 * CHANNELS, 0.06);
        (0..CHANNELS).for_each(|channel| layer[(channel, 4 * CHANNELS + channel)] += 0.8);
        layers.push(layer);
    }
    layers.push(noise(4, 9 * CHANNELS, 0.005));
    layers
}

/// The weights that carry a gradient back through a 3×3 layer: mirrored, with inputs and outputs swapped.
fn transposed(layer: &DMatrix<f32>) -> DMatrix<f32> {
    let (outputs, inputs) = (layer.nrows(), layer.ncols() / 9);
    DMatrix::from_fn(inputs, 9 * outputs, |input, tap| layer[(tap % outputs, (8 - tap / outputs) * inputs + input)])
}

fn bilinear(small: &Small, x: usize, y: usize) -> f32 {
    let [(column, side_column), (row, side_row)] = [x, y].map(|at| (at / 2 + 1, at / 2 + 2 * (at % 2)));
    let along = |row: usize| 0.75 * small[row][column] + 0.25 * small[row][side_column];
    0.75 * along(row) + 0.25 * along(side_row)
}

/// By how much `value` leaves the range of the original's 3×3 pixels around it.
fn halo(original: &Doubled, x: usize, y: usize, value: f32) -> f32 {
    let around = original[y - 1..=y + 1].iter().flat_map(|row| &row[x - 1..=x + 1]);
    let (least, most) = around.fold((f32::MAX, f32::MIN), |(least, most), &it| (least.min(it), most.max(it)));
    value - value.clamp(least, most)
}

/// One thread's working space.
pub struct Network {
    /// What goes into each layer, and what comes out of the last.
    pub activations: Vec<Planes>,
    gradients: Vec<Planes>,
}

impl Network {
    pub fn new() -> Self {
        let planes = || widths().into_iter().map(Planes::new).collect();
        Self { activations: planes(), gradients: planes() }
    }

    pub fn double(&mut self, weights: &Weights, small: &Small) -> Doubled {
        for y in 0..SIDE {
            for (channel, neighbour) in [0, 1, 2, 3, 5, 6, 7, 8].into_iter().enumerate() {
                for (x, difference) in self.activations[0].row_mut(y, channel).iter_mut().enumerate() {
                    *difference = small[y + neighbour / 3][x + neighbour % 3] - small[y + 1][x + 1];
                }
            }
        }
        for (index, layer) in weights.iter().enumerate() {
            let (before, after) = self.activations.split_at_mut(index + 1);
            before[index].convolve(layer, &mut after[0]);
            if index + 1 < weights.len() {
                after[0].rectify();
            }
        }
        let corrections = &self.activations[weights.len()];
        std::array::from_fn(|y| {
            let rows = [0, 1].map(|phase| corrections.row(y / 2, 2 * (y % 2) + phase));
            std::array::from_fn(|x| bilinear(small, x, y) + rows[x % 2][x / 2])
        })
    }

    /// Adds a patch's gradient to `sums`, and returns its loss.
    ///
    /// The loss is the root of the mean squared error. Like a figure in decibels, it lets a clean patch matter beside
    /// one full of texture that no network can restore.
    pub fn learn(&mut self, weights: &Weights, patch: &Patch, sums: &mut Weights) -> f32 {
        let Patch { small, original, halo_weight } = patch;
        let doubled = self.double(weights, small);
        let scored = 2 * UNSCORED..2 * (SIDE - UNSCORED);
        let (mut squares, mut slopes) = (0.0, [[0.0; 2 * SIDE]; 2 * SIDE]);
        for y in scored.clone() {
            for x in scored.clone() {
                let (error, halo) = (doubled[y][x] - original[y][x], halo(original, x, y, doubled[y][x]));
                squares += error * error + halo_weight * halo * halo;
                slopes[y][x] = error + halo_weight * halo;
            }
        }
        let count = scored.len().pow(2) as f32;
        let loss = (squares / count + SMALL_ERROR.powi(2)).sqrt();
        for (y, slopes) in slopes.iter().enumerate() {
            for (x, slope) in slopes.iter().enumerate() {
                self.gradients[weights.len()].row_mut(y / 2, 2 * (y % 2) + x % 2)[x / 2] = slope / (count * loss);
            }
        }
        for (index, layer) in weights.iter().enumerate().rev() {
            let (before, after) = self.gradients.split_at_mut(index + 1);
            self.activations[index].correlate(&after[0], &mut sums[index]);
            if index > 0 {
                after[0].convolve(&transposed(layer), &mut before[index]);
                before[index].mask_by(&self.activations[index]);
            }
        }
        loss
    }
}
