use crate::pixels::Raw;

/// Finds squares of the source that can be read with no edge rule and no check.
#[derive(Clone, Copy)]
pub(super) struct Interior {
    /// How many columns, rows and bytes a square can start at.
    starts: [usize; 3],
    stride: usize,
    pixel_bytes: usize,
}

impl Interior {
    pub const OUTSIDE: usize = usize::MAX;

    /// `slack` more bytes can be read after each row of the square.
    pub fn new(source: Raw<'_>, side: usize, slack: usize) -> Self {
        let (stride, pixel_bytes) = (source.stride, source.layout.pixel_bytes());
        let [columns, rows] = source.layout.size().map(|len| (len as usize + 1).saturating_sub(side));
        let extent = (side - 1).saturating_mul(stride).saturating_add(side * pixel_bytes + slack);
        Self { starts: [columns, rows, (source.bytes.len() + 1).saturating_sub(extent)], stride, pixel_bytes }
    }

    /// The square's first byte, or [`Self::OUTSIDE`]. It has no branch, so that it vectorises.
    #[inline(always)]
    pub fn locate(self, left: i64, top: i64) -> usize {
        let at = (top as usize).wrapping_mul(self.stride).wrapping_add((left as usize).wrapping_mul(self.pixel_bytes));
        let [columns, rows, bytes] = self.starts;
        if ((left as u64) < columns as u64) & ((top as u64) < rows as u64) & (at < bytes) { at } else { Self::OUTSIDE }
    }
}
