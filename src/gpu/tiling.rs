//! Cuts the output into tiles that fit a device, and each tile into steps. Nothing here calls wgpu.

use std::ops::Range;

use super::params::Job;
use super::pipelines::Stage;
use crate::plan::{Geometry, Plan, ResizePlan};
use crate::{Error, Rect, Result, SampleType};
use Refusal::Halve;

/// What one tile may take.
#[derive(Clone, Copy)]
pub(super) struct Budget {
    /// The bytes in any one buffer.
    pub bytes: u64,
    /// The source pixels, across and down, that one dispatch reads.
    pub window: [u32; 2],
    /// The workgroups along one dimension of a dispatch.
    pub groups: u32,
    /// The taps that one dispatch weighs.
    pub work: u64,
}

impl Budget {
    /// Large enough to hide a submission's overhead, small enough to overlap.
    const BYTES: u64 = 16 << 20;
    /// Keeps a loop over taps far below the 65,535 turns at which llvmpipe cuts it short.
    const WINDOW: u32 = 2048;
    /// The taps weighed in one submission: some tens of milliseconds at a weak GPU's billion a second.
    const WORK: u64 = 32 << 20;
    /// Halving stops here. It holds a warp's weights with room to spare.
    pub const LEAST_BYTES: u64 = 256 << 10;

    pub fn new(limits: &wgpu::Limits, plan: &Plan) -> Self {
        let side = limits.max_texture_dimension_2d;
        let columns = (u64::from(side) * 4 / plan.source.pixel_bytes() as u64).min(Self::WINDOW.into()) as u32;
        let groups = limits.max_compute_workgroups_per_dimension;
        Self {
            bytes: Self::BYTES.min(limits.max_storage_buffer_binding_size).min(limits.max_buffer_size),
            // The first pass has up to one workgroup for each line of the window.
            window: [columns.min(groups.saturating_mul(64)).max(1), side.min(groups).clamp(1, Self::WINDOW)],
            groups,
            work: Self::WORK,
        }
    }

    /// A caller submits all tiles together, so small ones would only take longer to record.
    pub fn for_recording(limits: &wgpu::Limits, plan: &Plan) -> Self {
        let bytes = (16 * Self::BYTES).min(limits.max_storage_buffer_binding_size).min(limits.max_buffer_size);
        let own = Self::new(limits, plan);
        // Nothing is uploaded, so only the loops bound the window.
        let window = [own.groups.saturating_mul(64), own.groups].map(|lines| lines.clamp(1, 4 * Self::WINDOW));
        Self { bytes, window, work: 16 * Self::WORK, ..own }
    }
}

/// How the source reaches the shader.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Addressing {
    /// All of it is bound, and the shader applies the edge rule.
    Whole,
    /// The host uploads each step's window with the edge rule applied.
    Windows,
}

impl Addressing {
    /// The source indices that are bound for a resize that reads these.
    pub fn window(self, plan: &ResizePlan, read: &[Range<i64>; 2]) -> [Range<i64>; 2] {
        match self {
            Self::Whole => plan.axes.each_ref().map(|axis| 0..axis.border.len),
            Self::Windows => read.clone(),
        }
    }
}

/// Dispatches that share their parameters and tables.
pub(super) struct Step {
    pub job: Job,
    pub tables: Vec<u32>,
    /// The table that a walk reads as a uniform.
    pub row_entries: Option<Vec<u32>>,
    /// The source indices that are bound, across and down.
    pub window: [Range<i64>; 2],
    pub dispatches: Vec<(Stage, [u32; 2])>,
    pub scratch_values: u64,
}

/// Why a tile has no steps.
pub(super) enum Refusal {
    /// It is too large, and should be halved along this axis.
    Halve(usize),
    Failed(Error),
}

impl Refusal {
    pub fn longer_side(tile: Rect) -> Self {
        Halve(usize::from(tile.height >= tile.width))
    }
}

impl From<Error> for Refusal {
    fn from(error: Error) -> Self {
        Self::Failed(error)
    }
}

/// The tiles still to come. The last is next.
pub(super) struct Tiles(pub Vec<Rect>);

impl Tiles {
    pub fn next(&mut self, plan: &Plan, addressing: Addressing, budget: Budget) -> Result<Option<(Rect, Vec<Step>)>> {
        while let Some(tile) = self.0.pop() {
            match steps(plan, tile, addressing, budget) {
                Ok(steps) => return Ok(Some((tile, steps))),
                Err(Refusal::Failed(error)) => return Err(error),
                Err(Halve(_)) if tile.area() == 1 => {
                    return Err(Error::CannotBind { reason: "the device's limits are too small for one pixel".into() });
                }
                Err(Halve(axis)) => {
                    let axis = if [tile.width, tile.height][axis] > 1 { axis } else { 1 - axis };
                    self.0.extend(tile.halves(axis).into_iter().rev());
                }
            }
        }
        Ok(None)
    }
}

fn steps(plan: &Plan, tile: Rect, addressing: Addressing, budget: Budget) -> Result<Vec<Step>, Refusal> {
    // Room for four channels, in rows of 256 bytes as texture copies need them, and for the count of workgroups.
    let pixel_bytes = 4 * plan.colour.target.bytes() as u64;
    let staged_bytes = (u64::from(tile.width) * pixel_bytes).next_multiple_of(256) * u64::from(tile.height) + 16;
    // Packing has up to one invocation for each of those words, and one more.
    if (u64::from(tile.width) * 4 + 1).div_ceil(64) > budget.groups.into() {
        return Err(Halve(0));
    }
    if tile.height > budget.groups {
        return Err(Halve(1));
    }
    if staged_bytes > budget.bytes {
        return Err(Refusal::longer_side(tile));
    }
    let mut steps = match &plan.geometry {
        Geometry::Resize(resize) => super::resize::steps(plan.method, resize, tile, addressing, budget)?,
        Geometry::Warp(warp) => vec![super::warp::step(warp, tile, addressing, budget)?],
    };
    for step in &mut steps {
        describe_source(step, plan);
        step.job.size = [tile.width, tile.height];
    }
    Ok(steps)
}

fn describe_source(Step { job, window, .. }: &mut Step, plan: &Plan) {
    for (axis, (window, border)) in window.iter().zip(plan.borders()).enumerate() {
        let relative = |index: i64| index.saturating_sub(window.start).clamp(i32::MIN.into(), i32::MAX.into()) as i32;
        job.source_size[axis] = relative(window.end);
        (job.shown_start[axis], job.shown_end[axis]) = (relative(border.shown.start), relative(border.shown.end));
    }
    let colour = &plan.colour;
    let stored = colour.background.map(|it| if colour.source == SampleType::F32 { it.to_bits() } else { it as u32 });
    job.background = if colour.channels <= 2 { [stored[0], stored[0], stored[0], stored[1]] } else { stored };
    job.invisible_alpha = colour.invisible_alpha();
}
