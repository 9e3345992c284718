//! Gives the rows of a picture from the top down, and holds only a strip of its planes.

use std::sync::Arc;

use super::idct::SPARE_BLOCKS;
use super::run::McuRun;
use super::scan::Scan;
use super::scan_reader::ScanReader;
use crate::Rect;
use crate::files::decode::{RowDecoder, SharedFile};
use crate::files::error::Result;
use crate::files::formats::jpeg::frame::Frame;
use crate::files::formats::jpeg::outline::Outline;
use crate::files::formats::jpeg::planes::{Plane, Planes};
use crate::memory::zeroed;
use crate::sync::for_each_on_threads;

/// The coefficients in a strip. On one thread they stay in the second cache, and on several they repay waking those.
const STRIP_BYTES_ALONE: usize = 128 << 10;
const STRIP_BYTES_PER_THREAD: usize = 2 << 20;
/// The last row of pixels in a strip waits for the next, and reads up to so many of its planes' rows.
const KEPT_ROWS: usize = 2;
/// A thread converts about this many bytes of pixels at a time.
const TASK_BYTES: usize = 256 << 10;
/// Fewer pixels do not repay a thread. More threads would only take memory, since reading the file is not shared.
const PIXELS_PER_THREAD: u64 = 400_000;
const MAX_THREADS: usize = 16;

pub(in crate::files::formats::jpeg) struct SequentialRows {
    file: SharedFile,
    frame: Frame,
    outline: Arc<Outline>,
    divisor: u32,
    threads: usize,
    scans: Vec<ScanReader>,
    /// They hold the latest strip, below the last rows of the one before.
    planes: Planes,
    /// In rows of MCUs.
    strip_height: usize,
    decoded_mcu_rows: usize,
    next_row: u32,
}

impl SequentialRows {
    /// The sides are divided by `divisor`, which is 1, 2, 4 or 8.
    pub fn new(file: &SharedFile, frame: &Frame, outline: &Arc<Outline>, divisor: u32, threads: usize) -> Result<Self> {
        let pixels = u64::from(frame.size[0]) * u64::from(frame.size[1]);
        let threads = threads.min((pixels / PIXELS_PER_THREAD) as usize).clamp(1, MAX_THREADS);
        let (finest, least_side) = (frame.finest_factors(), 8 / divisor as usize);
        // Chroma of 4:2:0 and 4:2:2 is reduced less, which keeps its detail and spares upsampling it.
        let sides = Vec::from_iter(frame.components.iter().map(|component| {
            let [horizontal, vertical] = component.factors;
            let is_halved = finest[0] == 2 * horizontal && [vertical, 2 * vertical].contains(&finest[1]);
            if is_halved { (2 * least_side).min(8) } else { least_side }
        }));
        let scans = Scan::all(frame, outline, &sides)?;
        let row_bytes: usize = scans.iter().map(|it| McuRun::mcu_bytes(it) * it.grid[0] * it.rows_per_frame_row).sum();
        let strip_bytes = if threads == 1 { STRIP_BYTES_ALONE } else { threads * STRIP_BYTES_PER_THREAD };
        let [columns, rows] = [0, 1].map(|axis| (frame.size[axis] as usize).div_ceil(8 * finest[axis]));
        let strip_height = (strip_bytes / row_bytes).clamp(1, rows);
        let mut planes = Vec::new();
        for (component, &side) in frame.components.iter().zip(&sides) {
            let ratios = [0, 1].map(|axis| [component.factors[axis] * side, finest[axis] * least_side]);
            let stride = columns * ratios[0][0] + SPARE_BLOCKS * side;
            planes.push(Plane {
                samples: zeroed((KEPT_ROWS + strip_height * ratios[1][0]) * stride)?,
                stride,
                top: 0,
                ratios,
            });
        }
        Ok(Self {
            file: file.clone(),
            frame: frame.clone(),
            outline: outline.clone(),
            divisor,
            threads,
            scans: scans.into_iter().map(|scan| ScanReader::new(scan, file)).collect(),
            planes: Planes::new(planes, frame.reduced_size(divisor), frame.is_ycbcr),
            strip_height,
            decoded_mcu_rows: 0,
            next_row: 0,
        })
    }

