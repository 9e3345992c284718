//! Cuts the output of a warp into small cells, most of which read only the picture or only the background. Their pixels then need no
//! edge test, their positions fit 32 bits, and the slanted piece of source under them stays in the first cache.

use super::interior::{Interior, MAX_PIXEL_BYTES, bytes_ahead};
use crate::Rect;
use crate::cpu::simd::Simd;
use crate::cpu::strip::Strip;
use crate::pixels::RawMut;
use crate::plan::{Mapping, NOWHERE, PHASE_BITS, WarpPlan};
use crate::source::Window;

const CELL_SIZE: [u32; 2] = [64, 8];
pub(super) const CELL_PIXELS: usize = (CELL_SIZE[0] * CELL_SIZE[1]) as usize;
/// What the pixels this far down read is fetched meanwhile, since no prefetcher follows a slant.
const ROWS_AHEAD: u32 = 16;
/// A cell that crosses an edge is cut until it is this narrow and this low.
const LEAST_SIZE: [u32; 2] = [8, 2];
/// The cells go down a slab of this many columns at a time, whose source stays in the second cache.
const SLAB_WIDTH: u32 = 1024;

#[derive(Clone, Copy)]
pub(super) enum CellKind<'a> {
    Inside(SourceBox<'a>),
    /// Each pixel must ask the edge rule.
    AtEdge,
}

/// What a cell reads: for each pixel, the square of two by two whose first pixel is at or before its position.
#[derive(Clone, Copy)]
pub(super) struct SourceBox<'a> {
    /// Its first column and row.
    pub corner: [i64; 2],
    /// From that pixel on.
    bytes: &'a [u8],
    /// Where the last square starts. [`MAX_PIXEL_BYTES`] can be read from each of its pixels on.
    last: u32,
    stride: usize,
    pixel_bytes: usize,
    /// In bytes, to what is read [`ROWS_AHEAD`] rows further down.
    ahead: usize,
}

/// Where a square starts in a [`SourceBox`].
#[derive(Clone, Copy, Default)]
pub(super) struct Offset(u32);

/// For each pixel of a cell, its position from the corner in phases, along each axis.
pub(super) type Positions = [[i32; CELL_PIXELS]; 2];

impl SourceBox<'_> {
    /// Fills the positions of a cell's pixels, row after row.
    pub fn positions(self, simd: impl Simd, plan: &WarpPlan, cell: Rect, [xs, ys]: &mut Positions) {
        simd.vectorize(
            #[inline(always)]
            move || plan.mapping.positions_from::<{ CELL_SIZE[0] as usize }>(self.corner, cell, [xs, ys]),
        );
    }

    /// Finds the pixel at or before each position, once `bias` has been added to that.
    pub fn locate(self, simd: impl Simd, [xs, ys]: &Positions, bias: i32, offsets: &mut [Offset]) {
        simd.vectorize(
            #[inline(always)]
            move || {
                let bytes = |position: i32, step: usize| {
                    ((position.wrapping_add(bias) >> PHASE_BITS) as u32).wrapping_mul(step as u32)
                };
                for (offset, (&x, &y)) in offsets.iter_mut().zip(xs.iter().zip(ys)) {
                    offset.0 = bytes(x, self.pixel_bytes).wrapping_add(bytes(y, self.stride)).min(self.last);
                }
                // Prefetch every seventh pixel, so that each row covers other columns.
                let ahead = self.bytes.as_ptr().wrapping_add(self.ahead);
                offsets.iter().step_by(7).for_each(|offset| simd.prefetch_far(ahead.wrapping_add(offset.0 as usize)));
            },
        );
    }

    /// `LEN` bytes of the square's upper or lower row, after `skipped`.
    ///
    /// # Safety
    /// `offset` is from this box, and `skipped` is at most the size of a pixel.
    #[inline(always)]
    pub unsafe fn read<const LEN: usize>(self, offset: Offset, is_lower: bool, skipped: usize) -> [u8; LEN] {
        const { assert!(LEN <= MAX_PIXEL_BYTES) };
        let at = offset.0 as usize + usize::from(is_lower) * self.stride + skipped;
        debug_assert!(at + LEN <= self.bytes.len());
        // SAFETY: no offset passes `last`, where an `Interior` has found room for the square and the longest read.
        unsafe { self.bytes.as_ptr().add(at).cast::<[u8; LEN]>().read() }
    }
}

