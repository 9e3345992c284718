//! Pixels become quantised DCT coefficients. Each lane of a vector works on another MCU, so no step needs a transposition.
//!
//! Nothing is rounded between the pixels and the quantisation. No multiplication is fused with an addition, so every
//! instruction set gives the same coefficients.

use libjpeg_turbo_rs::common::tables::ZIGZAG_ORDER;

use crate::cpu::simd::{MAX_LANES, Simd};

/// The weights of red, green and blue in Y, Cb and Cr (T.871), in units of 2^-15. Each row sums to exactly one or zero.
const YCBCR: [[i16; 3]; 3] = [[9798, 19235, 3735], [-5529, -10855, 16384], [16384, -13720, -2664]];
/// The same unit for a channel that is coded as it is. Such a sample is added twice, since 2^15 passes 16 bits.
const HALF: i16 = 1 << 14;
const UNIT: i32 = 1 << 15;

/// The most blocks in an MCU, and the most bytes that are read past the last pixel of a row of MCUs.
pub(super) const MAX_BLOCKS: usize = 6;
pub(super) const OVERREAD: usize = 8;

/// A block of each lane's MCU.
#[derive(Clone, Copy, bytemuck::Zeroable)]
pub(super) struct Coefficients {
    /// In zigzag order. Each is an `i16` in the low half of its word.
    pub values: [[u32; MAX_LANES]; 64],
    /// A bit for each that is not zero: of the first 32, and of the others.
    pub nonzero: [[u32; MAX_LANES]; 2],
}

/// What each coefficient of [`dct`] is multiplied by, in zigzag order.
pub(super) struct Quantizer([f32; 64]);

impl Quantizer {
    /// `steps` is a table as the file has it. Each sample is the sum of `summed` pixels.
    pub fn new(steps: &[u8], summed: usize) -> Self {
        // What the fast DCT leaves in each frequency: 1, and then cos(kπ/16)·√2.
        const GAINS: [f64; 8] =
            [1.0, 1.387_039_845, 1.306_562_965, 1.175_875_602, 1.0, 0.785_694_958, 0.541_196_100, 0.275_899_379];
        Self(std::array::from_fn(|index| {
            let gain =
                8.0 * GAINS[ZIGZAG_ORDER[index] / 8] * GAINS[ZIGZAG_ORDER[index] % 8] * f64::from(UNIT) * summed as f64;
            (gain * f64::from(steps[index])).recip() as f32
        }))
    }
}

/// The samples of each block of some neighbouring MCUs, around zero and in units of 2^-15.
pub(super) type Samples<S> = [[<S as Simd>::Vector; 64]; MAX_BLOCKS];

/// Takes MCUs of 8 by 8 pixels, which have a block for each channel. Three channels become Y, Cb and Cr.
#[inline(always)]
pub(super) fn load_full<S: Simd, const CHANNELS: usize>(
    simd: S,
    pixels: &[u8],
    stride: usize,
    blocks: &mut Samples<S>,
) {
    for y in 0..8 {
        let bytes = load_row::<S, 16>(simd, &pixels[y * stride..], 8 * CHANNELS);
        for (channel, block) in blocks[..CHANNELS].iter_mut().enumerate() {
            for x in 0..8 {
                block[8 * y + x] = match (CHANNELS, channel) {
                    (3, 0) => weighted(simd, &bytes, 3 * x, YCBCR[0], -128 * UNIT),
                    (3, _) => weighted(simd, &bytes, 3 * x, YCBCR[channel], 0),
                    _ => {
                        let half = weighted(simd, &bytes, CHANNELS * x + channel, [HALF], -64 * UNIT);
                        simd.add_f32(half, half)
                    }
                };
            }
        }
    }
}

/// Takes MCUs of 16 by 16 pixels of RGB, which have four blocks of Y and one each of Cb and Cr.
#[inline(always)]
pub(super) fn load_subsampled<S: Simd>(simd: S, pixels: &[u8], stride: usize, blocks: &mut Samples<S>) {
    for pair in 0..8 {
        let mut sums = [simd.splat(0); 24];
        for y in [2 * pair, 2 * pair + 1] {
            let bytes = load_row::<S, 24>(simd, &pixels[y * stride..], 48);
            // Four pixels take six vectors, and so the weights repeat.
            for (four, bytes) in bytes.chunks_exact(6).enumerate() {
                let luma = &mut blocks[y / 8 * 2 + four / 2][y % 8 * 8 + four % 2 * 4..][..4];
                for (x, luma) in luma.iter_mut().enumerate() {
                    *luma = weighted(simd, bytes, 3 * x, YCBCR[0], -128 * UNIT);
                }
            }
            for (sum, bytes) in sums.iter_mut().zip(bytes) {
                *sum = simd.add(*sum, bytes);
            }
        }
        for (four, sums) in sums.chunks_exact(6).enumerate() {
            for (block, [red, green, blue]) in [(4, YCBCR[1]), (5, YCBCR[2])] {
                for x in 0..2 {
                    blocks[block][8 * pair + 2 * four + x] =
                        weighted(simd, sums, 6 * x, [red, green, blue, red, green, blue], 0);
                }
            }
        }
    }
}

