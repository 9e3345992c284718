//! A job on the CPU for a caller that has its own threads, and only some rows of the source at a time.

use std::ops::Range;
use std::sync::Arc;

use super::object::Resampler;
use crate::cpu::CpuJob;
use crate::options::Request;
use crate::pixels::{Layout, RawMut};
use crate::plan::Plan;
use crate::source::PatchReader;
use crate::{Rect, Result, Source};

pub(crate) struct StripJob {
    plan: Arc<Plan>,
    cpu: CpuJob,
}

impl Resampler {
    /// Its result has the source's sample type.
    pub(crate) fn strip_job(&self, request: &Request, source: Layout) -> Result<StripJob> {
        let plan = Arc::new(Plan::new(request, source, source.format.sample)?);
        Ok(StripJob { cpu: CpuJob::new(plan.clone(), self.setup().instructions), plan })
    }

    pub(crate) fn threads(&self) -> usize {
        self.setup().threads
    }
}

impl StripJob {
    pub fn source(&self) -> Layout {
        self.plan.source
    }

    pub fn output(&self) -> Layout {
        self.plan.output()
    }

    /// The rows of the source that [`Self::fill`] reads for these of the output.
    pub fn source_rows(&self, rows: Range<u32>) -> Range<u32> {
        let [_, span] = self.plan.padded_spans(Rect::new(0, rows.start, 1, rows.len() as u32));
        let needed = self.plan.borders()[1].needed(&span);
        needed.start as u32..needed.end as u32
    }

    /// Makes a strip on this thread.
    pub fn fill(&self, source: &dyn Source, strip: Rect, bytes: &mut [u8]) -> Result<()> {
        let row_bytes = self.output().row_bytes();
        let out = RawMut { bytes, row_bytes, stride: row_bytes };
        self.cpu.fill(&PatchReader::new(source, &self.plan)?, strip, out, false)
    }
}
