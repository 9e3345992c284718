//! Limits on the memory that a decoded picture takes.

use super::pixels::Pixels;
use crate::files::error::{Error, Result, fail};
use crate::{Rect, SampleType, Source};

/// A picture up to this size is decoded whole, which costs less than streaming it.
const SMALL_BYTES: u64 = 4 << 20;

pub(crate) fn is_small(size: [u32; 2], pixel_bytes: usize) -> bool {
    (u64::from(size[0]) * u64::from(size[1])).saturating_mul(pixel_bytes as u64) <= SMALL_BYTES
}

/// The most bytes that a decoded picture may take.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Limit(pub u64);

impl Limit {
    pub fn check(self, [width, height]: [u64; 2], pixel_bytes: usize) -> Result<[u32; 2]> {
        if width == 0 || height == 0 {
            fail!("its size of {width}x{height} is empty");
        }
        if width.max(height) > i32::MAX as u64 {
            fail!(Unsupported: "its size of {width}x{height} passes the limit of {} pixels a side", i32::MAX);
        }
        let (bytes, [width, height]) =
            (u128::from(width * height) * pixel_bytes as u128, [width as u32, height as u32]);
        if bytes > self.0.into() {
            return Err(Error::SourceTooLarge { width, height, bytes, limit: self.0 }.into());
        }
        Ok([width, height])
    }

    /// Reads a source whole.
    pub fn hold(self, source: &dyn Source) -> Result<Pixels> {
        let mut pixels = self.allocate(source.size().into(), source.format().channels, source.format().sample)?;
        let (width, height) = source.size();
        source.read(Rect::new(0, 0, width, height), pixels.bytes_mut()).map(|()| pixels)
    }

    pub fn allocate(self, size: [u32; 2], channels: usize, sample: SampleType) -> Result<Pixels> {
        Pixels::zeroed(self.check(size.map(u64::from), channels * sample.bytes())?, channels, sample)
    }
}
