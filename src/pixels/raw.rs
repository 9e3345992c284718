//! Images without their sample type, so that the backends are compiled once.

use crate::{Error, Result, SampleType};

pub(crate) const MAX_SIDE: u32 = i32::MAX as u32;

/// The shape of an image. Valid by construction.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Layout {
    pub width: u32,
    pub height: u32,
    pub channels: usize,
    pub sample: SampleType,
}

impl Layout {
    pub fn new(width: u32, height: u32, channels: usize, sample: SampleType) -> Result<Self> {
        if width == 0 || height == 0 {
            return Err(Error::invalid("size", format!("{width}x{height}"), "each side must be at least 1"));
        }
        if width.max(height) > MAX_SIDE {
            return Err(Error::too_large("pixels a side", width.max(height), MAX_SIDE.into()));
        }
        if !(1..=4).contains(&channels) {
            return Err(Error::invalid("channel count", channels, "an image has 1 to 4 channels"));
        }
        Ok(Self { width, height, channels, sample })
    }

    pub fn size(self) -> [u32; 2] {
        [self.width, self.height]
    }

    pub fn pixel_bytes(self) -> usize {
        self.channels * self.sample.bytes()
    }

    pub fn row_samples(self) -> usize {
        self.width as usize * self.channels
    }

    pub fn row_bytes(self) -> usize {
        self.width as usize * self.pixel_bytes()
    }

    pub fn check_destination(self, destination: Self) -> Result<()> {
        let [expected, actual] = [self, destination].map(|it| [it.width, it.height, it.channels as u32]);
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

    pub fn rows_from(&mut self, y: u32) -> RawMut<'_> {
        RawMut { bytes: &mut self.bytes[y as usize * self.stride..], row_bytes: self.row_bytes, stride: self.stride }
    }

    /// Takes the first `rows` away.
    pub fn split_off(&mut self, rows: u32) -> Self {
        let bytes = std::mem::take(&mut self.bytes);
        let first;
        (first, self.bytes) = bytes.split_at_mut(self.stride.saturating_mul(rows as usize).min(bytes.len()));
        Self { bytes: first, ..*self }
    }

    /// The same rows from byte `start` on, `row_bytes` of each.
    pub fn columns(&mut self, start: usize, row_bytes: usize) -> RawMut<'_> {
        RawMut { bytes: &mut self.bytes[start..], row_bytes, stride: self.stride }
    }
}
