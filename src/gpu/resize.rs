//! The steps and tables of one tile of a resize, for `shaders/resize.wgsl`.

use std::ops::Range;

use super::params::Job;
use super::pipelines::Stage;
use super::tiling::{
    Addressing, Budget,
    Refusal::{self, Halve},
    Step,
};
use super::walk;
use crate::plan::{ResizePlan, Table};
use crate::{Method, Rect};

pub(super) fn steps(
    method: Method,
    plan: &ResizePlan,
    tile: Rect,
    addressing: Addressing,
    budget: Budget,
) -> Result<Vec<Step>, Refusal> {
    let (outputs, counts) = ([tile.columns(), tile.rows()], [tile.width, tile.height]);
    let spans = [0, 1].map(|axis| plan.axes[axis].span(outputs[axis].clone()));
    // A kernel wider than the window is summed in parts. Only a lone pixel's is, so that the parts, and with them
    // the rounding of floats, do not depend on the tile.
    let lens = [0, 1].map(|axis| (spans[axis].end - spans[axis].start) as usize);
    let part_lens = [0, 1].map(|axis| lens[axis].min(budget.window[axis] as usize));
    if let Some(axis) = (0..2).find(|&axis| counts[axis] > 1 && lens[axis] > part_lens[axis]) {
        return Err(Halve(axis));
    }
    if let Some(taps) = walk::taps(method, plan, budget) {
        return walk::steps(plan, taps, tile, addressing, budget);
    }
    let taps = [0, 1].map(|axis| plan.axes[axis].taps.min(part_lens[axis]));
    let table_words = [0, 1].map(|axis| u64::from(counts[axis]) * (taps[axis] as u64 + 1));
    if 4 * (table_words[0] + table_words[1]) > budget.bytes {
        return Err(Halve(usize::from(table_words[1] > table_words[0])));
    }
    let (first, second) = (usize::from(plan.down_first), usize::from(!plan.down_first));
    let between = u64::from(counts[first]) * part_lens[second] as u64;
    let waiting = [first, second].map(|axis| {
        let sums = if axis == first { part_lens[second] as u64 } else { counts[first].into() };
        if lens[axis] > part_lens[axis] { 2 * sums } else { 0 }
    });
    let scratch_values = between + waiting[0] + waiting[1];
    let is_slow = between * taps[first] as u64 + tile.area() * taps[second] as u64 > budget.work;
    if 16 * (scratch_values + 1) > budget.bytes || is_slow {
        return Err(Refusal::longer_side(tile));
    }

    let tables = [Table::new(&plan.axes[0], tile.columns())?, Table::new(&plan.axes[1], tile.rows())?];
    let parts =
        |axis: usize| (0..lens[axis]).step_by(part_lens[axis]).map(move |at| at..lens[axis].min(at + part_lens[axis]));
    let mut steps = Vec::new();
    for outer in parts(second) {
        for inner in parts(first) {
            let part = if first == 0 { [inner, outer.clone()] } else { [outer.clone(), inner] };
            let (mut job, mut words) = (Job { lines: outer.len() as u32, ..Job::default() }, Vec::new());
            let read = [0, 1]
                .map(|axis| spans[axis].start + part[axis].start as i64..spans[axis].start + part[axis].end as i64);
            let window = addressing.window(plan, &read);
            for axis in 0..2 {
                let taps = if part[axis].len() < lens[axis] { part[axis].clone() } else { 0..taps[axis] };
                (job.table_at[axis], job.taps[axis]) = (words.len() as u32, taps.len() as u32);
                append_entries(&mut words, &tables[axis], taps, plan.fixed);
                job.start[axis] = (read[axis].start - window[axis].start) as i32;
                (job.resumes[axis], job.continues[axis]) =
                    ((part[axis].start > 0).into(), (part[axis].end < lens[axis]).into());
                job.shift[axis] = plan.shift(axis);
                job.waiting_at[axis] = (between + if axis == first { 0 } else { waiting[0] }) as u32;
            }
            let groups = |[across, down]: [u32; 2]| [across.div_ceil(64), down];
            let mut size = counts;
            size[second] = job.lines;
            let mut dispatches = vec![(Stage::FirstPass, groups(size))];
            dispatches.extend((job.continues[first] == 0).then_some((Stage::SecondPass, groups(counts))));
            steps.push(Step { job, tables: words, row_entries: None, window, dispatches, scratch_values });
        }
    }
    Ok(steps)
}

/// Each pixel's first tap, then a word for each of `taps`. Taps that the table lacks weigh zero.
fn append_entries(words: &mut Vec<u32>, table: &Table, taps: Range<usize>, fixed: bool) {
    for (pixel, &first) in table.first.iter().enumerate() {
        let weights = table.weights(pixel);
        let word = |index: usize| weights.get(index).copied().unwrap_or(0);
        words.push(first);
        words.extend(
            taps.clone().map(|tap| if fixed { (word(tap / 2) >> (16 * (tap % 2))) as i16 as u32 } else { word(tap) }),
        );
    }
}
