//! A downscale whose footprints lie far apart, as without antialiasing. The taps are first gathered into a small picture, in which
//! the footprints touch. The usual passes then filter that with the same weights, and so give the same sums.
//! Bytes whose footprints lie very far apart are summed where they are.

use std::ops::Range;

use super::horizontal::{GROUPED_TAPS, HorizontalPass, Lines};
use super::separable::{padded_len, separable};
use super::simd::{Simd, WINDOW_SLACK};
use super::store::Store;
use super::strip::{Scratch, Strip};
use super::vertical_first::{BLOCK_BYTES, NARROW_BITS, sum_block};
use crate::memory::{reserve, with_capacity};
use crate::pixels::{Layout, Raw};
use crate::plan::{Border, ResizePlan, Table};
use crate::source::Window;
use crate::{Edge, PixelFormat, Rect, Result};

/// So many output rows are gathered at a time, as the transposed pass takes them.
const ROWS: usize = 8;
/// Footprints that lie this many bytes apart have about a cache line each.
const SCATTERED_BYTES: usize = 48;

/// Whether gathering the taps costs less than filtering the columns between them.
pub(super) fn is_sparse(plan: &ResizePlan, pixel_bytes: usize) -> bool {
    let [horizontal, vertical] = &plan.axes;
    let unused_bytes = (horizontal.step() - horizontal.taps as f64) * pixel_bytes as f64;
    plan.vertical_first
        && vertical.taps <= GROUPED_TAPS
        && unused_bytes >= 6.0
        && horizontal.step() >= 1.5 * horizontal.taps as f64
}

/// Copies the taps of each output pixel out of a source row.
pub(super) struct Gather {
    pub span: Range<i64>,
    /// Of each pixel's first tap, in bytes from the start of the span. None is less than the one before.
    starts: Vec<usize>,
    /// The bytes of a pixel's taps.
    len: usize,
}

impl Gather {
    pub fn new(table: &Table, pixel_bytes: usize) -> Result<Self> {
        let mut starts = with_capacity(table.first.len())?;
        starts.extend(table.first.iter().map(|&first| first as usize * pixel_bytes));
        assert!(starts.is_sorted());
        Ok(Self { span: table.span.clone(), starts, len: table.taps * pixel_bytes })
    }

    /// `row` starts with the span. It and `out` have [`WINDOW_SLACK`] to spare.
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

    /// `horizontal` has been arranged for the [packed](Table::packed) table.
    pub fn filter(
        &self,
        simd: impl Simd,
        strip: Strip<'_>,
        plan: &ResizePlan,
        horizontal: &HorizontalPass,
        rows: &Table,
    ) -> Result<()> {
        let Strip { colour, window, rect, mut out, is_non_temporal, scratch } = strip;
        let format = PixelFormat::new(colour.source, colour.channels);
        let layout = Layout { width: horizontal.span.end as u32, height: (ROWS * rows.taps) as u32, format };
        // An odd number of cache lines, so that the rows do not compete for the same places in the cache.
        let (stride, borders) =
            (layout.row_bytes().next_multiple_of(64) | 64, layout.size().map(|len| Border::endless(Edge::Clamp, len)));
        let mut gathered = std::mem::take(&mut scratch.gathered);
        for top in (0..rows.first.len()).step_by(ROWS) {
            let outputs = top..rows.first.len().min(top + ROWS);
            let rect = Rect { y: rect.y + top as u32, height: outputs.len() as u32, ..rect };
            let mut part = Strip { colour, window, rect, out: out.split_off(rect.height), is_non_temporal, scratch };
            if self.sums_in_place(plan) && self.filter_in_place(simd, &mut part, plan, horizontal, (rows, top))? {
                continue;
            }
            let scratch = &mut *part.scratch;
            let bytes =
                bytemuck::cast_slice_mut(gathered.at_least((ROWS * rows.taps * stride + BLOCK_BYTES).div_ceil(4))?);
            scratch.bytes[0].clear();
            reserve(&mut scratch.bytes[0], window.row_bytes(&self.span) + WINDOW_SLACK)?;
            simd.vectorize(
                #[inline(always)]
                || {
                    for (index, y) in outputs.clone().enumerate() {
                        for tap in (0..rows.taps).filter(|&tap| rows.weight(y, tap) != 0) {
                            let source_row = rows.span.start + i64::from(rows.first[y]) + tap as i64;
                            let row = window.row(&self.span, source_row, WINDOW_SLACK, &mut scratch.bytes[0]);
                            self.taps(row, &mut bytes[(index * rows.taps + tap) * stride..]);
                        }
                    }
                },
            );
            let window = Window { source: Raw { bytes, layout, stride }, borders: borders.each_ref(), ..window };
            separable::<0>(simd, Strip { window, ..part }, plan, horizontal, &rows.packed(outputs)?)?;
        }
        scratch.gathered = gathered;
        Ok(())
    }

