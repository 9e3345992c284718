//! Decodes MCUs that follow each other in a scan, from a place that is known or guessed.

use std::ops::Range;

use super::coded::{CodedData, MAX_LEFTOVER_BITS};
use super::idct::{Blocks, SPARE_BLOCKS};
use super::scan::Scan;
use crate::cpu::simd::{Instructions, Simd, with_simd};

/// A run's memory grows by this much at a time.
const GROWTH_MCUS: usize = 64;

/// All that the decoder carries from one MCU to the next.
#[derive(Clone, Copy, Default)]
pub(super) struct Cursor {
    pub position: u64,
    /// The last DC of each of the scan's components.
    pub dc: [i16; 4],
    /// Whether a restart interval has had more data than blocks.
    pub has_leftover: bool,
}

#[derive(Default)]
pub(super) struct McuRun {
    /// For each of the scan's components, and each row of its blocks in an MCU: the blocks, from left to right.
    rows: [[Vec<i16>; 4]; 4],
    capacity: usize,
    /// Before each MCU, and after the last.
    cursors: Vec<Cursor>,
    /// How many MCUs were decoded before a guess locked on to the true ones.
    skipped: usize,
    /// The number in the scan of the first MCU after those, unless the start is a guess.
    first_mcu: Option<usize>,
    /// What each DC lacks, because a guess starts from zero.
    dc_offsets: [i16; 4],
    pub has_failed: bool,
}

impl McuRun {
    /// The memory that an MCU takes.
    pub fn mcu_bytes(scan: &Scan) -> usize {
        size_of::<Cursor>() + scan.components.iter().map(|it| 2 * it.row_len() * it.blocks[1]).sum::<usize>()
    }

    /// Empties the run, which will then take up to `capacity` MCUs.
    pub fn start(&mut self, cursor: Cursor, first_mcu: Option<usize>, capacity: usize) {
        self.cursors.clear();
        self.cursors.push(cursor);
        (self.capacity, self.first_mcu) = (capacity, first_mcu);
        (self.skipped, self.dc_offsets, self.has_failed) = (0, [0; 4], false);
    }

    /// A measure of its memory.
    pub fn room(&self) -> usize {
        self.rows[0][0].len()
    }

    fn make_room(&mut self, scan: &Scan, mcus: usize) {
        for (component, rows) in scan.components.iter().zip(&mut self.rows) {
            let len = (mcus + SPARE_BLOCKS) * component.row_len();
            rows[..component.blocks[1]].iter_mut().for_each(|row| row.resize(len.max(row.len()), 0));
        }
    }

