//! The vertical pass where it comes first, straight from the source. It makes two output rows at once, since they
//! share most of their source rows, and fetching and unpacking those is most of the work.

use std::ops::Range;

use super::load::{Load, padded};
use super::simd::{MAX_LANES, Simd};
use super::store::Block;
use crate::memory::reserve;
use crate::pixels::with_sample;
use crate::plan::{Colour, Table};
use crate::{Result, Sample};

/// A sum of bytes fits 32 bits while weights have this many.
pub(super) const NARROW_BITS: u32 = 22;
/// The most source bytes in a block.
pub(super) const BLOCK_BYTES: usize = 16 * MAX_LANES;
/// A long sum is carried into a higher part after this many source rows, and after as many of those.
pub(super) const CARRIED_ROWS: i64 = 32;
/// Four taps are this many pairs of source rows, if they start at an odd one.
const FEW_TERMS: usize = 3;

/// A source row, or two in fixed point, with its word of weights for each output row.
#[derive(Clone, Copy)]
struct Term<'a> {
    rows: [&'a [u8]; 2],
    words: [u32; 2],
    /// Source rows that the next output rows add. There are more than a prefetcher follows, so the terms share
    /// out fetching them. Null for none.
    upcoming: [*const u8; 2],
}

/// Neighbouring terms that the same output rows read.
#[derive(Clone)]
struct Segment {
    terms: Range<usize>,
    serves: [bool; 2],
    /// How many levels the sums are carried up before it.
    carries: u8,
}

/// What two output rows read. Blocks are read whole, so a row's slice runs on to the end of the source.
#[derive(Clone, Default)]
pub(super) struct Terms<'a> {
    terms: Vec<Term<'a>>,
    segments: Vec<Segment>,
    shortest: usize,
}

impl<'a> Terms<'a> {
    /// For the table's row `y` and the next, if there is one. `row` finds a source row by its index.
    pub fn set<const FIXED: bool>(
        &mut self,
        table: &Table,
        y: usize,
        bits: u32,
        row: impl Fn(i64) -> &'a [u8],
    ) -> Result<()> {
        let (step, taps) = (1 + usize::from(FIXED), table.words_per_row << u8::from(FIXED));
        let last = table.first.len() - 1;
        let first = [y, y + 1, y + 2, y + 3].map(|y| table.first[y.min(last)] as usize);
        let weights = [table.weights(y), if y < last { table.weights(y + 1) } else { &[] }];
        let word = |output: usize, at: usize| {
            let (words, tap) = (weights[output], at.wrapping_sub(first[output]));
            let half = |tap: usize| words.get(tap / 2).map_or(0, |word| word >> (16 * (tap % 2)) & 0xffff);
            if FIXED { half(tap) | half(tap.wrapping_add(1)) << 16 } else { words.get(tap).copied().unwrap_or(0) }
        };
        // Taps that pad a word have no weight, and may lie past the span.
        let index = |at: usize| (table.span.start + at as i64).min(table.span.end - 1);
        let is_long = if FIXED { bits > NARROW_BITS } else { taps as i64 > CARRIED_ROWS };
        let (mut previous, ends) = (index(first[0]), [first[0] + taps, first[1] + taps]);
        self.terms.clear();
        self.segments.clear();
        reserve(&mut self.terms, 2 * taps / step + 1)?;
        for at in (first[0]..ends[0]).step_by(step).chain((first[1].max(ends[0])..ends[1]).step_by(step)) {
            let words = [word(0, at), word(1, at)];
            // Leaving a weight of zero out keeps a NaN from spreading.
            let serves = words.map(|word| if FIXED { word != 0 } else { f32::from_bits(word) != 0.0 });
            if serves == [false; 2] {
                continue;
            }
            // By the row's own index, so that a float sum does not depend on which output rows are made together.
            let crosses = |rows: i64| u8::from(is_long && index(at).div_euclid(rows) != previous.div_euclid(rows));
            let (carries, len) = (crosses(CARRIED_ROWS) + crosses(CARRIED_ROWS * CARRIED_ROWS), self.terms.len());
            reserve(&mut self.segments, 1)?;
            match self.segments.last_mut() {
                Some(segment) if segment.serves == serves && carries == 0 => segment.terms.end += 1,
                _ => self.segments.push(Segment { terms: len..len + 1, serves, carries }),
            }
            let upper = row(index(at));
            let rows = [upper, if FIXED { row(index(at + 1)) } else { upper }];
            self.terms.push(Term { rows, words, upcoming: [std::ptr::null(); 2] });
            previous = index(at);
        }
        self.measure();
        let added = (first[2].max(ends[1])..first[2] + taps).chain(first[3].max(first[2] + taps)..first[3] + taps);
        let len = self.terms.len();
        let fetchers = added.clone().count().div_ceil(step).min(len);
        for (number, at) in added.enumerate().take(fetchers * step) {
            self.terms[number / step * len / fetchers].upcoming[number % step..].fill(row(index(at)).as_ptr());
        }
        Ok(())
    }

