//! The rows of a level that are in memory.

use std::ops::Range;
use std::sync::Arc;

use crate::Rect;
use crate::files::encode::target::StoredPixels;
use crate::files::error::Result;
use crate::memory::zeroed;

/// Padding repeats the picture's edge to the end of such a block, which is JPEG's largest. Black there would ring.
const BLOCK: usize = 16;

pub(crate) struct Strip {
    pub(super) rect: Rect,
    pub(super) pixels: StoredPixels,
}

/// Some neighbouring strips. Their memory is freed when the last task that reads them is done.
#[derive(Clone)]
pub(super) struct Rows(Arc<[Arc<Strip>]>);

impl Rows {
    /// Those of `strips` that have any of `rows`.
    pub fn of<'a>(strips: impl Iterator<Item = &'a Arc<Strip>>, rows: Range<u32>) -> Self {
        Self(strips.filter(|strip| strip.rect.y < rows.end && rows.start < strip.rect.rows().end).cloned().collect())
    }

    /// The pixels of `rect`, padded to `size`.
    pub fn cut(&self, rect: Rect, size: [u32; 2]) -> Result<StoredPixels> {
        let plane = |plane: fn(&StoredPixels) -> &[u8]| -> Result<Vec<u8>> {
            let pixel_bytes = plane(&self.0[0].pixels).len() / self.0[0].rect.area() as usize;
            let row_bytes = size[0] as usize * pixel_bytes;
            let mut bytes = zeroed(row_bytes * size[1] as usize)?;
            self.copy_plane(plane, rect, &mut bytes, row_bytes);
            if size != rect.size() {
                repeat_edge(&mut bytes, pixel_bytes, row_bytes, rect.size());
            }
            Ok(bytes)
        };
        let is_masked = self.0[0].pixels.is_valid.is_some();
        Ok(StoredPixels {
            samples: plane(|pixels| &pixels.samples)?,
            is_valid: is_masked.then(|| plane(|pixels| pixels.is_valid.as_deref().unwrap_or_default())).transpose()?,
        })
    }

    pub fn copy_samples(&self, rect: Rect, bytes: &mut [u8]) {
        self.copy_plane(|pixels| &pixels.samples, rect, bytes, bytes.len() / rect.height as usize);
    }

    fn copy_plane(&self, plane: fn(&StoredPixels) -> &[u8], rect: Rect, bytes: &mut [u8], stride: usize) {
        for strip in &*self.0 {
            let from = plane(&strip.pixels);
            let pixel_bytes = from.len() / strip.rect.area() as usize;
            let (left, len) = (rect.x as usize * pixel_bytes, rect.width as usize * pixel_bytes);
            let rows = strip.rect.rows().zip(from.chunks_exact(strip.rect.width as usize * pixel_bytes));
            for (y, row) in rows.filter(|(y, _)| rect.rows().contains(y)) {
                bytes[(y - rect.y) as usize * stride..][..len].copy_from_slice(&row[left..][..len]);
            }
        }
    }
}

/// Copies the last column and row of a picture in the corner of `bytes` into the padding beside it.
fn repeat_edge(bytes: &mut [u8], pixel_bytes: usize, row_bytes: usize, size: [u32; 2]) {
    let [width, height] = size.map(|side| side as usize);
    // A decoder that enlarges chroma reads one pixel past a block.
    let [right, bottom] = [width, height].map(|side| (side + 1).next_multiple_of(BLOCK));
    for row in bytes.chunks_exact_mut(row_bytes).take(height) {
        for x in width..right.min(row_bytes / pixel_bytes) {
            row.copy_within((x - 1) * pixel_bytes..x * pixel_bytes, x * pixel_bytes);
        }
    }
    for y in height..bottom.min(bytes.len() / row_bytes) {
        bytes.copy_within((y - 1) * row_bytes..y * row_bytes, y * row_bytes);
    }
}
