//! The pixels of a JPEG, be it a file or a tile of a TIFF, by whichever decoder takes its kind.

use std::sync::Arc;

use super::by_crate;
use super::frame::{Frame, Process};
use super::outline::Outline;
use super::sequential::{self, SequentialRows};
use crate::files::decode::{Body, InRows, Limit, SharedFile};
use crate::files::error::{Result, fail};
use crate::pixels::Layout;
use crate::{Access, PixelFormat, SampleType};

pub(crate) struct JpegDecoder {
    file: SharedFile,
    pub(super) outline: Arc<Outline>,
    pub(super) frame: Frame,
    /// Whether it is a kind for our own decoder.
    streams: bool,
}

impl JpegDecoder {
    /// Reads all but the coded data, and refuses what cannot be decoded.
    pub fn open(file: SharedFile) -> Result<Self> {
        let outline = Outline::read(&file)?;
        let frame = Frame::new(&outline)?;
        let streams = sequential::is_supported(&frame, &outline);
        let decoder = Self { file, outline: Arc::new(outline), frame, streams };
        // Arithmetic coding cannot tell where its data was meant to end.
        if !decoder.outline.has_end && (!decoder.has_all_scans() || decoder.frame.is_arithmetic) {
            fail!("it is cut short");
        }
        Ok(decoder)
    }

    pub fn has_all_scans(&self) -> bool {
        self.streams || by_crate::has_all_scans(&self.frame, &self.outline)
    }

    pub fn can_reduce(&self) -> bool {
        self.streams || by_crate::can_reduce(&self.frame)
    }

    pub fn sample_type(&self) -> SampleType {
        if self.frame.bits > 8 { SampleType::U16 } else { SampleType::U8 }
    }

    /// Fails if what must be held to decode the picture passes `held`.
    pub fn check(&self, divisor: u32, held: Limit) -> Result<()> {
        // A picture in several scans is held at its whole size until the last.
        let has_one_scan = self.frame.process != Process::Progressive && self.outline.scans().count() == 1;
        let size = self.frame.reduced_size(if has_one_scan { divisor } else { 1 });
        if !self.streams {
            held.check(size.map(u64::from), self.frame.pixel_bytes())?;
        }
        Ok(())
    }

    /// Grey, RGB, or two or four components as they are stored. The sides are divided by `divisor`, which is 1, 2, 4 or 8.
    pub fn pixels(&self, divisor: u32, threads: usize) -> Result<Body> {
        if !self.streams {
            return by_crate::decode(&self.file, &self.frame, &self.outline, divisor);
        }
        let [width, height] = Limit(u64::MAX).check(self.frame.reduced_size(divisor).map(u64::from), 0)?;
        let layout =
            Layout::new(width, height, PixelFormat::conventional(SampleType::U8, self.frame.components.len()))?;
        let rows = SequentialRows::new(&self.file, &self.frame, &self.outline, divisor, threads)?;
        Ok(Body::Streamed(Box::new(InRows::new(rows, layout, Access::Restartable))))
    }
}

/// The largest of 8, 4, 2 and 1 that is allowed along both axes.
pub(crate) fn largest_divisor(most: [f64; 2]) -> u32 {
    [8, 4, 2].into_iter().find(|&divisor| f64::from(divisor) <= most[0].min(most[1])).unwrap_or(1)
}
