//! One run of a job. The output is cut into parts, which a caller's threads take in order, and each part into strips,
//! which come from the GPU if it has them and else from the CPU.

use std::sync::{Arc, Mutex};

use web_time::Instant;

use super::gpu_queue::GpuQueue;
use super::report::Report;
use super::setup::Setup;
use crate::cpu::{Accumulator, CpuJob};
use crate::gpu::GpuJob;
use crate::pixels::{Layout, RawMut};
use crate::plan::{Division, Plan, Reader};
use crate::sync::{OnDrop, Turns, beside, lock};
use crate::{Backend, Error, Rect, Result};

/// A strip of about this size stays in a core's share of the caches, and is still worth a GPU's submission.
const STRIP_BYTES: usize = 4 << 20;

pub(super) fn strip_rows(output: Layout) -> u32 {
    // A narrow strip's table of rows would outweigh its pixels.
    (STRIP_BYTES / output.row_bytes()).clamp(1, 4096) as u32
}

pub(super) struct Run<'a> {
    pub plan: &'a Arc<Plan>,
    cpu: &'a CpuJob,
    reader: Reader<'a>,
    setup: &'a Setup,
    part_rows: u32,
    strip_rows: u32,
    gpu: Option<GpuQueue>,
    /// Set for a steep downscale of a source that is read in order.
    accumulator: Option<Mutex<Accumulator>>,
    /// Whose turn it is at such a source.
    reading: Turns,
    pub sinking: Turns,
    report: Mutex<&'a mut Report>,
    failure: Mutex<Option<Error>>,
}

impl<'a> Run<'a> {
    pub fn new(
        plan: &'a Arc<Plan>,
        cpu: &'a CpuJob,
        reader: Reader<'a>,
        setup: &'a Setup,
        division: Division,
        part_rows: u32,
        report: &'a mut Report,
    ) -> Self {
        let (height, must_share) = (plan.region.height, division == Division::Shared && setup.backend == Backend::Both);
        let part_rows = part_rows.min(height);
        let mut strip_rows =
            if division == Division::Cpu { part_rows } else { part_rows.min(strip_rows(plan.output())) };
        let accumulates =
            reader.is_in_order() && reader.is_steep() && division == Division::Cpu && cpu.can_accumulate();
        let accumulator = accumulates.then(|| Accumulator::new(plan).into());
        if reader.is_in_order() && !accumulates {
            strip_rows = strip_rows.min(reader.strip_rows());
        }
        if must_share {
            strip_rows = strip_rows.min(height.div_ceil(2));
        }
        // Equal strips, so that no part ends in a sliver.
        let per_part = part_rows.div_ceil(strip_rows);
        let strip_rows = part_rows.div_ceil(per_part);
        let strips = height / part_rows * part_rows.div_ceil(strip_rows) + (height % part_rows).div_ceil(strip_rows);
        let gpu = (division != Division::Cpu).then(|| GpuQueue::new(strips, division == Division::Shared, must_share));
        let (reading, sinking) = Default::default();
        Self {
            plan,
            cpu,
            reader,
            setup,
            part_rows,
            strip_rows,
            gpu,
            accumulator,
            reading,
            sinking,
            report: report.into(),
            failure: None.into(),
        }
    }

    pub fn parts(&self) -> u32 {
        self.plan.region.height.div_ceil(self.part_rows)
    }

    pub fn part(&self, index: u32) -> Rect {
        self.plan.region.strip(index, self.part_rows)
    }

    fn strips_per_part(&self) -> u32 {
        self.part_rows.div_ceil(self.strip_rows)
    }

    fn strip(&self, index: u32) -> Rect {
        self.part(index / self.strips_per_part()).strip(index % self.strips_per_part(), self.strip_rows)
    }

    /// Runs `work` on each thread, with the GPU fed beside them, and returns the first error.
    pub fn on_threads(&self, job: &mut Option<GpuJob>, work: impl Fn() -> Result<()> + Sync) -> Result<()> {
        let work = || {
            let _guard = OnDrop(|| {
                std::thread::panicking()
                    .then(|| self.fail(Error::Stopped { cause: Arc::new(std::io::Error::other("a thread panicked")) }))
            });
            work().unwrap_or_else(|error| self.fail(error));
        };
        // Threads of its own, because they block, which would starve a shared pool. Fewer will do if some cannot start.
        std::thread::scope(|scope| {
            let _guard = OnDrop(|| self.gpu.as_ref().map(|queue| queue.end(None)));
            if let Some(queue) = &self.gpu {
                let feed = || {
                    // The panic itself is passed on when the scope ends.
                    let _guard = OnDrop(|| {
                        queue.end(std::thread::panicking().then(|| Error::gpu_failed("its thread panicked")))
                    });
                    *job = job.take().or_else(|| self.setup.device().map(|gpu| GpuJob::new(gpu, self.plan.clone())));
                    let Some(job) = job else { return };
                    job.forget_source();
                    let failure = queue.feed(job, &self.reader, |index| self.strip(index)).err();
                    lock(&self.report).uploaded_bytes = job.uploaded_bytes();
                    queue.end(failure);
                };
                if let Err(error) = std::thread::Builder::new().spawn_scoped(scope, feed) {
                    queue.end(Some(Error::gpu_failed(format!("its thread could not start: {error}"))));
                }
            }
            std::thread::scope(|scope| {
                for _ in 1..self.setup.threads.min(self.parts() as usize) {
                    drop(std::thread::Builder::new().spawn_scoped(scope, work));
                }
                work();
            });
        });
        if let Some(failure) = self.gpu.as_ref().and_then(GpuQueue::failure) {
            *job = None;
            lock(&self.report).gpu_failure = Some(failure).filter(|_| self.setup.backend != Backend::Gpu);
        }
        lock(&self.failure).take().map_or(Ok(()), Err)
    }

