//! The ways in which a job can read its source, and which of them each backend takes.

use crate::plan::{EdgeMapping, Plan, PlanKind};
use crate::source::{PatchReader, must_hold, rows_per_read};
use crate::{Access, Rect};

/// A downscale is steep if one output row has more taps than this, and they span more bytes.
const STEEP_TAPS: usize = 64;
const STEEP_BYTES: u64 = 6 << 20;
/// The vertical pass keeps about 100 bytes for each tap. With more taps than this, even rows in memory are accumulated.
const MAX_HELD_TAPS: usize = 1 << 17;
/// The most that is held of a source that could be streamed, for the sake of `Backend::Both`.
const HELD_BYTES: u64 = 256 << 20;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum ReadMode {
    /// The source lies in memory, and is used where it is.
    Lent,
    /// All of it is read first, because the job cannot take it in the order that it allows.
    HeldWhole,
    /// The rows that the job needs are few, and are read first.
    HeldRows,
    /// Each tile reads its own patch, on any thread.
    Random,
    /// From the top down. The rows under a strip are kept until it is finished.
    Streamed,
    /// From the top down. Each row is added to the output rows that read it, and none is kept. Only the CPU can do this.
    Accumulated,
}

/// What a source offers.
#[derive(Clone, Copy, Debug)]
pub(super) enum SourceAccess {
    Lent,
    Read(Access),
}

impl ReadMode {
    pub fn for_cpu(plan: &Plan, source: SourceAccess, lanes: usize) -> Self {
        if let SourceAccess::Read(access) = source
            && let Some(mode) = Self::forced(plan, access)
        {
            return mode;
        }
        if vertical_taps(plan) > MAX_HELD_TAPS && lanes > 1 {
            return Self::Accumulated;
        }
        let SourceAccess::Read(access) = source else { return Self::Lent };
        let is_steep = is_steep(plan, access);
        if access == Access::Random && !(is_steep && footprint_bytes(plan, access, 1) > PatchReader::PATCH_BYTES) {
            return Self::Random;
        }
        // The plain loops hold all the rows that an output row reads.
        if is_steep && lanes > 1 { Self::Accumulated } else { Self::Streamed }
    }

    pub fn for_gpu(plan: &Plan, source: SourceAccess) -> Self {
        let SourceAccess::Read(access) = source else { return Self::Lent };
        if let Some(mode) = Self::forced(plan, access) {
            return mode;
        }
        // A GPU sums a long kernel in parts, one tile after another, so it need not hold all rows under one of its own.
        let has_vast_footprint =
            is_steep(plan, access) && footprint_bytes(plan, access, plan.region.width) >= 4 * PatchReader::PATCH_BYTES;
        if access == Access::Random || access.can_skip() && has_vast_footprint { Self::Random } else { Self::Streamed }
    }

    /// The GPU starts with the last strip, so the source cannot be read in order. `None` if it is too large to hold.
    pub fn for_both(plan: &Plan, source: SourceAccess) -> Option<Self> {
        match source {
            SourceAccess::Lent => Some(Self::Lent),
            SourceAccess::Read(Access::Random) => Some(Self::Random),
            SourceAccess::Read(_) => (plan.source.bytes() <= HELD_BYTES).then_some(Self::HeldWhole),
        }
    }

    /// The mode of a job that does not read from the top down, on any backend.
    fn forced(plan: &Plan, access: Access) -> Option<Self> {
        if must_hold(access, plan.reads_in_any_order, plan.borders()[1].mapping == EdgeMapping::Wrap) {
            Some(Self::HeldWhole)
        } else {
            plan.reads_in_any_order.then_some(Self::Random)
        }
    }

    /// Whether the parts of the output must take turns at the source.
    pub fn is_in_order(self) -> bool {
        matches!(self, Self::Streamed | Self::Accumulated)
    }
}

/// The output rows that one read of a streamed source yields. Neighbouring strips share a kernel's height of source
/// rows, which are copied, so a read is no shorter than that.
pub(super) fn streamed_strip_rows(plan: &Plan, source: SourceAccess) -> u32 {
    let SourceAccess::Read(access) = source else { return u32::MAX };
    let step = match &plan.kind {
        PlanKind::Resize(resize) => resize.axes[1].step(),
        PlanKind::Neural(neural) => neural.resize_plan().axes[1].step() / f64::from(1 << neural.doublings.list.len()),
        PlanKind::Warp(_) => return u32::MAX,
    };
    let shared_rows = if is_steep(plan, access) { 0 } else { vertical_taps(plan) as u32 };
    let source_rows = rows_per_read(plan.source).max(shared_rows);
    ((f64::from(source_rows) / step) as u32).max(1)
}

/// Whether the rows under one output row are too many to hold.
fn is_steep(plan: &Plan, access: Access) -> bool {
    vertical_taps(plan) > STEEP_TAPS && footprint_bytes(plan, access, plan.region.width) > STEEP_BYTES
}

fn vertical_taps(plan: &Plan) -> usize {
    if let PlanKind::Resize(resize) = &plan.kind { resize.axes[1].taps } else { 0 }
}

/// What this many pixels of one output row read. A source that cannot skip columns adds the others.
fn footprint_bytes(plan: &Plan, access: Access, width: u32) -> u64 {
    let [columns, rows] = plan.held_size(&plan.spans(Rect { width, height: 1, ..plan.region }));
    let columns = if access.can_skip() { columns } else { plan.source.width.into() };
    (columns * rows).saturating_mul(plan.source.pixel_bytes() as u64)
}
