//! The steps of one tile of a resize, for the stages in `shaders/resize`.

use std::ops::Range;

use super::budget::{Addressing, Budget};
use super::step::{PER_PIXEL_GROUP, Step, TileError};
use super::table::{DeviceTable, Tables, entry_words};
use crate::gpu::shader::{PassParameters, ResizeParameters, Stage, padded};
use crate::plan::{EdgeMapping, ResizePlan, Table};
use crate::{Rect, Result};

/// The most taps that a sliding window has registers for.
const SLIDING_TAPS: usize = 8;
/// The most along an axis for one dispatch. Their sum fits 32 bits, and a block's loops stay under llvmpipe's limit.
const BLOCK_TAPS: usize = 96;
/// Up to this many taps in all, filtering a line again for each pixel costs less than sharing it.
const GATHERED_TAPS: usize = 16;
/// A draw can only gather. Beyond this many taps, a dispatch and a copy are less work.
const DRAWN_TAPS: usize = 256;
/// Two tables and a target.
const SINGLE_STAGE_BUFFERS: u32 = 3;
/// The workgroups of `blocks.wgsl`, in the order of the passes, and of `one_pass.wgsl`.
const BLOCK: [u32; 2] = [16, 32];
const PASS_GROUP: [u32; 2] = [64, 1];
/// The columns of a sliding window's workgroup.
const SLIDING_COLUMNS: u32 = 128;
/// A window that slides further filters fewer rows twice: on lavapipe 128 rows take a sixth less time than 32. It
/// does so only while that leaves enough invocations to fill a large GPU.
const SLIDING_ROWS: [u64; 2] = [16, 128];
const ENOUGH_INVOCATIONS: u64 = 100_000;

pub(crate) fn can_be_drawn(plan: &ResizePlan) -> bool {
    let [horizontal, vertical] = plan.axes.each_ref().map(|axis| axis.taps);
    horizontal.max(vertical) <= BLOCK_TAPS && horizontal * vertical <= DRAWN_TAPS
}

/// The stage that makes both passes at once, if one can. The tile has no say, so that floats round the same in all.
fn single_stage(plan: &ResizePlan, budget: Budget) -> Option<Stage> {
    let (taps, second) = (plan.axes.each_ref().map(|axis| axis.taps), &plan.axes[1 - plan.first_axis()]);
    let (most, fits_window) = (taps[0].max(taps[1]), (0..2).all(|axis| taps[axis] <= budget.window[axis] as usize));
    if !budget.can_share {
        Some(Stage::Gather)
    } else if most > BLOCK_TAPS || !fits_window || budget.buffers < SINGLE_STAGE_BUFFERS {
        None
    } else if most == 1 || most <= SLIDING_TAPS && !plan.vertical_first {
        Some(Stage::SlidingWindow {
            taps: if most == 1 { 1 } else { most.next_multiple_of(2) as u32 },
            columns_are_close: false,
        })
    } else if taps[0] * taps[1] <= GATHERED_TAPS || second.step() > second.taps as f64 {
        Some(Stage::Gather)
    } else {
        budget.has_workgroup_memory.then_some(Stage::Blocks)
    }
}

pub(crate) fn steps(
    plan: &ResizePlan,
    tile: Rect,
    budget: Budget,
    tables: &mut Tables,
) -> Result<Vec<Step>, TileError> {
    let spans = [plan.axes[0].span(tile.columns()), plan.axes[1].span(tile.rows())];
    let stage = single_stage(plan, budget);
    let lens = spans.each_ref().map(|span| (span.end - span.start) as u64);
    let window = if stage.is_some() { budget.window_with_rows(lens[1]) } else { budget.window };
    let is_too_long = |&axis: &usize| tile.size()[axis] > 1 && lens[axis] > window[axis].into();
    match ((0..2).find(is_too_long), stage) {
        (Some(axis), _) if stage.is_none() || budget.addressing == Addressing::Windows => Err(TileError::Halve(axis)),
        (_, Some(stage)) => Ok(vec![both_passes(plan, stage, tile, spans, budget, tables)?]),
        (_, None) => two_passes(plan, tile, spans, budget, tables),
    }
}

