//! The inverse DCT, with another block in each lane of a vector, so that nothing is transposed between its passes.
//!
//! At full size it has the constants and the rounding of libjpeg's accurate integer method. A reduced block is the
//! smaller transform of its lowest frequencies.

use crate::cpu::simd::{MAX_LANES, Simd};

/// So many blocks may be read and written past the last.
pub(super) const SPARE_BLOCKS: usize = MAX_LANES;

/// Weights are √2·cos(kπ/16), with 13 fraction bits. Two of those bits are kept between the passes, and the last shift
/// also divides by eight.
const ONE: i16 = 1 << 13;
const SHIFTS: [u32; 2] = [11, 18];
/// The weights of the frequencies 1, 3, 5 and 7 in the first four samples.
const ODD_WEIGHTS: [[i16; 4]; 4] =
    [[11363, 9633, 6437, 2260], [9633, -2259, -11362, -6436], [6437, -11362, 2261, 9633], [2260, -6436, 9633, -11363]];

/// The frequencies of a column, in the pairs that one instruction multiplies and adds. DC is the high half of its word, so
/// that an offset can be added to the word.
const PAIRS_OF_8: [[usize; 2]; 4] = [[4, 0], [2, 6], [1, 3], [5, 7]];
const PAIRS_OF_4: [[usize; 2]; 2] = [[2, 0], [1, 3]];

/// Where a coefficient lies in its block.
pub(super) fn slot(side: usize, row: usize, column: usize) -> usize {
    let order = match side {
        8 => PAIRS_OF_8.as_flattened(),
        4 => PAIRS_OF_4.as_flattened(),
        _ => &[0, 1],
    };
    side * column + order.iter().take_while(|&&frequency| frequency != row).count()
}

/// Neighbouring blocks of one row.
pub(super) struct Blocks<'a> {
    pub coefficients: &'a [i16],
    pub side: usize,
    pub count: usize,
    /// What each block's DC lacks.
    pub dc_offset: i16,
}

#[inline(always)]
pub(super) fn transform<S: Simd>(simd: S, blocks: &Blocks<'_>, samples: &mut [u8], stride: usize) {
    let &Blocks { coefficients, side, count, dc_offset } = blocks;
    // A saturated sum would be a level far outside 0 to 255 anyway.
    let level = |sum: i16| ((sum.saturating_add(4) >> 3) + 128).clamp(0, 255) as u8;
    match side {
        1 => {
            for (sample, dc) in samples[..count].iter_mut().zip(coefficients) {
                *sample = level(dc.wrapping_add(dc_offset));
            }
        }
        2 => {
            let (upper, lower) = samples.split_at_mut(stride);
            let squares = upper.as_chunks_mut().0.iter_mut().zip(lower.as_chunks_mut().0);
            for ((upper, lower), &[dc, vertical, horizontal, both]) in squares.zip(&coefficients.as_chunks().0[..count])
            {
                let row =
                    |mean: i16, slope: i16| [level(mean.saturating_add(slope)), level(mean.saturating_sub(slope))];
                let dc = dc.wrapping_add(dc_offset);
                *upper = row(dc.saturating_add(vertical), horizontal.saturating_add(both));
                *lower = row(dc.saturating_sub(vertical), horizontal.saturating_sub(both));
            }
        }
        _ => {
            let dc_offset = simd.splat(u32::from(dc_offset as u16) << 16);
            for first in (0..count).step_by(S::LANES) {
                let (from, to) =
                    (bytemuck::cast_slice(&coefficients[first * side * side..]), &mut samples[first * side..]);
                if side == 8 {
                    transform_8x8(simd, from, dc_offset, to, stride);
                } else {
                    transform_4x4(simd, from, dc_offset, to, stride);
                }
            }
        }
    }
}

#[inline(always)]
fn transform_8x8<S: Simd>(simd: S, blocks: &[u8], dc_offset: S::Vector, samples: &mut [u8], stride: usize) {
    let mut rows = [[simd.splat(0); 4]; 8];
    for (pair, [low, high]) in PAIRS_OF_8.into_iter().enumerate() {
        let low = idct_8(simd, simd.load_lane_words(&blocks[16 * low..], 128), 0);
        let mut words = simd.load_lane_words(&blocks[16 * high..], 128);
        if high == 0 {
            words[0] = simd.add(words[0], dc_offset);
        }
        let high = idct_8(simd, words, 0);
        for y in 0..8 {
            rows[y][pair] = simd.pack_signed_pairs(low[y], high[y]);
        }
    }
    for (y, row) in rows.into_iter().enumerate() {
        let [a, b, c, d, e, f, g, h] = idct_8(simd, row, 1);
        let [first, second] = simd.zip(simd.pack_lane_bytes([a, b, c, d]), simd.pack_lane_bytes([e, f, g, h]));
        simd.store(&mut samples[y * stride..], first);
        simd.store(&mut samples[y * stride + 4 * S::LANES..], second);
    }
}

#[inline(always)]
fn transform_4x4<S: Simd>(simd: S, blocks: &[u8], dc_offset: S::Vector, samples: &mut [u8], stride: usize) {
    let [[a, b, c, d], [e, f, g, h]] = [simd.load_lane_words(blocks, 32), simd.load_lane_words(&blocks[16..], 32)];
    let first = idct_4(simd, [simd.add(a, dc_offset), b], 0);
    let columns = [first, idct_4(simd, [c, d], 0), idct_4(simd, [e, f], 0), idct_4(simd, [g, h], 0)];
    for y in 0..4 {
        let mut row = [simd.splat(0); 2];
        for (word, [low, high]) in row.iter_mut().zip(PAIRS_OF_4) {
            *word = simd.pack_signed_pairs(columns[low][y], columns[high][y]);
        }
        simd.store(&mut samples[y * stride..], simd.pack_lane_bytes(idct_4(simd, row, 1)));
    }
}

