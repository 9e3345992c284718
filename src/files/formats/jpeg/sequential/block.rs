//! Decodes the coefficients of one block, dequantised and in the order that the `idct` wants.

use libjpeg_turbo_rs::common::tables::ZIGZAG_ORDER;

use super::bits::BitReader;
use super::huffman::{DecodingTable, Definition, INVALID, LAST_COEFFICIENT, SkippingTable};
use super::idct::slot;
use crate::files::error::Result;

/// Where a coefficient goes in its block, and what it is multiplied by.
#[derive(Clone, Copy)]
struct CoefficientSlot {
    slot: u16,
    step: i16,
}

/// What the blocks of one component are decoded with.
pub(super) struct BlockDecoder {
    /// The samples along a block's side: 8, or 4, 2 or 1 in a reduced picture, which keeps only so many frequencies.
    pub side: usize,
    dc: DecodingTable,
    ac: DecodingTable,
    skipping: Option<SkippingTable>,
    /// By the index in the zigzag. What is not wanted goes to the slot of DC, which is filled last.
    places: Box<[CoefficientSlot; 256]>,
}

impl BlockDecoder {
    /// `steps` is the quantization table, in zigzag order.
    pub fn new([dc, ac]: [Definition<'_>; 2], steps: &[u16; 64], side: usize) -> Result<Self> {
        let (dc, ac) = (DecodingTable::new(dc, true)?, DecodingTable::new(ac, false)?);
        let mut places = Box::new([CoefficientSlot { slot: slot(side, 0, 0) as u16, step: 0 }; 256]);
        // As in libjpeg, a run of zeros that passes the block's end stops at its last coefficient.
        for (index, place) in places[..LAST_COEFFICIENT + 16].iter_mut().enumerate() {
            let index = index.min(LAST_COEFFICIENT);
            let (row, column) = (ZIGZAG_ORDER[index] / 8, ZIGZAG_ORDER[index] % 8);
            if row < side && column < side {
                *place = CoefficientSlot { slot: slot(side, row, column) as u16, step: steps[index] as i16 };
            }
        }
        Ok(Self { side, skipping: (side < 8).then(|| SkippingTable::new(&ac)), dc, ac, places })
    }

    /// Fills neighbouring blocks, and says whether all their codes were valid. `dc` is that of the block before.
    #[inline(always)]
    pub fn decode(&self, bits: &mut BitReader<'_>, dc: &mut i16, blocks: &mut [i16]) -> bool {
        // The second number is the zigzag index of the last coefficient that is wanted.
        match self.side {
            8 => self.decode_each::<64, 63>(bits, dc, blocks),
            4 => self.decode_each::<16, 24>(bits, dc, blocks),
            2 => self.decode_each::<4, 4>(bits, dc, blocks),
            _ => self.decode_each::<1, 0>(bits, dc, blocks),
        }
    }

    #[inline(always)]
    fn decode_each<const LEN: usize, const LAST: usize>(
        &self,
        bits: &mut BitReader<'_>,
        dc: &mut i16,
        blocks: &mut [i16],
    ) -> bool {
        for block in blocks.as_chunks_mut::<LEN>().0 {
            *block = [0; LEN];
            bits.refill();
            let (mut index, difference) = self.dc.decode(bits);
            if index < LAST {
                index = self.decode_ac::<LEN, LAST>(bits, block);
            }
            if LAST < LAST_COEFFICIENT && index < LAST_COEFFICIENT {
                index = self.skip_ac(bits, index);
            }
            if index >= INVALID.into() {
                return false;
            }
            let CoefficientSlot { slot, step } = self.places[0];
            *dc = dc.wrapping_add(difference.wrapping_mul(step));
            block[usize::from(slot) % LEN] = *dc;
        }
        true
    }

    /// Decodes up to the coefficient `LAST` or the next after it, and returns its index. One refill serves three
    /// symbols, and DC has used the first.
    #[inline(always)]
    fn decode_ac<const LEN: usize, const LAST: usize>(
        &self,
        bits: &mut BitReader<'_>,
        block: &mut [i16; LEN],
    ) -> usize {
        let mut index = 0;
        loop {
            for turn in 0..3 {
                if turn == 2 {
                    bits.refill();
                }
                let (step, value) = self.ac.decode(bits);
                index += step;
                let place = self.places[index % 256];
                block[usize::from(place.slot) % LEN] = value.wrapping_mul(place.step);
                if index >= LAST {
                    return index;
                }
            }
        }
    }

    #[inline(always)]
    fn skip_ac(&self, bits: &mut BitReader<'_>, mut index: usize) -> usize {
        let skipping = self.skipping.as_ref().expect("a reduced block has the table");
        loop {
            bits.refill();
            for _ in 0..3 {
                index = skipping.skip(&self.ac, bits, index);
                if index >= LAST_COEFFICIENT {
                    return index;
                }
            }
        }
    }
}
