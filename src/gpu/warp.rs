//! The step and tables of one tile of a warp, for `shaders/warp.wgsl`.

use std::ops::Range;

use super::params::Job;
use super::pipelines::Stage;
use super::tiling::{Addressing, Budget, Refusal, Step};
use crate::Rect;
use crate::plan::{Fold, Footprint, NOWHERE, PHASE_BITS, PHASES, SPARSE_TAPS, WarpPlan};

/// Cells lie on the grid of the whole output, so a pixel's position does not depend on its tile.
const CELL: [u32; 2] = [16, 8];
const CELL_WORDS: usize = 11;
const LISTED_WORDS: usize = 7;
const CELL_PIXELS: usize = (CELL[0] * CELL[1]) as usize;
/// An `f32` offset this large, after a few operations, is still right to 1/10,000 pixel.
const MAX_OFFSET: f64 = 256.0;

/// The tables as they grow, and the source pixels that they lead to.
struct Cells<'a> {
    plan: &'a WarpPlan,
    words: Vec<u32>,
    /// Each source position and where it goes in `words`, once the window that it counts from is known.
    positions: Vec<(usize, [i64; 2])>,
    read: [Range<i64>; 2],
    work: u64,
}

pub(super) fn step(plan: &WarpPlan, tile: Rect, addressing: Addressing, budget: Budget) -> Result<Step, Refusal> {
    let sparse_taps: &[u32] = if plan.is_uniform() { &[] } else { bytemuck::cast_slice(&SPARSE_TAPS) };
    let cell_offset = [tile.x % CELL[0], tile.y % CELL[1]];
    let groups = [(cell_offset[0] + tile.width).div_ceil(CELL[0]), (cell_offset[1] + tile.height).div_ceil(CELL[1])];
    let (cells_at, count) = (plan.weights.len() + sparse_taps.len(), groups[0] as usize * groups[1] as usize);
    let too_large = || Err(Refusal::longer_side(tile));
    let is_too_much = |words: usize, work: u64| 4 * words as u64 > budget.bytes || work > budget.work;
    let least_words = cells_at + count * if plan.matrix().is_some() { CELL_WORDS } else { CELL_PIXELS * LISTED_WORDS };
    if groups[0].max(groups[1]) > budget.groups
        || is_too_much(least_words, tile.area() * (plan.taps * plan.taps) as u64)
    {
        return too_large();
    }
    let mut words = bytemuck::cast_slice(&plan.weights).to_vec();
    words.extend(sparse_taps);
    words.resize(cells_at + count * CELL_WORDS, 0);
    let nothing = Range { start: i64::MAX, end: i64::MIN };
    let mut cells = Cells { plan, words, positions: Vec::new(), read: [nothing.clone(), nothing], work: 0 };
    for index in 0..count as u32 {
        let corner = [
            tile.x - cell_offset[0] + index % groups[0] * CELL[0],
            tile.y - cell_offset[1] + index / groups[0] * CELL[1],
        ];
        let within = |axis: usize, all: Range<u32>| all.start.max(corner[axis])..all.end.min(corner[axis] + CELL[axis]);
        let (at, pixels) =
            (cells_at + index as usize * CELL_WORDS, [within(0, tile.columns()), within(1, tile.rows())]);
        if !cells.anchor(at, corner, &pixels) {
            cells.list(at, corner, &pixels);
        }
        let outgrows =
            |axis: usize| cells.read[axis].end.saturating_sub(cells.read[axis].start) > budget.window[axis].into();
        if is_too_much(cells.words.len(), cells.work)
            || addressing == Addressing::Windows && (outgrows(0) || outgrows(1))
        {
            return too_large();
        }
    }
    let window = match addressing {
        Addressing::Whole => plan.borders.each_ref().map(|border| 0..border.len),
        Addressing::Windows => cells.read.map(|read| if read.is_empty() { 0..1 } else { read }),
    };
    for (at, position) in cells.positions {
        for axis in 0..2 {
            cells.words[at + axis] = (position[axis] - window[axis].start) as u32;
        }
    }
    let mut job = Job {
        cell_offset,
        table_at: [cells_at as u32, plan.weights.len() as u32],
        least_share: WarpPlan::LEAST_SHARE,
        ..Job::default()
    };
    job.nearest_bias = plan.nearest_bias().map(|bias| bias as i32);
    if let Some(Footprint::Dense { to_kernel, support }) = plan.footprint(0, 0).filter(|_| plan.is_uniform()) {
        (job.reach, job.squeeze) = (support, to_kernel);
    }
    Ok(Step {
        job,
        tables: cells.words,
        row_entries: None,
        window,
        dispatches: vec![(Stage::Warp, groups)],
        scratch_values: 0,
    })
}

