//! Runs a plan from host memory to host memory: upload to a storage texture, dispatch into a buffer, read it back.
//!
//! Nothing here waits for a bundle. The caller submits the next ones first, so that the three overlap.

use std::sync::{Arc, mpsc};

use super::bundle::{MapResult, PendingBundle, Readback, ReadbackPool};
use super::doubled::DoubledWindows;
use super::gpu::Gpu;
use super::outputs::{OutputBuffers, ReadbackCopy};
use super::upload::Uploads;
use crate::gpu::commands::{Command, Commands, StepSource, TaskBuilder, record};
use crate::gpu::device::{LABEL, check_not_stopped, wait, when_done, with_error_scopes};
use crate::gpu::passes::{Addressing, Budget, TileQueue, steps_for_tile};
use crate::gpu::shader::{Binding, StoredFormat};
use crate::plan::{NeuralPlan, Plan, PlanKind, Spans};
use crate::source::PatchReader;
use crate::sync::StopSignal;
use crate::{Error, Rect, Result};

/// A warp reads its source in any order, so one up to this size is uploaded whole.
const WHOLE_SOURCE_BYTES: usize = 256 << 20;
/// Uploads wait in host memory until they are done, so the host runs no more than twice this far ahead.
const PENDING_BYTES: u64 = 16 << 20;
/// Enough for both passes of a resize. A kernel that is summed in parts, and a doubling, take many submissions.
const TASKS_PER_SUBMISSION: usize = 2;
/// The host runs no more than twice this many of a doubling's dispatches ahead, so that a job can stop soon, and so that
/// the wait for a slow adapter's bundle is not taken for a stall.
const PENDING_LAYERS: usize = 20;

/// A plan with its tables and buffers on a device, kept from run to run.
pub(crate) struct GpuJob {
    gpu: Gpu,
    plan: Arc<Plan>,
    budget: Budget,
    builder: TaskBuilder,
    uploads: Uploads,
    doubled: DoubledWindows,
    outputs: OutputBuffers,
    pool: ReadbackPool,
    uploads_whole: bool,
    /// The workgroups submitted so far. The completion counter is never reset, so an old copy of it cannot pass for a new one.
    workgroups: u32,
    /// Hears the end of an earlier submission.
    checkpoint: Option<mpsc::Receiver<()>>,
    /// What had been uploaded by then.
    checkpoint_bytes: u64,
    stop: StopSignal,
    #[cfg(test)]
    faults: tests::Faults,
}

impl GpuJob {
    pub fn new(gpu: Gpu, plan: Arc<Plan>) -> Self {
        let (limits, source) = (&gpu.pipelines().limits, plan.source);
        let side = limits.max_texture_dimension_2d;
        let fits = source.row_bytes() <= 4 * side as usize
            && source.height <= side
            && source.row_bytes() * source.height as usize <= WHOLE_SOURCE_BYTES;
        Self {
            uploads_whole: fits && plan.is_warp() && plan.colour.groups.is_empty(),
            budget: Budget::for_host(limits, &plan),
            plan,
            builder: TaskBuilder::new(gpu.pipelines().clone()),
            gpu,
            uploads: Uploads::new(),
            doubled: DoubledWindows::default(),
            outputs: OutputBuffers::default(),
            pool: ReadbackPool::default(),
            workgroups: 0,
            checkpoint: None,
            checkpoint_bytes: 0,
            stop: StopSignal::default(),
            #[cfg(test)]
            faults: tests::Faults::default(),
        }
    }

    /// Must come before each run, since the source may be another. `stop` ends any wait for the device, and with
    /// `stops_compiling` any wait for the shader compiler too.
    pub fn begin_run(&mut self, stop: StopSignal, stops_compiling: bool) {
        self.builder.stop_compiling = stops_compiling.then(|| stop.clone());
        self.stop = stop;
        self.outputs.waiting_copy = None;
        self.forget_source();
    }

    fn forget_source(&mut self) {
        self.builder.tasks.clear();
        self.builder.tables.memory.uploaded_bytes = 0;
        self.uploads = Uploads::new();
        self.doubled.forget();
        self.checkpoint = None;
        self.checkpoint_bytes = 0;
    }

