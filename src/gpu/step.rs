//! What one dispatch or draw does, and the budget that it must keep.

use std::ops::Range;

use super::bound::Bound;
use super::parameters::padded;
use super::program::Stage;
use crate::plan::Plan;
use crate::{Error, Rect};

/// One stage of one tile, with its tables, before it is told where the source and the target lie.
pub(super) struct Step {
    pub stage: Stage,
    /// The bytes of the shader's `Stage`.
    pub parameters: Vec<u8>,
    pub tables: Vec<wgpu::Buffer>,
    /// What else it binds, by binding number.
    pub others: Vec<(u32, Bound)>,
    /// The source indices that it may read. Its own indices count from their start.
    pub read: [Range<i64>; 2],
    pub groups: [u32; 2],
    pub scratch_bytes: u64,
    /// The source pixels that each workgroup reads, summed over the workgroups.
    pub pixels_read: u64,
    /// The bytes that it reads and writes beside those, its tables and its tile, counted in the same way.
    pub other_traffic: u64,
}

impl Step {
    /// One that may read all of the source, and reads a pixel of it for each of the tile's.
    pub fn new(plan: &Plan, stage: Stage, parameters: impl bytemuck::Pod, tile: Rect, groups: [u32; 2]) -> Self {
        Self {
            stage,
            parameters: padded(parameters),
            tables: Vec::new(),
            others: Vec::new(),
            read: plan.source.size().map(|len| 0..len.into()),
            groups,
            scratch_bytes: 0,
            pixels_read: tile.area(),
            other_traffic: 0,
        }
    }
}

/// How the source reaches the shader.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Addressing {
    /// All of it is bound, and the shader applies the edge rule.
    Whole,
    /// The host uploads a window for each step, with the edge rule applied.
    Windows,
}

/// What one tile may take.
#[derive(Clone, Copy)]
pub(super) struct Budget {
    /// The bytes in any one buffer.
    pub bytes: u64,
    /// The bytes that an output pixel takes in a buffer. Zero where it goes straight to a texture.
    pub pixel_bytes: u64,
    /// The columns and rows of the source that one dispatch reads.
    pub window: [u32; 2],
    /// The workgroups along one dimension of a dispatch.
    pub groups: u32,
    /// The taps in one dispatch.
    pub work: u64,
    pub addressing: Addressing,
    /// Whether invocations may share their work, which those of a draw cannot.
    pub can_share: bool,
    pub has_workgroup_memory: bool,
}

impl Budget {
    /// Large enough to hide a submission's overhead, small enough to overlap.
    const BYTES: u64 = 16 << 20;
    /// Keeps a loop over taps far below the 65,535 turns at which llvmpipe cuts it short.
    const WINDOW: u32 = 2048;
    /// Some tens of milliseconds at a weak GPU's billion taps a second.
    const WORK: u64 = 32 << 20;
    /// Shrinking stops at these, which still hold a warp's largest footprint.
    const LEAST_BYTES: u64 = 256 << 10;
    const LEAST_WINDOW: u32 = 512;

    pub fn for_host(limits: &wgpu::Limits, plan: &Plan) -> Self {
        let (side, groups) = (limits.max_texture_dimension_2d, limits.max_compute_workgroups_per_dimension);
        let columns = (u64::from(side) * 4 / plan.colour.source_pixel_bytes() as u64).min(Self::WINDOW.into()) as u32;
        Self {
            bytes: Self::BYTES.min(limits.max_storage_buffer_binding_size).min(limits.max_buffer_size),
            pixel_bytes: 4 * plan.colour.target.bytes() as u64,
            // The first of two passes has up to one workgroup for each line of the window.
            window: [columns.min(groups.saturating_mul(64)).max(1), side.min(groups).clamp(1, Self::WINDOW)],
            groups,
            work: Self::WORK,
            addressing: Addressing::Windows,
            can_share: true,
            has_workgroup_memory: limits.max_compute_workgroup_storage_size
                >= wgpu::Limits::downlevel_defaults().max_compute_workgroup_storage_size,
        }
    }

    /// A caller submits all tiles together, so small ones would only take longer to record.
    pub fn for_recording(limits: &wgpu::Limits, plan: &Plan) -> Self {
        let bytes = (16 * Self::BYTES).min(limits.max_storage_buffer_binding_size).min(limits.max_buffer_size);
        let host = Self::for_host(limits, plan);
        // Nothing is uploaded, so only the loops bound the window.
        let window = [host.groups.saturating_mul(64), host.groups].map(|lines| lines.clamp(1, 4 * Self::WINDOW));
        Self { bytes, window, work: 16 * Self::WORK, addressing: Addressing::Whole, ..host }
    }

    /// The budget to try after a lack of memory, if a smaller one is left.
    pub fn smaller(self) -> Option<Self> {
        let window = self.window.map(|side| side.min(Self::LEAST_WINDOW).max(side / 2));
        (self.bytes > Self::LEAST_BYTES).then(|| Self {
            bytes: (self.bytes / 4).max(Self::LEAST_BYTES),
            window,
            ..self
        })
    }

    /// The workgroups that cover `size` when each covers `group`.
    pub fn groups_for(&self, size: [u32; 2], group: [u32; 2]) -> Result<[u32; 2], Refusal> {
        let groups = [0, 1].map(|axis| size[axis].div_ceil(group[axis]));
        groups.iter().position(|&count| count > self.groups).map_or(Ok(groups), |axis| Err(Refusal::Halve(axis)))
    }
}

/// The workgroup of `shaders/per_pixel.wgsl`.
pub(super) const PER_PIXEL_GROUP: [u32; 2] = [16, 8];

/// Why a tile has no steps.
pub(super) enum Refusal {
    /// It is too large, and should be halved along this axis.
    Halve(usize),
    Failed(Error),
}

impl Refusal {
    pub fn longer_side(tile: Rect) -> Self {
        Self::Halve(usize::from(tile.height >= tile.width))
    }
}

impl From<Error> for Refusal {
    fn from(error: Error) -> Self {
        Self::Failed(error)
    }
}
