//! A bilinear warp of plain bytes, in whole numbers and with a pixel in each lane. The four taps of each pixel are first copied
//! into four rows of words, so that the sums are plain loops that vectorise.

use super::cells::{CELL_PIXELS, CellKind, Offset, Positions, SourceBox, by_cell, copy_rows, for_each_position};
use crate::Rect;
use crate::cpu::simd::Simd;
use crate::cpu::strip::Strip;
use crate::plan::{PHASE_BITS, PHASES, WarpPlan};
use crate::source::Window;

/// The upper left, upper right, lower left and lower right tap of each pixel, with the first channel in the lowest byte. With one or
/// two channels, a left word holds the right tap too.
type CornerWords = [[u32; CELL_PIXELS]; 4];

/// The warp widens no kernel, and does not renormalize.
pub(crate) fn interpolate_bytes(simd: impl Simd, strip: Strip<'_>, plan: &WarpPlan) {
    match strip.colour.channels {
        1 => fill::<1>(simd, strip, plan),
        2 => fill::<2>(simd, strip, plan),
        3 => fill::<3>(simd, strip, plan),
        _ => fill::<4>(simd, strip, plan),
    }
}

fn fill<const CHANNELS: usize>(simd: impl Simd, mut strip: Strip<'_>, plan: &WarpPlan) {
    let (window, mut pixels) = (strip.window, [[0; CHANNELS]; CELL_PIXELS]);
    assert_eq!(window.background.len(), CHANNELS);
    let (mut positions, mut offsets, mut taps) =
        ([[0; CELL_PIXELS]; 2], [Offset::default(); CELL_PIXELS], [[0; CELL_PIXELS]; 4]);
    by_cell(simd, &mut strip, plan, |kind, cell, mut out| {
        let len = cell.area() as usize;
        match kind {
            CellKind::Inside(source) => {
                source.positions(simd, plan, cell, &mut positions);
                source.locate(simd, &positions, 0, &mut offsets[..len]);
                fetch::<CHANNELS>(source, &offsets[..len], &mut taps);
            }
            CellKind::AtEdge => fetch_at_edge::<CHANNELS>(window, plan, cell, &mut positions, &mut taps),
        }
        simd.vectorize(
            #[inline(always)]
            || blend::<CHANNELS>(&taps, &positions, &mut pixels[..len]),
        );
        copy_rows(pixels.as_flattened(), out.row_bytes, &mut out);
    });
}

#[inline(never)]
fn fetch<const CHANNELS: usize>(source: SourceBox<'_>, offsets: &[Offset], taps: &mut CornerWords) {
    assert!(offsets.len() <= CELL_PIXELS);
    for (index, &offset) in offsets.iter().enumerate() {
        for &tap in if CHANNELS > 2 { &[0, 1, 2, 3][..] } else { &[0, 2] } {
            // SAFETY: the offsets are from `source`, whose pixels were asserted to have this size.
            taps[tap][index] = u32::from_le_bytes(unsafe { source.read(offset, tap >= 2, tap % 2 * CHANNELS) });
        }
    }
}

/// Of each position, only the phase is kept.
fn fetch_at_edge<const CHANNELS: usize>(
    window: Window<'_>,
    plan: &WarpPlan,
    cell: Rect,
    positions: &mut Positions,
    taps: &mut CornerWords,
) {
    for_each_position(plan, cell, |index, position| {
        let mut sources = [[None; 2]; 2];
        for (axis, position) in position.into_iter().flatten().enumerate() {
            let (border, first) = (window.borders[axis], position >> PHASE_BITS);
            (positions[axis][index], sources[axis]) =
                (position as i32, [border.source(first), border.source(first + 1)]);
        }
        // From the right, so that a left word can take the right tap in.
        let mut word = 0;
        for (tap, row) in taps.iter_mut().enumerate().rev() {
            let pixel = &window.resolved_pixel(sources[0][tap % 2], sources[1][tap / 2])[..CHANNELS];
            word = pixel.iter().rev().fold(word, |word, &sample| word << 8 | u32::from(sample));
            row[index] = word;
        }
    });
}

/// A sum has 24 fraction bits, so nothing is rounded before the end.
#[inline(always)]
fn blend<const CHANNELS: usize>(taps: &CornerWords, [xs, ys]: &Positions, pixels: &mut [[u8; CHANNELS]]) {
    let between = |from: u32, to: u32, position: i32| {
        (from << PHASE_BITS).wrapping_add(to.wrapping_sub(from).wrapping_mul(position as u32 % PHASES as u32))
    };
    assert!(pixels.len() <= CELL_PIXELS);
    for (index, pixel) in pixels.iter_mut().enumerate() {
        for (channel, level) in pixel.iter_mut().enumerate() {
            let sample = |tap: usize| {
                let (row, byte) = if CHANNELS > 2 { (tap, channel) } else { (tap & 2, tap % 2 * CHANNELS + channel) };
                taps[row][index] >> (8 * byte) & 0xff
            };
            let [upper, lower] = [between(sample(0), sample(1), xs[index]), between(sample(2), sample(3), xs[index])];
            *level =
                (between(upper, lower, ys[index]).wrapping_add(1 << (2 * PHASE_BITS - 1)) >> (2 * PHASE_BITS)) as u8;
        }
    }
}
