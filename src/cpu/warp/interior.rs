//! Reading the source without the edge rule, where that is known to be safe.

use crate::pixels::Raw;
use crate::plan::WarpPlan;
use crate::source::Window;

pub(super) const MAX_PIXEL_BYTES: usize = 16;

/// Finds squares of the source that can be read with no edge rule and no check.
#[derive(Clone, Copy)]
pub(super) struct Interior {
    /// The first column and row that are held.
    first: [i64; 2],
    /// How many columns, rows and bytes a square can start at.
    starts: [usize; 3],
    stride: usize,
    pixel_bytes: usize,
}

impl Interior {
    pub const OUTSIDE: usize = usize::MAX;

    /// `slack` more bytes can be read after each row of the square.
    pub fn new(Window { source, borders, background }: Window<'_>, side: usize, slack: usize) -> Self {
        let (stride, pixel_bytes) = (source.stride, source.layout.pixel_bytes());
        // The kernels step through a square by the background's size, and read it without a check.
        assert_eq!(pixel_bytes, background.len(), "the background is one pixel of the source");
        // Held pixels that wrap round past the picture's end are left to the edge rule.
        let held =
            |axis: usize| i64::from(source.layout.size()[axis]).min(borders[axis].len - borders[axis].first_held);
        let [columns, rows] = [0, 1].map(|axis| (held(axis) as usize + 1).saturating_sub(side));
        let extent = (side - 1).saturating_mul(stride).saturating_add(side * pixel_bytes + slack);
        Self {
            first: borders.map(|border| border.first_held),
            starts: [columns, rows, (source.bytes.len() + 1).saturating_sub(extent)],
            stride,
            pixel_bytes,
        }
    }

    /// The square's first byte, or [`Self::OUTSIDE`]. It has no branch, so that it vectorises.
    #[inline(always)]
    pub fn locate(self, left: i64, top: i64) -> usize {
        let (left, top) = (left - self.first[0], top - self.first[1]);
        let at = (top as usize).wrapping_mul(self.stride).wrapping_add((left as usize).wrapping_mul(self.pixel_bytes));
        let [columns, rows, bytes] = self.starts;
        if ((left as u64) < columns as u64) & ((top as u64) < rows as u64) & (at < bytes) { at } else { Self::OUTSIDE }
    }
}

/// Copies a pixel, and with it whatever follows, since a copy of fixed length is one instruction.
#[inline(always)]
pub(super) fn copy_pixel(from: &[u8], to: &mut [u8]) {
    match from.first_chunk::<MAX_PIXEL_BYTES>() {
        Some(bytes) => to[..MAX_PIXEL_BYTES].copy_from_slice(bytes),
        None => to[..from.len()].copy_from_slice(from),
    }
}

/// The bytes from the source pixel that the output pixel `[x, y]` reads, to the one that is read `rows` rows below it.
pub(super) fn bytes_ahead(plan: &WarpPlan, source: Raw<'_>, [x, y]: [u32; 2], rows: u32) -> usize {
    let [dx, dy] = plan.mapping.jacobian(x, y)[1].map(|step| (f64::from(rows) * step) as isize as usize);
    dy.wrapping_mul(source.stride).wrapping_add(dx.wrapping_mul(source.layout.pixel_bytes()))
}
