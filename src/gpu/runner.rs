//! Runs a plan from host memory to host memory: upload, dispatch, read back, with a few tiles under way at once.

use std::collections::VecDeque;
use std::ops::Range;
use std::sync::{Arc, mpsc};

use super::Gpu;
use super::commands::{self, Bound, Growing, TileBuilder, Workspace};
use super::guard::{guarded, lost, wait};
use super::image::Format;
use super::pipelines::{Ends, LABEL, SourceKind, texture};
use super::tiling::{Addressing, Budget, Step, Tiles};
use crate::pixels::{Raw, RawMut};
use crate::plan::{Geometry, Plan, Window};
use crate::{Error, Rect, Result};

/// One tile is computed while the one before is copied and the one before that is read.
const TILES_UNDER_WAY: usize = 3;
/// A warp reads its source in any order, so one up to this size is uploaded whole.
const WHOLE_SOURCE_BYTES: usize = 256 << 20;

/// A tile that has been submitted.
struct UnderWay {
    tile: Rect,
    readback: wgpu::Buffer,
    slot: Growing,
    stride: usize,
    submission: wgpu::SubmissionIndex,
    mapped: mpsc::Receiver<Result<(), wgpu::BufferAsyncError>>,
    /// What the count of finished workgroups must have reached.
    count: u32,
}

/// A plan with its buffers on a device, kept from run to run.
pub(crate) struct GpuJob {
    gpu: Gpu,
    plan: Arc<Plan>,
    ends: Ends,
    budget: Budget,
    workspace: Workspace,
    source: Option<(wgpu::Texture, wgpu::TextureView)>,
    uploaded: Option<[Range<i64>; 2]>,
    idle_readbacks: Vec<Growing>,
    under_way: VecDeque<UnderWay>,
    tiles: Tiles,
    /// The first row that is in no tile yet, and the height of the bands that will be asked for.
    next_row: u32,
    band_rows: u32,
    serial: u32,
    #[cfg(test)]
    faults: tests::Faults,
}

impl GpuJob {
    pub fn new(gpu: Gpu, plan: Arc<Plan>) -> Self {
        let (limits, source) = (&gpu.pipelines().limits, plan.source);
        let side = limits.max_texture_dimension_2d;
        let fits = source.row_bytes() <= 4 * side as usize && source.height <= side;
        let is_whole = matches!(plan.geometry, Geometry::Warp(_))
            && fits
            && source.row_bytes() * source.height as usize <= WHOLE_SOURCE_BYTES;
        let ends = Ends {
            kind: SourceKind::Uploaded,
            addressing: if is_whole { Addressing::Whole } else { Addressing::Windows },
            source: Format::plain(source.channels, source.sample),
            target: Format::plain(source.channels, plan.colour.target),
            planar_target: false,
        };
        Self {
            budget: Budget::new(limits, &plan),
            gpu,
            plan,
            ends,
            workspace: Workspace::default(),
            source: None,
            uploaded: None,
            idle_readbacks: Vec::new(),
            under_way: VecDeque::new(),
            tiles: Tiles(Vec::new()),
            next_row: 0,
            band_rows: 1,
            serial: 0,
            #[cfg(test)]
            faults: tests::Faults::default(),
        }
    }

    pub fn gpu(&self) -> &Gpu {
        &self.gpu
    }

    /// Forgets any earlier source. [`Self::fill`] must then be called for each band from row `top` on, in order.
    pub fn start(&mut self, top: u32, band_rows: u32) {
        self.under_way.clear();
        self.tiles.0.clear();
        (self.uploaded, self.next_row, self.band_rows) = (None, top, band_rows);
    }

    /// Fills the next band. Lack of memory is met with smaller tiles for as long as that can help.
    pub fn fill(&mut self, source: Raw<'_>, band: Rect, out: &mut RawMut<'_>) -> Result<()> {
        let device = self.gpu.device().clone();
        loop {
            match guarded(&device, || self.try_fill(source, band, out)) {
                Err(Error::GpuOutOfMemory) if self.budget.bytes > Budget::LEAST_BYTES => {
                    self.start(band.y, self.band_rows);
                    (self.workspace, self.source, self.idle_readbacks) = Default::default();
                    self.budget.bytes = (self.budget.bytes / 4).max(Budget::LEAST_BYTES);
                    self.budget.window = self.budget.window.map(|side| side.min(256).max(side / 2));
                    self.ends.addressing = Addressing::Windows;
                    guarded(&device, || wait(&device, None))?;
                }
                result => return result,
            }
        }
    }

    fn try_fill(&mut self, source: Raw<'_>, band: Rect, out: &mut RawMut<'_>) -> Result<()> {
        let mut missing = band.area();
        while missing > 0 {
            while self.under_way.len() < TILES_UNDER_WAY {
                let Some((tile, steps)) = self.next_tile()? else { break };
                self.submit(source, tile, &steps)?;
            }
            let oldest = self.under_way.pop_front().ok_or_else(|| Error::gpu_failed("a band has no tiles"))?;
            missing -= oldest.tile.area();
            self.collect(oldest, band, out)?;
        }
        Ok(())
    }

    fn next_tile(&mut self) -> Result<Option<(Rect, Vec<Step>)>> {
        let region = self.plan.region;
        if self.tiles.0.is_empty() && self.next_row < region.rows().end {
            let height = self.band_rows.min(region.rows().end - self.next_row);
            self.tiles.0.push(Rect { y: self.next_row, height, ..region });
            self.next_row += height;
        }
        self.tiles.next(&self.plan, self.ends.addressing, self.budget)
    }

