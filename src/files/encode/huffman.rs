//! One Deflate block of literals and runs, with a code fitted to the data and no search for matches.
//!
//! A filtered photo is small differences in no repeating order. On such data zlib's fastest level is slower and
//! larger than this, because it searches in vain and then spends eight bits on each literal.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

const END_OF_BLOCK: usize = 256;
const SYMBOLS: usize = 286;
/// Four codes and the seven bits left over from before fit one word.
const MAX_CODE_BITS: u8 = 14;
/// Runs are found and coded in units of this many bytes.
const UNIT: usize = 8;
/// The longest match, 258, holds this many units.
const MAX_RUN_UNITS: usize = 32;

/// A code's bits, first bit lowest, and their count.
type Code = (u32, u8);

/// Appends `data` as blocks that end on a byte and are not marked as the last. `sample` is typical of it.
pub(super) fn block(data: &[u8], sample: &[u8], out: &mut Vec<u8>) {
    let mut counts = [0; SYMBOLS];
    for token in tokens(sample) {
        match token {
            Token::Literals(bytes) => bytes.iter().for_each(|&byte| counts[usize::from(byte)] += 1),
            Token::Run(len) => counts[length_symbol(len).0] += 1,
        }
    }
    let (codes, mut bits) = (codes(code_lengths(&counts)), Bits { out, pending: 0, count: 0 });
    // A dynamic block with every literal and length, two distances, and all nineteen codes for code lengths.
    bits.put(&[(0b100, 3), (SYMBOLS as u32 - 257, 5), (1, 5), (15, 4)]);
    // Those begin with the three for repeats, which go unused. The other sixteen take four bits each.
    (0..19).for_each(|index| bits.put(&[(if index < 3 { 0 } else { 4 }, 3)]));
    for len in codes.iter().map(|code| code.1).chain([1, 1]) {
        bits.put(&[((len.reverse_bits() >> 4).into(), 4)]);
    }
    for token in tokens(data) {
        match token {
            Token::Literals(bytes) => {
                let (fours, rest) = bytes.as_chunks::<4>();
                fours.iter().for_each(|four| bits.put(&four.map(|byte| codes[usize::from(byte)])));
                rest.iter().for_each(|&byte| bits.put(&[codes[usize::from(byte)]]));
            }
            Token::Run(len) => {
                let (symbol, extra) = length_symbol(len);
                // The last bit is the distance, 1.
                bits.put(&[codes[symbol], extra, (0, 1)]);
            }
        }
    }
    // An empty stored block brings the stream to a whole byte.
    bits.put(&[codes[END_OF_BLOCK], (0, 3)]);
    bits.put(&[(0, bits.count.wrapping_neg() % 8), (0xffff_0000, 32)]);
}

enum Token<'a> {
    Literals(&'a [u8]),
    /// The byte before, this many times more.
    Run(usize),
}

fn tokens(data: &[u8]) -> impl Iterator<Item = Token<'_>> {
    let (units, mut at) = (data.as_chunks::<UNIT>().0, 0);
    // A single unit is as short in literals, and would cost a mispredicted branch.
    let starts_run =
        move |unit: usize| unit > 0 && units.get(unit..unit + 2) == Some(&[[0; UNIT]; 2]) && data[UNIT * unit - 1] == 0;
    std::iter::from_fn(move || {
        let start = at;
        if starts_run(start) {
            at += units[start..].iter().take(MAX_RUN_UNITS).take_while(|unit| **unit == [0; UNIT]).count();
            return Some(Token::Run(UNIT * (at - start)));
        }
        at = (start + 1..units.len()).find(|&unit| starts_run(unit)).unwrap_or(units.len() + 1);
        (start <= units.len()).then(|| Token::Literals(&data[UNIT * start..data.len().min(UNIT * at)]))
    })
}

/// The symbol and the extra bits of a match from 11 to 257 long (RFC 1951, 3.2.5).
fn length_symbol(len: usize) -> (usize, Code) {
    let extra = (len - 3).ilog2() - 2;
    (257 + 4 * extra as usize + ((len - 3) >> extra), ((len as u32 - 3) % (1 << extra), extra as u8))
}

