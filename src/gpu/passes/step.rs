//! What one dispatch or draw does.

use std::ops::Range;

use crate::gpu::shader::{Binding, Stage, padded};
use crate::plan::Plan;
use crate::{Error, Rect};

/// One stage of one tile, with its tables, before it is told where the source and the target lie.
pub(crate) struct Step {
    pub stage: Stage,
    /// The bytes of the shader's `Stage`.
    pub parameters: Vec<u8>,
    pub tables: Vec<wgpu::Buffer>,
    /// What else it binds, by binding number.
    pub others: Vec<(u32, Binding)>,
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

/// The workgroup of `shaders/per_pixel.wgsl`.
pub(crate) const PER_PIXEL_GROUP: [u32; 2] = [16, 8];

/// Why a tile has no steps.
pub(crate) enum TileError {
    /// It is too large, and should be halved along this axis.
    Halve(usize),
    Failed(Error),
}

impl TileError {
    pub fn longer_side(tile: Rect) -> Self {
        Self::Halve(usize::from(tile.height >= tile.width))
    }
}

impl From<Error> for TileError {
    fn from(error: Error) -> Self {
        Self::Failed(error)
    }
}
