//! Runs a plan from host memory to host memory: upload to a storage texture, dispatch into a buffer, read it back.
//!
//! Nothing here waits for a strip. The caller submits the next ones first, so that the three overlap.

use std::sync::atomic::AtomicBool;
use std::sync::{Arc, mpsc};

use super::builder::{Builder, Input};
use super::command::{self, Command};
use super::device::Gpu;
use super::format::Format;
use super::guard::{check_not_stopped, guarded, wait, when_done};
use super::memory::LABEL;
use super::step::{Addressing, Budget};
use super::strip::{GpuStrip, Pool, Readback};
use super::task::Commands;
use super::tiling::{Tiles, planned};
use super::upload::Uploads;
use crate::plan::{Geometry, Plan, Reader};
use crate::{Error, Rect, Result};

/// A warp reads its source in any order, so one up to this size is uploaded whole.
const WHOLE_SOURCE_BYTES: usize = 256 << 20;
/// Uploads wait in host memory until they are done, so the host runs no more than twice this far ahead.
const PENDING_BYTES: u64 = 16 << 20;

/// A plan with its tables and buffers on a device, kept from run to run.
pub(crate) struct GpuJob {
    gpu: Gpu,
    plan: Arc<Plan>,
    budget: Budget,
    builder: Builder,
    uploads: Uploads,
    pool: Pool,
    uploads_whole: bool,
    /// The workgroups submitted so far. The counter is never reset, so a stale copy of it vouches for nothing.
    count: u32,
    /// The end of a submission, and the bytes that had been uploaded by then.
    checkpoint: (Option<mpsc::Receiver<()>>, u64),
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
            uploads_whole: fits && matches!(plan.geometry, Geometry::Warp(_)) && plan.colour.groups.is_empty(),
            budget: Budget::for_host(limits, &plan),
            plan,
            builder: Builder::new(gpu.pipelines().clone()),
            gpu,
            uploads: Uploads::new(),
            pool: Pool::default(),
            count: 0,
            checkpoint: (None, 0),
            #[cfg(test)]
            faults: tests::Faults::default(),
        }
    }

    /// Must come before each run, since the source may be another.
    pub fn forget_source(&mut self) {
        self.builder.tasks.clear();
        (self.uploads, self.builder.tables.memory.uploaded_bytes, self.checkpoint) = (Uploads::new(), 0, (None, 0));
    }

    /// In this run.
    pub fn uploaded_bytes(&self) -> u64 {
        self.uploads.bytes + self.builder.tables.memory.uploaded_bytes
    }

    /// Starts a strip. Lack of memory is met with smaller tiles for as long as that can help.
    pub fn submit(&mut self, reader: &Reader<'_>, rect: Rect, stop: &AtomicBool) -> Result<GpuStrip> {
        let device = self.gpu.device().clone();
        loop {
            match (guarded(&device, || self.try_submit(reader, rect, stop)), self.budget.smaller()) {
                (Err(Error::GpuOutOfMemory), Some(budget)) => {
                    (self.builder, self.budget) = (Builder::new(self.gpu.pipelines().clone()), budget);
                    (self.pool, self.count, self.uploads_whole) = Default::default();
                    self.forget_source();
                    guarded(&device, || wait(&device, &when_done(self.gpu.queue()), stop))?;
                }
                (result, _) => return result,
            }
        }
    }

    fn try_submit(&mut self, reader: &Reader<'_>, rect: Rect, stop: &AtomicBool) -> Result<GpuStrip> {
        let (gpu, plan) = (self.gpu.clone(), self.plan.clone());
        self.budget.addressing =
            if self.uploads_whole && reader.is_in_memory() { Addressing::Whole } else { Addressing::Windows };
        let counter = self.builder.tables.memory.at_least(&mut self.builder.completion_counter, 4);
        let (mut tiles, mut last_patch) = (Tiles::of(rect), None);
        let mut strip = GpuStrip::new(gpu.device().clone(), plan.clone(), rect, self.pool.clone());
        while let Some((tile, steps)) =
            tiles.next(self.budget, |tile| planned(&plan, tile, self.budget, &mut self.builder.tables))?
        {
            #[cfg(test)]
            self.faults.before_tile(tile)?;
            let staged = self.builder.staging(tile.size(), Format::plain(plan.colour.channels, plan.colour.target), 4);
            for group in plan.colour.each_group() {
                for step in &steps {
                    check_not_stopped(stop)?;
                    // Two passes make one submission, and a sum in parts makes many.
                    if self.builder.tasks.len() >= 2 {
                        self.flush(|_| (), stop)?;
                    }
                    let source = self.uploads.get(&gpu, &plan, reader, &mut last_patch, &step.read, group)?;
                    let (planes, addressing) = (&[source.bound], self.budget.addressing);
                    let input = Input { plan: &plan, planes, yuv: None, window: source.window, addressing };
                    self.builder.add(step, tile.size(), &input, &staged.bound)?;
                }
                let (pixels, stride) = self.builder.without_gaps(&staged)?;
                let len = u64::from(stride * tile.height);
                let buffer = self.pool.take(gpu.device(), len + 4);
                let read_back = |encoder: &mut wgpu::CommandEncoder| {
                    encoder.copy_buffer_to_buffer(&pixels, 0, &buffer, 0, len);
                    encoder.copy_buffer_to_buffer(&counter, 0, &buffer, len, 4);
                };
                self.flush(read_back, stop)?;
                let (sender, mapped) = mpsc::channel();
                buffer.map_async(wgpu::MapMode::Read, .., move |result| sender.send(result).unwrap_or_default());
                strip.readbacks.push(Readback {
                    tile,
                    group,
                    buffer,
                    stride: stride as usize,
                    mapped,
                    count: self.count,
                });
            }
        }
        Ok(strip)
    }

    /// Submits the commands so far, followed by what `finish` records.
    fn flush(&mut self, finish: impl FnOnce(&mut wgpu::CommandEncoder), stop: &AtomicBool) -> Result<()> {
        let (tasks, limits) = (std::mem::take(&mut self.builder.tasks), &self.gpu.pipelines().limits);
        let mut commands =
            Commands::new(&mut self.builder.tables.memory, limits, &tasks, Default::default(), &Commands::default())?
                .list;
        for command in &mut commands {
            if let Command::Dispatch { groups, .. } = command {
                self.count = self.count.wrapping_add(groups[0] * groups[1]);
                #[cfg(test)]
                self.faults.tamper(groups);
            }
        }
        let mut encoder = self.gpu.device().create_command_encoder(&wgpu::CommandEncoderDescriptor { label: LABEL });
        command::record(&mut encoder, &commands);
        finish(&mut encoder);
        self.gpu.queue().submit([encoder.finish()]);
        let uploaded = self.uploaded_bytes();
        if uploaded - self.checkpoint.1 > PENDING_BYTES
            && let (Some(earlier), _) =
                std::mem::replace(&mut self.checkpoint, (Some(when_done(self.gpu.queue())), uploaded))
        {
            wait(self.gpu.device(), &earlier, stop)?;
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests;
