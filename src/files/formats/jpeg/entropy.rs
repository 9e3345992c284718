//! Huffman coding of quantised blocks, as in T.81, F.1.2.

use super::forward::Coefficients;

const END_OF_BLOCK: usize = 0x00;
const SIXTEEN_ZEROS: usize = 0xf0;
/// Sixty-four codes of 16 bits with 11 more each, and the word that is written past the last.
pub(super) const MAX_BLOCK_BYTES: usize = 64 * 27 / 8 + 8;

/// For each value's lowest twelve bits: the bits that follow its symbol, above four that count them.
static AMPLITUDES: [u16; 4096] = {
    let (mut table, mut index) = ([0; 4096], 0);
    while index < 4096 {
        let value = (index as i32) << 20 >> 20;
        let size = 32 - value.unsigned_abs().leading_zeros();
        let bits = (if value < 0 { value - 1 } else { value }) as u32 & ((1 << size) - 1);
        table[index] = (bits << 4 | size) as u16;
        index += 1;
    }
    table
};

/// For each symbol: its code with room for its amplitude behind it, above five bits that count both.
pub(super) struct HuffmanTable([u32; 256]);

impl HuffmanTable {
    /// `definition` has the count of codes of each length, and then their symbols.
    pub fn new(definition: &[u8]) -> Self {
        let (counts, symbols) = definition.split_at(16);
        let (mut table, mut symbols, mut code) = ([0; 256], symbols.iter(), 0);
        for (len, &count) in (1..).zip(counts) {
            for &symbol in symbols.by_ref().take(count.into()) {
                let size = u32::from(symbol % 16);
                table[usize::from(symbol)] = code << size << 5 | (len + size);
                code += 1;
            }
            code <<= 1;
        }
        Self(table)
    }
}

/// Where the coded bits end.
#[derive(Clone, Copy, Default)]
pub(super) struct BitPosition {
    pub bytes: usize,
    /// Its lowest `count` bits follow those bytes. They are fewer than eight.
    pending: u64,
    count: u32,
}

impl BitPosition {
    /// It always stores eight bytes, so that it needs no branch.
    #[inline(always)]
    fn put(&mut self, out: &mut [u8], bits: u32, len: u32) {
        (self.pending, self.count) = (self.pending << len | u64::from(bits), self.count + len);
        out[self.bytes..self.bytes + 8].copy_from_slice(&self.pending.rotate_right(self.count).to_be_bytes());
        (self.bytes, self.count) = (self.bytes + self.count as usize / 8, self.count % 8);
    }

    #[inline(always)]
    fn put_value(&mut self, out: &mut [u8], table: &HuffmanTable, zeros_before: usize, value: u32) {
        let amplitude = u32::from(AMPLITUDES[value as usize % 4096]);
        let code = table.0[(16 * zeros_before + amplitude as usize % 16) % 256];
        self.put(out, code >> 5 | amplitude >> 4, code % 32);
    }

    #[inline(always)]
    fn put_symbol(&mut self, out: &mut [u8], table: &HuffmanTable, symbol: usize) {
        self.put(out, table.0[symbol] >> 5, table.0[symbol] % 32);
    }

    /// Codes one lane's block. `previous_dc` is that of its component's last block, and becomes this one's.
    #[inline(always)]
    pub fn put_block(
        &mut self,
        out: &mut [u8],
        [dc, ac]: &[HuffmanTable; 2],
        block: &Coefficients,
        lane: usize,
        previous_dc: &mut u32,
    ) {
        let own_dc = block.values[0][lane];
        self.put_value(out, dc, 0, own_dc.wrapping_sub(std::mem::replace(previous_dc, own_dc)));
        let mut nonzero = (u64::from(block.nonzero[1][lane]) << 32 | u64::from(block.nonzero[0][lane])) & !1;
        let mut next = 1;
        while nonzero != 0 {
            let index = nonzero.trailing_zeros() as usize;
            while index - next >= 16 {
                self.put_symbol(out, ac, SIXTEEN_ZEROS);
                next += 16;
            }
            self.put_value(out, ac, index - next, block.values[index][lane]);
            (nonzero, next) = (nonzero & (nonzero - 1), index + 1);
        }
        if next < 64 {
            self.put_symbol(out, ac, END_OF_BLOCK);
        }
    }

    /// Fills the last byte up with ones.
    pub fn pad(&mut self, out: &mut [u8]) {
        let missing = (8 - self.count) % 8;
        self.put(out, (1 << missing) - 1, missing);
    }

    /// Moves the whole bytes from `coded` to `scan`, with the zero after each 0xff that tells it from a marker.
    pub fn flush(&mut self, coded: &[u8], scan: &mut Vec<u8>) {
        for run in coded[..std::mem::take(&mut self.bytes)].split_inclusive(|&byte| byte == 0xff) {
            scan.extend_from_slice(run);
            scan.extend(run.ends_with(&[0xff]).then_some(0));
        }
    }
}
