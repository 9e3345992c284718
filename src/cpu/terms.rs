//! The sums of the vertical pass where it comes first, for a block of samples. They make two output rows at once, since those
//! share most of their source rows, and fetching and unpacking them is most of the work.

use super::load::Load;
use super::simd::Simd;
use super::store::Block;
use crate::memory::{reserve, with_capacity};
use crate::{Result, Sample};

const CACHE_LINE: usize = 64;
/// A term fetches this far along its own rows.
const BYTES_AHEAD: usize = 128;

/// A source row, or two in fixed point, with its word of weights for each output row.
#[derive(Clone, Copy)]
pub(super) struct Term<'a> {
    pub rows: [&'a [u8]; 2],
    pub words: [u32; 2],
}

/// A run of terms. `counts` says how many serve the upper output row only, both rows, and the lower only.
#[derive(Clone, Copy)]
struct Segment {
    counts: [usize; 3],
    /// If it starts a sweep, that one's [`Sweep::carries`].
    start: Option<u8>,
}

/// What two output rows read. Blocks are read whole, so a row's slice runs on to the end of the source.
#[derive(Clone, Default)]
pub(super) struct Terms<'a> {
    terms: Vec<Term<'a>>,
    segments: Vec<Segment>,
    shortest: usize,
    /// The most terms in a sweep, and those in the latest.
    sweep_len: usize,
    in_sweep: usize,
}

/// Some of the terms, which are added along the whole row before the next are. A processor fetches ahead along only so many rows.
#[derive(Clone, Copy)]
pub(super) struct Sweep<'a> {
    terms: &'a [Term<'a>],
    segments: &'a [Segment],
    shortest: usize,
    /// How many levels the sums are carried up before it.
    pub carries: u8,
    pub is_first: bool,
    pub is_last: bool,
}

impl<'a> Terms<'a> {
    /// Makes room for `count` terms, in sweeps of at most `sweep_len`.
    pub fn clear(&mut self, count: usize, sweep_len: usize) -> Result<()> {
        self.terms.clear();
        self.segments.clear();
        (self.shortest, self.sweep_len, self.in_sweep) = (usize::MAX, sweep_len, 0);
        self.segments.push(Segment { counts: [0; 3], start: Some(0) });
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
        let start = (carries > 0 || self.in_sweep == self.sweep_len).then_some(carries);
        self.in_sweep = if start.is_some() { 1 } else { self.in_sweep + 1 };
        let continues =
            |last: &&mut Segment| start.is_none() && last.counts[part + 1..].iter().all(|&count| count == 0);
        if let Some(last) = self.segments.last_mut().filter(continues) {
            last.counts[part] += 1;
        } else {
            reserve(&mut self.segments, 1)?;
            self.segments.push(Segment { counts: std::array::from_fn(|index| usize::from(index == part)), start });
        }
        self.shortest = self.shortest.min(term.rows[0].len()).min(term.rows[1].len());
        self.terms.push(term);
        Ok(true)
    }

    pub fn all(&self) -> &[Term<'a>] {
        &self.terms
    }

    /// The bytes in the shortest row.
    pub fn shortest(&self) -> usize {
        self.shortest
    }

    /// How many levels of sums must be kept from one sweep to the next.
    pub fn levels(&self) -> usize {
        self.segments[1..]
            .iter()
            .filter_map(|segment| segment.start)
            .max()
            .map_or(0, |carries| 1 + usize::from(carries))
    }

    /// The same weights on other rows.
    pub fn with_rows<'b>(&self, row: impl Fn(&'a [u8]) -> &'b [u8]) -> Result<Terms<'b>> {
        let (mut terms, mut segments) = (with_capacity(self.terms.len())?, with_capacity(self.segments.len())?);
        terms.extend(self.terms.iter().map(|term| Term { rows: term.rows.map(&row), words: term.words }));
        segments.extend_from_slice(&self.segments);
        let shortest = terms.iter().flat_map(|term| term.rows).map(<[u8]>::len).min().unwrap_or(usize::MAX);
        Ok(Terms { terms, segments, shortest, sweep_len: self.sweep_len, in_sweep: self.in_sweep })
    }

    /// There is at least one.
    pub fn sweeps(&self) -> impl Iterator<Item = Sweep<'_>> {
        let (mut terms, mut done) = (&self.terms[..], 0);
        self.segments.chunk_by(|_, next| next.start.is_none()).map(move |segments| {
            let (own, is_first) = (terms, done == 0);
            terms = &terms[segments.iter().flat_map(|segment| segment.counts).sum()..];
            done += segments.len();
            let (carries, is_last) = (segments[0].start.unwrap_or(0), done == self.segments.len());
            Sweep { terms: own, segments, shortest: self.shortest, carries, is_first, is_last }
        })
    }
}

impl Sweep<'_> {
    /// Adds the block of bytes from `at` on to `sums`, in the order of [`Simd::interleave`].
    #[inline(always)]
    pub fn add_bytes<S: Simd>(&self, simd: S, at: usize, sums: [Block<S>; 2]) -> [Block<S>; 2] {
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
        )
    }

    /// Adds the block of samples from byte `at` on to `sums`, which are for [`Load::store_in_order`].
    #[inline(always)]
    pub fn add_samples<S: Simd, T: Sample>(
        &self,
        simd: S,
        load: Load<S, T>,
        at: usize,
        sums: [Block<S>; 2],
    ) -> [Block<S>; 2] {
        self.add_all::<S, 1>(
            simd,
            (at, 4 * Load::<S, T>::BYTES),
            sums,
            #[inline(always)]
            |[row, _]| load.block(row),
            #[inline(always)]
            |sums, block, weight| load.add_block(sums, block, weight),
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
    ) -> [Block<S>; 2] {
        assert!(at + bytes <= self.shortest);
        let lines = || (0..bytes.div_ceil(CACHE_LINE)).map(|line| at + CACHE_LINE * line);
        let mut rest = self.terms;
        for Segment { counts, .. } in self.segments {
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