    /// The rows of pixels that the strips so far give. The last row of a strip may need chroma from the next.
    fn ready_rows(&self) -> u32 {
        let height = self.frame.reduced_size(self.divisor)[1];
        let decoded = (self.decoded_mcu_rows * self.planes.planes[0].ratios[1][1]) as u32;
        if decoded >= height { height } else { decoded.saturating_sub(1) }
    }

    fn decode_strip(&mut self) -> Result<()> {
        let mcu_rows = [self.decoded_mcu_rows, self.decoded_mcu_rows + self.strip_height];
        for reader in &mut self.scans {
            reader.decode_rows(mcu_rows.map(|row| row * reader.scan.rows_per_frame_row), self.threads)?;
        }
        let mut tasks = Vec::new();
        for (index, plane) in self.planes.planes.iter_mut().enumerate() {
            let (stride, top) = (plane.stride, mcu_rows[0] * plane.ratios[1][0]);
            let kept_top = top.saturating_sub(KEPT_ROWS);
            let (kept_start, kept_bytes) = ((kept_top - plane.top) * stride, (top - kept_top) * stride);
            plane.samples.copy_within(kept_start..kept_start + kept_bytes, 0);
            plane.top = kept_top;
            let (reader, component) = scan_of(&self.scans, index);
            let side = reader.scan.components[component].decoder.side;
            let strip = &mut plane.samples[kept_bytes..][..self.strip_height * plane.ratios[1][0] * stride];
            for (block_row, samples) in (top / side..).zip(strip.chunks_exact_mut(side * stride)) {
                tasks.push(move || reader.transform_row(component, block_row, samples, stride));
            }
        }
        for_each_on_threads(self.threads, tasks.into_iter(), |mut task| task());
        self.decoded_mcu_rows = mcu_rows[1];
        Ok(())
    }
}

/// The scan that has a component of the frame, and its place there.
fn scan_of(scans: &[ScanReader], index: usize) -> (&ScanReader, usize) {
    let place = |reader: &ScanReader| reader.scan.components.iter().position(|it| it.index == index);
    scans.iter().find_map(|reader| Some((reader, place(reader)?))).expect("each component is in a scan")
}

impl RowDecoder for SequentialRows {
    fn next(&mut self, mut bytes: &mut [u8]) -> Result<()> {
        let width = self.frame.reduced_size(self.divisor)[0];
        let row_bytes = width as usize * self.frame.pixel_bytes();
        while !bytes.is_empty() {
            while self.ready_rows() == self.next_row {
                self.decode_strip()?;
            }
            let count = (self.ready_rows() - self.next_row).min((bytes.len() / row_bytes) as u32);
            let (rect, task_rows) = (Rect::new(0, self.next_row, width, count), TASK_BYTES.div_ceil(row_bytes));
            let pixels;
            (pixels, bytes) = bytes.split_at_mut(count as usize * row_bytes);
            for_each_on_threads(
                self.threads,
                pixels.chunks_mut(task_rows * row_bytes).enumerate(),
                |(index, pixels)| {
                    self.planes.to_pixels(rect.strip(index as u32, task_rows as u32), pixels);
                },
            );
            self.next_row += count;
        }
        Ok(())
    }

    fn seek(&mut self, from: u32, y: u32) -> Result<u32> {
        if y < from {
            *self = Self::new(&self.file, &self.frame, &self.outline, self.divisor, self.threads)?;
        }
        while self.ready_rows() < y {
            self.decode_strip()?;
        }
        self.next_row = y;
        Ok(y)
    }

    fn end(&mut self) -> Result<Vec<String>> {
        let has_leftover = self.scans.iter().any(ScanReader::has_leftover);
        Ok(Vec::from_iter(
            has_leftover.then(|| "JPEG data is left over after its last block, so it may be damaged".into()),
        ))
    }
}
