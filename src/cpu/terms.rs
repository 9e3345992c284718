//! The sums of the vertical pass where it comes first, for a block of samples. They make two output rows at once, since those
//! share most of their source rows, and fetching and unpacking them is most of the work.

use std::ops::Range;

use super::load::Load;
use super::simd::Simd;
use super::store::Block;
use crate::memory::reserve;
use crate::{Result, Sample};

const CACHE_LINE: usize = 64;
/// A term fetches this far along its own rows. There are more of them than a prefetcher follows.
const BYTES_AHEAD: usize = 128;

/// A source row, or two in fixed point, with its word of weights for each output row.
#[derive(Clone, Copy)]
pub(super) struct Term<'a> {
    pub rows: [&'a [u8]; 2],
    pub words: [u32; 2],
}

/// Neighbouring terms: so many that only the upper output row reads, then that both read, and then that only the lower does.
#[derive(Clone, Copy)]
struct Segment {
    counts: [usize; 3],
    /// How many levels the sums are carried up before it.
    carries: u8,
}

/// What two output rows read. Blocks are read whole, so a row's slice runs on to the end of the source.
#[derive(Clone)]
pub(super) struct Terms<'a> {
    terms: Vec<Term<'a>>,
    segments: Vec<Segment>,
    shortest: usize,
    /// The source rows that the next output rows add.
    pub upcoming: Vec<&'a [u8]>,
}

/// Fetches some bytes of the upcoming rows, a few lines for each block that is summed. It takes one row after another, which memory
/// serves faster than a line of each in turn.
pub(super) struct Prefetcher<'a> {
    rows: &'a [&'a [u8]],
    bytes: Range<usize>,
    next: usize,
    lines_per_block: usize,
}

impl<'a> Prefetcher<'a> {
    #[inline(always)]
    pub fn new(terms: &'a Terms<'a>, bytes: Range<usize>, block_bytes: usize) -> Self {
        let lines_per_block = (terms.upcoming.len() * block_bytes).div_ceil(CACHE_LINE);
        Self { rows: &terms.upcoming, next: bytes.start, bytes, lines_per_block }
    }

    #[inline(always)]
    pub fn advance(&mut self, simd: impl Simd) {
        let Some(row) = self.rows.first() else { return };
        for line in 0..self.lines_per_block {
            simd.prefetch_far(row.as_ptr().wrapping_add(self.next + line * CACHE_LINE));
        }
        self.next += self.lines_per_block * CACHE_LINE;
        if self.next >= self.bytes.end {
            (self.rows, self.next) = (&self.rows[1..], self.bytes.start);
        }
    }
}

impl Default for Terms<'_> {
    fn default() -> Self {
        Self { terms: Vec::new(), segments: Vec::new(), shortest: usize::MAX, upcoming: Vec::new() }
    }
}

impl<'a> Terms<'a> {
    /// Makes room for `count` terms.
    pub fn clear(&mut self, count: usize) -> Result<()> {
        self.terms.clear();
        self.segments.clear();
        self.upcoming.clear();
        self.shortest = usize::MAX;
        reserve(&mut self.terms, count)
    }

    /// A weight of zero is left out, which keeps a NaN from spreading. The result is false if both are.
    #[inline(always)]
    pub fn push<const FIXED: bool>(&mut self, term: Term<'a>, carries: u8) -> Result<bool> {
        let part = match term.words.map(|word| if FIXED { word != 0 } else { f32::from_bits(word) != 0.0 }) {
            [false, false] => return Ok(false),
            [true, false] => 0,
            [true, true] => 1,
            [false, true] => 2,
        };
        let continues = |last: &&mut Segment| carries == 0 && last.counts[part + 1..].iter().all(|&count| count == 0);
        if let Some(last) = self.segments.last_mut().filter(continues) {
            last.counts[part] += 1;
        } else {
            reserve(&mut self.segments, 1)?;
            self.segments.push(Segment { counts: std::array::from_fn(|index| usize::from(index == part)), carries });
        }
        self.shortest = self.shortest.min(term.rows[0].len()).min(term.rows[1].len());
        self.terms.push(term);
        Ok(true)
    }

    /// Makes its upcoming rows those of `next`, `skipped` bytes further on.
    pub fn foresee(&mut self, next: &Self, skipped: usize) -> Result<()> {
        self.upcoming.clear();
        reserve(&mut self.upcoming, 2 * next.terms.len())?;
        self.upcoming.extend(next.terms.iter().flat_map(|term| term.rows).filter_map(|row| row.get(skipped..)));
        self.upcoming.dedup_by_key(|row| row.as_ptr());
        Ok(())
    }

