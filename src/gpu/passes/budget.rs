//! What one tile may take of a device's limits, memory and time.

use super::step::TileError;
use crate::plan::{Plan, PlanKind};

/// How the source reaches the shader.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Addressing {
    /// All of it is bound, and the shader applies the edge rule.
    Whole,
    /// The host uploads a window for each step, with the edge rule applied.
    Windows,
}

/// What one tile may take.
#[derive(Clone, Copy)]
pub(crate) struct Budget {
    /// The bytes in any one buffer.
    pub bytes: u64,
    /// The bytes that an output pixel takes in a buffer. Zero where it goes straight to a texture.
    pub pixel_bytes: u64,
    /// The columns and rows of the source that one dispatch reads.
    pub window: [u32; 2],
    /// The columns that a window may have in exchange for rows, where no loop runs along it.
    pub widest_window: u32,
    /// The workgroups along one dimension of a dispatch.
    pub groups: u32,
    /// The taps in one dispatch.
    pub work: u64,
    /// The storage buffers that a dispatch may bind for its tables, its scratch and its target.
    pub buffers: u32,
    pub addressing: Addressing,
    /// Whether invocations may share their work, which those of a draw cannot.
    pub can_share: bool,
    pub has_workgroup_memory: bool,
}

impl Budget {
    /// Eight megapixels of 8 bits keep a large card busy for longer than a submission's overhead. The host holds four such
    /// tiles at once.
    const BYTES: u64 = 32 << 20;
    /// Keeps a loop over taps far below the 65,535 turns at which llvmpipe cuts it short.
    const WINDOW: u32 = 2048;
    /// Some tens of milliseconds at a weak GPU's billion taps a second.
    const WORK: u64 = 48 << 20;
    /// Shrinking stops at these, which still hold a warp's largest footprint.
    const LEAST_BYTES: u64 = 256 << 10;
    const LEAST_WINDOW: u32 = 512;

    pub fn for_host(limits: &wgpu::Limits, plan: &Plan) -> Self {
        let (side, groups) = (limits.max_texture_dimension_2d, limits.max_compute_workgroups_per_dimension);
        let columns = (side.saturating_mul(4) / plan.colour.source_pixel_bytes() as u32).max(1);
        Self {
            bytes: Self::BYTES.min(limits.max_storage_buffer_binding_size).min(limits.max_buffer_size),
            pixel_bytes: staged_pixel_bytes(plan),
            // The first of two passes has up to one workgroup for each line of the window.
            window: [columns.min(groups.saturating_mul(64)), side.min(groups)].map(|it| it.clamp(1, Self::WINDOW)),
            widest_window: columns,
            groups,
            work: Self::WORK,
            // The completion counter takes one.
            buffers: limits.max_storage_buffers_per_shader_stage - 1,
            addressing: Addressing::Windows,
            can_share: true,
            has_workgroup_memory: limits.max_compute_workgroup_storage_size
                >= wgpu::Limits::downlevel_defaults().max_compute_workgroup_storage_size,
        }
    }

    /// A caller submits all tiles together, so small ones would only take longer to record.
    pub fn for_recording(limits: &wgpu::Limits, plan: &Plan) -> Self {
        let bytes = (8 * Self::BYTES).min(limits.max_storage_buffer_binding_size).min(limits.max_buffer_size);
        let host = Self::for_host(limits, plan);
        // Nothing is uploaded, so only the loops bound the window.
        let window = [host.groups.saturating_mul(64), host.groups].map(|lines| lines.clamp(1, 4 * Self::WINDOW));
        let buffers = limits.max_storage_buffers_per_shader_stage;
        Self { bytes, window, work: 12 * Self::WORK, buffers, addressing: Addressing::Whole, ..host }
    }

    /// For the resize that follows a doubling. Its source lies in a buffer of ours, a window at a time.
    pub fn for_doubled(self, resize: &Plan) -> Self {
        // A window grows to even ends, and its rows to whole quads.
        let side = (self.bytes / resize.colour.source_pixel_bytes() as u64).isqrt().saturating_sub(10);
        let window = [side.min(Self::WINDOW.into()) as u32; 2];
        Self { window, widest_window: window[0], buffers: self.buffers - 1, addressing: Addressing::Windows, ..self }
    }

    /// The window of a dispatch that reads this many rows, and has no loop along them. It has the usual area.
    pub fn window_with_rows(&self, rows: u64) -> [u32; 2] {
        let [columns, most_rows] = self.window;
        let wider = (u64::from(columns) * u64::from(most_rows) / rows).min(self.widest_window.into());
        [columns.max(wider as u32), most_rows]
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
    pub fn groups_for(&self, size: [u32; 2], group: [u32; 2]) -> Result<[u32; 2], TileError> {
        let groups = [0, 1].map(|axis| size[axis].div_ceil(group[axis]));
        match groups.iter().position(|&count| count > self.groups) {
            Some(axis) => Err(TileError::Halve(axis)),
            None => Ok(groups),
        }
    }
}

/// The most that a pixel takes in a buffer, where a shader writes whole words.
fn staged_pixel_bytes(plan: &Plan) -> u64 {
    4 * plan.colour.target.bytes() as u64
}

/// How many whole rows of the output one tile of the host's can hold, on a device with the usual limits.
pub(crate) fn rows_per_tile(plan: &Plan) -> u32 {
    if let PlanKind::Neural(neural) = &plan.kind {
        return rows_per_tile(&neural.resize);
    }
    let pixel_bytes = staged_pixel_bytes(plan).max(plan.output().pixel_bytes() as u64);
    let stride =
        (u64::from(plan.region.width) * pixel_bytes).next_multiple_of(wgpu::COPY_BYTES_PER_ROW_ALIGNMENT.into());
    let work_per_row = plan.work() / f64::from(plan.region.height);
    ((Budget::BYTES - 4) / stride).min((Budget::WORK as f64 / work_per_row) as u64) as u32
}