    /// In this run.
    pub fn uploaded_bytes(&self) -> u64 {
        self.uploads.bytes + self.builder.tables.memory.uploaded_bytes
    }

    /// Starts a bundle. It is not complete until the next one has been submitted, or [`Self::finish`] has been called.
    /// Lack of memory is met with smaller tiles for as long as that can help.
    pub fn submit(&mut self, reader: &PatchReader<'_>, rect: Rect) -> Result<PendingBundle> {
        let device = self.gpu.device().clone();
        loop {
            match (with_error_scopes(&device, || self.try_submit(reader, rect)), self.budget.smaller()) {
                (Err(Error::GpuOutOfMemory), Some(budget)) => {
                    self.budget = budget;
                    self.builder.tasks.clear();
                    // A copy that fails here is the failed bundle's own, or else is missed when its bundle is waited for.
                    drop(self.finish());
                    self.free_memory();
                    with_error_scopes(&device, || wait(&device, &when_done(self.gpu.queue()), &self.stop))?;
                }
                (result, _) => return result,
            }
        }
    }

    /// Submits what the latest bundle still needs.
    pub fn finish(&mut self) -> Result<()> {
        let device = self.gpu.device().clone();
        if self.outputs.waiting_copy.is_some() { with_error_scopes(&device, || self.flush(|_| ())) } else { Ok(()) }
    }

    /// Drops all that the job holds on the device.
    fn free_memory(&mut self) {
        let stop_compiling = self.builder.stop_compiling.take();
        self.builder = TaskBuilder::new(self.gpu.pipelines().clone());
        self.builder.stop_compiling = stop_compiling;
        self.doubled = DoubledWindows::default();
        self.outputs = OutputBuffers::default();
        self.pool = ReadbackPool::default();
        self.workgroups = 0;
        self.uploads_whole = false;
        self.forget_source();
    }

    fn try_submit(&mut self, reader: &PatchReader<'_>, rect: Rect) -> Result<PendingBundle> {
        let (gpu, plan) = (self.gpu.clone(), self.plan.clone());
        self.budget.addressing =
            if self.uploads_whole && reader.is_in_memory() { Addressing::Whole } else { Addressing::Windows };
        let counter = self.builder.tables.memory.at_least(&mut self.builder.completion_counter, 4);
        let (mut tiles, mut last_patch, mut readbacks) = (TileQueue::of(rect), None, Vec::new());
        if let PlanKind::Neural(neural) = &plan.kind {
            self.doubled.begin_bundle(neural, rect);
        }
        let format = StoredFormat::plain(plan.colour.channels, plan.colour.target);
        while let Some((tile, steps)) =
            tiles.next(self.budget, |tile| steps_for_tile(&plan, tile, self.budget, &mut self.builder.tables))?
        {
            #[cfg(test)]
            self.faults.before_tile(tile)?;
            let stride = (tile.width * format.pixel_bytes()).next_multiple_of(4);
            // A shader writes whole words for each pixel.
            let staged =
                (!format.pixel_bytes().is_multiple_of(4)).then(|| self.builder.staging(tile.size(), format, 4));
            for group in plan.colour.each_group() {
                let output = self.outputs.next(&mut self.builder.tables.memory, u64::from(stride * tile.height) + 4);
                let rows = Binding::rows(&output, format, [format.pixel_bytes(), stride]);
                let doubled = match &plan.kind {
                    PlanKind::Neural(neural) => Some(self.double(&plan, neural, reader, &steps[0].read, group)?),
                    _ => None,
                };
                for step in &steps {
                    check_not_stopped(&self.stop)?;
                    if self.builder.tasks.len() >= TASKS_PER_SUBMISSION {
                        self.flush(|_| ())?;
                    }
                    let input = match &doubled {
                        Some(doubled) => doubled.clone(),
                        None => {
                            let uploaded = self.uploads.get(&gpu, &plan, reader, &mut last_patch, &step.read, group)?;
                            uploaded.source(&plan, self.budget.addressing)
                        }
                    };
                    self.builder.add(step, tile.size(), &input, staged.as_ref().map_or(&rows, |it| &it.binding))?;
                }
                if let Some(staged) = &staged {
                    self.builder.pack(staged, &rows)?;
                }
                let (buffer, mapped) = self.end_tile(output, (stride * tile.height).into(), &counter)?;
                readbacks
                    .push((Readback { tile, group, buffer, stride: stride as usize, count: self.workgroups }, mapped));
            }
        }
        Ok(PendingBundle { device: gpu.device().clone(), plan, pool: self.pool.clone(), readbacks })
    }

