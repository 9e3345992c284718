//! Keeps a GPU busy with the strips of one run, from a thread of its own.

use std::collections::VecDeque;
use std::ops::Range;
use std::sync::Arc;

use super::gpu_queue::GpuQueue;
use super::reading::OpenSource;
use super::setup::Setup;
use super::strips::Strips;
use crate::Result;
use crate::gpu::GpuJob;
use crate::plan::Plan;
use crate::source::PatchReader;

/// One bundle is uploaded while the one before is computed and the one before that is read back.
const MAX_UNDER_WAY: usize = 3;

pub(super) struct Feeder<'a, 'source> {
    pub plan: &'a Arc<Plan>,
    pub setup: &'a Setup,
    pub source: &'a OpenSource<'source>,
    pub strips: &'a Strips,
    pub queue: &'a GpuQueue,
}

impl<'source> Feeder<'_, 'source> {
    /// Makes strips until none is left or the queue ends, and returns the bytes that it uploaded. `job` is kept from run
    /// to run.
    pub fn run(&self, job: &mut Option<GpuJob>) -> u64 {
        if job.is_none() {
            *job = self.new_job();
        }
        let Some(job) = job else {
            self.queue.end(None);
            return 0;
        };
        // A compiler thread that outlives the job holds the device, and could be the one to drop it while the process
        // exits. The device that `auto` opens is never dropped, so only that one may compile in the background.
        let compiles_in_background = self.setup.gpu.is_none();
        job.begin_run(self.queue.stop.clone(), compiles_in_background);
        self.queue.end(self.feed(job).err());
        job.uploaded_bytes()
    }

    fn new_job(&self) -> Option<GpuJob> {
        let gpu = self.setup.gpu.clone().or_else(|| self.setup.hardware.open_unless_stopped(&self.queue.stop))?;
        Some(GpuJob::new(gpu, self.plan.clone()))
    }

    fn feed(&self, job: &mut GpuJob) -> Result<()> {
        let mut reserved = self.queue.reserved.map(|strip| strip..strip + 1);
        let mut under_way = VecDeque::new();
        loop {
            // The latest bundle comes back with the next one's submission. So unless there is an earlier one to wait for,
            // this waits for room in the queue.
            while under_way.len() < MAX_UNDER_WAY
                && let Some(strips) = reserved.take().or_else(|| self.queue.claim(under_way.len() <= 1))
            {
                if let Some(reader) = self.reader_for(strips.clone())? {
                    under_way.push_back((strips.clone(), job.submit(&reader, self.strips.bundle(strips))?));
                }
            }
            let Some((strips, pending)) = under_way.pop_front() else { return Ok(()) };
            if under_way.is_empty() {
                job.finish()?;
            }
            self.queue.deliver(strips, pending.wait(&self.queue.stop)?);
        }
    }

    /// `None` if the CPU has finished one of the strips since they were claimed.
    fn reader_for(&self, strips: Range<u32>) -> Result<Option<PatchReader<'source>>> {
        match self.source {
            OpenSource::Direct(reader) => Ok(Some(reader.clone())),
            OpenSource::Streamed(reader) => reader.read(strips, |strip| self.strips.strip(strip)),
            OpenSource::Accumulated(_) => unreachable!("no schedule gives a GPU rows to accumulate"),
        }
    }
}
