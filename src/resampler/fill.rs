//! Makes one part of the output, strip by strip. There is a loop for each way of reading the source.
//!
//! Once the run has failed, a loop returns early and without an error of its own.

use std::sync::Mutex;

use super::reading::OpenSource;
use super::run::Run;
use crate::cpu::Accumulator;
use crate::pixels::RawMut;
use crate::source::{PatchReader, SequentialReader, StripReader};
use crate::sync::{beside, lock};
use crate::{Backend, Error, Rect, Result};

impl Run<'_> {
    /// The next worker may be waiting for this part's turn at the source, so parts must be started in order.
    pub fn fill_part(&self, part: u32, out: RawMut<'_>) -> Result<()> {
        match &self.source {
            OpenSource::Direct(reader) => self.fill_direct(reader, part, out),
            OpenSource::Streamed(reader) => self.fill_streamed(reader, part, out),
            OpenSource::Accumulated(state) => self.fill_accumulated(state, part, out),
        }
    }

    fn fill_direct(&self, reader: &PatchReader<'_>, part: u32, mut out: RawMut<'_>) -> Result<()> {
        for (strip, rect) in self.strips_of(part) {
            self.fill_strip(reader, strip, out.split_off(rect.height))?;
        }
        Ok(())
    }

    /// The next strip is read while this one is filtered. After a part's last strip the next worker reads it. Otherwise
    /// this worker does, while a helper thread filters.
    fn fill_streamed(&self, reader: &StripReader<'_>, part: u32, mut out: RawMut<'_>) -> Result<()> {
        if !self.source_turns.wait_for(part) {
            return Ok(());
        }
        let read = |strip| reader.read(strip..strip + 1, |strip| self.schedule.strips.strip(strip));
        let last = self.schedule.strips.strips_of(part).end - 1;
        for (strip, rect) in self.strips_of(part) {
            let rows = read(strip)?.expect("only its own worker finishes a strip");
            let out = out.split_off(rect.height);
            if strip == last {
                self.source_turns.pass_on();
            }
            let fill = || self.fill_strip(&rows, strip, out);
            if strip < last && self.schedule.reads_ahead {
                let (next, filled) = beside(true, || read(strip + 1), fill);
                filled.and(next)?;
            } else {
                fill()?;
            }
            reader.finish(strip);
        }
        Ok(())
    }

    /// Reading and filtering are one step here, so a part keeps its turn to the end.
    fn fill_accumulated(
        &self,
        state: &Mutex<(Accumulator, SequentialReader<'_>)>,
        part: u32,
        mut out: RawMut<'_>,
    ) -> Result<()> {
        if !self.source_turns.wait_for(part) {
            return Ok(());
        }
        let (accumulator, reader) = &mut *lock(state);
        for (_, rect) in self.strips_of(part) {
            let out = &mut out.split_off(rect.height);
            self.cpu.accumulate(accumulator, reader, rect, out, self.schedule.reads_ahead, &self.setup.cancellation)?;
            self.count_cpu_rows(rect);
        }
        self.source_turns.pass_on();
        Ok(())
    }

    /// The number and the place of each strip, until the run fails.
    fn strips_of(&self, part: u32) -> impl Iterator<Item = (u32, Rect)> {
        let strips = &self.schedule.strips;
        strips.strips_of(part).take_while(|_| !self.should_stop()).map(|strip| (strip, strips.strip(strip)))
    }

    /// From the GPU if that has made the strip, and else on this thread.
    fn fill_strip(&self, reader: &PatchReader<'_>, strip: u32, mut out: RawMut<'_>) -> Result<()> {
        let rect = self.schedule.strips.strip(strip);
        if let Some(adapter) = self.copy_from_gpu(strip, &mut out)? {
            if let Some(blocks) = &self.doubled {
                blocks.finish(rect.rows());
            }
            let mut report = lock(&self.report);
            report.adapter = Some(adapter);
            report.gpu_rows += rect.height;
        } else if !self.should_stop() {
            match &self.doubled {
                Some(blocks) => self.cpu.fill_neural(
                    (blocks, &self.setup.cancellation),
                    reader,
                    rect,
                    out,
                    self.schedule.is_non_temporal,
                )?,
                None => self.cpu.fill(reader, rect, out, self.schedule.is_non_temporal)?,
            }
            self.count_cpu_rows(rect);
        }
        Ok(())
    }

    fn count_cpu_rows(&self, rect: Rect) {
        let mut report = lock(&self.report);
        report.instruction_set = Some(self.cpu.instructions().set());
        report.cpu_rows += rect.height;
    }

    /// The adapter that made the strip, or `None` if it is left to the CPU.
    fn copy_from_gpu(&self, strip: u32, out: &mut RawMut<'_>) -> Result<Option<wgpu::AdapterInfo>> {
        let Some(queue) = &self.gpu_queue else { return Ok(None) };
        let failure = match queue.take(strip) {
            Some(bundle) => match bundle.copy_strip(self.schedule.strips.strip(strip), out) {
                Ok(()) => return Ok(Some(bundle.adapter.clone())),
                Err(error) => {
                    queue.reject(error.clone());
                    Some(error)
                }
            },
            None => queue.failure(),
        };
        // The CPU stands in for a GPU that has failed, unless the caller ruled that out or the fault was the source's.
        match failure {
            Some(error) if self.setup.backend == Backend::Gpu || matches!(error, Error::SourceFailed { .. }) => {
                Err(error)
            }
            _ => Ok(None),
        }
    }
}
