//! Buffers on a device, with a count of their bytes.

use super::guard::device_lost;
use crate::Result;

pub(crate) const LABEL: Option<&str> = Some("wgpu-resample");

pub(crate) fn buffer(device: &wgpu::Device, size: u64, usage: wgpu::BufferUsages) -> wgpu::Buffer {
    device.create_buffer(&wgpu::BufferDescriptor { label: LABEL, size, usage, mapped_at_creation: false })
}

/// Copies between buffers and textures need rows this far apart.
pub(crate) fn copy_stride(row_bytes: u32) -> u32 {
    row_bytes.next_multiple_of(wgpu::COPY_BYTES_PER_ROW_ALIGNMENT)
}

pub(crate) struct Allocator {
    pub device: wgpu::Device,
    pub allocated_bytes: u64,
    pub uploaded_bytes: u64,
}

impl Allocator {
    pub fn new(device: &wgpu::Device) -> Self {
        Self { device: device.clone(), allocated_bytes: 0, uploaded_bytes: 0 }
    }

    /// A buffer with these contents. It needs no queue, and unlike wgpu's own helper it survives a lost device.
    pub fn filled(&mut self, bytes: &[u8], usage: wgpu::BufferUsages) -> Result<wgpu::Buffer> {
        let size = bytes.len() as u64;
        let buffer =
            self.device.create_buffer(&wgpu::BufferDescriptor { label: LABEL, size, usage, mapped_at_creation: true });
        buffer.get_mapped_range_mut(..).map_err(device_lost)?.copy_from_slice(bytes);
        buffer.unmap();
        self.allocated_bytes += size;
        self.uploaded_bytes += size;
        Ok(buffer)
    }

    /// The storage buffer in `slot`, which is first replaced if it is too small.
    pub fn at_least(&mut self, slot: &mut Option<wgpu::Buffer>, size: u64) -> wgpu::Buffer {
        slot.take_if(|kept| kept.size() < size);
        let create = || {
            self.allocated_bytes += size;
            buffer(
                &self.device,
                size,
                wgpu::BufferUsages::STORAGE | wgpu::BufferUsages::COPY_SRC | wgpu::BufferUsages::COPY_DST,
            )
        };
        slot.get_or_insert_with(create).clone()
    }
}