impl Cells<'_> {
    /// Describes a cell by an anchor and the matrix around it, if that is precise enough.
    fn anchor(&mut self, at: usize, corner: [u32; 2], pixels: &[Range<u32>; 2]) -> bool {
        let Some(matrix) = self.plan.matrix() else { return false };
        let [u, v, w] = matrix.map(|row| row[0] * f64::from(corner[0]) + row[1] * f64::from(corner[1]) + row[2]);
        let anchor = [u, v].map(|value| (value / w).floor());
        let slope = [matrix[2][0] / w, matrix[2][1] / w];
        let rows = [(0, u), (1, v)].map(|(axis, value)| {
            let [across, down] = [0, 1].map(|by| matrix[axis][by] / w - anchor[axis] * slope[by]);
            [across, down, value / w - anchor[axis]]
        });
        let depth = |[x, y]: [u32; 2]| 1.0 + slope[0] * f64::from(x) + slope[1] * f64::from(y);
        let offset =
            |[x, y]: [u32; 2]| rows.map(|row| (row[0] * f64::from(x) + row[1] * f64::from(y) + row[2]) / depth([x, y]));
        let corners = |from: [u32; 2], to: [u32; 2]| [from, [to[0], from[1]], [from[0], to[1]], to];
        let is_tame = corners([0, 0], [CELL[0] - 1, CELL[1] - 1]).into_iter().all(|[x, y]| {
            (0.9..1.1).contains(&depth([x, y]))
                && offset([x, y]).iter().all(|offset| offset.abs() < MAX_OFFSET)
                && (self.plan.is_uniform() || self.plan.footprint(corner[0] + x, corner[1] + y).is_none())
        });
        if !is_tame || anchor.iter().any(|value| value.abs() > f64::from(u32::MAX)) {
            return false;
        }
        let numbers = rows.as_flattened().iter().chain(&slope);
        self.words[at + 3..at + CELL_WORDS]
            .iter_mut()
            .zip(numbers)
            .for_each(|(word, &it)| *word = (it as f32).to_bits());
        let anchor = self.place(at, anchor.map(|value| value as i64));
        let footprint = self.plan.footprint(corner[0], corner[1]);
        let ends = [0, 1].map(|axis| [pixels[axis].start - corner[axis], pixels[axis].end - 1 - corner[axis]]);
        for pixel in corners([ends[0][0], ends[1][0]], [ends[0][1], ends[1][1]]) {
            self.cover(
                [0, 1].map(|axis| anchor[axis] + offset(pixel)[axis].floor() as i64),
                footprint.map(Footprint::support),
            );
        }
        self.work += (pixels[0].len() * pixels[1].len() * self.plan.taps_at(corner[0], corner[1])) as u64;
        true
    }

    /// Gives each pixel of a cell its own position and footprint.
    fn list(&mut self, at: usize, corner: [u32; 2], [columns, rows]: &[Range<u32>; 2]) {
        let list = self.words.len();
        self.words[at + 2] = list as u32;
        self.words.resize(list + CELL_PIXELS * LISTED_WORDS, 0);
        let [mut across, mut down] = [[0; CELL[0] as usize]; 2];
        for y in rows.clone() {
            self.plan.mapping.positions(columns.start, y, [&mut across[..columns.len()], &mut down[..columns.len()]]);
            for (x, (&across, &down)) in columns.clone().zip(across.iter().zip(&down)) {
                let at = list + ((y - corner[1]) * CELL[0] + x - corner[0]) as usize * LISTED_WORDS;
                let halves = |[low, high]: [u32; 2]| low | high << 16;
                if across == NOWHERE {
                    self.words[at + 2] = u32::MAX;
                    continue;
                }
                let whole = self.place(at, [across >> PHASE_BITS, down >> PHASE_BITS]);
                self.words[at + 2] = halves([across, down].map(|position| position as u32 % PHASES as u32));
                let footprint = self.plan.footprint(x, y);
                let (support, matrix) = match footprint {
                    Some(Footprint::Dense { to_kernel, support }) => (halves(support.map(|it| it as u32)), to_kernel),
                    Some(Footprint::Sparse { to_source, .. }) => (halves([0, 1]), to_source.map(|it| it as f32)),
                    None => (0, [0.0; 3]),
                };
                self.words[at + 3] = support;
                self.words[at + 4..at + LISTED_WORDS].copy_from_slice(&matrix.map(f32::to_bits));
                self.cover(whole, footprint.map(Footprint::support));
                self.work += footprint.map_or(self.plan.taps * self.plan.taps, |it| it.taps()) as u64;
            }
        }
    }

    /// Notes a position for `words[at..]`, moved to the nearest one that reads the same, so that it fits 32 bits.
    fn place(&mut self, at: usize, position: [i64; 2]) -> [i64; 2] {
        let near = [0, 1].map(|axis| self.plan.borders[axis].nearby(position[axis]));
        self.positions.push((at, near));
        near
    }

    /// Extends the window over the taps around a pixel, and one more for the shader's rounding.
    fn cover(&mut self, whole: [i64; 2], reach: Option<[i32; 2]>) {
        for (axis, (read, border)) in self.read.iter_mut().zip(&self.plan.borders).enumerate() {
            let reach = reach.map_or(self.plan.taps.div_ceil(2) as i64, |reach| reach[axis].into());
            // One pixel outside stands for all that are, where they are all alike.
            let near = |index: i64| if border.fold == Fold::Clamp { index.clamp(-1, border.len) } else { index };
            // An even start keeps half-even rounding as it is in the whole picture.
            *read = read.start.min(near(whole[axis] - reach) & !1)..read.end.max(near(whole[axis] + reach + 1) + 1);
        }
    }
}
