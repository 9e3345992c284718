//! One Deflate block of literals and runs, with a code fitted to the data and no search for matches.
//!
//! A filtered photo is small differences in no repeating order. On such data zlib's fastest level is slower and
//! larger than this, because it searches in vain and then spends eight bits on each literal.

const END_OF_BLOCK: usize = 256;
const SYMBOLS: usize = 286;
/// Four codes and the seven bits left over from before fit one word.
const MAX_CODE_BITS: u8 = 14;
/// Runs of zeros are found and coded in units of this many bytes.
const UNIT: usize = 8;
/// The longest match, 258, holds this many units.
const MAX_RUN_UNITS: usize = 32;

/// Literals are coded this many at a time, into a buffer that holds their longest codes.
const BATCH: usize = 2048;

/// A code's bits, first bit lowest, and their count.
type Code = (u32, u8);

pub(super) struct HuffmanCode {
    codes: [Code; SYMBOLS],
    /// About what the sample that it was fitted to takes as a block.
    pub sample_bytes: usize,
}

impl HuffmanCode {
    /// `sample` is typical of the data.
    pub fn fitted(sample: &[u8]) -> Self {
        const HEADER_BYTES: usize = 160;
        /// A run's extra bits and its distance take about this many.
        const RUN_BITS: u64 = 4;
        let mut counts = [0; SYMBOLS];
        for_each_token(sample, |token| match token {
            Token::Literals(bytes) => bytes.iter().for_each(|&byte| counts[usize::from(byte)] += 1),
            Token::Run(len) => counts[length_symbol(len).0] += 1,
        });
        let lengths = code_lengths(&counts);
        let bits = counts.iter().zip(lengths).map(|(count, len)| count * u64::from(len)).sum::<u64>()
            + RUN_BITS * counts[END_OF_BLOCK..].iter().sum::<u64>();
        Self { codes: codes(lengths), sample_bytes: HEADER_BYTES + bits as usize / 8 }
    }

    /// Appends `data` as blocks that end on a byte and are not marked as the last.
    pub fn write_block(&self, data: &[u8], out: &mut Vec<u8>) {
        let (codes, buffer) = (&self.codes, &mut [0; 4 * BATCH + 16]);
        let mut bits = BitPosition::default();
        // A dynamic block with every literal and length, two distances, and all nineteen codes for code lengths.
        bits.put(buffer, &[(0b100, 3), (SYMBOLS as u32 - 257, 5), (1, 5), (15, 4)]);
        // Those begin with the three for repeats, which go unused. The other sixteen take four bits each.
        (0..19).for_each(|index| bits.put(buffer, &[(if index < 3 { 0 } else { 4 }, 3)]));
        for len in codes.iter().map(|code| code.1).chain([1, 1]) {
            bits.put(buffer, &[((len.reverse_bits() >> 4).into(), 4)]);
        }
        for_each_token(data, |token| {
            // A copy stays in registers.
            let mut at = bits;
            match token {
                Token::Literals(bytes) => {
                    let (fours, rest) = bytes.as_chunks::<4>();
                    fours.iter().for_each(|four| at.put(buffer, &four.map(|byte| codes[usize::from(byte)])));
                    rest.iter().for_each(|&byte| at.put(buffer, &[codes[usize::from(byte)]]));
                }
                Token::Run(len) => {
                    let (symbol, extra) = length_symbol(len);
                    // The last bit is the distance, 1.
                    at.put(buffer, &[codes[symbol], extra, (0, 1)]);
                }
            }
            if at.bytes > 2 * BATCH {
                out.extend_from_slice(&buffer[..std::mem::take(&mut at.bytes)]);
            }
            bits = at;
        });
        // An empty stored block brings the stream to a whole byte.
        bits.put(buffer, &[codes[END_OF_BLOCK], (0, 3)]);
        bits.put(buffer, &[(0, bits.count.wrapping_neg() as u8 % 8), (0xffff_0000, 32)]);
        out.extend_from_slice(&buffer[..bits.bytes]);
    }
}

enum Token<'a> {
    /// At most a batch.
    Literals(&'a [u8]),
    /// This many zeros, after a zero.
    Run(usize),
}

