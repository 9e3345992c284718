//! A warp by nearest.

use super::cells::{CELL_PIXELS, CellKind, Offset, Positions, SourceBox, by_cell, copy_rows, for_each_position};
use super::interior::{MAX_PIXEL_BYTES, copy_pixel};
use crate::cpu::load;
use crate::cpu::simd::Simd;
use crate::cpu::store::{SLACK, Store};
use crate::cpu::strip::Strip;
use crate::methods::nearest_pixel;
use crate::pixels::RawMut;
use crate::plan::{PHASE_BITS, PHASES, WarpPlan};

pub(crate) fn gather_nearest<S: Simd>(simd: S, mut strip: Strip<'_>, plan: &WarpPlan) {
    let (window, colour, size) = (strip.window, strip.colour, strip.window.background.len());
    let (mut gathered, mut lanes) = ([0; (CELL_PIXELS + 1) * MAX_PIXEL_BYTES], [0; CELL_PIXELS + SLACK]);
    let (mut positions, mut offsets) = ([[0; CELL_PIXELS]; 2], [Offset::default(); CELL_PIXELS]);
    let store = Store::<S, false>::new(simd, colour, 0, false);
    let pixel = |position: i64| {
        nearest_pixel(position >> PHASE_BITS, position & (PHASES as i64 - 1), &plan.rounding_thresholds)
    };
    by_cell(simd, &mut strip, plan, |kind, cell, mut out| {
        match kind {
            CellKind::Inside(source) => {
                let offsets = &mut offsets[..cell.area() as usize];
                source.positions(simd, plan, cell, &mut positions);
                let bias = bias(plan, source.corner, &mut positions);
                source.locate(simd, &positions, bias, offsets);
                match size {
                    1 if colour.is_plain() => return copy_bytes(source, offsets, &mut out),
                    ..=4 => copy::<4>(source, offsets, size, &mut gathered),
                    _ => copy::<MAX_PIXEL_BYTES>(source, offsets, size, &mut gathered),
                }
            }
            CellKind::AtEdge => for_each_position(plan, cell, |index, position| {
                let from = position.map_or(window.background, |[x, y]| window.pixel(pixel(x), pixel(y)));
                copy_pixel(from, &mut gathered[index * size..]);
            }),
        }
        let row_bytes = cell.width as usize * size;
        if colour.is_plain() {
            return copy_rows(&gathered, row_bytes, &mut out);
        }
        for (y, row) in gathered.chunks_exact(row_bytes).take(cell.height as usize).enumerate() {
            load::row(simd, colour, row, &mut lanes);
            store.row(&lanes, out.row(y));
        }
    });
}

/// The offset that turns nearest's rounding into a floor. For half-even, positions after an odd pixel are also moved by
/// the difference of the two thresholds.
fn bias(plan: &WarpPlan, corner: [i64; 2], positions: &mut Positions) -> i32 {
    let [even, odd] = plan.rounding_thresholds.map(|threshold| PHASES as i32 - threshold as i32);
    for (positions, corner) in positions.iter_mut().zip(corner).filter(|_| even != odd) {
        for position in positions {
            *position = position.wrapping_add((((*position >> PHASE_BITS) ^ corner as i32) & 1) * (odd - even));
        }
    }
    even
}

/// Copies `LEN` bytes for each pixel of `size`, since a copy of fixed length is one instruction.
#[inline(never)]
fn copy<const LEN: usize>(source: SourceBox<'_>, offsets: &[Offset], size: usize, to: &mut [u8]) {
    assert!(offsets.len() * size + LEN <= to.len());
    for (index, &offset) in offsets.iter().enumerate() {
        // SAFETY: the offsets are from `source`, and `to` was asserted to hold the last copy.
        unsafe { to.as_mut_ptr().add(index * size).cast::<[u8; LEN]>().write(source.read(offset, false, 0)) };
    }
}

/// One-byte pixels go straight to the output, since their copies never overrun.
#[inline(never)]
fn copy_bytes(source: SourceBox<'_>, offsets: &[Offset], out: &mut RawMut<'_>) {
    for (row, offsets) in out.bytes.chunks_mut(out.stride).zip(offsets.chunks_exact(out.row_bytes)) {
        for (to, &offset) in row.iter_mut().zip(offsets) {
            // SAFETY: the offsets are from `source`.
            [*to] = unsafe { source.read(offset, false, 0) };
        }
    }
}
