//! The rows of a level that are in memory.

use std::ops::Range;
use std::sync::Arc;

use crate::Rect;
use crate::files::encode::target::StoredPixels;
use crate::files::error::Result;
use crate::memory::with_capacity;

/// Padding repeats the picture's edge to the end of such a block, which is JPEG's largest. Black there would ring.
const BLOCK: usize = 16;

type Plane = fn(&StoredPixels) -> &[u8];
const SAMPLES: Plane = |pixels| &pixels.samples;
const MASK: Plane = |pixels| pixels.is_valid.as_deref().unwrap_or_default();

pub(crate) struct Strip {
    pub(super) rect: Rect,
    pub(super) pixels: StoredPixels,
}

/// Some neighbouring strips, which a task reads.
#[derive(Clone)]
pub(super) struct Rows(Arc<[Arc<Strip>]>);

impl Rows {
    /// Those of `strips` that have any of `rows`.
    pub fn of<'a>(strips: impl Iterator<Item = &'a Arc<Strip>>, rows: Range<u32>) -> Self {
        Self(strips.filter(|strip| strip.rect.y < rows.end && rows.start < strip.rect.rows().end).cloned().collect())
    }

    /// The pixels of `rect`, padded to `size`.
    pub fn cut(&self, rect: Rect, size: [u32; 2]) -> Result<StoredPixels> {
        let cut_plane = |plane: Plane| -> Result<Vec<u8>> {
            let pixel_bytes = plane(&self.0[0].pixels).len() / self.0[0].rect.area() as usize;
            let row_bytes = size[0] as usize * pixel_bytes;
            let mut bytes = with_capacity(row_bytes * size[1] as usize)?;
            for row in self.rows_in(plane, rect) {
                bytes.extend_from_slice(row);
                bytes.resize(bytes.len() + row_bytes - row.len(), 0);
            }
            if size != rect.size() {
                bytes.resize(row_bytes * size[1] as usize, 0);
                repeat_edge(&mut bytes, pixel_bytes, row_bytes, rect.size());
            }
            Ok(bytes)
        };
        let is_masked = self.0[0].pixels.is_valid.is_some();
        Ok(StoredPixels { samples: cut_plane(SAMPLES)?, is_valid: is_masked.then(|| cut_plane(MASK)).transpose()? })
    }

    pub fn copy_samples(&self, rect: Rect, bytes: &mut [u8]) {
        let to = bytes.chunks_exact_mut(bytes.len() / rect.height as usize);
        to.zip(self.rows_in(SAMPLES, rect)).for_each(|(to, row)| to.copy_from_slice(row));
    }

    /// Each row of `rect`, from the top.
    fn rows_in(&self, plane: Plane, rect: Rect) -> impl Iterator<Item = &[u8]> {
        self.0.iter().flat_map(move |strip| {
            let bytes = plane(&strip.pixels);
            let pixel_bytes = bytes.len() / strip.rect.area() as usize;
            let (left, len) = (rect.x as usize * pixel_bytes, rect.width as usize * pixel_bytes);
            let rows = strip.rect.rows().zip(bytes.chunks_exact(strip.rect.width as usize * pixel_bytes));
            rows.filter(move |(y, _)| rect.rows().contains(y)).map(move |(_, row)| &row[left..][..len])
        })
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
