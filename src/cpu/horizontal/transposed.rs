//! The horizontal pass of a downscale on several rows at once, one to a lane. Once they are transposed, every tap is a
//! plain load with one weight for all lanes, so no lane idles and none needs a permutation.

use super::sums::{FLOATS, Sums, WORDS};
use crate::Result;
use crate::cpu::simd::{Lanes, Simd};
use crate::cpu::store::Store;
use crate::memory::with_capacity;
use crate::plan::Table;

/// Output pixels are made from this many units at a time, which then stay in the first cache.
const CHUNK_UNITS: usize = 96;
/// Floats are summed in runs of this many taps, which keeps them within the promise.
const FLOAT_RUN: usize = 32;

/// Lines of the first pass's results, and room for as many rows of sums. Each has slack.
pub(crate) struct Lines<'a> {
    pub lines: &'a [u32],
    pub line_len: usize,
    pub out: &'a mut [u32],
    pub out_len: usize,
    pub spare: &'a mut Lanes,
}

/// In fixed point a unit is two pixels of the source, and starts at an even one. Otherwise it is one.
pub(super) struct Transposed {
    /// Each output pixel's first unit, and where its weights start.
    pixels: Vec<[u32; 2]>,
    /// One for each unit.
    words: Vec<u32>,
    steps: usize,
    /// How many steps can be summed before the sum must be carried.
    run: usize,
    chunk: usize,
}

impl Transposed {
    pub fn new(table: &Table, is_narrow: bool, step: f64) -> Result<Self> {
        let odd_steps = (table.taps + 1).div_ceil(2);
        let has_odd = table.is_fixed && table.first.iter().any(|first| first % 2 == 1);
        let (steps, rows) =
            (if has_odd { odd_steps } else { table.words_per_row }, table.words.chunks(table.words_per_row));
        let (mut words, mut largest) = (with_capacity(rows.len() * steps * (1 + usize::from(has_odd)))?, 1);
        for row in rows {
            let word = |index: usize| row.get(index).copied().unwrap_or(0);
            words.extend((0..steps).map(word));
            // For a pixel whose first tap is the second of its unit.
            words.extend(
                (0..if has_odd { steps } else { 0 }).map(|index| word(index.wrapping_sub(1)) >> 16 | word(index) << 16),
            );
            if table.is_fixed && !is_narrow {
                largest = bytemuck::cast_slice::<_, i16>(row)
                    .iter()
                    .fold(largest, |largest, it| largest.max(it.unsigned_abs()));
            }
        }
        let mut pixels = with_capacity(table.first.len() + 1)?;
        pixels.extend(table.first.iter().zip(&table.row).map(|(&first, &row)| {
            [first >> u8::from(table.is_fixed), (if has_odd { 2 * row + first % 2 } else { row }) * steps as u32]
        }));
        assert!(table.first.is_sorted() && pixels.iter().all(|&[_, at]| at as usize + steps <= words.len()));
        // Pixels are made in pairs.
        pixels.resize(pixels.len().next_multiple_of(2), pixels[pixels.len() - 1]);
        // The weights of a run may sum to just under 2^16, since a value of the line is below 2^15.
        let run = if table.is_fixed { (32_766 / usize::from(largest)).max(1) } else { FLOAT_RUN };
        let source_pixels = CHUNK_UNITS << u8::from(table.is_fixed);
        let chunk = ((source_pixels.max(4 * table.taps) as f64 / step) as usize).next_multiple_of(4).max(4);
        Ok(Self { pixels, words, steps, run, chunk })
    }

    /// Filters as many lines as there are lanes. The results are bytes if `store` [takes columns](Store::takes_columns).
    pub fn run<S: Simd, const SIZE: usize, const FIXED: bool>(
        &self,
        simd: S,
        sums: &Sums,
        store: &Store<S, FIXED>,
        &mut Lines { lines, line_len, ref mut out, out_len, ref mut spare }: &mut Lines<'_>,
    ) -> Result<()> {
        let (channels, lines) = (sums.channels, bytemuck::cast_slice(lines));
        for (index, pixels) in self.pixels.chunks(self.chunk).enumerate() {
            let first = pixels[0][0] as usize;
            let len = (pixels[pixels.len() - 1][0] as usize + self.steps - first) * channels;
            // Both parts are written in whole squares.
            let (columns, results) =
                spare.at_least((len + pixels.len() * channels + 20) * S::LANES)?.split_at_mut((len + 4) * S::LANES);
            transpose::<S, SIZE>(simd, channels, (&lines[4 * first * channels..], 4 * line_len), len, columns);
            macro_rules! for_channels {
                ($($count:literal),+) => {
                    match (channels, if SIZE == FLOATS { sums.guards_nan } else { !sums.is_narrow }) {
                        $(($count, false) => self.filter::<S, SIZE, $count, false>(simd, sums.shift, pixels, columns, results),)+
                        $(($count, true) => self.filter::<S, SIZE, $count, true>(simd, sums.shift, pixels, columns, results),)+
                        _ => unreachable!("at most four channels are filtered together"),
                    }
                };
            }
            for_channels!(1, 2, 3, 4);
            let (mut start, mut len) = (index * self.chunk * channels, pixels.len() * channels);
            // Four samples in a word leave a quarter as much to transpose.
            if store.takes_columns() {
                (start, len) = (start / 4, len.div_ceil(4));
                store.pack_columns(results, len);
            }
            transpose_back(simd, results, len, (&mut out[start..], out_len));
        }
        Ok(())
    }

