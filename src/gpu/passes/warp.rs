//! The step of one tile of a warp, and the cells that `shaders/warp/cells.wgsl` reads.

use std::ops::Range;

use super::budget::{Addressing, Budget};
use super::step::{PER_PIXEL_GROUP, Step, TileError};
use crate::Rect;
use crate::gpu::device::Allocator;
use crate::gpu::shader::{Stage, WarpParameters, padded};
use crate::plan::{EdgeMapping, Footprint, NOWHERE, PHASE_BITS, PHASES, Plan, PlanKind, SPARSE_TAPS, WarpPlan};

/// Cells lie on the grid of the whole output, so a pixel's position does not depend on its tile.
const CELL: [u32; 2] = [16, 8];
/// The anchor, where the cell's list starts if it has one, two rows of a matrix, and the slope of the depth.
const CELL_WORDS: usize = 11;
/// The whole position, its phases, the support and the footprint's matrix.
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
    /// What the latest cell reads.
    read: [Range<i64>; 2],
    work: u64,
}

const NOTHING: Range<i64> = Range { start: i64::MAX, end: i64::MIN };

pub(crate) fn step(plan: &WarpPlan, tile: Rect, budget: Budget, memory: &mut Allocator) -> Result<Step, TileError> {
    let groups = budget.groups_for(tile.size(), PER_PIXEL_GROUP)?;
    let cell_offset = [tile.x % CELL[0], tile.y % CELL[1]];
    let counts = [0, 1].map(|axis| (cell_offset[axis] + tile.size()[axis]).div_ceil(CELL[axis]));
    let count = counts[0] as usize * counts[1] as usize;
    let is_too_much = |words: usize, work: u64| 4 * words as u64 > budget.bytes || work > budget.work;
    let least_words = count * if plan.matrix().is_some() { CELL_WORDS } else { CELL_PIXELS * LISTED_WORDS };
    if is_too_much(least_words, tile.area() * (plan.taps * plan.taps) as u64) {
        return Err(TileError::longer_side(tile));
    }
    let mut cells =
        Cells { plan, words: vec![0; count * CELL_WORDS], positions: Vec::new(), read: [NOTHING; 2], work: 0 };
    let (mut read, mut pixels_read, len) =
        ([NOTHING; 2], 0, |range: &Range<i64>| range.end.saturating_sub(range.start).max(0));
    for index in 0..count as u32 {
        let corner = [
            tile.x - cell_offset[0] + index % counts[0] * CELL[0],
            tile.y - cell_offset[1] + index / counts[0] * CELL[1],
        ];
        let within = |axis: usize, all: Range<u32>| all.start.max(corner[axis])..all.end.min(corner[axis] + CELL[axis]);
        let (at, pixels, work_before) =
            (index as usize * CELL_WORDS, [within(0, tile.columns()), within(1, tile.rows())], cells.work);
        match Anchor::new(plan, corner) {
            Some(anchor) => cells.anchor(at, &anchor, corner, &pixels),
            None => cells.list(at, corner, &pixels),
        }
        let own = std::mem::replace(&mut cells.read, [NOTHING; 2]);
        pixels_read += (len(&own[0]).saturating_mul(len(&own[1])) as u64).min(cells.work - work_before);
        read = [0, 1].map(|axis| read[axis].start.min(own[axis].start)..read[axis].end.max(own[axis].end));
        let outgrows = budget.addressing == Addressing::Windows
            && (0..2).any(|axis| len(&read[axis]) > budget.window[axis].into());
        if outgrows || is_too_much(cells.words.len(), cells.work) {
            return Err(TileError::longer_side(tile));
        }
    }
    let read = match budget.addressing {
        Addressing::Whole => plan.borders.each_ref().map(|border| 0..border.len),
        Addressing::Windows => read.map(|read| if read.is_empty() { 0..1 } else { read }),
    };
    for (at, position) in cells.positions {
        for axis in 0..2 {
            cells.words[at + axis] = (position[axis] - read[axis].start) as u32;
        }
    }
    // A binding cannot be empty.
    let sparse_taps = &SPARSE_TAPS[..if plan.is_uniform() { 1 } else { SPARSE_TAPS.len() }];
    let mut parameters = WarpParameters {
        cubic_a: plan.cubic_a as f32,
        cell_offset,
        rounding_thresholds: plan.rounding_thresholds.map(|phase| phase as i32),
        least_share: WarpPlan::LEAST_SHARE,
        sparse_taps: sparse_taps.len() as u32,
        ..WarpParameters::default()
    };
    if let Some(Footprint::Dense { to_kernel, support }) = plan.footprint(0, 0).filter(|_| plan.is_uniform()) {
        (parameters.support, parameters.matrix) = (support, to_kernel);
    }
    let mut table = |bytes| memory.filled(bytes, wgpu::BufferUsages::STORAGE);
    let tables = vec![table(bytemuck::cast_slice(&cells.words))?, table(bytemuck::cast_slice(sparse_taps))?];
    Ok(Step {
        stage: Stage::Warp,
        parameters: padded(parameters),
        tables,
        read,
        groups,
        scratch_bytes: 0,
        pixels_read,
        other_traffic: 0,
        others: Vec::new(),
    })
}

