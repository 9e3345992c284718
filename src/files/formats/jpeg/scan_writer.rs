//! Codes pixels as a baseline scan. It takes half the time of the crate's encoder, which still writes the headers.

use bytemuck::Zeroable;

use super::entropy::{BitPosition, HuffmanTable, MAX_BLOCK_BYTES};
use super::forward::{Coefficients, MAX_BLOCKS, OVERREAD, Quantizer, Samples, load_full, load_subsampled, transform};
use super::segments::{BASELINE_FRAME, HUFFMAN_TABLES, QUANTIZATION_TABLES, SCAN, segments};
use crate::cpu::simd::{Instructions, Portable, Simd, with_simd};
use crate::plan::Order;
use crate::source::arrange_pixels;

pub(super) struct ScanWriter {
    components: Vec<Component>,
    /// The side of an MCU: 16 where chroma is subsampled, and else 8.
    unit: usize,
}

struct Component {
    quantizer: Quantizer,
    /// For DC and for AC.
    tables: [HuffmanTable; 2],
}

impl ScanWriter {
    /// It codes with the tables of `header`, which has grey, YCbCr in 4:4:4 or 4:2:0, or four full channels. `None` if
    /// one of its segments is missing.
    pub fn new(header: &[u8]) -> Option<Self> {
        let all = Vec::from_iter(segments(header).map(|(marker, at)| (marker, &header[at])));
        let only = |wanted| all.iter().find(|(marker, _)| *marker == wanted).map(|(_, contents)| *contents);
        let table =
            |wanted, id| all.iter().find(|(marker, it)| *marker == wanted && it[0] == id).map(|(_, it)| &it[1..]);
        let (in_frame, in_scan) = (only(BASELINE_FRAME)?[6..].as_chunks::<3>().0, only(SCAN)?[1..].as_chunks::<2>().0);
        let unit = 8 * usize::from(in_frame[0][1] % 16);
        let component = |(&[_, sampling, steps], &[_, codes]): (&[u8; 3], &[u8; 2])| {
            let summed = (unit / 8 / usize::from(sampling % 16)).pow(2);
            let [dc, ac] = [codes / 16, 16 + codes % 16].map(|id| table(HUFFMAN_TABLES, id).map(HuffmanTable::new));
            Some(Component {
                quantizer: Quantizer::new(table(QUANTIZATION_TABLES, steps)?, summed),
                tables: [dc?, ac?],
            })
        };
        Some(Self { components: in_frame.iter().zip(in_scan).map(component).collect::<Option<_>>()?, unit })
    }

    /// Appends whole rows of pixels to `scan`, as a scan or a restart interval of their own.
    pub fn write(&self, instructions: Instructions, pixels: &[u8], width: usize, scan: &mut Vec<u8>) {
        // Sixteen lanes would often lie idle at the edge of a small picture.
        with_simd!(instructions.narrower(), simd => self.write_with(simd, pixels, width, scan), else self.write_with(Portable, pixels, width, scan))
    }

    fn write_with<S: Simd>(&self, simd: S, pixels: &[u8], width: usize, scan: &mut Vec<u8>) {
        let (unit, channels) = (self.unit, self.components.len());
        let (row_bytes, group_bytes) = (width * channels, S::LANES * unit * channels);
        let block_components = if unit == 16 { &[0, 0, 0, 0, 1, 2] } else { &[0, 1, 2, 3][..channels] };
        let (mut samples, mut blocks) = (Samples::<S>::zeroed(), [Coefficients::zeroed(); MAX_BLOCKS]);
        let (mut padded, mut coded) =
            (vec![0; unit * group_bytes + OVERREAD], vec![0; S::LANES * MAX_BLOCKS * MAX_BLOCK_BYTES]);
        let (mut position, mut previous_dc) = (BitPosition::default(), [0; 4]);
        for top in (0..pixels.len()).step_by(unit * row_bytes) {
            for left in (0..row_bytes).step_by(group_bytes) {
                let (rest, len) = (&pixels[top + left..], group_bytes.min(row_bytes - left));
                if len == group_bytes && (unit - 1) * row_bytes + group_bytes + OVERREAD <= rest.len() {
                    self.transform_group(simd, rest, row_bytes, &mut samples, block_components, &mut blocks);
                } else {
                    let rows = rest.chunks(row_bytes).map(|row| &row[..len]);
                    repeat_edges(rows, channels, padded.chunks_exact_mut(group_bytes));
                    self.transform_group(simd, &padded, group_bytes, &mut samples, block_components, &mut blocks);
                }
                for lane in 0..len.div_ceil(unit * channels) {
                    for (block, &component) in blocks.iter().zip(block_components) {
                        position.put_block(
                            &mut coded,
                            &self.components[component].tables,
                            block,
                            lane,
                            &mut previous_dc[component],
                        );
                    }
                }
                position.flush(&coded, scan);
            }
        }
        position.pad(&mut coded);
        position.flush(&coded, scan);
    }

    /// Makes the blocks of as many neighbouring MCUs as there are lanes.
    fn transform_group<S: Simd>(
        &self,
        simd: S,
        pixels: &[u8],
        stride: usize,
        samples: &mut Samples<S>,
        block_components: &[usize],
        blocks: &mut [Coefficients],
    ) {
        simd.vectorize(
            #[inline(always)]
            move || {
                match (self.unit, self.components.len()) {
                    (16, _) => load_subsampled(simd, pixels, stride, samples),
                    (_, 1) => load_full::<S, 1>(simd, pixels, stride, samples),
                    (_, 3) => load_full::<S, 3>(simd, pixels, stride, samples),
                    _ => load_full::<S, 4>(simd, pixels, stride, samples),
                }
                for ((samples, block), &component) in samples.iter_mut().zip(blocks).zip(block_components) {
                    transform(simd, samples, &self.components[component].quantizer, block);
                }
            },
        );
    }
}

/// Copies `rows` into longer and more of them, with their last pixel and their last row repeated.
fn repeat_edges<'a>(
    mut rows: impl Iterator<Item = &'a [u8]>,
    channels: usize,
    padded: impl Iterator<Item = &'a mut [u8]>,
) {
    let mut row = &[][..];
    for to in padded {
        row = rows.next().unwrap_or(row);
        to[..row.len()].copy_from_slice(row);
        arrange_pixels(&mut to[row.len() - channels..], channels, Order::Repeated);
    }
}
