//! The source as a backend sees it: the pixels that are held, extended without end by the edge rule.

use std::ops::Range;

use crate::pixels::Raw;
use crate::plan::Border;

/// Copies the first `pixel_bytes` over the rest.
pub(crate) fn repeat_pixel(bytes: &mut [u8], pixel_bytes: usize) {
    let mut done = pixel_bytes;
    while done < bytes.len() {
        let count = done.min(bytes.len() - done);
        bytes.copy_within(..count, done);
        done += count;
    }
}

/// The source as its borders extend it.
#[derive(Clone, Copy)]
pub(crate) struct Window<'a> {
    pub source: Raw<'a>,
    pub borders: [&'a Border; 2],
    /// One pixel.
    pub background: &'a [u8],
}

impl<'a> Window<'a> {
    /// Whether any of the `count` pixels from `first` on is not background.
    #[inline(always)]
    pub fn shows_picture(&self, first: [i64; 2], count: [i64; 2]) -> bool {
        let overlaps = |axis: usize| {
            let shown = &self.borders[axis].shown;
            first[axis] < shown.end && first[axis] + count[axis] > shown.start
        };
        overlaps(0) && overlaps(1)
    }

    /// The bytes from one pixel on.
    #[inline(always)]
    pub fn pixel(&self, x: i64, y: i64) -> &'a [u8] {
        self.resolved_pixel(self.borders[0].source(x), self.borders[1].source(y))
    }

    /// As [`Self::pixel`], for coordinates that the borders have already resolved.
    #[inline(always)]
    pub fn resolved_pixel(&self, x: Option<usize>, y: Option<usize>) -> &'a [u8] {
        match (x, y) {
            (Some(x), Some(y)) => &self.source.bytes[y * self.source.stride + x * self.background.len()..],
            _ => self.background,
        }
    }

    /// Fills `out` with the pixels of row `y` from column `x` on.
    pub fn copy_row(&self, x: i64, y: i64, mut out: &mut [u8]) {
        let size = self.background.len();
        let row = self.borders[1].source(y).map(|y| self.source.row(y));
        for piece in self.borders[0].pieces(x..x + (out.len() / size) as i64) {
            let part;
            (part, out) = out.split_at_mut(piece.len * size);
            match row.zip(piece.source).map(|(row, x)| &row[x * size..]) {
                Some(pixels) if !piece.repeats => part.copy_from_slice(&pixels[..part.len()]),
                pixel => {
                    part[..size].copy_from_slice(&pixel.unwrap_or(self.background)[..size]);
                    repeat_pixel(part, size);
                }
            }
        }
    }

    pub fn row_bytes(&self, columns: &Range<i64>) -> usize {
        (columns.end - columns.start) as usize * self.background.len()
    }

    /// The pixels of row `y` in `columns`, and `slack` more bytes of any value: borrowed if they lie in the picture,
    /// else assembled in `spare`.
    #[inline]
    pub fn row<'b>(&'b self, columns: &Range<i64>, y: i64, slack: usize, spare: &'b mut Vec<u8>) -> &'b [u8] {
        let (horizontal, len) = (self.borders[0], self.row_bytes(columns));
        let inside = horizontal.shows_all(columns) && columns.start >= 0 && columns.end <= horizontal.len;
        let row = self.borders[1].source(y).filter(|_| inside);
        row.and_then(|y| self.resolved_pixel(horizontal.source(columns.start), Some(y)).get(..len + slack))
            .unwrap_or_else(|| {
                spare.resize(len + slack, 0);
                self.copy_row(columns.start, y, &mut spare[..len]);
                spare
            })
    }
}