#[inline(always)]
fn idct_8<S: Simd>(simd: S, [first, second, third, fourth]: [S::Vector; 4], pass: usize) -> [S::Vector; 8] {
    let (even, shift) = (even_part(simd, [first, second], pass), simd.splat(SHIFTS[pass]));
    let mut samples = [shift; 8];
    for (x, [a, b, c, d]) in ODD_WEIGHTS.into_iter().enumerate() {
        let odd = add_products(simd, add_products(simd, simd.splat(0), third, [a, b]), fourth, [c, d]);
        samples[x] = simd.shift_right(simd.add(even[x], odd), shift);
        samples[7 - x] = simd.shift_right(simd.sub(even[x], odd), shift);
    }
    samples
}

#[inline(always)]
fn idct_4<S: Simd>(simd: S, pairs: [S::Vector; 2], pass: usize) -> [S::Vector; 4] {
    let mut samples = even_part(simd, pairs, pass);
    for sample in &mut samples {
        *sample = simd.shift_right(*sample, simd.splat(SHIFTS[pass]));
    }
    samples
}

/// The transform of four points, which is also the even half of that of eight. It takes in the rounding, and in the second pass
/// the level of mid grey.
#[inline(always)]
fn even_part<S: Simd>(simd: S, [first, second]: [S::Vector; 2], pass: usize) -> [S::Vector; 4] {
    let (zero, bias) = (simd.splat(0), simd.splat([1, 257][pass] << (SHIFTS[pass] - 1)));
    let [outer, inner] = [add_products(simd, bias, first, [ONE, ONE]), add_products(simd, bias, first, [-ONE, ONE])];
    let [wide, narrow] =
        [add_products(simd, zero, second, [10703, 4433]), add_products(simd, zero, second, [4433, -10704])];
    [simd.add(outer, wide), simd.add(inner, narrow), simd.sub(inner, narrow), simd.sub(outer, wide)]
}

#[inline(always)]
fn add_products<S: Simd>(simd: S, sum: S::Vector, pair: S::Vector, [low, high]: [i16; 2]) -> S::Vector {
    simd.dot_pairs(sum, pair, simd.splat(u32::from(low as u16) | u32::from(high as u16) << 16))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::InstructionSet;
    use crate::cpu::simd::{Instructions, Portable};

    const COUNT: usize = 21;

    fn samples<S: Simd>(simd: S, coefficients: &[i16], side: usize) -> Vec<u8> {
        let stride = (COUNT + SPARE_BLOCKS) * side;
        let mut samples = vec![0; side * stride];
        transform(simd, &Blocks { coefficients, side, count: COUNT, dc_offset: -80 }, &mut samples, stride);
        samples.chunks(stride).flat_map(|row| &row[..COUNT * side]).copied().collect()
    }

    /// The sum of cosines, at the centre of a sample.
    fn exact(block: &[i16], side: usize, [x, y]: [usize; 2]) -> f64 {
        let wave = |frequency: usize, at: usize| match frequency {
            0 => 1.0,
            _ => 2f64.sqrt() * ((at as f64 + 0.5) * frequency as f64 * std::f64::consts::PI / side as f64).cos(),
        };
        let terms = (0..side * side).map(|index| (index / side, index % side));
        let sum: f64 = terms.map(|(v, u)| f64::from(block[slot(side, v, u)]) * wave(u, x) * wave(v, y)).sum();
        ((sum - 80.0) / 8.0 + 128.0).clamp(0.0, 255.0)
    }

    #[test]
    fn each_size_is_the_sum_of_its_cosines_and_the_same_with_every_instruction_set() {
        let mut rng = fastrand::Rng::with_seed(1);
        for (side, most) in [1, 2, 4, 8].into_iter().flat_map(|side| [(side, 200), (side, i16::MAX)]) {
            let coefficients = Vec::from_iter((0..(COUNT + SPARE_BLOCKS) * side * side).map(|_| rng.i16(-most..=most)));
            let portable = samples(Portable, &coefficients, side);
            for (at, &sample) in portable.iter().enumerate().filter(|_| most < i16::MAX) {
                let (x, y) = (at % (COUNT * side), at / (COUNT * side));
                let exact = exact(&coefficients[x / side * side * side..], side, [x % side, y]);
                assert!((f64::from(sample) - exact).abs() < 0.8, "side {side}: {sample} is not {exact}");
            }
            let sets = [InstructionSet::Avx512, InstructionSet::Avx2, InstructionSet::Neon];
            let vectors = Vec::from_iter(sets.into_iter().filter_map(|set| match Instructions::new(set).ok()? {
                #[cfg(target_arch = "x86_64")]
                Instructions::Avx512(simd) => Some(samples(simd, &coefficients, side)),
                #[cfg(target_arch = "x86_64")]
                Instructions::Avx2(simd) => Some(samples(simd, &coefficients, side)),
                #[cfg(target_arch = "aarch64")]
                Instructions::Neon(simd) => Some(samples(simd, &coefficients, side)),
                _ => None,
            }));
            assert!(!vectors.is_empty() && vectors.iter().all(|it| *it == portable), "side {side}, up to {most}");
        }
    }
}