fn check_tables(plan: &ResizePlan, tile: Rect, taps: [usize; 2], budget: Budget) -> Result<(), TileError> {
    let bytes = |axis: usize| 4 * u64::from(tile.size()[axis]) * entry_words(taps[axis], plan.fixed) as u64;
    (0..2).find(|&axis| bytes(axis) > budget.bytes).map_or(Ok(()), |axis| Err(TileError::Halve(axis)))
}

/// The lines along `axis` that each workgroup of `group` outputs reads, summed over the workgroups.
fn lines_read(plan: &ResizePlan, axis: usize, outputs: Range<u32>, group: u32, taps: u32) -> u64 {
    let axis = &plan.axes[axis];
    let lines = |start: u32| {
        let own = start..outputs.end.min(start + group);
        let mut span = axis.span(own.clone());
        if axis.border.mapping != EdgeMapping::Wrap {
            // The pixels outside the picture are all alike, and count as one.
            span = span.start.clamp(-1, axis.border.len)..span.end.clamp(0, axis.border.len + 1);
        }
        // The last output reads only the `taps` that have weight.
        let spanned = ((span.end - span.start) as u64 + u64::from(taps)).saturating_sub(axis.taps as u64);
        spanned.min(own.len() as u64 * u64::from(taps))
    };
    outputs.clone().step_by(group as usize).map(lines).sum()
}

fn both_passes(
    plan: &ResizePlan,
    mut stage: Stage,
    tile: Rect,
    read: [Range<i64>; 2],
    budget: Budget,
    tables: &mut Tables,
) -> Result<Step, TileError> {
    let rows = (tile.area() / 2 / ENOUGH_INVOCATIONS).clamp(SLIDING_ROWS[0], SLIDING_ROWS[1]) as u32;
    let (own_taps, own_order) =
        (plan.axes.each_ref().map(|axis| axis.taps), [plan.first_axis(), 1 - plan.first_axis()]);
    let (taps, order, group) = match stage {
        Stage::SlidingWindow { taps, .. } => ([taps as usize; 2], [0, 1], [SLIDING_COLUMNS, rows]),
        Stage::Blocks => (own_taps, own_order, own_order.map(|pass| BLOCK[pass])),
        _ => (own_taps, own_order, PER_PIXEL_GROUP),
    };
    let groups = budget.groups_for(tile.size(), group)?;
    check_tables(plan, tile, taps, budget)?;
    let [first, second] = order.map(|axis| taps[axis] as f64);
    let lines = if stage == Stage::Gather { second } else { plan.axes[order[1]].step().min(second) };
    if tile.area() as f64 * (first * lines + second) > budget.work as f64 {
        return Err(TileError::longer_side(tile));
    }
    let outputs = [tile.columns(), tile.rows()];
    let tables = [tables.get(plan, 0, tile.columns(), taps[0])?, tables.get(plan, 1, tile.rows(), taps[1])?];
    if let Stage::SlidingWindow { taps: 2.., columns_are_close } = &mut stage {
        *columns_are_close = tables[0].pairs_are_close;
    }
    let parameters = ResizeParameters {
        taps: order.map(|axis| tables[axis].used_taps),
        entry_words: order.map(|axis| entry_words(taps[axis], plan.fixed) as u32),
        shift: order.map(|axis| plan.shift(axis)),
        rows,
    };
    Ok(Step {
        stage,
        parameters: padded(parameters),
        tables: order.map(|axis| tables[axis].buffer.clone()).into(),
        read,
        groups,
        scratch_bytes: 0,
        pixels_read: (0..2)
            .map(|axis| lines_read(plan, axis, outputs[axis].clone(), group[axis], tables[axis].used_taps))
            .product(),
        other_traffic: 0,
        others: Vec::new(),
    })
}