/// One row of each lane's MCU, whose rows are `len` bytes long. Of every four bytes, one vector has the first and the
/// third as its 16-bit halves, and the next vector has the other two.
#[inline(always)]
fn load_row<S: Simd, const VECTORS: usize>(simd: S, row: &[u8], len: usize) -> [S::Vector; VECTORS] {
    let (mut vectors, low_bytes) = ([simd.splat(0); VECTORS], simd.splat(0x00ff_00ff));
    for quad in 0..len.div_ceil(16) {
        for (index, word) in simd.load_lane_words(&row[16 * quad..], len).into_iter().enumerate() {
            vectors[8 * quad + 2 * index] = simd.and(word, low_bytes);
            vectors[8 * quad + 2 * index + 1] = simd.and(simd.shift_right(word, simd.splat(8)), low_bytes);
        }
    }
    vectors
}

/// `offset` and the weighted sum of the bytes from `first` on, of a row from [`load_row`], as a float.
#[inline(always)]
fn weighted<S: Simd, const N: usize>(
    simd: S,
    row: &[S::Vector],
    first: usize,
    weights: [i16; N],
    offset: i32,
) -> S::Vector {
    let weight = |byte: usize| weights.get(byte.wrapping_sub(first)).map_or(0, |&weight| u32::from(weight as u16));
    let mut sum = simd.splat(offset as u32);
    // The bytes lie in at most two words.
    for within in [0, 1, 4, 5] {
        let byte = first / 4 * 4 + within;
        let pair = weight(byte) | weight(byte + 2) << 16;
        if pair != 0 {
            sum = simd.dot_pairs(sum, row[byte / 4 * 2 + byte % 2], simd.splat(pair));
        }
    }
    simd.to_f32(sum)
}

/// Transforms and quantises one block of each lane. It overwrites the samples.
#[inline(always)]
pub(super) fn transform<S: Simd>(simd: S, block: &mut [S::Vector; 64], quantizer: &Quantizer, out: &mut Coefficients) {
    /// Adding this leaves the nearest whole number in a float's lowest bits.
    const ROUNDING: f32 = (3 << 22) as f32;
    for row in block.as_chunks_mut::<8>().0 {
        *row = dct(simd, *row);
    }
    for x in 0..8 {
        let column = [
            block[x],
            block[8 + x],
            block[16 + x],
            block[24 + x],
            block[32 + x],
            block[40 + x],
            block[48 + x],
            block[56 + x],
        ];
        for (y, value) in dct(simd, column).into_iter().enumerate() {
            block[8 * y + x] = value;
        }
    }
    for half in 0..2 {
        let mut nonzero = simd.splat(0);
        for index in (32 * half..32 * half + 32).rev() {
            let value = simd.mul_f32(block[ZIGZAG_ORDER[index]], simd.splat_f32(quantizer.0[index]));
            simd.store(&mut out.values[index], simd.add_f32(value, simd.splat_f32(ROUNDING)));
            let magnitude = simd.and(value, simd.splat(u32::MAX >> 1));
            nonzero =
                simd.add(simd.add(nonzero, nonzero), simd.keep_above(simd.splat(1), magnitude, simd.splat_f32(0.5)));
        }
        simd.store(&mut out.nonzero[half], nonzero);
    }
}

/// The eight-point DCT of Arai, Agui and Nakajima. It has five multiplications, and leaves the rest to the [`Quantizer`].
#[inline(always)]
fn dct<S: Simd>(simd: S, x: [S::Vector; 8]) -> [S::Vector; 8] {
    use std::f32::consts::FRAC_1_SQRT_2 as COS_4;
    // With `COS_k` for cos(kπ/16).
    const COS_2: f32 = 0.923_879_5;
    const COS_6: f32 = 0.382_683_43;
    let [(sum_0, difference_0), (sum_1, difference_1), (sum_2, difference_2), (sum_3, difference_3)] = [
        butterfly(simd, x[0], x[7]),
        butterfly(simd, x[1], x[6]),
        butterfly(simd, x[2], x[5]),
        butterfly(simd, x[3], x[4]),
    ];

    let ((outer, outer_difference), (inner, inner_difference)) =
        (butterfly(simd, sum_0, sum_3), butterfly(simd, sum_1, sum_2));
    let (y0, y4) = butterfly(simd, outer, inner);
    let (y2, y6) =
        butterfly(simd, outer_difference, times(simd, simd.add_f32(inner_difference, outer_difference), COS_4));

    let (first, last) = (simd.add_f32(difference_0, difference_1), simd.add_f32(difference_2, difference_3));
    let shared = times(simd, simd.sub_f32(last, first), COS_6);
    let (plus, minus) = butterfly(simd, difference_0, times(simd, simd.add_f32(difference_1, difference_2), COS_4));
    let (y1, y7) = butterfly(simd, plus, simd.add_f32(times(simd, first, COS_2 + COS_6), shared));
    let (y5, y3) = butterfly(simd, minus, simd.add_f32(times(simd, last, COS_2 - COS_6), shared));
    [y0, y1, y2, y3, y4, y5, y6, y7]
}

#[inline(always)]
fn butterfly<S: Simd>(simd: S, a: S::Vector, b: S::Vector) -> (S::Vector, S::Vector) {
    (simd.add_f32(a, b), simd.sub_f32(a, b))
}

#[inline(always)]
fn times<S: Simd>(simd: S, a: S::Vector, factor: f32) -> S::Vector {
    simd.mul_f32(a, simd.splat_f32(factor))
}
