//! Huffman tables for decoding (T.81, F.2.2). One look-up gives all that a symbol and its amplitude mean.

use super::bits::{BitReader, REFILLED_BITS};
use crate::files::error::{Result, fail};

/// The bits that index a table. With more, the tables would crowd the first cache.
const INDEX_BITS: u8 = 11;
/// An entry takes so few bits that one refill serves three.
const MAX_ENTRY_BITS: u8 = REFILLED_BITS / 3;
/// The steps for an end of block and for an invalid code. Both pass the last coefficient, which ends the loop.
pub(super) const END_OF_BLOCK: u8 = 128;
pub(super) const INVALID: u8 = 192;
pub(super) const LAST_COEFFICIENT: usize = 63;

/// A code with the bits of its amplitude.
#[derive(Clone, Copy, Default)]
#[repr(C)]
struct Entry {
    /// Zero if the symbol is too long for the table.
    len: u8,
    /// How far along the zigzag its coefficient lies from the one before.
    step: u8,
    /// The `len` bits plus this are the coefficient.
    bias: i16,
}

/// As many symbols as an index holds, for passing over them at once.
#[derive(Clone, Copy)]
#[repr(C, align(4))]
struct Group {
    len: u8,
    step: u8,
    /// The step without the last symbol, which tells whether the block ends inside the group.
    step_before_last: u8,
}

/// A table as the file has it.
#[derive(Clone, Copy)]
pub(super) struct Definition<'a> {
    /// How many codes have each length.
    pub counts: &'a [u8],
    pub symbols: &'a [u8],
}

pub(super) struct DecodingTable {
    entries: Box<[Entry; 1 << INDEX_BITS]>,
    /// For each length: one past its last code, and the offset from a code to its index in `symbols`.
    lengths: [(u32, u32); 16],
    symbols: Vec<u8>,
    is_dc: bool,
}

impl DecodingTable {
    pub fn new(Definition { counts, symbols }: Definition<'_>, is_dc: bool) -> Result<Self> {
        let entries = Box::new([Entry::default(); _]);
        let mut table = Self { entries, lengths: [(0, 0); 16], symbols: symbols.into(), is_dc };
        let (mut code, mut place) = (0, 0);
        for (len, &count) in (1..=16).zip(counts) {
            if code + u32::from(count) > 1 << len {
                fail!("a Huffman table of its JPEG data is damaged");
            }
            for _ in 0..count {
                table.insert(code, len, symbols[place as usize]);
                (code, place) = (code + 1, place + 1);
            }
            table.lengths[usize::from(len - 1)] = (code, code - place);
            code *= 2;
        }
        Ok(table)
    }

    /// The bias depends on the amplitude's sign, so that bit must be in the index too.
    fn insert(&mut self, code: u32, len: u8, symbol: u8) {
        for sign in 0..2 {
            let entry = self.entry(code, len, symbol, sign);
            let (prefix, prefix_len) = if entry.len > len { (2 * code + sign, len + 1) } else { (code, len) };
            if prefix_len <= INDEX_BITS && entry.len <= MAX_ENTRY_BITS {
                let free_bits = INDEX_BITS - prefix_len;
                self.entries[(prefix as usize) << free_bits..][..1 << free_bits].fill(entry);
            }
        }
    }

    /// `sign` is the bit after the code, which is zero in a negative amplitude.
    fn entry(&self, code: u32, len: u8, symbol: u8, sign: u32) -> Entry {
        let (zeros, size) = (symbol / 16, symbol % 16);
        let step = match (self.is_dc, zeros, size) {
            (true, 0, _) => 0,
            (true, _, _) => INVALID,
            (false, ..15, 0) => END_OF_BLOCK,
            (false, _, _) => zeros + 1,
        };
        let offset = (code << size) + if sign == 0 { (1 << size) - 1 } else { 0 };
        Entry { len: len + size, step, bias: offset.wrapping_neg() as i16 }
    }

    /// The entry at the start of these 17 bits.
    #[cold]
    fn search(&self, bits: u32) -> Entry {
        for (len, &(end, offset)) in (1..=16).zip(&self.lengths) {
            let code = bits >> (17 - len);
            if code < end {
                return self.entry(code, len, self.symbols[(code - offset) as usize], bits >> (16 - len) & 1);
            }
        }
        Entry { len: 1, step: INVALID, bias: 0 }
    }

    /// The next step and coefficient. It takes at most a third of a refill.
    #[inline(always)]
    pub fn decode(&self, bits: &mut BitReader<'_>) -> (usize, i16) {
        let take = |entry: Entry, bits: &mut BitReader<'_>| {
            let value = (bits.peek(entry.len) as i16).wrapping_add(entry.bias);
            bits.skip(entry.len);
            (entry.step.into(), value)
        };
        let entry = self.entries[bits.peek(INDEX_BITS) as usize];
        if entry.len != 0 {
            return take(entry, bits);
        }
        bits.refill();
        let decoded = take(self.search(bits.peek(17) as u32), bits);
        bits.refill();
        decoded
    }
}

/// Passes over the AC coefficients that a reduced picture does not need, several at a time.
pub(super) struct SkippingTable(Box<[Group; 1 << INDEX_BITS]>);

impl SkippingTable {
    pub fn new(table: &DecodingTable) -> Self {
        Self(Box::new(std::array::from_fn(|index| {
            // Until a symbol fits, the group seems to hold the end of any block.
            let mut group = Group { len: 0, step: 0, step_before_last: LAST_COEFFICIENT as u8 };
            while group.len < INDEX_BITS && usize::from(group.step) < LAST_COEFFICIENT {
                // The code must lie within the index. Its amplitude need not.
                let (rest, rest_len) = ((index << group.len) % (1 << INDEX_BITS), INDEX_BITS - group.len);
                let has_code = ((rest >> group.len) as u32) < table.lengths[usize::from(rest_len - 1)].0;
                let entry = table.entries[rest];
                if !has_code || entry.len == 0 || group.len + entry.len > MAX_ENTRY_BITS {
                    break;
                }
                group =
                    Group { len: group.len + entry.len, step: group.step + entry.step, step_before_last: group.step };
            }
            group
        })))
    }

    /// Passes at least one symbol after the coefficient at `index`, and returns the index of the last. It takes at most a
    /// third of a refill.
    #[inline(always)]
    pub fn skip(&self, table: &DecodingTable, bits: &mut BitReader<'_>, index: usize) -> usize {
        let group = self.0[bits.peek(INDEX_BITS) as usize];
        if index + usize::from(group.step_before_last) >= LAST_COEFFICIENT {
            std::hint::cold_path();
            return index + table.decode(bits).0;
        }
        bits.skip(group.len);
        index + usize::from(group.step)
    }
}
