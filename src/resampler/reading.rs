//! A source, opened in the way that the schedule says.

use std::sync::Mutex;

use super::read_mode::ReadMode;
use crate::cpu::Accumulator;
use crate::plan::Plan;
use crate::source::{PatchReader, SequentialReader, StripReader};
use crate::{Access, Cancellation, PixelFormat, Rect, Result, Source, SourceResult};

/// One for each loop in `fill`.
pub(super) enum OpenSource<'a> {
    /// Any strip can be made at any time.
    Direct(PatchReader<'a>),
    Streamed(StripReader<'a>),
    Accumulated(Mutex<(Accumulator, SequentialReader<'a>)>),
}

impl<'a> OpenSource<'a> {
    /// What is to be held is read now.
    pub fn new(source: &'a dyn Source, plan: &'a Plan, mode: ReadMode) -> Result<Self> {
        Ok(match mode {
            ReadMode::Lent | ReadMode::Random => Self::Direct(PatchReader::new(source, plan)?),
            ReadMode::HeldWhole => Self::Direct(PatchReader::holding(source, plan)?),
            ReadMode::HeldRows => {
                let [_, rows] = plan.padded_spans(plan.region);
                Self::Direct(PatchReader::within(SequentialReader::new(source, plan).read_rows(rows)?, plan))
            }
            ReadMode::Streamed => Self::Streamed(StripReader::new(source, plan)),
            ReadMode::Accumulated => {
                Self::Accumulated(Mutex::new((Accumulator::new(plan), SequentialReader::new(source, plan))))
            }
        })
    }
}

/// A source that is held, skipped or accumulated is read many times for one strip.
pub(super) struct CancellableSource<'a>(pub &'a dyn Source, pub &'a Cancellation);

impl Source for CancellableSource<'_> {
    fn size(&self) -> (u32, u32) {
        self.0.size()
    }

    fn format(&self) -> PixelFormat {
        self.0.format()
    }

    fn access(&self) -> Access {
        self.0.access()
    }

    fn read(&self, rect: Rect, bytes: &mut [u8]) -> SourceResult {
        self.1.check()?;
        self.0.read(rect, bytes)
    }

    fn lend(&self) -> Option<(&[u8], usize)> {
        self.0.lend()
    }
}
