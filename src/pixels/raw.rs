//! Images without their sample type, so that the backends are compiled once.

use super::format::PixelFormat;
use crate::error::checked_region;
use crate::{Error, Rect, Result};

pub(crate) const MAX_SIDE: u32 = i32::MAX as u32;

/// The shape of an image. Valid by construction.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Layout {
    pub width: u32,
    pub height: u32,
    pub format: PixelFormat,
}

impl Layout {
    pub fn new(width: u32, height: u32, format: PixelFormat) -> Result<Self> {
        if width == 0 || height == 0 {
            return Err(Error::invalid("size", format!("{width}x{height}"), "each side must be at least 1"));
        }
        if width.max(height) > MAX_SIDE {
            return Err(Error::too_large("pixels a side", width.max(height), MAX_SIDE.into()));
        }
        // Only a 32-bit address space is too small for this.
        let row_bytes = u64::from(width) * format.checked()?.pixel_bytes() as u64;
        if isize::try_from(row_bytes).is_err() {
            return Err(Error::too_large("bytes in a row", row_bytes, isize::MAX as u64));
        }
        Ok(Self { width, height, format })
    }

    pub fn size(self) -> [u32; 2] {
        [self.width, self.height]
    }

    pub fn pixel_bytes(self) -> usize {
        self.format.pixel_bytes()
    }

    pub fn row_samples(self) -> usize {
        self.width as usize * self.format.channels
    }

    pub fn row_bytes(self) -> usize {
        self.width as usize * self.pixel_bytes()
    }

    /// Of all rows, without padding.
    pub fn bytes(self) -> u64 {
        (self.row_bytes() as u64).saturating_mul(self.height.into())
    }

    pub fn check_destination(self, destination: Self) -> Result<()> {
        let [expected, actual] = [self, destination].map(|it| [it.width, it.height, it.format.channels as u32]);
        if expected == actual { Ok(()) } else { Err(Error::DestinationMismatch { expected, actual }) }
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Raw<'a> {
    pub bytes: &'a [u8],
    pub layout: Layout,
    /// Bytes from one row to the next.
    pub stride: usize,
}

impl<'a> Raw<'a> {
    pub fn row(&self, y: usize) -> &'a [u8] {
        &self.bytes[y * self.stride..][..self.layout.row_bytes()]
    }

    /// Copies a rectangle, as [`Source::read`](crate::Source::read) does.
    pub fn read(&self, rect: Rect, bytes: &mut [u8]) -> Result<()> {
        let (rect, size) = (checked_region(Some(rect), self.layout.size())?, self.layout.pixel_bytes());
        let needed = u128::from(rect.area()) * size as u128;
        if needed > bytes.len() as u128 {
            return Err(Error::BufferTooShort { unit: "bytes", needed, actual: bytes.len() as u64 });
        }
        for (y, row) in rect.rows().zip(bytes.chunks_exact_mut(rect.width as usize * size)) {
            row.copy_from_slice(&self.row(y as usize)[rect.x as usize * size..][..row.len()]);
        }
        Ok(())
    }
}

/// Rows to be written. The last may lack the padding that the stride implies.
pub(crate) struct RawMut<'a> {
    pub bytes: &'a mut [u8],
    pub row_bytes: usize,
    pub stride: usize,
}

impl RawMut<'_> {
    pub fn row(&mut self, y: usize) -> &mut [u8] {
        &mut self.bytes[y * self.stride..][..self.row_bytes]
    }

    /// Takes the first `rows` away.
    pub fn split_off(&mut self, rows: u32) -> Self {
        let bytes = std::mem::take(&mut self.bytes);
        let first;
        (first, self.bytes) = bytes.split_at_mut(self.stride.saturating_mul(rows as usize).min(bytes.len()));
        Self { bytes: first, ..*self }
    }

    /// The part that shows `tile`, where the whole shows `rect`.
    pub fn tile(&mut self, rect: Rect, tile: Rect) -> RawMut<'_> {
        let size = self.row_bytes / rect.width as usize;
        let start = (tile.y - rect.y) as usize * self.stride + (tile.x - rect.x) as usize * size;
        RawMut { bytes: &mut self.bytes[start..], row_bytes: tile.width as usize * size, stride: self.stride }
    }
}

/// The length from the start of the first row to the end of the last, once it is known to fit in `len`.
pub(crate) fn strided_len(height: u32, [row_len, stride, len]: [usize; 3], unit: &'static str) -> Result<usize> {
    if stride < row_len {
        return Err(Error::invalid("stride", stride, format!("a row has {row_len} {unit}")));
    }
    let needed = u128::from(height - 1) * stride as u128 + row_len as u128;
    if needed > len as u128 {
        return Err(Error::BufferTooShort { unit, needed, actual: len as u64 });
    }
    Ok(needed as usize)
}
