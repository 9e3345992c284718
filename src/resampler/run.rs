//! One run of a job: what its threads share, how they start, and how the first failure ends them all.

use std::any::Any;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::{Arc, Mutex};
use std::thread;

use super::feeder::Feeder;
use super::gpu_queue::GpuQueue;
use super::reading::OpenSource;
use super::report::Report;
use super::schedule::{Backends, Schedule};
use super::setup::Setup;
use crate::cpu::{CpuJob, DoubledBlocks};
use crate::gpu::GpuJob;
use crate::plan::{Plan, PlanKind};
use crate::sync::{Turns, finish_background_calls_at_exit, lock};
use crate::{Backend, Error, Result};

pub(super) struct Run<'a> {
    pub plan: &'a Arc<Plan>,
    pub setup: &'a Setup,
    pub schedule: Schedule,
    pub source: OpenSource<'a>,
    pub cpu: &'a CpuJob,
    /// Set in a neural upscale.
    pub doubled: Option<DoubledBlocks<'a>>,
    /// Set unless the CPU works alone.
    pub gpu_queue: Option<GpuQueue>,
    /// Which part's turn it is at a source that is read in order, and at the sink.
    pub source_turns: Turns,
    pub sink_turns: Turns,
    pub report: Mutex<&'a mut Report>,
    failure: Mutex<Option<Error>>,
    /// What the first thread to panic said. The caller's thread passes it on once all have stopped.
    panic: Mutex<Option<Box<dyn Any + Send>>>,
}

impl<'a> Run<'a> {
    pub fn new(
        plan: &'a Arc<Plan>,
        setup: &'a Setup,
        schedule: Schedule,
        source: OpenSource<'a>,
        cpu: &'a CpuJob,
        report: &'a mut Report,
    ) -> Self {
        let uses_gpu = schedule.backends != Backends::Cpu;
        Self {
            plan,
            setup,
            gpu_queue: uses_gpu.then(|| GpuQueue::new(&schedule)),
            doubled: if let PlanKind::Neural(neural) = &plan.kind { Some(DoubledBlocks::new(neural)) } else { None },
            schedule,
            source,
            cpu,
            source_turns: Turns::default(),
            sink_turns: Turns::default(),
            report: Mutex::new(report),
            failure: Mutex::default(),
            panic: Mutex::default(),
        }
    }

    /// Runs `work` on each worker, with the GPU fed beside them, and returns the first error.
    pub fn on_workers(&self, gpu_job: &mut Option<GpuJob>, work: impl Fn() -> Result<()> + Sync) -> Result<()> {
        let guarded_work = || self.fail_on_panic(|| work().unwrap_or_else(|error| self.fail(error)));
        let run_workers =
            || self.schedule.workers.run(self.setup.pool.as_deref(), guarded_work, || self.cpu.is_ready());
        match &self.gpu_queue {
            Some(queue) => self.with_feeder(queue, gpu_job, run_workers),
            None => run_workers(),
        }
        if let Some(panic) = lock(&self.panic).take() {
            *gpu_job = None;
            resume_unwind(panic);
        }
        lock(&self.failure).take().map_or(Ok(()), Err)
    }

    fn with_feeder(&self, queue: &GpuQueue, gpu_job: &mut Option<GpuJob>, run_workers: impl FnOnce()) {
        let feeder =
            Feeder { plan: self.plan, setup: self.setup, source: &self.source, strips: &self.schedule.strips, queue };
        if self.setup.gpu.is_none() {
            finish_background_calls_at_exit();
        }
        let feed = || {
            let uploaded_bytes = feeder.run(gpu_job);
            lock(&self.report).uploaded_bytes = uploaded_bytes;
        };
        thread::scope(|scope| {
            if let Err(error) = thread::Builder::new().spawn_scoped(scope, || self.fail_on_panic(feed)) {
                queue.end(Some(Error::gpu_failed(format!("its thread could not start: {error}"))));
            }
            run_workers();
            queue.end(None);
        });
        if let Some(failure) = queue.failure() {
            *gpu_job = None;
            if self.setup.backend != Backend::Gpu {
                lock(&self.report).gpu_failure = Some(failure);
            }
        }
    }

    /// The caller's source and sink may panic on any of the job's threads.
    fn fail_on_panic(&self, work: impl FnOnce()) {
        if let Err(panic) = catch_unwind(AssertUnwindSafe(work)) {
            lock(&self.panic).get_or_insert(panic);
            self.fail(Error::Stopped { cause: Arc::new(std::io::Error::other("a thread panicked")) });
        }
    }

    /// Ends the job for all threads. Each stops before its next strip, and none waits for its turn for ever.
    fn fail(&self, error: Error) {
        lock(&self.failure).get_or_insert(error);
        self.source_turns.cancel();
        self.sink_turns.cancel();
        if let Some(queue) = &self.gpu_queue {
            queue.end(None);
        }
    }

    /// Whether the job has failed. It first turns a cancellation into a failure.
    pub fn should_stop(&self) -> bool {
        if let Err(error) = self.setup.cancellation.check() {
            self.fail(error);
        }
        lock(&self.failure).is_some()
    }
}
