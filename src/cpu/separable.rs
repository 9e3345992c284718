//! A resize as two passes, in the order that the plan chose.

use super::horizontal::{BYTES, FLOATS, HorizontalPass, Lines, Rows, WORDS};
use super::simd::{MAX_LANES, Simd, WINDOW_SLACK};
use super::store::{SLACK, Store};
use super::strip::{Scratch, Strip};
use super::terms::Terms;
use super::vertical_first::{BLOCK_BYTES, set_terms, sum_rows, sweep_rows};
use super::vertical_second::{self, MAX_UPSCALE_STEPS, SourceRows, round_to_bytes};
use crate::Result;
use crate::memory::reserve;
use crate::plan::{ResizePlan, Table};
use crate::source::arrange_pixels;

pub(super) fn separable<const TAPS: usize>(
    simd: impl Simd,
    strip: Strip<'_>,
    plan: &ResizePlan,
    horizontal: &HorizontalPass,
    rows: &Table,
) -> Result<()> {
    let shift = plan.shift(1);
    match (plan.axes[1].weight_bits, plan.vertical_first) {
        (Some(_), false) => horizontal_then_vertical::<_, true, TAPS>(simd, strip, horizontal, rows, shift),
        (None, false) => horizontal_then_vertical::<_, false, TAPS>(simd, strip, horizontal, rows, shift),
        (Some(bits), true) => vertical_then_horizontal::<_, true>(simd, strip, horizontal, rows, [bits, shift]),
        (None, true) => vertical_then_horizontal::<_, false>(simd, strip, horizontal, rows, [0, shift]),
    }
}

/// Each source row is filtered once into a ring, from which all the output rows that read it are made.
fn horizontal_then_vertical<S: Simd, const FIXED: bool, const TAPS: usize>(
    simd: S,
    mut strip: Strip<'_>,
    horizontal: &HorizontalPass,
    rows: &Table,
    shift: u32,
) -> Result<()> {
    /// More rows than this written in turns would be more streams than the processor combines writes for.
    const LONGEST_RUN: usize = 4;
    let (colour, steps, taps_per_step) = (strip.colour, rows.words_per_row, 1 + usize::from(FIXED));
    let (taps, stride) = (steps * taps_per_step, (horizontal.samples + SLACK).next_multiple_of(MAX_LANES));
    // Source rows are filtered two at a time, so one may be ahead.
    let (slots, last_row) = ((taps + 1).max(3), rows.first[rows.first.len() - 1] as usize + taps - 1);
    let Scratch { bytes, line, ring, rounded, .. } = strip.scratch;
    let line_len = if FIXED { 0 } else { (horizontal.source_samples() + SLACK).next_multiple_of(MAX_LANES) };
    let mut lines: [&mut [u32]; 2] = line.at_least(2 * line_len)?.split_at_mut(line_len).into();
    let row_bytes = strip.window.row_bytes(&horizontal.span);
    let mut spares = bytes.each_mut();
    for spare in &mut spares {
        spare.clear();
        reserve(spare, row_bytes + WINDOW_SLACK)?;
    }
    let (ring, zeros) = ring.at_least((slots + 1) * stride)?.split_at_mut(slots * stride);
    zeros.fill(0);
    let rounded_len = if FIXED && rows.antiring_tap.is_some() { (stride / 4).next_multiple_of(MAX_LANES) } else { 0 };
    let (even, odd) = rounded.at_least(2 * rounded_len)?.split_at_mut(rounded_len);
    let store = Store::<S, FIXED>::new(simd, colour, shift, strip.is_non_temporal);
    let (mut y, mut filtered, mut rounded_rows) = (0, 0, 0);
    while let Some(&first) = rows.first.get(y) {
        let run = y..y + rows.first[y..].iter().take(LONGEST_RUN).take_while(|&&other| other == first).count();
        let first = first as usize;
        filtered = filtered.max(first);
        while filtered < first + taps {
            let [upper, lower] = &mut spares;
            let pixels = [(filtered, upper), (last_row.min(filtered + 1), lower)].map(|(row, spare)| {
                strip.window.row(&horizontal.span, rows.span.start + row as i64, WINDOW_SLACK, spare)
            });
            let slot = |row: usize| row % slots * stride..(row % slots + 1) * stride;
            let [above, upper, lower] = ring
                .get_disjoint_mut([filtered + slots - 1, filtered, filtered + 1].map(slot))
                .expect("the ring has at least three rows");
            if FIXED {
                horizontal.run_two::<S, BYTES, TAPS>(simd, Rows { lines: pixels, above, out: [upper, lower] });
            } else if colour.loads_stored_floats() {
                horizontal.run_two::<S, FLOATS, TAPS>(simd, Rows { lines: pixels, above, out: [upper, lower] });
            } else {
                for (pixels, line) in pixels.iter().zip(&mut lines) {
                    super::load::row(simd, colour, &pixels[..row_bytes], line);
                }
                let lines = lines.each_ref().map(|line| bytemuck::cast_slice(line));
                horizontal.run_two::<S, FLOATS, TAPS>(simd, Rows { lines, above, out: [upper, lower] });
            }
            filtered += 2;
        }
        let filtered_row = |row: usize| &ring[row % slots * stride..][..stride];
        let mut terms = [&*zeros; MAX_UPSCALE_STEPS];
        for (step, row) in terms[..steps].iter_mut().enumerate() {
            // A paired row holds its own values and those of the row above.
            *row = filtered_row(first + (step + 1) * taps_per_step - 1);
        }
        let bounds = match rows.antiring_tap.map(|tap| first + tap) {
            Some(before) if FIXED => {
                for row in rounded_rows.max(before)..before + 2 {
                    round_to_bytes(simd, filtered_row(row), if row % 2 == 0 { even } else { odd });
                }
                rounded_rows = before + 2;
                Some([&*even, &*odd])
            }
            Some(before) => Some([filtered_row(before), filtered_row(before + 1)]),
            None => None,
        };
        y = run.end;
        let source = SourceRows { rows: &terms[..steps], zeros, bounds };
        let output = (&store, &mut strip.out, horizontal.samples);
        vertical_second::into_output::<S, FIXED, TAPS>(simd, source, (rows, run), output);
    }
    Ok(())
}