    /// Submits a tile whose pixels take `bytes`, and gives the buffer that it will come back in. The completion counter
    /// travels behind the pixels, so that it vouches for their copy too.
    fn end_tile(
        &mut self,
        output: wgpu::Buffer,
        bytes: u64,
        counter: &wgpu::Buffer,
    ) -> Result<(wgpu::Buffer, mpsc::Receiver<MapResult>)> {
        self.flush(|encoder| encoder.copy_buffer_to_buffer(counter, 0, &output, bytes, 4))?;
        let (readback, (on_mapped, mapped)) = (self.pool.take(self.gpu.device(), bytes + 4), mpsc::channel());
        self.outputs.waiting_copy =
            Some(ReadbackCopy { output, readback: readback.clone(), bytes: bytes + 4, on_mapped });
        Ok((readback, mapped))
    }

    /// The doubled picture in which `read` lies. If it must be made, its many dispatches are submitted a few at a time.
    fn double<'a>(
        &mut self,
        plan: &'a Plan,
        neural: &'a NeuralPlan,
        reader: &PatchReader<'_>,
        read: &Spans,
        group: Option<[usize; 4]>,
    ) -> Result<StepSource<'a>> {
        let upload = |read: &Spans| {
            let uploaded = self.uploads.get(&self.gpu, plan, reader, &mut None, read, group)?;
            Ok(uploaded.source(plan, Addressing::Windows))
        };
        let doubled = self.doubled.get(&mut self.builder, neural, (read, group), self.budget, upload)?;
        for pending in std::mem::take(&mut self.builder.tasks).chunks(PENDING_LAYERS) {
            for tasks in pending.chunks(TASKS_PER_SUBMISSION) {
                self.builder.tasks = tasks.to_vec();
                self.flush(|_| ())?;
            }
            self.pass_checkpoint()?;
        }
        Ok(doubled.source(&neural.resize))
    }

    /// Submits the waiting copy, the commands so far, and what `last` records.
    fn flush(&mut self, last: impl FnOnce(&mut wgpu::CommandEncoder)) -> Result<()> {
        let (tasks, limits) = (std::mem::take(&mut self.builder.tasks), &self.gpu.pipelines().limits);
        let mut commands =
            Commands::new(&mut self.builder.tables.memory, limits, &tasks, Default::default(), &Commands::default())?
                .list;
        for command in &mut commands {
            if let Command::Dispatch { groups, .. } = command {
                self.workgroups = self.workgroups.wrapping_add(groups[0] * groups[1]);
                #[cfg(test)]
                self.faults.tamper(groups);
            }
        }
        // In error scopes of its own, so that the waiting copy is kept if a lack of memory has spoilt the submission.
        with_error_scopes(self.gpu.device(), || {
            let descriptor = wgpu::CommandEncoderDescriptor { label: LABEL };
            let mut encoder = self.gpu.device().create_command_encoder(&descriptor);
            self.outputs.waiting_copy.iter().for_each(|copy| copy.record(&mut encoder));
            record(&mut encoder, &commands);
            last(&mut encoder);
            Ok(self.gpu.queue().submit([encoder.finish()]))
        })?;
        self.outputs.waiting_copy.take().into_iter().for_each(ReadbackCopy::map);
        if self.uploaded_bytes() - self.checkpoint_bytes > PENDING_BYTES { self.pass_checkpoint() } else { Ok(()) }
    }

    /// Sets a new checkpoint, and waits for the one before.
    fn pass_checkpoint(&mut self) -> Result<()> {
        self.checkpoint_bytes = self.uploaded_bytes();
        match self.checkpoint.replace(when_done(self.gpu.queue())) {
            Some(earlier) => wait(self.gpu.device(), &earlier, &self.stop),
            None => Ok(()),
        }
    }
}

#[cfg(test)]
mod tests;