    /// Decodes until the run is full, an MCU ends at or after `end`, or one is damaged.
    pub fn decode(&mut self, instructions: Instructions, scan: &Scan, data: &CodedData, end: u64) {
        with_simd!(instructions, simd => simd.vectorize(#[inline(always)] || self.decode_to(scan, data, end)), else self.decode_to(scan, data, end))
    }

    #[inline(always)]
    fn decode_to(&mut self, scan: &Scan, data: &CodedData, end: u64) {
        // A guess would take the bits that pad a last byte for an invalid code.
        let end = if self.first_mcu.is_none() { end.saturating_sub(7) } else { end };
        while self.len() < self.capacity && self.last_cursor().position < end && !self.has_failed {
            // A guess takes the whole chunk for one restart interval, which has no end.
            let next = self.first_mcu.map(|first| first + self.len());
            let left = next.map_or(usize::MAX, |next| scan.mcus_to_restart(next));
            if left == 0 {
                return;
            }
            let marker = next.and_then(|next| data.end_of_interval(next / scan.interval));
            let before = self.len();
            let count = left.min(self.capacity - before).min(GROWTH_MCUS);
            self.make_room(scan, before + count);
            let is_valid = self.decode_mcus(scan, data, count, [end, marker.unwrap_or(data.end())]);
            match next {
                None if !is_valid => self.guess_again(),
                Some(next) if is_valid && self.len() - before == left => {
                    self.has_failed = !self.restart(marker) && next + left < scan.mcu_count();
                    self.cursors.truncate(self.cursors.len() - usize::from(self.has_failed));
                }
                _ => self.has_failed = !is_valid,
            }
        }
    }

    /// Stops after `count` MCUs or at `end`. It is false if one has an invalid code, or passes `limit`.
    #[inline(always)]
    fn decode_mcus(&mut self, scan: &Scan, data: &CodedData, count: usize, [end, limit]: [u64; 2]) -> bool {
        let mut cursor = self.last_cursor();
        let mut bits = data.reader_at(cursor.position);
        for mcu in self.len()..self.len() + count {
            for ((component, rows), dc) in scan.components.iter().zip(&mut self.rows).zip(&mut cursor.dc) {
                let len = component.row_len();
                for row in &mut rows[..component.blocks[1]] {
                    if !component.decoder.decode(&mut bits, dc, &mut row[mcu * len..][..len]) {
                        return false;
                    }
                }
            }
            cursor.position = data.position_of(&bits);
            if cursor.position > limit {
                return false;
            }
            self.cursors.push(cursor);
            if cursor.position >= end {
                break;
            }
        }
        true
    }

    /// An invalid code shows that a guess had not locked on. If it had, the damage is found again by decoding in order.
    fn guess_again(&mut self) {
        let position = self.last_cursor().position + 8;
        self.cursors.clear();
        self.cursors.push(Cursor { position, ..Cursor::default() });
    }

    /// Moves on to the next restart interval, and says whether there is one.
    fn restart(&mut self, marker: Option<u64>) -> bool {
        let last = self.len();
        let cursor = &mut self.cursors[last];
        let Some(position) = marker.filter(|marker| marker - cursor.position <= MAX_LEFTOVER_BITS) else {
            return false;
        };
        *cursor = Cursor { position, dc: [0; 4], has_leftover: cursor.has_leftover || position - cursor.position >= 8 };
        true
    }

    /// The MCUs that were decoded, with those that are skipped.
    pub fn len(&self) -> usize {
        self.cursors.len() - 1
    }

    fn last_cursor(&self) -> Cursor {
        self.cursors[self.len()]
    }

    /// The bits of those MCUs.
    pub fn bits(&self) -> u64 {
        self.last_cursor().position - self.cursors[0].position
    }

    /// Where the first of its MCUs starts that does not start before `position`.
    pub fn next_start(&self, position: u64) -> Option<u64> {
        self.cursors[..self.len()].get(self.index_at(position)).map(|cursor| cursor.position)
    }

    fn index_at(&self, position: u64) -> usize {
        self.cursors.partition_point(|cursor| cursor.position < position)
    }

    /// Takes its MCUs from the one at `cursor` on as those of the scan from `mcu` on, and moves both to its end. An MCU that
    /// starts at the same bit as a true one is true, and so are all after it.
    pub fn adopt(&mut self, scan: &Scan, cursor: &mut Cursor, mcu: &mut usize) {
        self.skipped = self.index_at(cursor.position);
        let most = match self.first_mcu {
            // The last MCU of a restart interval is left to a run that knows it for the last.
            None => scan.mcus_to_restart(*mcu) - 1,
            // The interval before has too few MCUs, which decoding in order will show.
            Some(first) if first + self.skipped != *mcu => 0,
            Some(_) => self.len(),
        };
        self.cursors.truncate(self.skipped + most + 1);
        let (first, last) = (self.cursors[self.skipped], self.last_cursor());
        self.dc_offsets = std::array::from_fn(|component| cursor.dc[component].wrapping_sub(first.dc[component]));
        *cursor = Cursor {
            position: last.position,
            dc: std::array::from_fn(|component| last.dc[component].wrapping_add(self.dc_offsets[component])),
            has_leftover: cursor.has_leftover || last.has_leftover,
        };
        self.first_mcu = Some(*mcu);
        *mcu += self.len() - self.skipped;
    }

    /// The numbers of its MCUs in the scan, once it is adopted.
    pub fn mcus(&self) -> Range<usize> {
        let first = self.first_mcu.unwrap_or_default();
        first..first + self.len() - self.skipped
    }

    /// One row of a component's blocks, in some of those MCUs.
    pub fn blocks(&self, scan: &Scan, [component, row]: [usize; 2], mcus: Range<usize>) -> Blocks<'_> {
        let (own, first) = (&scan.components[component], self.skipped + mcus.start - self.mcus().start);
        Blocks {
            coefficients: &self.rows[component][row][first * own.row_len()..],
            side: own.decoder.side,
            count: mcus.len() * own.blocks[0],
            dc_offset: self.dc_offsets[component],
        }
    }
}