/// A kernel wider than the window is summed in parts. Only a lone pixel's is, so that the parts, and with them the
/// rounding of floats, do not depend on the tile.
fn two_passes(
    plan: &ResizePlan,
    tile: Rect,
    spans: [Range<i64>; 2],
    budget: Budget,
    tables: &mut Tables,
) -> Result<Vec<Step>, TileError> {
    let (first, second, size, outputs) =
        (plan.first_axis(), 1 - plan.first_axis(), tile.size(), [tile.columns(), tile.rows()]);
    let lens = spans.each_ref().map(|span| (span.end - span.start) as usize);
    let part_lens = [0, 1].map(|axis| lens[axis].min(budget.window[axis] as usize));
    let taps = [0, 1].map(|axis| plan.axes[axis].taps.min(part_lens[axis]));
    // Antiringing needs its two taps in the part that ends the sum. Any real device's window holds all of an upscale's.
    if let Some(axis) = (0..2).find(|&axis| plan.axes[axis].antirings && taps[axis] < plan.axes[axis].taps) {
        return Err(TileError::Halve(axis));
    }
    check_tables(plan, tile, taps, budget)?;
    // In scratch, the picture between the passes comes first, and then the sums that wait for their next part.
    let between = u64::from(size[first]) * part_lens[second] as u64;
    let waiting = |axis: usize, sums: u64| if lens[axis] > part_lens[axis] { 2 * sums } else { 0 };
    let waiting_at = [between, between + waiting(first, part_lens[second] as u64)];
    let scratch_bytes = 16 * (waiting_at[1] + waiting(second, size[first].into()));
    if scratch_bytes > budget.bytes || between * taps[first] as u64 + tile.area() * taps[second] as u64 > budget.work {
        return Err(TileError::longer_side(tile));
    }
    budget.groups_for(size, PASS_GROUP)?;

    let mut parts = |axis: usize| -> Result<Vec<(Range<usize>, DeviceTable)>> {
        if lens[axis] == part_lens[axis] {
            return Ok(vec![(0..lens[axis], tables.get(plan, axis, outputs[axis].clone(), taps[axis])?)]);
        }
        let table = Table::new(&plan.axes[axis], outputs[axis].clone())?;
        let parts = (0..lens[axis]).step_by(part_lens[axis]).map(|at| at..lens[axis].min(at + part_lens[axis]));
        parts.map(|part| Ok((part.clone(), DeviceTable::new(&mut tables.memory, &table, part)?))).collect()
    };
    let (inner_parts, outer_parts, mut steps) = (parts(first)?, parts(second)?, Vec::new());
    for outer in &outer_parts {
        let mut between_size = size;
        between_size[second] = outer.0.len() as u32;
        for inner in &inner_parts {
            let part = if first == 0 { [inner, outer] } else { [outer, inner] };
            let passes = [(Stage::FirstPass, first, between_size), (Stage::SecondPass, second, size)];
            // The second pass waits for the last part of the first.
            let pass_count = if inner.0.end == lens[first] { 2 } else { 1 };
            for (pass, (stage, axis, size)) in passes.into_iter().enumerate().take(pass_count) {
                let (Range { start, end }, taps) = (part[axis].0.clone(), taps[axis].min(part[axis].0.len()) as u32);
                let parameters = PassParameters {
                    size,
                    between_width: between_size[0],
                    axis: axis as u32,
                    taps,
                    shift: plan.shift(axis),
                    resumes: (start > 0).into(),
                    continues: (end < lens[axis]).into(),
                    waiting_at: waiting_at[pass] as u32,
                };
                let inputs =
                    u64::from(size[1 - axis]) * lines_read(plan, axis, outputs[axis].clone(), PASS_GROUP[axis], taps);
                steps.push(Step {
                    stage,
                    parameters: padded(parameters),
                    tables: vec![part[axis].1.buffer.clone()],
                    read: [0, 1].map(|axis| {
                        spans[axis].start + part[axis].0.start as i64..spans[axis].start + part[axis].0.end as i64
                    }),
                    groups: budget.groups_for(size, PASS_GROUP)?,
                    scratch_bytes,
                    pixels_read: if pass == 0 { inputs } else { 0 },
                    other_traffic: 16 * if pass == 0 { between } else { inputs },
                    others: Vec::new(),
                });
            }
        }
    }
    Ok(steps)
}