    /// Whether the vertical pass takes each footprint where it lies, as one block of bytes. Memory then serves all its rows side by
    /// side, and the lanes that idle meanwhile cost nothing.
    fn sums_in_place(&self, plan: &ResizePlan) -> bool {
        let is_narrow = plan.axes[1].weight_bits.is_some_and(|bits| bits <= NARROW_BITS);
        let is_scattered = self.starts.last().is_some_and(|&last| last >= SCATTERED_BYTES * (self.starts.len() - 1));
        is_narrow && is_scattered && self.len <= 32
    }

    /// Fills `strip`, whose first row is the table's `top`. The result is false if a source row cannot be borrowed.
    fn filter_in_place<S: Simd>(
        &self,
        simd: S,
        strip: &mut Strip<'_>,
        plan: &ResizePlan,
        horizontal: &HorizontalPass,
        (rows, top): (&Table, usize),
    ) -> Result<bool> {
        let [line_len, out_len] = [horizontal.source_samples() / 2, horizontal.samples].map(padded_len);
        let (Scratch { line, ring, spare, .. }, at_once) = (&mut *strip.scratch, horizontal.lines_at_once::<S>());
        let (lines, filtered, mut terms) =
            (line.at_least(ROWS * line_len)?, ring.at_least(at_once * out_len)?, Vec::new());
        let height = strip.rect.height as usize;
        for (y, line) in (top..top + height).zip(lines.chunks_exact_mut(line_len)) {
            terms.clear();
            for (pair, &word) in rows.weights(y).iter().enumerate().filter(|&(_, &word)| word != 0) {
                let row = |tap: usize| {
                    let y = rows.span.start + i64::from(rows.first[y]) + tap.min(rows.taps - 1) as i64;
                    strip.window.borrowed_row(&self.span, y, WINDOW_SLACK)
                };
                let (Some(upper), Some(lower)) = (row(2 * pair), row(2 * pair + 1)) else { return Ok(false) };
                terms.push(([upper, lower], word));
            }
            let blocks = self.starts.iter().copied().zip((0..).step_by(2 * self.len));
            sum_blocks(simd, &terms, plan.shift(1), blocks, bytemuck::cast_slice_mut(line));
        }
        let store = Store::<S, true>::new(simd, strip.colour, horizontal.fraction_bits(), strip.is_non_temporal);
        for (first, lines) in (0..height).step_by(at_once).zip(lines.chunks_exact(at_once * line_len)) {
            let rows = strip.out.split_off(at_once.min(height - first) as u32);
            horizontal.run_lines(simd, Lines { lines, line_len, out: filtered, out_len, spare }, &store, rows)?;
        }
        Ok(true)
    }
}

/// The vertical pass on some blocks of bytes. Each of `blocks` says where one starts in the rows, and where its sums go in `line`.
fn sum_blocks<S: Simd>(
    simd: S,
    terms: &[([&[u8]; 2], u32)],
    shift: u32,
    blocks: impl Iterator<Item = (usize, usize)>,
    line: &mut [u8],
) {
    simd.vectorize(
        #[inline(always)]
        move || {
            let shortest = terms.iter().flat_map(|(rows, _)| rows).map(|row| row.len()).min().unwrap_or(usize::MAX);
            for (at, to) in blocks {
                assert!(at + 4 * S::LANES <= shortest);
                // SAFETY: even the shortest row was asserted to hold the block.
                let sums = unsafe { sum_block(simd, terms, at, shift) };
                line[to..][..8 * S::LANES].copy_from_slice(bytemuck::bytes_of(&sums));
            }
        },
    );
}