    /// Ends the job for all threads, so that none waits for its turn for ever.
    fn fail(&self, error: Error) {
        lock(&self.failure).get_or_insert(error);
        self.reading.cancel();
        self.sinking.cancel();
        self.gpu.iter().for_each(|queue| queue.end(None));
    }

    pub fn has_failed(&self) -> bool {
        lock(&self.failure).is_some()
    }

    /// Fills the whole output.
    pub fn fill_all(&self, job: &mut Option<GpuJob>, out: RawMut<'_>) -> Result<()> {
        let started = Instant::now();
        if self.gpu.is_none() && !self.reader.is_in_order() {
            self.cpu.fill_all(&self.reader, out, self.setup.threads)?;
            let mut report = lock(&self.report);
            (report.instruction_set, report.cpu_rows) = (Some(self.cpu.instruction_set()), self.plan.region.height);
        } else {
            let rest = Mutex::new((0..self.parts(), out));
            let next = || {
                let (parts, out) = &mut *lock(&rest);
                parts.next().map(|index| (index, out.split_off(self.part(index).height)))
            };
            let fill = |(index, out)| self.fill(index, out, self.cpu.prefers_non_temporal());
            self.on_threads(job, || std::iter::from_fn(next).try_for_each(fill))?;
        }
        lock(&self.report).resample_time = started.elapsed();
        Ok(())
    }

    /// Fills the part with this number.
    pub fn fill(&self, index: u32, mut out: RawMut<'_>, is_non_temporal: bool) -> Result<()> {
        let (part, has_threads) = (self.part(index), self.setup.threads > 1);
        if self.reader.is_in_order() && !self.reading.wait_for(index) {
            return Ok(());
        }
        let (strips, mut read_ahead) = (part.height.div_ceil(self.strip_rows), None);
        for within in (0..strips).take_while(|_| !self.has_failed()) {
            let (started, number) = (Instant::now(), index * self.strips_per_part() + within);
            let (strip, is_last) = (self.strip(number), within + 1 == strips);
            let mut out = out.part(part, strip);
            let adapter = self.copy_from_gpu(number, &mut out)?;
            let is_ours = adapter.is_none() && !self.has_failed();
            let accumulated = self
                .accumulator
                .as_ref()
                .map(|it| self.cpu.accumulate(&mut lock(it), &self.reader, strip, &mut out, has_threads));
            let is_left = accumulated.transpose()?.is_none() && is_ours;
            let reader = is_left.then(|| read_ahead.take().unwrap_or_else(|| self.reader.strip(strip))).transpose()?;
            // The next part is read while this strip is resampled, and so is the next strip of this one.
            if is_last {
                self.reading.pass_on();
            }
            match reader {
                Some(reader) if !is_last && self.reader.is_in_order() && self.gpu.is_none() => {
                    let fill = || self.cpu.fill(&reader, strip, out, is_non_temporal);
                    let (next, filled) = beside(has_threads, || self.reader.strip(self.strip(number + 1)), fill);
                    read_ahead = filled.map(|()| Some(next))?;
                }
                // A small result is one part, which the threads must share.
                Some(reader) if strip == self.plan.region => self.cpu.fill_all(&reader, out, self.setup.threads)?,
                Some(reader) => self.cpu.fill(&reader, strip, out, is_non_temporal)?,
                None => {}
            }
            if self.gpu.is_some() {
                self.reader.release(strip);
            }
            let mut report = lock(&self.report);
            match adapter {
                Some(adapter) => (report.adapter, report.gpu_rows) = (Some(adapter), report.gpu_rows + strip.height),
                None => {
                    (report.instruction_set, report.cpu_rows) =
                        (Some(self.cpu.instruction_set()), report.cpu_rows + strip.height)
                }
            }
            report.resample_time += started.elapsed();
        }
        Ok(())
    }

    /// The adapter that made the strip, or `None` if it is left to the CPU.
    fn copy_from_gpu(&self, strip: u32, out: &mut RawMut<'_>) -> Result<Option<wgpu::AdapterInfo>> {
        let Some(queue) = &self.gpu else { return Ok(None) };
        let failure = match queue.take(strip).map(|strip| strip.copy_to(out)) {
            Some(Ok(adapter)) => return Ok(Some(adapter)),
            Some(Err(error)) => {
                queue.end(Some(error.clone()));
                Some(error)
            }
            None => queue.failure(),
        };
        match failure {
            Some(error) if self.setup.backend == Backend::Gpu || matches!(error, Error::SourceFailed { .. }) => {
                Err(error)
            }
            _ => Ok(None),
        }
    }
}
