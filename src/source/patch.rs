//! A part of the source in memory: all of it if it is lent, else just what a tile of the output reads.

use std::borrow::Cow;
use std::ops::Range;
use std::sync::Arc;

use super::window::Window;
use crate::memory::{reused, zeroed};
use crate::pixels::{Layout, Raw, with_sample};
use crate::plan::Border;
use crate::{PixelFormat, Rect, Result};

pub(crate) struct Patch<'a> {
    bytes: Cow<'a, [u8]>,
    layout: Layout,
    stride: usize,
    borders: [Border; 2],
}

impl<'a> Patch<'a> {
    pub fn whole(Raw { bytes, layout, stride }: Raw<'a>, borders: [&Border; 2]) -> Self {
        Self { bytes: bytes.into(), layout, stride, borders: borders.map(Border::clone) }
    }

    /// Holds what `spans` need, in `memory` if that is large enough. `read` fills bytes with a rectangle of the picture.
    pub fn read(
        borders: [&Border; 2],
        spans: &[Range<i64>; 2],
        format: PixelFormat,
        memory: Vec<u8>,
        mut read: impl FnMut(Rect, &mut [u8]) -> Result<()>,
    ) -> Result<Self> {
        let needed = [0, 1].map(|axis| borders[axis].needed(&spans[axis]));
        let [width, height] = needed.each_ref().map(|range| (range.end - range.start) as u32);
        // The pixels up to the picture's end, and those that wrap round to its start.
        let runs = |axis: usize| {
            let (Range { start, end }, len) = (needed[axis].clone(), borders[axis].len);
            [start as u32..end.min(len) as u32, 0..(end - len).max(0) as u32].into_iter().filter(|run| !run.is_empty())
        };
        let (layout, size) = (Layout { width, height, format }, format.pixel_bytes());
        let stride = layout.row_bytes();
        let (mut bytes, mut top) = (reused(memory, stride.saturating_mul(height as usize))?, 0);
        for rows in runs(1) {
            let (strip, mut left) = (&mut bytes[top * stride..][..rows.len() * stride], 0);
            for columns in runs(0) {
                let (rect, len) = (
                    Rect::new(columns.start, rows.start, columns.len() as u32, rows.len() as u32),
                    columns.len() * size,
                );
                if len == stride {
                    read(rect, strip)?;
                    continue;
                }
                let mut part = zeroed(len * rows.len())?;
                read(rect, &mut part)?;
                for (row, part) in strip.chunks_exact_mut(stride).zip(part.chunks_exact(len)) {
                    row[left..][..len].copy_from_slice(part);
                }
                left += len;
            }
            top += rows.len();
        }
        let borders = [0, 1].map(|axis| borders[axis].holding(needed[axis].start));
        Ok(Self { bytes: bytes.into(), layout, stride, borders })
    }

    /// What `spans` need, from patches that hold its columns. A row that lies between theirs is left zero.
    pub fn joined(patches: &[Arc<Patch<'_>>], borders: [&Border; 2], spans: &[Range<i64>; 2]) -> Result<Self> {
        let format = patches[0].layout.format;
        Self::read(borders, spans, format, Vec::new(), |rect, bytes| {
            let left = patches[0].borders[0].held_index(rect.x.into()) * format.pixel_bytes();
            for (y, to) in rect.rows().zip(bytes.chunks_exact_mut(rect.width as usize * format.pixel_bytes())) {
                if let Some(row) = patches.iter().find_map(|patch| patch.held_row(y)) {
                    to.copy_from_slice(&row[left..][..to.len()]);
                }
            }
            Ok(())
        })
    }

    pub fn borrowed(&self) -> Patch<'_> {
        Patch::whole(self.raw(), self.borders.each_ref())
    }

    /// Just the first `channels` of a group, for `spans` that this patch holds. Without a group it is the same patch.
    pub fn select(&self, group: Option<[usize; 4]>, channels: usize, spans: &[Range<i64>; 2]) -> Result<Patch<'_>> {
        let (raw, [horizontal, vertical]) = (self.raw(), &self.borders);
        let Some(group) = group else { return Ok(self.borrowed()) };
        let PixelFormat { sample, channels: all, .. } = self.layout.format;
        Patch::read([horizontal, vertical], spans, PixelFormat::new(sample, channels), Vec::new(), |rect, bytes| {
            let left = horizontal.held_index(rect.x.into());
            with_sample!(sample, T => {
                let rows = bytes.as_chunks_mut::<{ size_of::<T>() }>().0.chunks_exact_mut(rect.width as usize * channels);
                for (y, to) in rect.rows().zip(rows) {
                    let from = &raw.row(vertical.held_index(y.into())).as_chunks().0[left * all..];
                    for (to, pixel) in to.chunks_exact_mut(channels).zip(from.chunks_exact(all)) {
                        to.iter_mut().zip(group).for_each(|(to, channel)| *to = pixel[channel]);
                    }
                }
            });
            Ok(())
        })
    }

    /// What it has of a row of the picture.
    pub fn held_row(&self, y: u32) -> Option<&[u8]> {
        let row = self.borders[1].held_index(y.into());
        (row < self.layout.height as usize).then(|| self.raw().row(row))
    }

    /// Its memory, to be used again.
    pub fn into_bytes(self) -> Vec<u8> {
        self.bytes.into_owned()
    }

    pub fn window<'b>(&'b self, background: &'b [u8]) -> Window<'b> {
        Window { source: self.raw(), borders: self.borders.each_ref(), background }
    }

    fn raw(&self) -> Raw<'_> {
        Raw { bytes: &self.bytes, layout: self.layout, stride: self.stride }
    }
}