    fn measure(&mut self) {
        self.shortest = self.terms.iter().flat_map(|term| term.rows).map(<[u8]>::len).min().unwrap_or(usize::MAX);
    }

    /// `samples` values from byte `start` of the rows become `i16` or `f32` in each of `out`. Only rows near the end
    /// of `source` may lack [`BLOCK_BYTES`] after them. `bits` are those of a weight, and those that a sum loses.
    pub fn fill<S: Simd, const FIXED: bool>(
        &self,
        simd: S,
        (source, colour, bits): (&[u8], &Colour, [u32; 2]),
        (start, samples): (usize, usize),
        [upper, lower]: [&mut [u8]; 2],
    ) -> Result<()> {
        let run = |terms: &Terms<'_>, part, out: [&mut [u8]; 2]| {
            if FIXED && terms.are_few() && bits[0] <= NARROW_BITS {
                for (output, out) in out.into_iter().enumerate() {
                    terms.sum_few_bytes(simd, output, bits[1], part, out);
                }
            } else if FIXED {
                terms.sum_bytes(simd, bits, part, out)
            } else {
                with_sample!(colour.source, T => terms.sum_samples::<S, T>(simd, colour, part, out))
            }
        };
        let (block, size) = (4 * S::LANES, colour.source.bytes());
        let whole = samples.min((self.shortest - start) / (block * size) * block);
        run(self, (start, whole), [upper, lower]);
        if whole < samples {
            // The last block would pass the end of the source, so a padded copy of that stands in.
            let (at, end) = (start + whole * size, source.len().min(BLOCK_BYTES));
            let (tail, mut last) = (padded::<{ 2 * BLOCK_BYTES }>(&source[source.len() - end..]), Terms::default());
            reserve(&mut last.terms, self.terms.len())?;
            reserve(&mut last.segments, self.segments.len())?;
            last.terms.extend(&self.terms);
            last.segments.extend_from_slice(&self.segments);
            for row in last.terms.iter_mut().flat_map(|term| &mut term.rows) {
                *row = if row.len() - at < BLOCK_BYTES { &tail[end - (row.len() - at)..] } else { &row[at..] };
            }
            last.measure();
            let done = whole * if FIXED { 2 } else { 4 };
            run(&last, (0, samples - whole), [&mut upper[done..], &mut lower[done..]]);
        }
        Ok(())
    }

    /// Adds the terms of one block, `bytes` long from byte `at` on, to `sums`. `carry` is told the levels.
    #[inline(always)]
    fn sum<S: Simd, const FIXED: bool>(
        &self,
        simd: S,
        (at, bytes): (usize, usize),
        mut sums: [Block<S>; 2],
        unpack: impl Fn([&[u8]; 2]) -> Block<S>,
        mut carry: impl FnMut([Block<S>; 2], u8) -> [Block<S>; 2],
    ) -> [Block<S>; 2] {
        assert!(at + bytes <= self.shortest);
        for Segment { terms, serves, carries } in &self.segments {
            sums = if *carries > 0 { carry(sums, *carries) } else { sums };
            // Each arm below is a loop that need not ask which rows it serves.
            macro_rules! add_all {
                ($serves:expr) => {
                    for &Term { rows: [upper, lower], words, upcoming } in &self.terms[terms.clone()] {
                        if !upcoming[0].is_null() {
                            for line in 0..bytes.div_ceil(64) {
                                for row in &upcoming[..1 + usize::from(FIXED)] {
                                    simd.prefetch_far(row.wrapping_add(at + 64 * line));
                                }
                            }
                        }
                        let block = at..at + bytes;
                        // SAFETY: even the shortest row holds the block, as was asserted.
                        let rows = unsafe { [upper.get_unchecked(block.clone()), lower.get_unchecked(block)] };
                        sums = add::<S, FIXED>(simd, sums, unpack(rows), words, $serves);
                    }
                };
            }
            match serves {
                [true, true] => add_all!([true, true]),
                [true, false] => add_all!([true, false]),
                [false, _] => add_all!([false, true]),
            }
        }
        sums
    }

    fn serving(&self, output: usize) -> impl Iterator<Item = &Term<'a>> {
        self.terms.iter().filter(move |term| term.words[output] != 0)
    }

    /// Whether stepping through the segments would take longer than the sums themselves.
    fn are_few(&self) -> bool {
        self.terms.len() <= 2 * FEW_TERMS && (0..2).all(|output| self.serving(output).count() <= FEW_TERMS)
    }

    /// Makes one of the two rows alone, with its terms in registers.
    fn sum_few_bytes<S: Simd>(&self, simd: S, output: usize, shift: u32, part: (usize, usize), out: &mut [u8]) {
        let (mut few, mut count) = ([([&[][..]; 2], 0); FEW_TERMS], 0);
        for term in self.serving(output) {
            (few[count], count) = ((term.rows, term.words[output]), count + 1);
        }
        let [a, b, c] = few;
        match count {
            0 => sum_unrolled(simd, [], shift, part, out),
            1 => sum_unrolled(simd, [a], shift, part, out),
            2 => sum_unrolled(simd, [a, b], shift, part, out),
            _ => sum_unrolled(simd, [a, b, c], shift, part, out),
        }
    }

    fn sum_bytes<S: Simd>(
        &self,
        simd: S,
        [bits, shift]: [u32; 2],
        (start, samples): (usize, usize),
        out: [&mut [u8]; 2],
    ) {
        simd.vectorize(
            #[inline(always)]
            move || {
                let (block, [upper, lower]) = (4 * S::LANES, out);
                let outputs = upper.chunks_exact_mut(2 * block).zip(lower.chunks_exact_mut(2 * block));
                let (sixteen, low_half, rounding) = (simd.splat(16), simd.splat(0xffff), simd.splat(1 << (shift - 1)));
                for (at, (upper, lower)) in (start..start + samples).step_by(block).zip(outputs) {
                    let mut highs = [[simd.splat(0); 4]; 2];
                    let mut sums = self.sum::<S, true>(
                        simd,
                        (at, block),
                        [[rounding; 4]; 2],
                        #[inline(always)]
                        |[upper, lower]| simd.interleave(simd.load(upper), simd.load(lower)),
                        #[inline(always)]
                        |mut lows, _| {
                            for (high, low) in highs.as_flattened_mut().iter_mut().zip(lows.as_flattened_mut()) {
                                (*high, *low) =
                                    (simd.add(*high, simd.shift_right(*low, sixteen)), simd.and(*low, low_half));
                            }
                            lows
                        },
                    );
                    for (sum, &high) in sums.as_flattened_mut().iter_mut().zip(highs.as_flattened()) {
                        *sum = if bits > NARROW_BITS {
                            simd.shift_right(simd.add(high, simd.shift_right(*sum, sixteen)), simd.splat(shift - 16))
                        } else {
                            simd.shift_right(*sum, simd.splat(shift))
                        };
                    }
                    upper.copy_from_slice(bytemuck::bytes_of(&simd.pack_interleaved(sums[0])));
                    lower.copy_from_slice(bytemuck::bytes_of(&simd.pack_interleaved(sums[1])));
                }
            },
        );
    }

    fn sum_samples<S: Simd, T: Sample>(
        &self,
        simd: S,
        colour: &Colour,
        (start, samples): (usize, usize),
        out: [&mut [u8]; 2],
    ) {
        let is_long = self.segments.iter().any(|segment| segment.carries > 0);
        simd.vectorize(
            #[inline(always)]
            move || {
                let [upper, lower] = out;
                Load::<S, T>::new(simd, colour).specialized(
                    #[inline(always)]
                    move |load| {
                        let (block, size) = (4 * S::LANES, Load::<S, T>::BYTES);
                        let outputs = upper.chunks_exact_mut(4 * block).zip(lower.chunks_exact_mut(4 * block));
                        let zeros = [[simd.splat(0); 4]; 2];
                        let mut higher = [zeros; 2];
                        for (at, (upper, lower)) in
                            (start..start + samples * size_of::<T>()).step_by(4 * size).zip(outputs)
                        {
                            let mut sums = self.sum::<S, false>(
                                simd,
                                (at, 4 * size),
                                zeros,
                                #[inline(always)]
                                |[row, _]| {
                                    [
                                        load.vector(row),
                                        load.vector(&row[size..]),
                                        load.vector(&row[2 * size..]),
                                        load.vector(&row[3 * size..]),
                                    ]
                                },
                                #[inline(always)]
                                |sums, levels| {
                                    higher[0] = add_floats(simd, higher[0], sums);
                                    if levels > 1 {
                                        higher = [zeros, add_floats(simd, higher[1], higher[0])];
                                    }
                                    zeros
                                },
                            );
                            if is_long {
                                sums = add_floats(simd, higher[1], add_floats(simd, higher[0], sums));
                                higher = [zeros; 2];
                            }
                            upper.copy_from_slice(bytemuck::bytes_of(&sums[0]));
                            lower.copy_from_slice(bytemuck::bytes_of(&sums[1]));
                        }
                    },
                );
            },
        );
    }
}