/// Gives `fill` each cell that shows more than the background, and the rows that it must fill.
pub(super) fn by_cell<'a>(
    simd: impl Simd,
    strip: &mut Strip<'a>,
    plan: &WarpPlan,
    mut fill: impl FnMut(CellKind<'a>, Rect, RawMut<'_>),
) {
    let (window, rect, [width, height]) = (strip.window, strip.rect, CELL_SIZE);
    let (interior, mut cells) = (Interior::new(window, 2, MAX_PIXEL_BYTES), Vec::new());
    // Only a copy can take the background as it is stored.
    let background = strip.colour.is_plain().then(|| window.background.repeat(width as usize));
    for left in rect.columns().step_by(SLAB_WIDTH as usize) {
        for top in rect.rows().step_by(height as usize) {
            let row_of_cells = Rect::new(left, top, SLAB_WIDTH, height).intersection(rect);
            let ahead = bytes_ahead(plan, window.source, [left, top], ROWS_AHEAD);
            cells.extend(
                row_of_cells
                    .columns()
                    .step_by(width as usize)
                    .rev()
                    .map(|x| Rect::new(x, top, width, height).intersection(rect)),
            );
            while let Some(cell) = cells.pop() {
                let kind = simd.vectorize(
                    #[inline(always)]
                    || kind(window, plan, interior, cell, ahead),
                );
                let is_cut = [cell.width > LEAST_SIZE[0], cell.height > LEAST_SIZE[1]];
                if matches!(kind, Some(CellKind::AtEdge)) && is_cut != [false; 2] {
                    cells.extend(cell.halves(usize::from(!is_cut[0])));
                    continue;
                }
                let mut out = strip.out.tile(rect, cell).split_off(cell.height);
                prefetch_below(simd, plan, cell, &out);
                match (kind, &background) {
                    (None, Some(background)) => copy_rows(background, 0, &mut out),
                    _ => fill(kind.unwrap_or(CellKind::AtEdge), cell, out),
                }
            }
        }
    }
}

/// The output and the map of the next cell down.
fn prefetch_below(simd: impl Simd, plan: &WarpPlan, cell: Rect, out: &RawMut<'_>) {
    for (row, y) in (cell.height as usize..).zip(cell.rows()) {
        for at in (0..out.row_bytes).step_by(64) {
            simd.prefetch_far(out.bytes.as_ptr().wrapping_add(row * out.stride + at));
        }
        plan.mapping.prefetch(cell.x, y + cell.height, cell.width as usize, |address| simd.prefetch_far(address));
    }
}

/// Each row of `out` is `stride` further on in `pixels`.
#[inline(always)]
pub(super) fn copy_rows(pixels: &[u8], stride: usize, out: &mut RawMut<'_>) {
    for (y, row) in out.bytes.chunks_mut(out.stride).enumerate() {
        row[..out.row_bytes].copy_from_slice(&pixels[y * stride..][..out.row_bytes]);
    }
}

/// `None` if it reads only the background.
#[inline(always)]
fn kind<'a>(window: Window<'a>, plan: &WarpPlan, interior: Interior, cell: Rect, ahead: usize) -> Option<CellKind<'a>> {
    let Some([least, most]) = plan.mapping.bounds(cell) else { return Some(CellKind::AtEdge) };
    let [left, top] = least.map(|position| position >> PHASE_BITS);
    // Nearest may round up.
    let [right, bottom] = most.map(|position| (position >> PHASE_BITS) + i64::from(plan.kernel.is_none()));
    let [first, last] = [interior.locate(left, top), interior.locate(right, bottom)];
    let is_near = (right - left).max(bottom - top) < Mapping::NEAR;
    if first != Interior::OUTSIDE
        && last != Interior::OUTSIDE
        && is_near
        && let Ok(last) = u32::try_from(last - first)
    {
        let (bytes, stride, pixel_bytes) =
            (&window.source.bytes[first..], window.source.stride, window.background.len());
        return Some(CellKind::Inside(SourceBox { corner: [left, top], bytes, last, stride, pixel_bytes, ahead }));
    }
    window.shows_picture([left, top], [right - left + 2, bottom - top + 2]).then_some(CellKind::AtEdge)
}

/// Calls `visit` for each pixel of a cell, with its number and its position.
#[inline(always)]
pub(super) fn for_each_position(plan: &WarpPlan, cell: Rect, mut visit: impl FnMut(usize, Option<[i64; 2]>)) {
    let (width, [mut xs, mut ys]) = (cell.width as usize, [[0; CELL_SIZE[0] as usize]; 2]);
    for (row, y) in cell.rows().enumerate() {
        plan.mapping.positions(cell.x, y, [&mut xs[..width], &mut ys]);
        (0..width).for_each(|column| {
            visit(row * width + column, (xs[column] != NOWHERE).then_some([xs[column], ys[column]]))
        });
    }
}
