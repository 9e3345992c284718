//! Reads bits from the highest down, without a branch.

/// The fewest bits that [`BitReader::refill`] leaves.
pub(super) const REFILLED_BITS: u8 = 56;

/// Zeros follow the last byte.
pub(super) struct BitReader<'a> {
    bytes: &'a [u8],
    next_byte: usize,
    /// Its highest `count` bits come before `next_byte`.
    buffer: u64,
    count: usize,
}

impl<'a> BitReader<'a> {
    #[inline(always)]
    pub fn new(bytes: &'a [u8], position: usize) -> Self {
        let mut reader = Self { bytes, next_byte: position / 8, buffer: 0, count: 0 };
        reader.refill();
        reader.skip((position % 8) as u8);
        reader
    }

    #[inline(always)]
    pub fn position(&self) -> usize {
        8 * self.next_byte - self.count
    }

    /// Bits that are in the buffer already may be loaded again, which changes nothing.
    #[inline(always)]
    pub fn refill(&mut self) {
        let word = match self.bytes.get(self.next_byte..self.next_byte + 8).and_then(<[u8]>::first_chunk) {
            Some(&bytes) => u64::from_be_bytes(bytes),
            None => last_word(self.bytes, self.next_byte),
        };
        self.buffer |= word >> self.count;
        self.next_byte += (63 - self.count) / 8;
        self.count |= usize::from(REFILLED_BITS);
    }

    /// The next bits, from 1 to as many as the buffer has.
    #[inline(always)]
    pub fn peek(&self, len: u8) -> u64 {
        self.buffer.wrapping_shr(u32::from(len).wrapping_neg())
    }

    #[inline(always)]
    pub fn skip(&mut self, len: u8) {
        self.buffer <<= len;
        self.count -= usize::from(len);
    }
}

#[cold]
fn last_word(bytes: &[u8], at: usize) -> u64 {
    u64::from_be_bytes(std::array::from_fn(|index| bytes.get(at + index).copied().unwrap_or(0)))
}
