//! The two output buffers that a job's tiles take turns in, so that one tile is read back while the next is computed.
//!
//! wgpu makes each submission wait for the one before, and a copy wait for every earlier dispatch of its own submission.
//! So a tile's copy can overlap with other work only if it comes first in the next submission.

use std::sync::mpsc;

use super::bundle::MapResult;
use crate::gpu::device::Allocator;

#[derive(Default)]
pub(super) struct OutputBuffers {
    buffers: [Option<wgpu::Buffer>; 2],
    /// That of the latest tile, until a submission has taken it.
    pub waiting_copy: Option<ReadbackCopy>,
}

impl OutputBuffers {
    /// The one that the tile before did not write.
    pub fn next(&mut self, memory: &mut Allocator, size: u64) -> wgpu::Buffer {
        self.buffers.swap(0, 1);
        memory.at_least(&mut self.buffers[0], size)
    }
}

/// From an output buffer to one that the host can map.
pub(super) struct ReadbackCopy {
    pub output: wgpu::Buffer,
    pub readback: wgpu::Buffer,
    pub bytes: u64,
    pub on_mapped: mpsc::Sender<MapResult>,
}

impl ReadbackCopy {
    pub fn record(&self, encoder: &mut wgpu::CommandEncoder) {
        encoder.copy_buffer_to_buffer(&self.output, 0, &self.readback, 0, self.bytes);
    }

    /// Must follow the copy's submission.
    pub fn map(self) {
        let Self { readback, on_mapped, .. } = self;
        readback.map_async(wgpu::MapMode::Read, .., move |result| on_mapped.send(result).unwrap_or_default());
    }
}
