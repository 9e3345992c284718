//! The network in vectors. Each lane is a pixel, so a weight is the same in all of them.
//!
//! A row of a layer is a line of lanes for each channel, or in fixed point for each pair of channels. A new row of the
//! picture goes through all layers at once, and each layer keeps only the three rows that the next one reads.

use crate::Result;
use crate::cpu::simd::{Lanes, MAX_LANES, Simd};
use crate::memory::zeroed;
use crate::methods::neural::{
    ACTIVATION_BITS, FEATURES, Layer, MAX_ACTIVATION, NEIGHBOURS, Network, RADIUS, SUBPIXELS, WEIGHT_BITS,
};

/// The sums of this many vectors of this many channels stay in registers: 12 of the 16 that AVX2 has.
const VECTORS: usize = 2;
const FEATURES_AT_ONCE: usize = 6;

pub(super) struct VectorNetwork {
    fixed: bool,
    /// Each layer's words, in the order in which [`convolve`] reads them. A word is one `f32` weight, or two `i16`.
    layers: Vec<Vec<u32>>,
}

impl VectorNetwork {
    pub fn new(network: Network, fixed: bool) -> Self {
        Self { fixed, layers: network.layers().iter().map(|layer| arrange(layer, fixed)).collect() }
    }
}

fn lines_for(channels: usize, fixed: bool) -> usize {
    if fixed { channels / 2 } else { channels }
}

fn arrange(layer: &Layer, fixed: bool) -> Vec<u32> {
    let word = |output, place, line: usize| match fixed {
        true => layer.weight_pair(output, place, line),
        false => (f32::from(layer.weights(output, place)[line]) / (1 << WEIGHT_BITS) as f32).to_bits(),
    };
    let (at_once, mut words) = (layer.outputs.min(FEATURES_AT_ONCE), Vec::new());
    for first in (0..layer.outputs).step_by(at_once) {
        for row in 0..layer.side {
            for line in 0..lines_for(layer.inputs, fixed) {
                for column in 0..layer.side {
                    words.extend((first..first + at_once).map(|output| word(output, [column, row], line)));
                }
            }
        }
    }
    words
}

/// Doubles all of a picture but a margin of [`RADIUS`].
pub(super) fn double(simd: impl Simd, network: &VectorNetwork, picture: &[u32], size: [usize; 2]) -> Result<Vec<u32>> {
    if network.fixed {
        double_rows::<_, true>(simd, &network.layers, picture, size)
    } else {
        double_rows::<_, false>(simd, &network.layers, picture, size)
    }
}

fn double_rows<S: Simd, const FIXED: bool>(
    simd: S,
    layers: &[Vec<u32>],
    picture: &[u32],
    [width, height]: [usize; 2],
) -> Result<Vec<u32>> {
    let [first, hidden @ .., last] = layers else { unreachable!("there are two layers or more") };
    // An odd number of cache lines, so that the lines do not compete for the same places in the cache.
    let stride = (width - 2).next_multiple_of(VECTORS * MAX_LANES) + MAX_LANES;
    let (row_len, inner_width) = (lines_for(FEATURES, FIXED) * stride, width - 2 * RADIUS);
    let mut room = Lanes::default();
    // One row of differences or of corrections, and a ring of three rows for each layer but the last.
    let (spare, rings) = room.at_least((3 * layers.len() - 2) * row_len)?.split_at_mut(row_len);
    let mut doubled = zeroed(4 * inner_width * (height - 2 * RADIUS))?;
    let picture_rows = |top: usize| [0, 1, 2].map(|row| &picture[(top + row) * width..][..width]);
    let start_of = |row: usize| row % 3 * row_len;
    let mut offsets = Vec::new();
    for top in 0..height - 2 {
        let differences = differences::<S, FIXED>(simd, picture_rows(top), stride, spare);
        let taps = LayerInput::new(differences, &[0], [lines_for(NEIGHBOURS.len(), FIXED), stride], &mut offsets);
        hidden_layer::<S, FIXED>(simd, first, taps, width - 2, &mut rings[start_of(top)..][..row_len]);
        // Each layer's row lags two behind that of the layer before.
        for depth in 1..=(top / 2).min(hidden.len() + 1) {
            let (y, (before, own)) = (top - 2 * depth, rings[3 * (depth - 1) * row_len..].split_at_mut(3 * row_len));
            let taps = LayerInput::new(
                before,
                &[y, y + 1, y + 2].map(start_of),
                [lines_for(FEATURES, FIXED), stride],
                &mut offsets,
            );
            if let Some(weights) = hidden.get(depth - 1) {
                hidden_layer::<S, FIXED>(
                    simd,
                    weights,
                    taps,
                    width - 2 * (depth + 1),
                    &mut own[start_of(y)..][..row_len],
                );
            } else {
                let centre = picture_rows(y + RADIUS - 1).map(|row| &row[RADIUS - 1..width + 1 - RADIUS]);
                let out = &mut doubled[4 * y * inner_width..][..4 * inner_width];
                last_layer::<S, FIXED>(simd, last, taps, centre, spare, out);
            }
        }
    }
    Ok(doubled)
}