    fn submit(&mut self, source: Raw<'_>, tile: Rect, steps: &[Step]) -> Result<()> {
        #[cfg(test)]
        self.faults.before_tile(tile)?;
        let (gpu, plan) = (self.gpu.clone(), self.plan.clone());
        let (device, queue) = (gpu.device(), gpu.queue());
        let builder = TileBuilder::new(gpu.pipelines(), &plan, self.ends, steps, false, &mut self.workspace);
        // The count starts from a new number each time, so that one left in a reused buffer vouches for nothing.
        self.serial = self.serial.wrapping_add(0x9e37_79b9);
        queue.write_buffer(&builder.scratch, 0, &self.serial.to_ne_bytes());
        let (mut count, mut previous) = (self.serial, None);
        for (index, step) in steps.iter().enumerate() {
            let view = self.upload(source, &step.window)?;
            let mut dispatches = builder.step(step, Bound::Uploaded(&view), None)?;
            let finished = builder.staged.as_ref().filter(|_| index + 1 == steps.len());
            let result = finished
                .map(|staged| builder.without_gaps(staged, &mut self.workspace, &mut dispatches))
                .transpose()?;
            count = dispatches.iter().fold(count, |sum, it| sum.wrapping_add(it.groups[0] * it.groups[1]));
            #[cfg(test)]
            self.faults.tamper(&mut dispatches);
            let mut encoder = device.create_command_encoder(&wgpu::CommandEncoderDescriptor { label: LABEL });
            commands::record(&mut encoder, &dispatches);
            let Some((pixels, stride)) = result else {
                // Uploads wait in host memory until they are done, so the host must not run far ahead.
                if let Some(earlier) = previous.replace(queue.submit([encoder.finish()])) {
                    wait(device, Some(earlier))?;
                }
                continue;
            };
            let (len, mut slot) = (u64::from(stride * tile.height), self.idle_readbacks.pop().unwrap_or_default());
            let readback = slot.at_least(device, len + 4, wgpu::BufferUsages::MAP_READ | wgpu::BufferUsages::COPY_DST);
            encoder.copy_buffer_to_buffer(&pixels, 0, &readback, 0, len);
            encoder.copy_buffer_to_buffer(&builder.scratch, 0, &readback, len, 4);
            let submission = queue.submit([encoder.finish()]);
            let (sender, mapped) = mpsc::channel();
            readback.map_async(wgpu::MapMode::Read, .., move |result| sender.send(result).unwrap_or_default());
            self.under_way.push_back(UnderWay {
                tile,
                readback,
                slot,
                stride: stride as usize,
                submission,
                mapped,
                count,
            });
        }
        Ok(())
    }

    /// Puts a window of the source in the storage texture, unless it is there already.
    fn upload(&mut self, source: Raw<'_>, window: &[Range<i64>; 2]) -> Result<wgpu::TextureView> {
        let [columns, rows] = window.each_ref().map(|span| (span.end - span.start) as usize);
        let row_bytes = columns * source.layout.pixel_bytes();
        let (width, height) = (row_bytes.div_ceil(4) as u32, rows as u32);
        let outgrown = self.source.take_if(|(kept, _)| kept.width() < width || kept.height() < height);
        let (texture, view) = self.source.get_or_insert_with(|| {
            let size =
                outgrown.map_or([width, height, 1], |(old, _)| [width.max(old.width()), height.max(old.height()), 1]);
            let usage = wgpu::TextureUsages::STORAGE_BINDING | wgpu::TextureUsages::COPY_DST;
            let texture = texture(self.gpu.device(), size, wgpu::TextureFormat::R32Uint, usage);
            let view = texture.create_view(&Default::default());
            (texture, view)
        });
        if self.uploaded.replace(window.clone()).as_ref() != Some(window) {
            let extended =
                Window { source, borders: self.plan.borders(), background: &self.plan.colour.background_bytes() };
            let mut bytes = crate::error::zeroed(4 * width as usize * rows)?;
            for (y, row) in window[1].clone().zip(bytes.chunks_exact_mut(4 * width as usize)) {
                extended.copy_row(window[0].start, y, &mut row[..row_bytes]);
            }
            let layout =
                wgpu::TexelCopyBufferLayout { offset: 0, bytes_per_row: Some(4 * width), rows_per_image: None };
            self.gpu.queue().write_texture(
                texture.as_image_copy(),
                &bytes,
                layout,
                wgpu::Extent3d { width, height, depth_or_array_layers: 1 },
            );
        }
        Ok(view.clone())
    }

    fn collect(&mut self, done: UnderWay, band: Rect, out: &mut RawMut<'_>) -> Result<()> {
        let UnderWay { tile, readback, slot, stride, submission, mapped, count } = done;
        wait(self.gpu.device(), Some(submission))?;
        // Another thread that polls the same device may be the one that runs the callback.
        mapped.recv_timeout(std::time::Duration::from_secs(10)).map_err(lost)?.map_err(lost)?;
        {
            let bytes = readback.get_mapped_range(..).map_err(lost)?;
            let (pixels, last) = bytes.split_at(stride * tile.height as usize);
            if last[..4] != count.to_ne_bytes() {
                return Err(Error::gpu_failed(format!("the driver cut the work on tile {tile} short")));
            }
            let size = self.ends.target.pixel_bytes() as usize;
            let (left, len) = ((tile.x - band.x) as usize * size, tile.width as usize * size);
            for (y, row) in ((tile.y - band.y) as usize..).zip(pixels.chunks_exact(stride)) {
                out.row(y)[left..][..len].copy_from_slice(&row[..len]);
            }
        }
        readback.unmap();
        self.idle_readbacks.push(slot);
        Ok(())
    }
}

#[cfg(test)]
mod tests;
