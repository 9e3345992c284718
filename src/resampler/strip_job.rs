//! A job on the CPU for a caller that has its own threads, and only some rows of the source at a time.

use std::ops::Range;
use std::sync::{Arc, Mutex};

use super::object::Resampler;
use super::report::Report;
use crate::cpu::CpuJob;
use crate::options::Request;
use crate::pixels::{Layout, RawMut};
use crate::plan::Plan;
use crate::source::{Patch, PatchReader, read_rect};
use crate::sync::lock;
use crate::{Backend, Rect, Result, Source};

pub(crate) struct StripJob {
    plan: Arc<Plan>,
    cpu: CpuJob,
    /// The memory of earlier patches.
    idle_patches: Mutex<Vec<Vec<u8>>>,
}

impl Resampler {
    /// Its result has the source's sample type.
    pub(crate) fn strip_job(&self, request: &Request, source: Layout) -> Result<StripJob> {
        let plan = Arc::new(Plan::new(request, source, source.format.sample)?);
        Ok(StripJob { cpu: CpuJob::new(plan.clone(), self.setup().instructions), plan, idle_patches: Mutex::default() })
    }

    /// Whether a device was asked for, which then gets even a job that only copies.
    pub(crate) fn must_use_gpu(&self) -> bool {
        self.setup().prefers_gpu || self.setup().backend == Backend::Both
    }

    /// Reports a copy of so many rows, which the caller does itself, as the CPU's job.
    pub(crate) fn report_cpu_copy(&mut self, rows: u32) {
        let instruction_set = Some(self.setup().instructions.set());
        self.report = Some(Report { instruction_set, cpu_rows: rows, ..Report::default() });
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
        let (plan, memory) = (&*self.plan, lock(&self.idle_patches).pop().unwrap_or_default());
        let read = |rect, bytes: &mut [u8]| read_rect(source, rect, bytes);
        let patch = Arc::new(Patch::read(plan.borders(), &plan.padded_spans(strip), plan.source.format, memory, read)?);
        self.cpu.fill(&PatchReader::within(patch.clone(), plan), strip, out, false)?;
        lock(&self.idle_patches).extend(Arc::into_inner(patch).map(Patch::into_bytes));
        Ok(())
    }
}