/// About what share of a job's pixels the host must list one by one, since their cells cannot be anchored.
pub(crate) fn listed_share(plan: &Plan) -> f64 {
    const SIDE: u32 = 16;
    let PlanKind::Warp(warp) = &plan.kind else { return 0.0 };
    let Rect { x, y, width, height } = plan.region;
    let middle = |len: u32, index: u32| (u64::from(len) * u64::from(2 * index + 1) / u64::from(2 * SIDE)) as u32;
    let cells = (0..SIDE * SIDE).map(|index| [x + middle(width, index % SIDE), y + middle(height, index / SIDE)]);
    cells.filter(|&corner| Anchor::new(warp, corner).is_none()).count() as f64 / f64::from(SIDE * SIDE)
}

/// A whole source position near a cell's, and the matrix that gives each pixel's offset from it.
struct Anchor {
    position: [f64; 2],
    rows: [[f64; 3]; 2],
    /// How the depth changes from one column to the next, and from one row to the next.
    slope: [f64; 2],
}

impl Anchor {
    /// `None` unless it is precise enough for all of the cell.
    fn new(plan: &WarpPlan, corner: [u32; 2]) -> Option<Self> {
        let matrix = plan.matrix()?;
        let [u, v, w] = matrix.map(|row| row[0] * f64::from(corner[0]) + row[1] * f64::from(corner[1]) + row[2]);
        let position = [u, v].map(|value| (value / w).floor());
        let slope = [matrix[2][0] / w, matrix[2][1] / w];
        let rows = [(0, u), (1, v)].map(|(axis, value)| {
            let [per_column, per_row] = [0, 1].map(|by| matrix[axis][by] / w - position[axis] * slope[by]);
            [per_column, per_row, value / w - position[axis]]
        });
        let anchor = Self { position, rows, slope };
        let is_precise = corners([0, 0], [CELL[0] - 1, CELL[1] - 1]).into_iter().all(|[x, y]| {
            (0.9..1.1).contains(&anchor.depth([x, y]))
                && anchor.offset([x, y]).iter().all(|offset| offset.abs() < MAX_OFFSET)
                && (plan.is_uniform() || plan.footprint(corner[0] + x, corner[1] + y).is_none())
        });
        (is_precise && position.iter().all(|value| value.abs() <= f64::from(u32::MAX))).then_some(anchor)
    }

    fn depth(&self, [x, y]: [u32; 2]) -> f64 {
        1.0 + self.slope[0] * f64::from(x) + self.slope[1] * f64::from(y)
    }

    fn offset(&self, [x, y]: [u32; 2]) -> [f64; 2] {
        self.rows.map(|row| (row[0] * f64::from(x) + row[1] * f64::from(y) + row[2]) / self.depth([x, y]))
    }
}

fn corners(from: [u32; 2], to: [u32; 2]) -> [[u32; 2]; 4] {
    [from, [to[0], from[1]], [from[0], to[1]], to]
}