/// What a kernel reads for one row of its output.
#[derive(Clone, Copy)]
struct LayerInput<'a> {
    lanes: &'a [u32],
    /// Where each tap of the first pixel lies. They are one list, since a compiler that sees a kernel's columns sums them
    /// side by side, and runs out of registers.
    offsets: &'a [usize],
    furthest: usize,
    /// From one line to the next, in the output too.
    stride: usize,
}

impl<'a> LayerInput<'a> {
    /// For a square kernel whose rows start at `row_starts`, and each have so many lines.
    fn new(lanes: &'a [u32], row_starts: &[usize], [lines, stride]: [usize; 2], offsets: &'a mut Vec<usize>) -> Self {
        offsets.clear();
        for start in row_starts {
            for line in 0..lines {
                offsets.extend((0..row_starts.len()).map(|column| start + line * stride + column));
            }
        }
        Self { lanes, furthest: offsets.iter().copied().max().unwrap_or(0), offsets, stride }
    }
}

/// What the first layer reads: the differences between each pixel of the middle row and its neighbours.
fn differences<'a, S: Simd, const FIXED: bool>(
    simd: S,
    picture: [&[u32]; 3],
    stride: usize,
    spare: &'a mut [u32],
) -> &'a [u32] {
    let (width, differences) = (picture[0].len() - 2, &mut spare[..lines_for(NEIGHBOURS.len(), FIXED) * stride]);
    simd.vectorize(
        #[inline(always)]
        || {
            let neighbours = NEIGHBOURS.map(|[column, row]| &picture[row][column..][..width]);
            let centres = &picture[1][1..][..width];
            for (line, lanes) in differences.chunks_exact_mut(stride).enumerate() {
                for (x, (lane, &centre)) in lanes.iter_mut().zip(centres).enumerate() {
                    *lane = if FIXED {
                        let half = |neighbour: usize| neighbours[neighbour][x].wrapping_sub(centre) << ACTIVATION_BITS;
                        half(2 * line) & 0xffff | half(2 * line + 1) << 16
                    } else {
                        (f32::from_bits(neighbours[line][x]) - f32::from_bits(centre)).to_bits()
                    };
                }
            }
        },
    );
    differences
}

fn hidden_layer<S: Simd, const FIXED: bool>(
    simd: S,
    weights: &[u32],
    input: LayerInput<'_>,
    width: usize,
    out: &mut [u32],
) {
    simd.vectorize(
        #[inline(always)]
        move || {
            let (stride, zero) = (input.stride, simd.splat(0));
            let rounding = simd.splat(if FIXED { 1 << (WEIGHT_BITS - 1) } else { 0 });
            let (weights_len, out_len) =
                (weights.len() / (FEATURES / FEATURES_AT_ONCE), lines_for(FEATURES_AT_ONCE, FIXED) * stride);
            for x in (0..width).step_by(VECTORS * S::LANES) {
                for block in 0..FEATURES / FEATURES_AT_ONCE {
                    let (weights, out) =
                        (&weights[block * weights_len..][..weights_len], &mut out[block * out_len + x..]);
                    let sums = convolve::<S, FIXED, FEATURES_AT_ONCE>(simd, weights, input, x, rounding);
                    for line in 0..lines_for(FEATURES_AT_ONCE, FIXED) {
                        for vector in 0..VECTORS {
                            let rectified = match FIXED {
                                true => rectify_pair(simd, sums[2 * line][vector], sums[2 * line + 1][vector]),
                                false => simd.max_f32(zero, sums[line][vector]),
                            };
                            simd.store(&mut out[line * stride + vector * S::LANES..], rectified);
                        }
                    }
                }
            }
        },
    );
}