fn sum_unrolled<S: Simd, const TERMS: usize>(
    simd: S,
    terms: [([&[u8]; 2], u32); TERMS],
    shift: u32,
    (start, samples): (usize, usize),
    out: &mut [u8],
) {
    simd.vectorize(
        #[inline(always)]
        move || {
            let (block, rounding, shift) = (4 * S::LANES, simd.splat(1 << (shift - 1)), simd.splat(shift));
            let end = start + samples.next_multiple_of(block);
            assert!(terms.iter().all(|(rows, _)| rows.iter().all(|row| row.len() >= end)));
            for (at, out) in (start..end).step_by(block).zip(out.chunks_exact_mut(2 * block)) {
                let mut sums = [rounding; 4];
                for &([upper, lower], word) in &terms {
                    // SAFETY: every row was asserted to hold the last block.
                    let (upper, lower) = unsafe { (simd.load_unchecked(upper, at), simd.load_unchecked(lower, at)) };
                    for (sum, taps) in sums.iter_mut().zip(simd.interleave(upper, lower)) {
                        *sum = simd.dot_pairs(*sum, taps, simd.splat(word));
                    }
                }
                for sum in &mut sums {
                    *sum = simd.shift_right(*sum, shift);
                }
                out.copy_from_slice(bytemuck::bytes_of(&simd.pack_interleaved(sums)));
            }
        },
    );
}

#[inline(always)]
fn add<S: Simd, const FIXED: bool>(
    simd: S,
    mut sums: [Block<S>; 2],
    taps: Block<S>,
    words: [u32; 2],
    serves: [bool; 2],
) -> [Block<S>; 2] {
    for output in 0..2 {
        if serves[output] {
            let weight = simd.splat(words[output]);
            for (sum, taps) in sums[output].iter_mut().zip(taps) {
                *sum = if FIXED { simd.dot_pairs(*sum, taps, weight) } else { simd.mul_add(*sum, taps, weight) };
            }
        }
    }
    sums
}

#[inline(always)]
fn add_floats<S: Simd>(simd: S, mut a: [Block<S>; 2], b: [Block<S>; 2]) -> [Block<S>; 2] {
    for (a, &b) in a.as_flattened_mut().iter_mut().zip(b.as_flattened()) {
        *a = simd.add_f32(*a, b);
    }
    a
}