impl Cells<'_> {
    /// Describes a cell by its anchor.
    fn anchor(&mut self, at: usize, anchor: &Anchor, corner: [u32; 2], pixels: &[Range<u32>; 2]) {
        let numbers = anchor.rows.as_flattened().iter().chain(&anchor.slope);
        self.words[at + 3..at + CELL_WORDS]
            .iter_mut()
            .zip(numbers)
            .for_each(|(word, &it)| *word = (it as f32).to_bits());
        let near = self.add_position(at, anchor.position.map(|value| value as i64));
        let footprint = self.plan.footprint(corner[0], corner[1]);
        let ends = [0, 1].map(|axis| [pixels[axis].start - corner[axis], pixels[axis].end - 1 - corner[axis]]);
        for pixel in corners([ends[0][0], ends[1][0]], [ends[0][1], ends[1][1]]) {
            self.extend_window([0, 1].map(|axis| near[axis] + anchor.offset(pixel)[axis].floor() as i64), footprint);
        }
        self.work += (pixels[0].len() * pixels[1].len() * self.plan.taps_at(corner[0], corner[1])) as u64;
    }

    /// Gives each pixel of a cell its own position and footprint.
    fn list(&mut self, at: usize, corner: [u32; 2], [columns, rows]: &[Range<u32>; 2]) {
        let list = self.words.len();
        self.words[at + 2] = list as u32;
        self.words.resize(list + CELL_PIXELS * LISTED_WORDS, 0);
        let [mut xs, mut ys] = [[0; CELL[0] as usize]; 2];
        for y in rows.clone() {
            self.plan.mapping.positions(columns.start, y, [&mut xs[..columns.len()], &mut ys[..columns.len()]]);
            for (x, (&source_x, &source_y)) in columns.clone().zip(xs.iter().zip(&ys)) {
                let at = list + ((y - corner[1]) * CELL[0] + x - corner[0]) as usize * LISTED_WORDS;
                let halves = |[low, high]: [u32; 2]| low | high << 16;
                if source_x == NOWHERE {
                    self.words[at + 2] = u32::MAX;
                    continue;
                }
                let whole = self.add_position(at, [source_x >> PHASE_BITS, source_y >> PHASE_BITS]);
                self.words[at + 2] = halves([source_x, source_y].map(|position| position as u32 % PHASES as u32));
                let footprint = self.plan.footprint(x, y);
                let (support, matrix) = match footprint {
                    Some(Footprint::Dense { to_kernel, support }) => (halves(support.map(|it| it as u32)), to_kernel),
                    Some(Footprint::Sparse { to_source, .. }) => (halves([0, 1]), to_source.map(|it| it as f32)),
                    None => (0, [0.0; 3]),
                };
                self.words[at + 3] = support;
                self.words[at + 4..at + LISTED_WORDS].copy_from_slice(&matrix.map(f32::to_bits));
                self.extend_window(whole, footprint);
                self.work += footprint.map_or(self.plan.taps * self.plan.taps, |it| it.taps()) as u64;
            }
        }
    }

    /// Notes a position for `words[at..]`, moved to the nearest one that reads the same, so that it fits 32 bits.
    fn add_position(&mut self, at: usize, position: [i64; 2]) -> [i64; 2] {
        let near = [0, 1].map(|axis| self.plan.borders[axis].nearby(position[axis]));
        self.positions.push((at, near));
        near
    }

    /// Extends the window over the taps around a pixel, and one more for the shader's rounding.
    fn extend_window(&mut self, whole: [i64; 2], footprint: Option<Footprint>) {
        let support = self.plan.support(footprint);
        for (axis, (read, border)) in self.read.iter_mut().zip(&self.plan.borders).enumerate() {
            // Under a clamp all pixels outside the picture are alike, so the window needs only the first.
            let near =
                |index: i64| if border.mapping == EdgeMapping::Clamp { index.clamp(-1, border.len) } else { index };
            // An even start keeps half-even rounding as it is in the whole picture.
            *read = read.start.min(near(whole[axis] - support[axis]) & !1)
                ..read.end.max(near(whole[axis] + support[axis] + 1) + 1);
        }
    }
}
