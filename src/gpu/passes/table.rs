//! The plan's tables of weights on a device, in the form that `shaders/resize/sums.wgsl` describes.

use std::ops::Range;

use crate::Result;
use crate::gpu::device::{Allocator, LruCache};
use crate::memory::with_capacity;
use crate::plan::{ResizePlan, Table};

#[derive(Clone)]
pub(crate) struct DeviceTable {
    pub buffer: wgpu::Buffer,
    /// The taps up to the last that has weight in any entry. `area` by a whole factor has one to spare.
    pub used_taps: u32,
    /// Whether the two pixels of each pair start at most one tap apart.
    pub pairs_are_close: bool,
}

pub(crate) fn entry_words(taps: usize, is_fixed: bool) -> usize {
    1 + if is_fixed { taps.div_ceil(2) } else { taps }
}

impl DeviceTable {
    /// Taps that the table lacks get the weight zero.
    pub fn new(memory: &mut Allocator, table: &Table, taps: Range<usize>) -> Result<Self> {
        let mut words = with_capacity(table.first.len() * entry_words(taps.len(), table.is_fixed))?;
        // Antiringing reads its two taps even if their weights are zero.
        let mut used_taps = table.antiring_tap.map_or(1, |tap| tap as u32 + 2);
        for (pixel, &first) in table.first.iter().enumerate() {
            let weight = |tap: usize| if tap < taps.end.min(table.taps) { table.weight(pixel, tap) } else { 0 };
            used_taps = used_taps.max(taps.clone().rposition(|tap| weight(tap) != 0).map_or(0, |last| last as u32 + 1));
            words.push(first);
            if table.is_fixed {
                words.extend(taps.clone().step_by(2).map(|tap| weight(tap) & 0xffff | weight(tap + 1) << 16));
            } else {
                words.extend(taps.clone().map(weight));
            }
        }
        let buffer = memory.filled(bytemuck::cast_slice(&words), wgpu::BufferUsages::STORAGE)?;
        Ok(Self { buffer, used_taps, pairs_are_close: table.first.chunks_exact(2).all(|pair| pair[1] - pair[0] <= 1) })
    }
}

/// The tables of one plan. Strips share their columns' tables, which are so made and uploaded once.
pub(crate) struct Tables {
    pub memory: Allocator,
    kept: LruCache<((usize, Range<u32>), DeviceTable)>,
}

impl Tables {
    pub fn new(device: &wgpu::Device) -> Self {
        Self { memory: Allocator::new(device), kept: LruCache::new() }
    }

    /// Makes way for those of another plan.
    pub fn forget(&mut self) {
        self.kept = LruCache::new();
    }

    /// `taps` is the same in every call for an axis.
    pub fn get(&mut self, plan: &ResizePlan, axis: usize, outputs: Range<u32>, taps: usize) -> Result<DeviceTable> {
        let key = (axis, outputs.clone());
        if let Some((_, table)) = self.kept.find(|(kept, _)| *kept == key) {
            return Ok(table);
        }
        let table = DeviceTable::new(&mut self.memory, &Table::new(&plan.axes[axis], outputs)?, 0..taps)?;
        self.kept.insert((key, table.clone()), table.buffer.size());
        Ok(table)
    }
}
