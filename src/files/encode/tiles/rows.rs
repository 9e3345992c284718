//! The rows of a level that are in memory.

use std::ops::Range;
use std::sync::Arc;

use crate::Rect;
use crate::files::encode::target::StoredPixels;
use crate::files::error::Result;
use crate::memory::reserve;
use crate::plan::Order;
use crate::source::arrange_pixels;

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
        let cut_plane = |plane| {
            let mut bytes = Vec::new();
            append_padded(self.rows_in(plane, rect), rect.size(), size, &mut bytes).map(|()| bytes)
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
        self.0.iter().flat_map(move |strip| rows_in(plane(&strip.pixels), strip.rect, rect))
    }
}

/// What the `bytes` of a strip that lies at `strip` have of each row of `rect`.
pub(super) fn rows_in(bytes: &[u8], strip: Rect, rect: Rect) -> impl Iterator<Item = &[u8]> {
    let pixel_bytes = bytes.len() / strip.area() as usize;
    let (left, len) = (rect.x as usize * pixel_bytes, rect.width as usize * pixel_bytes);
    let rows = strip.rows().zip(bytes.chunks_exact(strip.width as usize * pixel_bytes));
    rows.filter(move |(y, _)| rect.rows().contains(y)).map(move |(_, row)| &row[left..][..len])
}

/// Appends the rows of a picture of the size `shown`, in the corner of one of `size`.
pub(super) fn append_padded<'a>(
    rows: impl Iterator<Item = &'a [u8]>,
    shown: [u32; 2],
    size: [u32; 2],
    bytes: &mut Vec<u8>,
) -> Result<()> {
    let (mut rows, start) = (rows.peekable(), bytes.len());
    let pixel_bytes = rows.peek().map_or(0, |row| row.len() / shown[0] as usize);
    let row_bytes = size[0] as usize * pixel_bytes;
    reserve(bytes, row_bytes * size[1] as usize)?;
    for row in rows {
        bytes.extend_from_slice(row);
        bytes.resize(bytes.len() + row_bytes - row.len(), 0);
    }
    if size != shown {
        bytes.resize(start + row_bytes * size[1] as usize, 0);
        repeat_edge(&mut bytes[start..], pixel_bytes, row_bytes, shown);
    }
    Ok(())
}

/// Copies the last column and row of a picture in the corner of `bytes` into the padding beside it.
fn repeat_edge(bytes: &mut [u8], pixel_bytes: usize, row_bytes: usize, size: [u32; 2]) {
    let [width, height] = size.map(|side| side as usize);
    // A decoder that enlarges chroma reads one pixel past a block.
    let [right, bottom] = [width, height].map(|side| (side + 1).next_multiple_of(BLOCK));
    for row in bytes.chunks_exact_mut(row_bytes).take(height) {
        let end = row_bytes.min(right * pixel_bytes);
        arrange_pixels(&mut row[(width - 1) * pixel_bytes..end], pixel_bytes, Order::Repeated);
    }
    for y in height..bottom.min(bytes.len() / row_bytes) {
        bytes.copy_within((y - 1) * row_bytes..y * row_bytes, y * row_bytes);
    }
}
