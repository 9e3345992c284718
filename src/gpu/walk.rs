//! The steps and tables of one tile of an enlargement, for `shaders/walk.wgsl`.

use std::ops::Range;

use super::params::Job;
use super::pipelines::Stage;
use super::tiling::{
    Addressing, Budget,
    Refusal::{self, Halve},
    Step,
};
use crate::plan::{Kernel, ResizePlan, Table};
use crate::{Method, Rect};

/// The 16 KiB of a uniform binding under downlevel limits.
pub(super) const ROW_VECTORS: usize = 1024;
/// A longer walk filters fewer rows twice: on lavapipe 128 rows take a sixth less time than 32. It is taken only
/// while that leaves enough invocations to fill a large GPU.
const WALKED_ROWS: [u64; 2] = [32, 128];
const ENOUGH_INVOCATIONS: u64 = 30_000;
/// Two for each invocation of a workgroup.
const GROUP_COLUMNS: u32 = 128;

/// The taps that a method's entry point unrolls, if the plan has no more. A walk filters across first, so it
/// cannot serve a plan that does not, unless nothing is summed.
pub(super) fn taps(method: Method, plan: &ResizePlan, budget: Budget) -> Option<usize> {
    let taps = match method {
        Method::Nearest => return Some(1),
        Method::Area => 2,
        _ => 2 * Kernel::of(method, 0.0)?.radius,
    };
    let fits = (0..2).all(|axis| plan.axes[axis].taps <= taps.min(budget.window[axis] as usize));
    (fits && !plan.down_first).then_some(taps)
}

pub(super) fn steps(
    plan: &ResizePlan,
    taps: usize,
    tile: Rect,
    addressing: Addressing,
    budget: Budget,
) -> Result<Vec<Step>, Refusal> {
    let vectors = taps / if plan.fixed { 8 } else { 4 } + 1;
    // The shader may read two vectors past the last entry.
    let column_words = 4 * (tile.width as usize * vectors + 2);
    if 4 * column_words as u64 > budget.bytes {
        return Err(Halve(0));
    }
    let entries = |axis: usize, outputs: Range<u32>, len: usize| -> crate::Result<_> {
        let (table, mut words) = (Table::new(&plan.axes[axis], outputs)?, vec![0; len]);
        for (pixel, (entry, &first)) in words.chunks_exact_mut(4 * vectors).zip(&table.first).enumerate() {
            entry[0] = first;
            entry[1..][..table.words_per_row].copy_from_slice(table.weights(pixel));
        }
        Ok((table, words))
    };
    let (columns, tables) = entries(0, tile.columns(), column_words)?;
    let is_close = columns.first.chunks_exact(2).all(|pair| pair[1] - pair[0] <= 1);
    let stage = if is_close { Stage::CloseWalk } else { Stage::Walk };
    let rows_at_once = (ROW_VECTORS / vectors) as u32;
    let step = |index| {
        let band = tile.band(index, rows_at_once);
        let (rows, row_entries) = entries(1, band.rows(), 4 * ROW_VECTORS)?;
        let read = [columns.span.clone(), rows.span];
        let window = addressing.window(plan, &read);
        let start = [0, 1].map(|axis| (read[axis].start - window[axis].start) as i32);
        let walked_rows = (band.area() / 2 / ENOUGH_INVOCATIONS).clamp(WALKED_ROWS[0], WALKED_ROWS[1]) as u32;
        let job = Job {
            start,
            walked_rows,
            shift: [0, 1].map(|axis| plan.shift(axis)),
            top: band.y - tile.y,
            lines: band.height,
            ..Job::default()
        };
        let dispatches = vec![(stage, [tile.width.div_ceil(GROUP_COLUMNS), band.height.div_ceil(walked_rows)])];
        Ok(Step { job, tables: tables.clone(), row_entries: Some(row_entries), window, dispatches, scratch_values: 0 })
    };
    (0..tile.height.div_ceil(rows_at_once)).map(step).collect()
}
