//! Decodes the MCUs of a scan on several threads, each of which takes a chunk of the coded data.
//!
//! A chunk starts at a restart marker if one is near, and else at a guess. Huffman codes fall into step by themselves, so
//! after a few wrong MCUs a guess nearly always has the true ones. Those few are then decoded in order, up to an MCU that
//! starts at the very bit where one of the guess's does. A chunk that never locks on is all decoded in order. So the result
//! does not depend on the threads, and neither does an error.

use std::collections::VecDeque;

use super::coded::CodedData;
use super::idct::transform;
use super::run::{Cursor, McuRun};
use super::scan::Scan;
use crate::cpu::simd::{Instructions, Portable, Simd, with_simd};
use crate::files::decode::SharedFile;
use crate::files::error::{Result, fail};
use crate::sync::for_each_on_threads;

/// A chunk is cut so that its coefficients take about this much, and stops where they take four times as much.
const RUN_BYTES: usize = 512 << 10;
const RUN_GROWTH: usize = 4;
/// A shorter chunk would hardly have locked on when it ends.
const MIN_CHUNK_BITS: u64 = 8 << 10;
const MAX_CHUNK_BITS: u64 = 8 << 16;
/// Enough for the threads to finish at about the same time.
const CHUNKS_PER_THREAD: u64 = 4;

pub(super) struct ScanReader {
    pub scan: Scan,
    instructions: Instructions,
    data: CodedData,
    /// What follows the true MCUs so far, and their count.
    cursor: Cursor,
    next_mcu: usize,
    /// Those of them that are still needed.
    runs: VecDeque<McuRun>,
    /// The runs of the chunks that lie ahead.
    ahead: VecDeque<McuRun>,
    /// Runs to use again, sorted by their memory. Chunks take the largest, and decoding in order the smallest.
    spare: VecDeque<McuRun>,
    /// How densely the latest chunks were coded.
    bits_per_mcu: u64,
}

impl ScanReader {
    pub fn new(scan: Scan, file: &SharedFile) -> Self {
        Self {
            instructions: Instructions::best().narrower(),
            data: CodedData::new(file.clone(), scan.data.clone(), scan.has_restarts),
            cursor: Cursor::default(),
            next_mcu: 0,
            runs: VecDeque::new(),
            ahead: VecDeque::new(),
            spare: VecDeque::new(),
            bits_per_mcu: 8 * (scan.data.end - scan.data.start) / scan.mcu_count() as u64,
            scan,
        }
    }

    /// Lets go of the rows of MCUs before the first, and decodes up to the second.
    pub fn decode_rows(&mut self, rows: [usize; 2], threads: usize) -> Result<()> {
        let [first, end] = rows.map(|row| row.min(self.scan.grid[1]) * self.scan.grid[0]);
        while let Some(passed) = self.runs.pop_front_if(|run| run.mcus().end <= first) {
            self.keep_spare(passed);
        }
        while self.next_mcu < end {
            if self.ahead.is_empty() && threads > 1 {
                self.decode_chunks(threads)?;
            }
            let position = self.cursor.position;
            while let Some(missed) = self.ahead.pop_front_if(|run| run.next_start(position).is_none()) {
                self.keep_spare(missed);
            }
            let next_start = self.ahead.front().and_then(|run| run.next_start(position));
            let mut run = match self.ahead.pop_front_if(|_| next_start == Some(position)) {
                Some(run) => run,
                None => self.decode_in_order(end - self.next_mcu)?,
            };
            run.adopt(&self.scan, &mut self.cursor, &mut self.next_mcu);
            self.runs.push_back(run);
        }
        Ok(())
    }

    fn keep_spare(&mut self, run: McuRun) {
        self.spare.insert(self.spare.partition_point(|it| it.room() < run.room()), run);
    }

    /// At least one MCU and at most `count`. It stops where it meets an MCU of the next chunk, or has passed them all.
    fn decode_in_order(&mut self, count: usize) -> Result<McuRun> {
        let (mut run, end) = (self.spare.pop_front().unwrap_or_default(), self.cursor.position + MAX_CHUNK_BITS);
        self.data.load(self.cursor.position..end)?;
        run.start(self.cursor, Some(self.next_mcu), count);
        let mut position = self.cursor.position;
        loop {
            let goal = self.ahead.front().map_or(Some(end), |next| next.next_start(position));
            let Some(goal) = goal.map(|goal| goal.min(end)).filter(|&goal| goal > position && run.len() < count) else {
                return Ok(run);
            };
            run.decode(self.instructions, &self.scan, &self.data, goal);
            if run.has_failed {
                fail!("its JPEG data is damaged or cut short");
            }
            position = self.cursor.position + run.bits();
        }
    }

    fn decode_chunks(&mut self, threads: usize) -> Result<()> {
        let mcus = RUN_BYTES / McuRun::mcu_bytes(&self.scan);
        let chunk_bits = (self.bits_per_mcu * mcus as u64).clamp(MIN_CHUNK_BITS, MAX_CHUNK_BITS);
        let wanted = self.cursor.position..self.cursor.position + CHUNKS_PER_THREAD * threads as u64 * chunk_bits;
        self.data.load(wanted.clone())?;
        let end = wanted.end.min(self.data.end());
        let (mut cursor, mut first_mcu, mut ends) = (self.cursor, Some(self.next_mcu), Vec::new());
        while cursor.position < end && first_mcu.is_none_or(|mcu| mcu < self.scan.mcu_count()) {
            let mut run = self.spare.pop_back().unwrap_or_default();
            run.start(cursor, first_mcu, RUN_GROWTH * mcus);
            self.ahead.push_back(run);
            let longest = end.min(cursor.position + chunk_bits);
            // A guess cannot count its MCUs, so it must not pass a restart marker.
            let mut intervals = self.data.intervals_in(cursor.position, longest);
            let interval = if first_mcu.is_some() { intervals.next_back() } else { intervals.next() };
            cursor = Cursor { position: interval.map_or(longest, |(_, start)| start), ..Cursor::default() };
            first_mcu = interval.map(|(number, _)| number * self.scan.interval);
            ends.push(cursor.position);
        }
        for_each_on_threads(threads, self.ahead.iter_mut().zip(ends), |(run, end)| {
            run.decode(self.instructions, &self.scan, &self.data, end);
        });
        let decoded: usize = self.ahead.iter().map(McuRun::len).sum();
        self.bits_per_mcu = self.ahead.iter().map(McuRun::bits).sum::<u64>() / decoded.max(1) as u64;
        Ok(())
    }

    /// Makes the samples of one row of a component's blocks, which has been decoded.
    pub fn transform_row(&self, component: usize, block_row: usize, samples: &mut [u8], stride: usize) {
        let (own, columns) = (&self.scan.components[component], self.scan.grid[0]);
        let (first, row) = (block_row / own.blocks[1] * columns, block_row % own.blocks[1]);
        // From left to right, since each run writes past its last block.
        for run in &self.runs {
            let mcus = run.mcus().start.max(first)..run.mcus().end.min(first + columns);
            if !mcus.is_empty() {
                let samples = &mut samples[(mcus.start - first) * own.blocks[0] * own.decoder.side..];
                let blocks = run.blocks(&self.scan, [component, row], mcus);
                with_simd!(self.instructions, simd => simd.vectorize(#[inline(always)] || transform(simd, &blocks, samples, stride)), else transform(Portable, &blocks, samples, stride));
            }
        }
    }

    /// Whether there was more data than the blocks took. It is known once all are decoded.
    pub fn has_leftover(&self) -> bool {
        self.cursor.has_leftover || self.data.has_bytes_after(self.cursor.position)
    }
}
