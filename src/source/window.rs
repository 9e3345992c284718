//! The source as a backend sees it: the pixels that are held, extended without end by the edge rule.

use std::ops::Range;

use crate::pixels::Raw;
use crate::plan::{Border, Order};

/// Reverses or repeats the pixels at the start of `bytes`, as `order` says.
#[inline]
pub(crate) fn arrange_pixels(bytes: &mut [u8], pixel_bytes: usize, order: Order) {
    match order {
        Order::Forward => {}
        Order::Backward => reverse_pixels(bytes, pixel_bytes),
        Order::Repeated => repeat_pixel(bytes, pixel_bytes),
    }
}

fn reverse_pixels(bytes: &mut [u8], pixel_bytes: usize) {
    match pixel_bytes {
        4 => bytes.as_chunks_mut::<4>().0.reverse(),
        6 => bytes.as_chunks_mut::<6>().0.reverse(),
        8 => bytes.as_chunks_mut::<8>().0.reverse(),
        12 => bytes.as_chunks_mut::<12>().0.reverse(),
        16 => bytes.as_chunks_mut::<16>().0.reverse(),
        _ => {
            bytes.reverse();
            bytes.chunks_exact_mut(pixel_bytes).for_each(<[u8]>::reverse);
        }
    }
}

/// Copies the first `pixel_bytes` over the rest.
fn repeat_pixel(bytes: &mut [u8], pixel_bytes: usize) {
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
                Some(pixels) => {
                    part[..piece.pixels() * size].copy_from_slice(&pixels[..piece.pixels() * size]);
                    arrange_pixels(part, size, piece.order);
                }
                None => {
                    part[..size].copy_from_slice(self.background);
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
        self.borrowed_row(columns, y, slack).unwrap_or_else(|| {
            let len = self.row_bytes(columns);
            spare.resize(len + slack, 0);
            self.copy_row(columns.start, y, &mut spare[..len]);
            spare
        })
    }

    /// As [`Self::row`], if it can be borrowed.
    #[inline]
    pub fn borrowed_row(&self, columns: &Range<i64>, y: i64, slack: usize) -> Option<&'a [u8]> {
        let horizontal = self.borders[0];
        let inside = horizontal.shows_all(columns) && columns.start >= 0 && columns.end <= horizontal.len;
        let y = self.borders[1].source(y).filter(|_| inside)?;
        self.resolved_pixel(horizontal.source(columns.start), Some(y)).get(..self.row_bytes(columns) + slack)
    }
}
