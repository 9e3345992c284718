//! A box of whole pixels, and the ways in which it is cut into strips and tiles.

use std::fmt;
use std::ops::Range;

/// A box of whole pixels.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[expect(clippy::exhaustive_structs, reason = "a rectangle will never have a fifth number")]
pub struct Rect {
    /// The first column.
    pub x: u32,
    /// The first row.
    pub y: u32,
    /// The number of columns.
    pub width: u32,
    /// The number of rows.
    pub height: u32,
}

impl Rect {
    /// The box whose top left pixel is at column `x`, row `y`.
    pub const fn new(x: u32, y: u32, width: u32, height: u32) -> Self {
        Self { x, y, width, height }
    }

    pub(crate) fn columns(self) -> Range<u32> {
        self.x..self.x + self.width
    }

    pub(crate) fn rows(self) -> Range<u32> {
        self.y..self.y + self.height
    }

    pub(crate) fn size(self) -> [u32; 2] {
        [self.width, self.height]
    }

    pub(crate) fn area(self) -> u64 {
        u64::from(self.width) * u64::from(self.height)
    }

    /// What it shares with another box. A side is zero if that is nothing.
    pub(crate) fn intersection(self, other: Self) -> Self {
        let (x, y) = (self.x.max(other.x), self.y.max(other.y));
        Self::new(
            x,
            y,
            self.columns().end.min(other.columns().end).saturating_sub(x),
            self.rows().end.min(other.rows().end).saturating_sub(y),
        )
    }

    /// Strip number `index` when the box is cut into strips of `rows` rows.
    pub(crate) fn strip(self, index: u32, rows: u32) -> Self {
        let top = index * rows;
        Self { y: self.y + top, height: rows.min(self.height - top), ..self }
    }

    /// The two halves of the box, divided along axis 0 (side by side) or 1 (one above the other).
    pub(crate) fn halves(self, axis: usize) -> [Self; 2] {
        if axis == 0 {
            let width = self.width / 2;
            [Self { width, ..self }, Self { x: self.x + width, width: self.width - width, ..self }]
        } else {
            let height = self.height / 2;
            [Self { height, ..self }, Self { y: self.y + height, height: self.height - height, ..self }]
        }
    }
}

/// Shown as `x,y,width,height`.
impl fmt::Display for Rect {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{},{},{},{}", self.x, self.y, self.width, self.height)
    }
}
