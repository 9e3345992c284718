//! A resize as two passes, in the order that the plan chose.

use super::across::{Across, pair};
use super::down::{self, MAX_ENLARGING_STEPS};
use super::load::{Load, with_sample};
use super::simd::{MAX_LANES, Simd};
use super::store::{SLACK, Store};
use super::{Band, Scratch};
use crate::plan::{INTERMEDIATE_BITS, ResizePlan, Table, repeat_pixel};

pub(super) fn separable<const TAPS: usize>(
    simd: impl Simd,
    band: Band<'_>,
    plan: &ResizePlan,
    across: &Across,
    rows: &Table,
) {
    match (plan.axes[1].weight_bits, plan.down_first) {
        (Some(bits), false) => across_then_down::<_, true, TAPS>(simd, band, across, rows, bits),
        (None, false) => across_then_down::<_, false, TAPS>(simd, band, across, rows, 0),
        (Some(bits), true) => down_then_across::<_, true, TAPS>(simd, band, across, rows, bits),
        (None, true) => down_then_across::<_, false, TAPS>(simd, band, across, rows, 0),
    }
}

/// Each source row is filtered once into a ring, from which all the output rows that weigh it are made.
fn across_then_down<S: Simd, const FIXED: bool, const TAPS: usize>(
    simd: S,
    mut band: Band<'_>,
    across: &Across,
    rows: &Table,
    bits: u32,
) {
    /// More rows than this written in turns would be more streams than the processor combines writes for.
    const LONGEST_RUN: usize = 4;
    let (colour, steps, taps_per_step) = (&band.plan.colour, rows.words_per_row, 1 + usize::from(FIXED));
    let (slots, stride) = (steps * taps_per_step, (across.samples + SLACK).next_multiple_of(MAX_LANES));
    let Scratch { bytes, line, ring, .. } = band.scratch;
    let line = line.at_least(across.source_samples() + SLACK);
    let (ring, zeros) = ring.at_least((slots + 1) * stride).split_at_mut(slots * stride);
    zeros.fill(0);
    let store = Store::<S, FIXED>::new(simd, colour, band.streams);
    let (mut y, mut filtered) = (0, 0);
    while let Some(&first) = rows.first.get(y) {
        let run = y..y + rows.first[y..].iter().take(LONGEST_RUN).take_while(|&&other| other == first).count();
        let first = first as usize;
        for row in filtered.max(first)..first + slots {
            let pixels = band.window.row(&across.span, rows.span.start + row as i64, bytes);
            let slot = |row: usize| row % slots * stride..(row % slots + 1) * stride;
            if FIXED {
                pair(simd, pixels, colour.channels, line);
                if let Ok([above, out]) = ring.get_disjoint_mut([slot(row + slots - 1), slot(row)]) {
                    across.run::<S, FIXED, TAPS>(simd, line, Some(above), out);
                }
            } else {
                super::load::row(simd, colour, pixels, line);
                across.run::<S, FIXED, TAPS>(simd, line, None, &mut ring[slot(row)]);
            }
        }
        filtered = first + slots;
        let mut weighed = [&*zeros; MAX_ENLARGING_STEPS];
        for (step, row) in weighed[..steps].iter_mut().enumerate() {
            // A paired row holds its own values and those of the row above.
            *row = &ring[(first + (step + 1) * taps_per_step - 1) % slots * stride..][..stride];
        }
        y = run.end;
        let output = (&store, &mut band.out, across.samples);
        down::into_output::<S, FIXED, TAPS>(
            simd,
            (&weighed[..steps], zeros),
            (rows, run),
            bits + INTERMEDIATE_BITS,
            output,
        );
    }
}

/// Each output row is first made at the source's width, straight from the source.
fn down_then_across<S: Simd, const FIXED: bool, const TAPS: usize>(
    simd: S,
    mut band: Band<'_>,
    across: &Across,
    rows: &Table,
    bits: u32,
) {
    let (colour, window, channels) = (&band.plan.colour, band.window, band.plan.colour.channels);
    let Scratch { bytes: background, line, pairs, ring } = band.scratch;
    let (line, filtered) = (line.at_least(across.source_samples() + SLACK), ring.at_least(across.samples + SLACK));
    let pairs = pairs.at_least(if FIXED { line.len() } else { 0 });
    let shown = &window.borders[1].shown;
    if rows.span.start < shown.start || rows.span.end > shown.end {
        background.clear();
        background.extend(window.background.iter().cycle().take(window.source.layout.row_bytes()));
    }
    let store = Store::<S, FIXED>::new(simd, colour, band.streams);
    let (mut pair_terms, mut float_terms) = (Vec::new(), Vec::new());
    let lane_bytes = channels * if FIXED { 2 } else { 4 };
    for (y, &first) in rows.first.iter().enumerate() {
        let mut filled = 0;
        for piece in window.borders[0].pieces(across.span.clone()) {
            let row = |tap: usize| {
                // An odd number of taps is padded with one of weight zero, which may lie past the span.
                let index = (rows.span.start + i64::from(first) + tap as i64).min(rows.span.end - 1);
                match (piece.source, window.borders[1].source(index)) {
                    (None, _) => window.background,
                    (_, None) => &background[..],
                    (_, Some(y)) => &window.source.bytes[y * window.source.stride..],
                }
            };
            let words = rows.weights(y).iter().copied().enumerate();
            let start = piece.source.unwrap_or(0) * window.background.len();
            let samples = if piece.repeats { channels } else { piece.len * channels };
            let out = &mut bytemuck::cast_slice_mut(line)[filled..];
            if FIXED {
                pair_terms.clear();
                pair_terms
                    .extend(words.filter(|term| term.1 != 0).map(|(i, word)| ([row(2 * i), row(2 * i + 1)], word)));
                down::from_bytes(simd, &pair_terms, bits, start, samples, out);
            } else {
                float_terms.clear();
                float_terms
                    .extend(words.filter(|term| f32::from_bits(term.1) != 0.0).map(|(i, word)| ([row(i)], word)));
                with_sample!(colour.source, T => {
                    down::from_samples(simd, Load::<S, T>::new(simd, colour), &float_terms, (start, samples), out);
                });
            }
            if piece.repeats {
                repeat_pixel(&mut out[..piece.len * lane_bytes], lane_bytes);
            }
            filled += piece.len * lane_bytes;
        }
        if FIXED {
            pair(simd, &bytemuck::cast_slice::<_, u16>(line)[..across.source_samples()], channels, pairs);
        }
        across.run::<S, FIXED, TAPS>(simd, if FIXED { pairs } else { line }, None, filtered);
        store.row(filtered, band.out.row(y));
    }
}