    pub fn all(&self) -> &[Term<'a>] {
        &self.terms
    }

    /// The bytes in the shortest row.
    pub fn shortest(&self) -> usize {
        self.shortest
    }

    pub fn has_carries(&self) -> bool {
        self.segments.iter().any(|segment| segment.carries > 0)
    }

    /// The same weights on other rows.
    pub fn with_rows<'b>(&self, row: impl Fn(&'a [u8]) -> &'b [u8]) -> Result<Terms<'b>> {
        let mut other = Terms::default();
        other.clear(self.terms.len())?;
        reserve(&mut other.segments, self.segments.len())?;
        other.terms.extend(self.terms.iter().map(|term| Term { rows: term.rows.map(&row), words: term.words }));
        other.segments.extend_from_slice(&self.segments);
        other.shortest = other.terms.iter().flat_map(|term| term.rows).map(<[u8]>::len).min().unwrap_or(usize::MAX);
        Ok(other)
    }

    /// Adds the block of bytes from `at` on to `sums`, in the order of [`Simd::interleave`]. `carry` is told the levels.
    #[inline(always)]
    pub fn add_bytes<S: Simd>(
        &self,
        simd: S,
        at: usize,
        sums: [Block<S>; 2],
        carry: impl FnMut([Block<S>; 2], u8) -> [Block<S>; 2],
    ) -> [Block<S>; 2] {
        self.add_all::<S, 2>(
            simd,
            (at, 4 * S::LANES),
            sums,
            #[inline(always)]
            |[upper, lower]| simd.interleave(simd.load(upper), simd.load(lower)),
            #[inline(always)]
            |mut sums, taps, weights| {
                for (sum, taps) in sums.iter_mut().zip(taps) {
                    *sum = simd.dot_pairs(*sum, taps, weights);
                }
                sums
            },
            carry,
        )
    }

    /// The sums of the block of samples from byte `at` on, since the last carry. They and what `carry` gets are for
    /// [`Load::store_in_order`].
    #[inline(always)]
    pub fn sum_samples<S: Simd, T: Sample>(
        &self,
        simd: S,
        load: Load<S, T>,
        at: usize,
        carry: impl FnMut([Block<S>; 2], u8) -> [Block<S>; 2],
    ) -> [Block<S>; 2] {
        self.add_all::<S, 1>(
            simd,
            (at, 4 * Load::<S, T>::BYTES),
            [[simd.splat(0); 4]; 2],
            #[inline(always)]
            |[row, _]| load.block(row),
            #[inline(always)]
            |sums, block, weight| load.add_block(sums, block, weight),
            carry,
        )
    }

    #[inline(always)]
    fn add_all<S: Simd, const ROWS: usize>(
        &self,
        simd: S,
        (at, bytes): (usize, usize),
        mut sums: [Block<S>; 2],
        unpack: impl Fn([&[u8]; 2]) -> Block<S>,
        add: impl Fn(Block<S>, Block<S>, S::Vector) -> Block<S>,
        mut carry: impl FnMut([Block<S>; 2], u8) -> [Block<S>; 2],
    ) -> [Block<S>; 2] {
        assert!(at + bytes <= self.shortest);
        let lines = || (0..bytes.div_ceil(CACHE_LINE)).map(|line| at + CACHE_LINE * line);
        let mut rest = &self.terms[..];
        for &Segment { counts, carries } in &self.segments {
            sums = if carries > 0 { carry(sums, carries) } else { sums };
            // Each part is a loop that need not ask which rows it serves.
            macro_rules! add_part {
                ($part:literal, $($output:literal),+) => {
                    let terms;
                    (terms, rest) = rest.split_at(counts[$part]);
                    for Term { rows: [upper, lower], words } in terms {
                        for row in &[upper, lower][..ROWS] {
                            lines().for_each(|line| simd.prefetch(row.as_ptr().wrapping_add(line + BYTES_AHEAD)));
                        }
                        // SAFETY: even the shortest row holds the block, as was asserted.
                        let taps = unpack(unsafe { [upper.get_unchecked(at..at + bytes), lower.get_unchecked(at..at + bytes)] });
                        $(sums[$output] = add(sums[$output], taps, simd.splat(words[$output]));)+
                    }
                };
            }
            add_part!(0, 0);
            add_part!(1, 0, 1);
            add_part!(2, 1);
        }
        sums
    }
}
