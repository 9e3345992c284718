//! A source, opened in the way that the schedule says.

use std::sync::Mutex;

use super::read_mode::ReadMode;
use crate::cpu::Accumulator;
use crate::plan::Plan;
use crate::source::{PatchReader, SequentialReader, StripReader};
use crate::{Result, Source};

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
