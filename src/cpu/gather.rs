//! Copies the taps of each output pixel out of a source row.

use std::ops::Range;

use crate::Result;
use crate::memory::with_capacity;
use crate::plan::Table;

pub(super) struct Gather {
    pub span: Range<i64>,
    /// Of each pixel's first tap, in bytes from the start of the span. None is less than the one before.
    pub starts: Vec<usize>,
    /// The bytes of a pixel's taps.
    pub len: usize,
}

impl Gather {
    pub fn new(table: &Table, pixel_bytes: usize) -> Result<Self> {
        let mut starts = with_capacity(table.first.len())?;
        starts.extend(table.first.iter().map(|&first| first as usize * pixel_bytes));
        assert!(starts.is_sorted());
        Ok(Self { span: table.span.clone(), starts, len: table.taps * pixel_bytes })
    }

    /// `row` starts with the span. It and `out` have [`WINDOW_SLACK`](super::simd::WINDOW_SLACK) to spare.
    #[inline(always)]
    pub fn taps(&self, row: &[u8], out: &mut [u8]) {
        match self.len {
            ..=4 => self.copy::<4>(row, 1, out),
            5..=8 => self.copy::<8>(row, 1, out),
            9..=16 => self.copy::<16>(row, 1, out),
            17..=32 => self.copy::<32>(row, 1, out),
            len => self.copy::<32>(row, len.div_ceil(32), out),
        }
    }

    /// A copy of fixed length is one instruction. What it takes too much is overwritten by the next.
    #[inline(always)]
    fn copy<const PIECE: usize>(&self, row: &[u8], pieces: usize, out: &mut [u8]) {
        let (len, last) = (self.len, self.starts.last().copied().unwrap_or(0));
        assert!(
            last + pieces * PIECE <= row.len()
                && self.starts.len().saturating_sub(1) * len + pieces * PIECE <= out.len()
        );
        let (eights, rest) = self.starts.as_chunks::<8>();
        let mut to = out.as_mut_ptr();
        let mut copy = |start: usize| {
            for at in (0..pieces).map(|piece| piece * PIECE) {
                // SAFETY: the starts are sorted, and both rows were asserted to hold the last pixel's pieces.
                unsafe { row.as_ptr().add(start + at).copy_to_nonoverlapping(to.add(at), PIECE) };
            }
            to = to.wrapping_add(len);
        };
        for eight in eights {
            eight.iter().copied().for_each(&mut copy);
        }
        rest.iter().copied().for_each(copy);
    }
}