/// The activations of two channels, from fixed-point sums that have their rounding.
#[inline(always)]
fn rectify_pair<S: Simd>(simd: S, low: S::Vector, high: S::Vector) -> S::Vector {
    const { assert!(MAX_ACTIVATION == i16::MAX as i32) };
    let bits = simd.splat(WEIGHT_BITS);
    simd.pack_pairs(simd.shift_right(low, bits), simd.shift_right(high, bits))
}

/// Fills two rows of the doubled picture. `picture` has one more pixel on every side than they come from.
fn last_layer<S: Simd, const FIXED: bool>(
    simd: S,
    weights: &[u32],
    input: LayerInput<'_>,
    picture: [&[u32]; 3],
    corrections: &mut [u32],
    out: &mut [u32],
) {
    simd.vectorize(
        #[inline(always)]
        move || {
            let (stride, width) = (input.stride, picture[0].len() - 2);
            for x in (0..width).step_by(VECTORS * S::LANES) {
                let sums = convolve::<S, FIXED, SUBPIXELS>(simd, weights, input, x, simd.splat(0));
                for (subpixel, sums) in sums.into_iter().enumerate() {
                    for (vector, sum) in sums.into_iter().enumerate() {
                        simd.store(&mut corrections[subpixel * stride + x + vector * S::LANES..], sum);
                    }
                }
            }
            for (row, out) in out.chunks_exact_mut(2 * width).enumerate() {
                let (own, next) = (&picture[1][..width + 2], &picture[2 * row][..width + 2]);
                let [left, right] = [0, 1].map(|column| &corrections[(2 * row + column) * stride..][..width]);
                for (x, pair) in out.as_chunks_mut().0[..width].iter_mut().enumerate() {
                    *pair = [
                        corrected::<FIXED>([own[x + 1], own[x], next[x + 1], next[x]], left[x]),
                        corrected::<FIXED>([own[x + 1], own[x + 2], next[x + 1], next[x + 2]], right[x]),
                    ];
                }
            }
        },
    );
}

/// The bilinear value of a pixel, its horizontal and vertical neighbours and its diagonal one, and the correction.
#[inline(always)]
fn corrected<const FIXED: bool>([own, horizontal, vertical, diagonal]: [u32; 4], correction: u32) -> u32 {
    const BITS: u32 = WEIGHT_BITS + ACTIVATION_BITS;
    if FIXED {
        let sixteenths = (9 * own + 3 * (horizontal + vertical) + diagonal) as i32;
        return ((((sixteenths + 8) << (BITS - 4)) + correction as i32) >> BITS).clamp(0, 255) as u32;
    }
    // In differences, so that a flat picture stays exactly as it is.
    let (own, difference) = (f32::from_bits(own), |other| f32::from_bits(other) - f32::from_bits(own));
    let sixteenths = 3.0 * (difference(horizontal) + difference(vertical)) + difference(diagonal);
    (own + (sixteenths / 16.0 + f32::from_bits(correction))).to_bits()
}

/// The sums of `OUTPUTS` channels for the pixels from `x` on. Nearly all of a doubling's time is spent here.
#[inline(always)]
fn convolve<S: Simd, const FIXED: bool, const OUTPUTS: usize>(
    simd: S,
    weights: &[u32],
    taps: LayerInput<'_>,
    x: usize,
    start: S::Vector,
) -> [[S::Vector; VECTORS]; OUTPUTS] {
    let (mut sums, lanes) = ([[start; VECTORS]; OUTPUTS], &taps.lanes[x..]);
    assert!(taps.furthest + VECTORS * S::LANES <= lanes.len());
    for (&at, words) in taps.offsets.iter().zip(weights.as_chunks::<OUTPUTS>().0) {
        // SAFETY: the lanes were asserted to hold both vectors of the furthest tap.
        let inputs: [_; VECTORS] =
            unsafe { [simd.load_unchecked(lanes, at), simd.load_unchecked(lanes, at + S::LANES)] };
        for (sums, &word) in sums.iter_mut().zip(words) {
            let weight = simd.splat(word);
            for (sum, input) in sums.iter_mut().zip(inputs) {
                *sum = if FIXED { simd.dot_pairs(*sum, input, weight) } else { simd.mul_add(*sum, input, weight) };
            }
        }
    }
    sums
}