#[inline(always)]
fn for_each_token<'a>(data: &'a [u8], mut take: impl FnMut(Token<'a>)) {
    let ((units, rest), mut at) = (data.as_chunks::<UNIT>(), 0);
    // A single unit is as short in literals, and would cost a mispredicted branch.
    let starts_run = |&[before, first, second]: &[[u8; UNIT]; 3]| {
        u64::from(before[UNIT - 1]) | u64::from_ne_bytes(first) | u64::from_ne_bytes(second) == 0
    };
    while at < units.len() {
        let first = at.max(1) - 1;
        let searched = &units[first..units.len().min(at + BATCH / UNIT)];
        let run = searched.array_windows().position(starts_run).map(|found| first + found + 1);
        let end = run.unwrap_or(first + searched.len());
        take(Token::Literals(units[at..end].as_flattened()));
        at = end;
        if run.is_some() {
            at += units[end..].iter().take(MAX_RUN_UNITS).take_while(|unit| **unit == [0; UNIT]).count();
            take(Token::Run(UNIT * (at - end)));
        }
    }
    take(Token::Literals(rest));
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
    let mut rarest_first: [usize; SYMBOLS] = std::array::from_fn(|symbol| symbol);
    rarest_first.sort_by_key(|&symbol| counts[symbol]);
    loop {
        // The nodes after the symbols are made in the order of their weights, so the lightest is first in one of two queues.
        let mut weights = Vec::from_iter(counts.iter().map(|&count| count.max(floor)));
        let (mut symbols, mut next_node, mut parents) = (rarest_first.iter().peekable(), SYMBOLS, [0; 2 * SYMBOLS]);
        for parent in SYMBOLS..2 * SYMBOLS - 1 {
            let mut weight = 0;
            for _ in 0..2 {
                let symbol =
                    symbols.next_if(|&&symbol| weights.get(next_node).is_none_or(|&node| weights[symbol] <= node));
                let child = symbol.copied().unwrap_or(next_node);
                next_node += usize::from(symbol.is_none());
                (parents[child], weight) = (parent, weight + weights[child]);
            }
            weights.push(weight);
        }
        let mut depths = [0; 2 * SYMBOLS];
        (0..2 * SYMBOLS - 2).rev().for_each(|node| depths[node] = depths[parents[node]] + 1);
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

/// Where the bits in a buffer end.
#[derive(Clone, Copy, Default)]
struct BitPosition {
    bytes: usize,
    pending: u64,
    /// Below eight between calls.
    count: u32,
}

impl BitPosition {
    /// At most 56 bits in all.
    #[inline(always)]
    fn put(&mut self, buffer: &mut [u8], codes: &[Code]) {
        let (word, len) = codes
            .iter()
            .rev()
            .fold((0, 0), |(word, len), code| (word << code.1 | u64::from(code.0), len + u32::from(code.1)));
        let (word, count) = (self.pending | word << self.count, self.count + len);
        buffer[self.bytes..self.bytes + 8].copy_from_slice(&word.to_le_bytes());
        *self = Self { bytes: self.bytes + count as usize / 8, pending: word >> (count / 8 * 8), count: count % 8 };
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
                let (len, largest) =
                    (random.usize(0..if round % 10 == 0 { 9000 } else { 700 }), random.choice([0, 0, 1, 255]).unwrap());
                data.extend((0..len).map(|_| random.u8(..=largest)));
            }
            let sample = if round % 50 == 3 { &skewed } else { &data[..random.usize(..=data.len())] };
            let (mut packed, mut unpacked) = (Vec::new(), vec![0; 2 * data.len() + 1]);
            (0..2).for_each(|_| super::HuffmanCode::fitted(sample).write_block(&data, &mut packed));
            packed.extend([3, 0]);
            let mut stream = Inflate::new(false, 15);
            assert_eq!(stream.decompress(&packed, &mut unpacked, InflateFlush::Finish), Ok(zlib_rs::Status::StreamEnd));
            assert_eq!(unpacked[..stream.total_out() as usize], data.repeat(2));
        }
    }
}