/// Huffman's lengths. Rare symbols are counted as commoner until none is too long; each gets a code, since the
/// counts are only of a sample.
fn code_lengths(counts: &[u64; SYMBOLS]) -> [u8; SYMBOLS] {
    let mut floor = (counts.iter().sum::<u64>() >> MAX_CODE_BITS).max(1);
    loop {
        let mut heap: BinaryHeap<_> =
            counts.iter().zip(0..).map(|(&count, node)| Reverse((count.max(floor), node))).collect();
        let (mut parents, mut next) = ([0; 2 * SYMBOLS], SYMBOLS);
        while let (Some(Reverse(a)), Some(Reverse(b))) = (heap.pop(), heap.pop()) {
            (parents[a.1], parents[b.1]) = (next, next);
            heap.push(Reverse((a.0 + b.0, next)));
            next += 1;
        }
        let mut depths = [0; 2 * SYMBOLS];
        (0..next - 1).rev().for_each(|node| depths[node] = depths[parents[node]] + 1);
        if depths.iter().all(|&depth| depth <= MAX_CODE_BITS) {
            return std::array::from_fn(|symbol| depths[symbol]);
        }
        floor *= 2;
    }
}

/// The canonical code: shorter first, and in the symbols' order within a length.
fn codes(lengths: [u8; SYMBOLS]) -> [Code; SYMBOLS] {
    let (mut codes, mut next) = ([(0, 0); SYMBOLS], 0u32);
    for len in 1..=MAX_CODE_BITS {
        next <<= 1;
        for symbol in (0..SYMBOLS).filter(|&symbol| lengths[symbol] == len) {
            codes[symbol] = (next.reverse_bits() >> (32 - len), len);
            next += 1;
        }
    }
    codes
}

struct Bits<'a> {
    out: &'a mut Vec<u8>,
    pending: u64,
    /// Below eight between calls.
    count: u8,
}

impl Bits<'_> {
    /// At most 56 bits in all.
    #[inline(always)]
    fn put(&mut self, codes: &[Code]) {
        let (word, len) =
            codes.iter().rev().fold((0, 0), |(word, len), code| (word << code.1 | u64::from(code.0), len + code.1));
        let (word, count) = (self.pending | word << self.count, self.count + len);
        let end = self.out.len() + usize::from(count / 8);
        self.out.extend_from_slice(&word.to_le_bytes());
        self.out.truncate(end);
        (self.pending, self.count) = (word >> (count / 8 * 8), count % 8);
    }
}

#[cfg(test)]
mod tests {
    use zlib_rs::{Inflate, InflateFlush};

    #[test]
    fn any_data_inflates_to_itself_whatever_the_sample() {
        let mut random = fastrand::Rng::with_seed(1);
        // Counts that double make the deepest tree.
        let skewed: Vec<u8> = (1..1u32 << 17).map(|index| index.trailing_zeros() as u8 + 1).collect();
        for round in 0..300 {
            let mut data = Vec::new();
            for _ in 0..round % 9 {
                let (len, largest) = (random.usize(0..700), random.choice([0, 0, 1, 255]).unwrap());
                data.extend((0..len).map(|_| random.u8(..=largest)));
            }
            let sample = if round % 50 == 3 { &skewed } else { &data[..random.usize(..=data.len())] };
            let (mut packed, mut unpacked) = (Vec::new(), vec![0; 2 * data.len() + 1]);
            (0..2).for_each(|_| super::block(&data, sample, &mut packed));
            packed.extend([3, 0]);
            let mut stream = Inflate::new(false, 15);
            assert_eq!(stream.decompress(&packed, &mut unpacked, InflateFlush::Finish), Ok(zlib_rs::Status::StreamEnd));
            assert_eq!(unpacked[..stream.total_out() as usize], data.repeat(2));
        }
    }
}
