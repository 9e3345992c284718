//! A window onto the coded data of a scan, without its stuffed zeros and its restart markers. Positions count bits from the
//! start of the scan.

use std::collections::VecDeque;
use std::io::{Read, Seek, SeekFrom};
use std::ops::Range;

use super::bits::BitReader;
use crate::files::decode::SharedFile;
use crate::files::error::Result;
use crate::files::formats::jpeg::segments::FIRST_RESTART;

const READ_BYTES: u64 = 64 << 10;
/// The window reaches this far past what is asked for. That is more than an MCU and what may be left over after it.
const MARGIN_BITS: u64 = 8 << 14;
pub(super) const MAX_LEFTOVER_BITS: u64 = MARGIN_BITS / 2;

pub(super) struct CodedData {
    file: SharedFile,
    /// In the file.
    unread: Range<u64>,
    stuffed: Vec<u8>,
    has_restarts: bool,
    /// Set at a marker that does not belong there. Like libjpeg, we take it for the end of the data.
    is_broken: bool,
    bytes: Vec<u8>,
    start: u64,
    /// Where each restart interval in the window ends, and how many ended before the window.
    restarts: VecDeque<u64>,
    passed_restarts: usize,
}

impl CodedData {
    pub fn new(file: SharedFile, unread: Range<u64>, has_restarts: bool) -> Self {
        let (stuffed, bytes, restarts) = Default::default();
        Self { file, unread, stuffed, has_restarts, is_broken: false, bytes, start: 0, restarts, passed_restarts: 0 }
    }

    /// Moves the window on, so that it holds as much of `wanted` as there is.
    pub fn load(&mut self, wanted: Range<u64>) -> Result<()> {
        if self.end() >= wanted.end + MARGIN_BITS || self.unread.is_empty() || self.is_broken {
            return Ok(());
        }
        let passed_bytes = (wanted.start - self.start) / 8;
        self.bytes.drain(..passed_bytes as usize);
        self.start += 8 * passed_bytes;
        while self.restarts.pop_front_if(|&mut position| position < wanted.start).is_some() {
            self.passed_restarts += 1;
        }
        while self.end() < wanted.end + MARGIN_BITS && !self.unread.is_empty() && !self.is_broken {
            let mut stuffed = std::mem::take(&mut self.stuffed);
            stuffed.resize((self.unread.end - self.unread.start).min(READ_BYTES) as usize, 0);
            self.file.seek(SeekFrom::Start(self.unread.start))?;
            self.file.read_exact(&mut stuffed)?;
            // What a last 0xff means is told by the next read, unless there is none.
            self.unread.start += self.append(&stuffed).max(1) as u64;
            self.stuffed = stuffed;
        }
        Ok(())
    }

    /// Returns how many bytes it has taken.
    fn append(&mut self, stuffed: &[u8]) -> usize {
        let mut taken = 0;
        for at in memchr::memchr_iter(0xff, stuffed) {
            let next = stuffed.get(at + 1).copied();
            self.bytes.extend_from_slice(&stuffed[taken..at + usize::from(next == Some(0))]);
            taken = at + 2;
            match next {
                None => return at,
                Some(0) => {}
                Some(0xff) => taken = at + 1,
                Some(marker) if self.expects_restart(marker) => self.restarts.push_back(self.end()),
                Some(_) => {
                    self.is_broken = true;
                    return taken;
                }
            }
        }
        self.bytes.extend_from_slice(&stuffed[taken..]);
        stuffed.len()
    }

    fn expects_restart(&self, marker: u8) -> bool {
        let number = (self.passed_restarts + self.restarts.len()) % 8;
        self.has_restarts && marker == FIRST_RESTART + number as u8 && self.restarts.back() != Some(&self.end())
    }

    /// Of the window.
    pub fn end(&self) -> u64 {
        self.start + 8 * self.bytes.len() as u64
    }

    pub fn has_bytes_after(&self, position: u64) -> bool {
        position + 8 <= self.end() || !self.unread.is_empty()
    }

    /// Where the marker after this restart interval lay, if that is in the window.
    pub fn end_of_interval(&self, interval: usize) -> Option<u64> {
        self.restarts.get(interval.checked_sub(self.passed_restarts)?).copied()
    }

    /// The numbers and the starts of the restart intervals that start after `from`, up to `to`.
    pub fn intervals_in(&self, from: u64, to: u64) -> impl DoubleEndedIterator<Item = (usize, u64)> {
        let [first, end] = [from, to].map(|bound| self.restarts.partition_point(|&position| position <= bound));
        (first..end).map(|index| (self.passed_restarts + index + 1, self.restarts[index]))
    }

    #[inline(always)]
    pub fn reader_at(&self, position: u64) -> BitReader<'_> {
        BitReader::new(&self.bytes, (position - self.start) as usize)
    }

    #[inline(always)]
    pub fn position_of(&self, reader: &BitReader<'_>) -> u64 {
        self.start + reader.position() as u64
    }
}
