//! A strip of the output on its way back from a device.

use std::sync::{Arc, Mutex, mpsc};

use crate::gpu::device::{buffer, device_lost, wait, with_error_scopes};
use crate::pixels::RawMut;
use crate::plan::Plan;
use crate::sync::{StopSignal, lock};
use crate::{Error, Rect, Result};

/// Readback buffers that wait to be used again. They come back still mapped, so that no thread but the one that feeds
/// the device ever waits for a lock of the driver's.
#[derive(Clone, Default)]
pub(super) struct ReadbackPool(Arc<Mutex<Vec<wgpu::Buffer>>>);

impl ReadbackPool {
    pub fn take(&self, device: &wgpu::Device, size: u64) -> wgpu::Buffer {
        let idle = lock(&self.0).pop();
        match idle {
            Some(idle) if idle.size() >= size => {
                idle.unmap();
                idle
            }
            _ => buffer(device, size, wgpu::BufferUsages::MAP_READ | wgpu::BufferUsages::COPY_DST),
        }
    }
}

/// One tile, or one group of its channels. The buffer holds its rows, and then the completion counter.
pub(super) struct Readback {
    pub tile: Rect,
    pub group: Option<[usize; 4]>,
    pub buffer: wgpu::Buffer,
    pub stride: usize,
    pub mapped: mpsc::Receiver<Result<(), wgpu::BufferAsyncError>>,
    /// What the counter must have reached.
    pub count: u32,
}

pub(crate) struct GpuStrip {
    device: wgpu::Device,
    plan: Arc<Plan>,
    rect: Rect,
    pool: ReadbackPool,
    pub(super) readbacks: Vec<Readback>,
    is_ready: bool,
}

impl GpuStrip {
    pub(super) fn new(device: wgpu::Device, plan: Arc<Plan>, rect: Rect, pool: ReadbackPool) -> Self {
        Self { device, plan, rect, pool, readbacks: Vec::new(), is_ready: false }
    }

    /// Waits until the pixels are in host memory, and checks that all workgroups finished.
    pub fn wait(&mut self, stop: &StopSignal) -> Result<()> {
        for Readback { tile, buffer, stride, mapped, count, .. } in &self.readbacks {
            with_error_scopes(&self.device, || wait(&self.device, mapped, stop)?.map_err(device_lost))?;
            if buffer.get_mapped_range(..).map_err(device_lost)?[stride * tile.height as usize..][..4]
                != count.to_ne_bytes()
            {
                return Err(Error::gpu_failed(format!("the driver cut the work on tile {tile} short")));
            }
        }
        self.is_ready = true;
        Ok(())
    }

    /// Copies the pixels out after [`Self::wait`], and says which adapter made them.
    pub fn copy_to(&self, out: &mut RawMut<'_>) -> Result<wgpu::AdapterInfo> {
        let pixel_bytes = self.plan.output().pixel_bytes();
        for Readback { tile, group, buffer, stride, .. } in &self.readbacks {
            let (bytes, mut out) = (buffer.get_mapped_range(..).map_err(device_lost)?, out.part(self.rect, *tile));
            for (y, row) in bytes.chunks_exact(*stride).take(tile.height as usize).enumerate() {
                self.plan.colour.scatter(*group, row, out.row(y), pixel_bytes);
            }
        }
        Ok(self.device.adapter_info())
    }
}

impl Drop for GpuStrip {
    fn drop(&mut self) {
        if self.is_ready {
            lock(&self.pool.0).extend(self.readbacks.drain(..).map(|it| it.buffer));
        }
    }
}
