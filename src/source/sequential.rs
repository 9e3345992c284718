//! Reads a source from the top down, a patch of rows at a time. What two patches share is read once.

use std::ops::Range;
use std::sync::Arc;

use super::patch::Patch;
use super::read::read_rect;
use crate::pixels::Layout;
use crate::plan::{EdgeMapping, Plan};
use crate::{Access, Rect, Result, Source};

/// A source that is read in order moves on by about this much at a time.
const READ_BYTES: usize = 4 << 20;

pub(crate) fn rows_per_read(source: Layout) -> u32 {
    (READ_BYTES / source.row_bytes()).max(1) as u32
}

/// Whether a job cannot read a source as it goes. `wraps` says that the top of the output reads the bottom.
pub(crate) fn must_hold(access: Access, in_any_order: bool, wraps: bool) -> bool {
    match access {
        Access::Random | Access::Tiles => false,
        Access::Strips | Access::Restartable => in_any_order,
        Access::Forward => in_any_order || wraps,
    }
}

pub(crate) struct SequentialReader<'a> {
    source: &'a dyn Source,
    plan: &'a Plan,
    /// The row that a source which cannot skip hands over next.
    next_row: u32,
    latest: Option<Arc<Patch<'static>>>,
    /// The patches before it, until their threads are done with them and their memory can be used again.
    earlier: Vec<Arc<Patch<'static>>>,
}

impl<'a> SequentialReader<'a> {
    pub fn new(source: &'a dyn Source, plan: &'a Plan) -> Self {
        Self { source, plan, next_row: 0, latest: None, earlier: Vec::new() }
    }

    /// Reads `rows`, in all columns that the job needs. They must not start above those of the previous call.
    pub fn read_rows(&mut self, rows: Range<i64>) -> Result<Arc<Patch<'static>>> {
        let plan = self.plan;
        let borders = plan.borders();
        let skips_columns = self.source.access().can_skip() && borders[0].mapping != EdgeMapping::Wrap;
        let columns = if skips_columns { plan.padded_spans(plan.region)[0].clone() } else { 0..borders[0].len };
        let memory = self.unused_memory();
        let patch = Patch::read(borders, &[columns, rows], plan.source.format, memory, |rect, to| self.fill(rect, to))?;
        let patch = Arc::new(patch);
        self.earlier.extend(self.latest.replace(patch.clone()));
        Ok(patch)
    }

    /// Drops the earlier patches that no thread holds any more, and returns the memory of one.
    fn unused_memory(&mut self) -> Vec<u8> {
        let unused = self.earlier.extract_if(.., |patch| Arc::strong_count(patch) == 1);
        unused.filter_map(Arc::into_inner).last().map(Patch::into_bytes).unwrap_or_default()
    }

    /// Takes the first rows of `rect` from the latest patch, as far as it has them, and the rest from the source.
    fn fill(&mut self, mut rect: Rect, mut bytes: &mut [u8]) -> Result<()> {
        let row_bytes = bytes.len() / rect.height as usize;
        while let Some(row) = self.latest.as_ref().and_then(|patch| patch.held_row(rect.y)) {
            bytes[..row_bytes].copy_from_slice(row);
            bytes = &mut bytes[row_bytes..];
            rect = Rect { y: rect.y + 1, height: rect.height - 1, ..rect };
            if rect.height == 0 {
                return Ok(());
            }
        }
        if self.source.access().can_skip() {
            self.next_row = rect.y;
        } else if rect.y < self.next_row {
            // Only a picture that wraps comes back to its top.
            self.next_row = 0;
        }
        while self.next_row < rect.y {
            let unwanted = Rect { y: self.next_row, height: rect.height.min(rect.y - self.next_row), ..rect };
            read_rect(self.source, unwanted, &mut bytes[..unwanted.height as usize * row_bytes])?;
            self.next_row += unwanted.height;
        }
        self.next_row += rect.height;
        read_rect(self.source, rect, bytes)
    }
}
