//! Reads a source from the top down, a patch of rows at a time. What two patches share is read once.

use std::ops::Range;
use std::sync::Arc;

use super::border::EdgeMapping;
use super::job::Plan;
use super::patch::Patch;
use crate::memory::zeroed;
use crate::{Error, Rect, Result, Source};

#[derive(Default)]
pub(super) struct Sequence {
    /// The row that a source which cannot skip hands over next.
    next: u32,
    latest: Option<Arc<Patch<'static>>>,
    /// Those before it, until their threads are done with them and their memory can be used again.
    earlier: Vec<Arc<Patch<'static>>>,
}

impl Sequence {
    /// The indices `rows`, in all columns that the job reads. They start no higher than those of the call before.
    pub fn patch(&mut self, source: &dyn Source, plan: &Plan, rows: Range<i64>) -> Result<Arc<Patch<'static>>> {
        let (borders, can_skip) = (plan.borders(), source.access().can_skip());
        let columns = match plan.spans(plan.region) {
            [columns, _] if can_skip && borders[0].mapping != EdgeMapping::Wrap => columns.start..columns.end + 1,
            _ => 0..borders[0].len,
        };
        let spare =
            self.earlier.extract_if(.., |patch| Arc::strong_count(patch) == 1).filter_map(Arc::into_inner).last();
        let patch = Patch::read(
            borders,
            &[columns, rows],
            plan.source.format,
            spare.map(Patch::into_bytes).unwrap_or_default(),
            |mut rect, mut bytes| {
                let row_bytes = bytes.len() / rect.height as usize;
                while let Some(row) =
                    self.latest.as_ref().and_then(|it| it.held_row(rect.y)).filter(|_| rect.height > 0)
                {
                    bytes[..row_bytes].copy_from_slice(row);
                    (bytes, rect.y, rect.height) = (&mut bytes[row_bytes..], rect.y + 1, rect.height - 1);
                }
                if rect.height == 0 {
                    return Ok(());
                }
                // Only a picture that wraps comes back to its top.
                self.next = if can_skip {
                    rect.y
                } else if rect.y < self.next {
                    0
                } else {
                    self.next
                };
                while self.next < rect.y {
                    let skipped = Rect { y: self.next, height: rect.height.min(rect.y - self.next), ..rect };
                    read(source, skipped, &mut bytes[..skipped.height as usize * row_bytes])?;
                    self.next += skipped.height;
                }
                self.next += rect.height;
                read(source, rect, bytes)
            },
        )?;
        let patch = Arc::new(patch);
        self.earlier.extend(self.latest.replace(patch.clone()));
        Ok(patch)
    }
}

/// All of a source. It is asked for a few megabytes at a time, so that it can show progress.
pub(super) fn read_all(source: &dyn Source, bytes: &mut [u8]) -> Result<()> {
    let (width, height) = source.size();
    let row_bytes = bytes.len() / height as usize;
    let rows = ((16 << 20) / row_bytes).max(1);
    let mut strips = (0..).zip(bytes.chunks_mut(rows * row_bytes));
    strips.try_for_each(|(index, bytes)| read(source, Rect::new(0, 0, width, height).strip(index, rows as u32), bytes))
}

pub(super) fn read(source: &dyn Source, rect: Rect, bytes: &mut [u8]) -> Result<()> {
    let result = if bytes.as_ptr().align_offset(source.format().sample.bytes()) == 0 {
        source.read(rect, bytes)
    } else {
        // The usual allocators align every vector, but none has to.
        let mut words = zeroed::<u32>(bytes.len().div_ceil(4))?;
        let aligned = &mut bytemuck::cast_slice_mut(&mut words)[..bytes.len()];
        source.read(rect, aligned).map(|()| bytes.copy_from_slice(aligned))
    };
    result.map_err(|cause| Error::SourceFailed { cause: cause.into() })
}