/// With slack, and an odd number of cache lines, so that several lines do not compete for the same places in the cache.
pub(super) fn padded_len(lanes: usize) -> usize {
    (lanes + SLACK).next_multiple_of(MAX_LANES) | MAX_LANES
}

/// Each output row is first made at the source's width, straight from the source.
fn vertical_then_horizontal<S: Simd, const FIXED: bool>(
    simd: S,
    mut strip: Strip<'_>,
    horizontal: &HorizontalPass,
    rows: &Table,
    bits: [u32; 2],
) -> Result<()> {
    let (colour, window, channels) = (strip.colour, strip.window, strip.colour.channels);
    let (sample_bytes, lane_bytes) = (colour.source.bytes(), if FIXED { WORDS } else { FLOATS });
    let (line_len, out_len, at_once) = (
        padded_len(horizontal.source_samples() * lane_bytes / 4),
        padded_len(horizontal.samples),
        horizontal.lines_at_once::<S>(),
    );
    let (in_turn, sweep_rows) = (at_once.max(2), sweep_rows(rows, horizontal.source_samples(), sample_bytes));

    let Scratch { bytes: [background, _], line: lines, ring, spare, .. } = strip.scratch;
    let (lines, filtered) = (lines.at_least(in_turn * line_len)?, ring.at_least(at_once * out_len)?);
    let len = window.source.layout.row_bytes() + BLOCK_BYTES;
    if (background.len() < len || !background.starts_with(window.background))
        && !(window.borders[0].shows_all(&horizontal.span) && window.borders[1].shows_all(&rows.span))
    {
        background.clear();
        reserve(background, len)?;
        background.extend(window.background.iter().cycle().take(len));
    }
    let store = Store::<S, FIXED>::new(simd, colour, horizontal.fraction_bits(), strip.is_non_temporal);
    let mut terms = Terms::default();
    for top in (0..rows.first.len()).step_by(in_turn) {
        let (turn, mut filled) = (top..rows.first.len().min(top + in_turn), 0);
        for piece in window.borders[0].pieces(horizontal.span.clone()) {
            let row = |index| match (piece.source, window.borders[1].source(index)) {
                (None, _) | (_, None) => &background[..],
                (_, Some(y)) => &window.source.bytes[y * window.source.stride..],
            };
            let part = (piece.source.unwrap_or(0) * channels * sample_bytes, piece.pixels() * channels);
            for (y, pair) in turn.clone().step_by(2).zip(lines.chunks_exact_mut(2 * line_len)) {
                set_terms::<FIXED>(&mut terms, rows, y, (bits[0], sweep_rows), row)?;
                let (upper, lower) = bytemuck::cast_slice_mut(pair).split_at_mut(4 * line_len);
                let [upper, lower] = [upper, lower].map(|line| &mut line[filled * lane_bytes..]);
                sum_rows::<S, FIXED>(simd, &terms, (window.source.bytes, colour, bits), part, [upper, lower], spare)?;
                for line in [upper, lower] {
                    arrange_pixels(&mut line[..piece.len * channels * lane_bytes], channels * lane_bytes, piece.order);
                }
            }
            filled += piece.len * channels;
        }
        for (first, lines) in turn.clone().step_by(at_once).zip(lines.chunks_exact(at_once * line_len)) {
            let rows = strip.out.split_off(at_once.min(turn.end - first) as u32);
            horizontal.run_lines(simd, Lines { lines, line_len, out: filtered, out_len, spare }, &store, rows)?;
        }
    }
    Ok(())
}
