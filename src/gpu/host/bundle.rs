//! The strips that a GPU has made at once, on their way back from the device.

use std::sync::{Arc, Mutex, mpsc};

use crate::gpu::device::{buffer, device_lost, wait, with_error_scopes};
use crate::pixels::RawMut;
use crate::plan::Plan;
use crate::sync::{StopSignal, lock};
use crate::{Error, Rect, Result};

pub(super) type MapResult = Result<(), wgpu::BufferAsyncError>;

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
    /// What the counter must have reached.
    pub count: u32,
}

/// A bundle that has been submitted.
pub(crate) struct PendingBundle {
    pub(super) device: wgpu::Device,
    pub(super) plan: Arc<Plan>,
    pub(super) pool: ReadbackPool,
    /// Each hears when its buffer has been mapped.
    pub(super) readbacks: Vec<(Readback, mpsc::Receiver<MapResult>)>,
}

impl PendingBundle {
    /// Waits until the pixels are in host memory, and checks that all workgroups finished.
    pub fn wait(self, stop: &StopSignal) -> Result<GpuBundle> {
        let Self { device, plan, pool, readbacks } = self;
        for (Readback { tile, buffer, stride, count, .. }, mapped) in &readbacks {
            with_error_scopes(&device, || wait(&device, mapped, stop)?.map_err(device_lost))?;
            let bytes = buffer.get_mapped_range(..).map_err(device_lost)?;
            if bytes[stride * tile.height as usize..][..4] != count.to_ne_bytes() {
                return Err(Error::gpu_failed(format!("the driver cut the work on tile {tile} short")));
            }
        }
        let readbacks = readbacks.into_iter().map(|(readback, _)| readback).collect();
        Ok(GpuBundle { adapter: device.adapter_info(), plan, pool, readbacks })
    }
}

/// A bundle in host memory. Several workers may copy their strips from it at once.
pub(crate) struct GpuBundle {
    pub adapter: wgpu::AdapterInfo,
    plan: Arc<Plan>,
    pool: ReadbackPool,
    readbacks: Vec<Readback>,
}

impl GpuBundle {
    pub fn copy_strip(&self, strip: Rect, out: &mut RawMut<'_>) -> Result<()> {
        let pixel_bytes = self.plan.output().pixel_bytes();
        for Readback { tile, group, buffer, stride, .. } in &self.readbacks {
            let shared = tile.intersection(strip);
            if shared.height == 0 {
                continue;
            }
            let (bytes, mut out) = (buffer.get_mapped_range(..).map_err(device_lost)?, out.tile(strip, shared));
            let rows = bytes.chunks_exact(*stride).skip((shared.y - tile.y) as usize);
            for (y, row) in rows.take(shared.height as usize).enumerate() {
                self.plan.colour.scatter(*group, row, out.row(y), pixel_bytes);
            }
        }
        Ok(())
    }
}

impl Drop for GpuBundle {
    fn drop(&mut self) {
        lock(&self.pool.0).extend(self.readbacks.drain(..).map(|it| it.buffer));
    }
}