    /// With `CAREFUL`, a fixed-point sum has a high part, and a float tap of weight zero may be NaN.
    fn filter<S: Simd, const SIZE: usize, const CHANNELS: usize, const CAREFUL: bool>(
        &self,
        simd: S,
        shift: u32,
        pixels: &[[u32; 2]],
        columns: &[u32],
        results: &mut [u32],
    ) {
        simd.vectorize(
            #[inline(always)]
            move || {
                let (origin, steps, unit) = (pixels[0][0], self.steps, CHANNELS * S::LANES);
                assert!(((pixels[pixels.len() - 1][0] - origin) as usize + steps) * unit <= columns.len());
                let (zero, sixteen, low_half) = (simd.splat(0), simd.splat(16), simd.splat(0xffff));
                let (words, pairs) = (&self.words[..], pixels.as_chunks::<2>().0);
                let pairs = pairs.iter().zip(results.chunks_exact_mut(2 * unit));
                macro_rules! sum {
                    ($pair:ident, $steps:expr, $sums:ident) => {
                        for step in $steps {
                            for (&[first, at], sums) in $pair.iter().zip(&mut $sums) {
                                // SAFETY: `new` asserted that each pixel has a word for each step.
                                let weight = simd.splat(unsafe { *words.get_unchecked(at as usize + step) });
                                for (channel, sum) in sums.iter_mut().enumerate() {
                                    let at = (first - origin) as usize * unit + step * unit + channel * S::LANES;
                                    // SAFETY: `new` asserted that the pixels are sorted, and `columns` holds the last one's taps.
                                    let tap = unsafe { simd.load_unchecked(columns, at) };
                                    *sum = match SIZE {
                                        FLOATS if CAREFUL => simd.mul_add_weighted(*sum, tap, weight),
                                        FLOATS => simd.mul_add(*sum, tap, weight),
                                        _ => simd.dot_pairs(*sum, tap, weight),
                                    };
                                }
                            }
                        }
                    };
                }
                if SIZE == WORDS && !CAREFUL || SIZE == FLOATS && steps <= self.run {
                    let start = if SIZE == WORDS { simd.splat(1 << shift >> 1) } else { zero };
                    for (pair, results) in pairs {
                        let mut sums = [[start; CHANNELS]; 2];
                        sum!(pair, 0..steps, sums);
                        results.copy_from_slice(bytemuck::cast_slice(sums.as_flattened()));
                    }
                    return;
                }
                for (pair, results) in pairs {
                    let (mut lows, mut highs) = ([[zero; CHANNELS]; 2], [[zero; CHANNELS]; 2]);
                    for step in (0..steps).step_by(self.run) {
                        sum!(pair, step..steps.min(step + self.run), lows);
                        for (high, low) in highs.as_flattened_mut().iter_mut().zip(lows.as_flattened_mut()) {
                            (*high, *low) = match SIZE {
                                FLOATS => (simd.add_f32(*high, *low), zero),
                                _ => (simd.add(*high, simd.shift_right(*low, sixteen)), simd.and(*low, low_half)),
                            };
                        }
                    }
                    if SIZE == WORDS {
                        for high in highs.as_flattened_mut() {
                            let rounded = simd.add(*high, simd.splat(1 << (shift - 17)));
                            *high = simd.push_half(zero, simd.shift_right(rounded, simd.splat(shift - 16)));
                        }
                    }
                    results.copy_from_slice(bytemuck::cast_slice(highs.as_flattened()));
                }
            },
        );
    }
}

/// Makes `len` vectors, each of one word from every line. In fixed point a word becomes one channel of a unit.
fn transpose<S: Simd, const SIZE: usize>(
    simd: S,
    channels: usize,
    (lines, stride): (&[u8], usize),
    len: usize,
    columns: &mut [u32],
) {
    simd.vectorize(
        #[inline(always)]
        move || {
            let (words, order) = match (SIZE, channels) {
                (FLOATS, _) | (_, 1) => (4, [0, 1, 2, 3, 4, 5, 6, 7]),
                (_, 2) => (4, [0, 2, 1, 3, 4, 6, 5, 7]),
                (_, 3) => (3, [0, 3, 1, 4, 2, 5, 6, 7]),
                _ => (4, [0, 4, 1, 5, 2, 6, 3, 7]),
            };
            assert!((S::LANES - 1) * stride + 4 * len + 16 <= lines.len() && (len + 4) * S::LANES <= columns.len());
            for word in (0..len).step_by(words) {
                let mut rows = [simd.splat(0); 4];
                for (line, row) in rows.iter_mut().enumerate() {
                    // SAFETY: the last line was asserted to hold four words from any of these on.
                    let quads = unsafe { simd.load_quads(lines, line * stride + 4 * word, 4 * stride) };
                    *row = if SIZE == FLOATS { quads } else { simd.reorder_halves(quads, order) };
                }
                for (index, column) in simd.transpose_quads(rows).into_iter().enumerate() {
                    // SAFETY: `columns` was asserted to hold a vector for each word.
                    unsafe { simd.store_unchecked(columns, (word + index) * S::LANES, column) };
                }
            }
        },
    );
}

fn transpose_back<S: Simd>(simd: S, results: &[u32], len: usize, (out, stride): (&mut [u32], usize)) {
    simd.vectorize(
        #[inline(always)]
        move || {
            assert!((S::LANES - 1) * stride + len.next_multiple_of(4) <= out.len());
            for (at, square) in (0..len).step_by(4).zip(results.chunks_exact(4 * S::LANES)) {
                let rows = simd.transpose_quads(bytemuck::pod_read_unaligned(bytemuck::cast_slice(square)));
                for (line, row) in rows.into_iter().enumerate() {
                    // SAFETY: the last line was asserted to hold the last square's words.
                    unsafe { simd.store_quads(out, line * stride + at, 4 * stride, row) };
                }
            }
        },
    );
}
