//! A downscale whose footprints lie far apart, as without antialiasing. The taps are first gathered into a small picture, in which
//! the footprints touch. The usual passes then filter that with the same weights, and so give the same sums.
//! Bytes whose footprints lie very far apart are summed where they are.

use super::gather::Gather;
use super::horizontal::{GROUPED_TAPS, HorizontalPass, Lines};
use super::separable::{padded_len, separable};
use super::simd::{Simd, WINDOW_SLACK};
use super::store::Store;
use super::strip::{Scratch, Strip};
use super::vertical_first::{BLOCK_BYTES, NARROW_BITS, sum_block};
use crate::memory::reserve;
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

/// `horizontal` has been arranged for the [packed](Table::packed) table.
pub(super) fn filter_sparse(
    gather: &Gather,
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
        if sums_in_place(gather, plan) && filter_in_place(gather, simd, &mut part, plan, horizontal, (rows, top))? {
            continue;
        }
        let scratch = &mut *part.scratch;
        let bytes = bytemuck::cast_slice_mut(gathered.at_least((ROWS * rows.taps * stride + BLOCK_BYTES).div_ceil(4))?);
        scratch.bytes[0].clear();
        reserve(&mut scratch.bytes[0], window.row_bytes(&gather.span) + WINDOW_SLACK)?;
        simd.vectorize(
            #[inline(always)]
            || {
                for (index, y) in outputs.clone().enumerate() {
                    for tap in (0..rows.taps).filter(|&tap| rows.weight(y, tap) != 0) {
                        let source_row = rows.span.start + i64::from(rows.first[y]) + tap as i64;
                        let row = window.row(&gather.span, source_row, WINDOW_SLACK, &mut scratch.bytes[0]);
                        gather.taps(row, &mut bytes[(index * rows.taps + tap) * stride..]);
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

/// Whether the vertical pass reads each footprint straight from the source, as one block of bytes. It is bound by
/// memory then, so idle lanes cost nothing.
fn sums_in_place(gather: &Gather, plan: &ResizePlan) -> bool {
    let is_narrow = plan.axes[1].weight_bits.is_some_and(|bits| bits <= NARROW_BITS);
    let is_scattered = gather.starts.last().is_some_and(|&last| last >= SCATTERED_BYTES * (gather.starts.len() - 1));
    is_narrow && is_scattered && gather.len <= 32
}

/// Fills `strip`, whose first row is the table's `top`. The result is false if a source row cannot be borrowed.
fn filter_in_place<S: Simd>(
    gather: &Gather,
    simd: S,
    strip: &mut Strip<'_>,
    plan: &ResizePlan,
    horizontal: &HorizontalPass,
    (rows, top): (&Table, usize),
) -> Result<bool> {
    let [line_len, out_len] = [horizontal.source_samples() / 2, horizontal.samples].map(padded_len);
    let (Scratch { line, ring, spare, .. }, at_once) = (&mut *strip.scratch, horizontal.lines_at_once::<S>());
    let (lines, filtered, mut terms) = (line.at_least(ROWS * line_len)?, ring.at_least(at_once * out_len)?, Vec::new());
    let height = strip.rect.height as usize;
    for (y, line) in (top..top + height).zip(lines.chunks_exact_mut(line_len)) {
        terms.clear();
        for (pair, &word) in rows.weights(y).iter().enumerate().filter(|&(_, &word)| word != 0) {
            let row = |tap: usize| {
                let y = rows.span.start + i64::from(rows.first[y]) + tap.min(rows.taps - 1) as i64;
                strip.window.borrowed_row(&gather.span, y, WINDOW_SLACK)
            };
            let (Some(upper), Some(lower)) = (row(2 * pair), row(2 * pair + 1)) else { return Ok(false) };
            terms.push(([upper, lower], word));
        }
        let blocks = gather.starts.iter().copied().zip((0..).step_by(2 * gather.len));
        sum_footprints(simd, &terms, plan.shift(1), blocks, bytemuck::cast_slice_mut(line));
    }
    let store = Store::<S, true>::new(simd, strip.colour, horizontal.fraction_bits(), strip.is_non_temporal);
    for (first, lines) in (0..height).step_by(at_once).zip(lines.chunks_exact(at_once * line_len)) {
        let rows = strip.out.split_off(at_once.min(height - first) as u32);
        horizontal.run_lines(simd, Lines { lines, line_len, out: filtered, out_len, spare }, &store, rows)?;
    }
    Ok(true)
}

/// The vertical pass on some blocks of bytes. Each of `blocks` says where one starts in the rows, and where its sums go in `line`.
fn sum_footprints<S: Simd>(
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
