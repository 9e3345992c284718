//! A scan's header and the tables that hold for it: how its MCUs are laid out, and what their blocks are decoded with.

use std::collections::HashMap;
use std::ops::Range;

use libjpeg_turbo_rs::common::tables as standard;

use super::block::BlockDecoder;
use super::huffman::Definition;
use crate::files::error::{Result, fail};
use crate::files::formats::jpeg::frame::{Frame, Process};
use crate::files::formats::jpeg::outline::{Outline, Segment};
use crate::files::formats::jpeg::segments::{HUFFMAN_TABLES, QUANTIZATION_TABLES, RESTART_INTERVAL, SCAN};

/// The standard's limit.
const MAX_MCU_BLOCKS: usize = 10;

pub(super) struct Scan {
    pub components: Vec<ScanComponent>,
    /// The columns and rows of MCUs.
    pub grid: [usize; 2],
    /// Its rows of MCUs in one of the frame's. There are more than one where a component has a scan to itself.
    pub rows_per_frame_row: usize,
    /// The MCUs in a restart interval. Without restarts, all are in one.
    pub interval: usize,
    pub has_restarts: bool,
    /// In the file.
    pub data: Range<u64>,
}

pub(super) struct ScanComponent {
    /// In the frame.
    pub index: usize,
    /// Its blocks in an MCU, along each axis.
    pub blocks: [usize; 2],
    pub decoder: BlockDecoder,
}

impl ScanComponent {
    /// The coefficients in one row of an MCU's blocks.
    pub fn row_len(&self) -> usize {
        self.blocks[0] * self.decoder.side.pow(2)
    }
}

/// Whether the picture is of the kind that this decoder takes, with each component in exactly one scan.
pub(in crate::files::formats::jpeg) fn is_supported(frame: &Frame, outline: &Outline) -> bool {
    let mut coded = Vec::from_iter(outline.scans().flat_map(selectors).map(|&[id, _]| id));
    let mut declared = Vec::from_iter(frame.components.iter().map(|it| it.id));
    coded.sort_unstable();
    declared.sort_unstable();
    (frame.process, frame.is_arithmetic, frame.bits) == (Process::Sequential, false, 8) && coded == declared
}

/// For each component of a scan, its id and the numbers of its Huffman tables.
fn selectors(scan: &Segment) -> &[[u8; 2]] {
    match &scan.contents[..] {
        [_, selectors @ .., _, _, _] => selectors.as_chunks().0,
        _ => &[],
    }
}

/// What the segments so far have defined.
struct Tables<'a> {
    /// By the byte that has their class above their number.
    huffman: HashMap<u8, Definition<'a>>,
    quantization: HashMap<u8, [u16; 64]>,
    restart_interval: usize,
}

impl<'a> Tables<'a> {
    /// The frames of a video leave out the standard's Huffman tables.
    fn standard() -> Self {
        let definition = |counts: &'a [u8; 17], symbols| Definition { counts: &counts[1..], symbols };
        let huffman = [
            (0x00, definition(&standard::DC_LUMINANCE_BITS, &standard::DC_LUMINANCE_VALUES)),
            (0x01, definition(&standard::DC_CHROMINANCE_BITS, &standard::DC_CHROMINANCE_VALUES)),
            (0x10, definition(&standard::AC_LUMINANCE_BITS, &standard::AC_LUMINANCE_VALUES)),
            (0x11, definition(&standard::AC_CHROMINANCE_BITS, &standard::AC_CHROMINANCE_VALUES)),
        ];
        Self { huffman: huffman.into(), quantization: HashMap::new(), restart_interval: 0 }
    }

    /// `None` if the segment is damaged.
    fn define(&mut self, segment: &'a Segment) -> Option<()> {
        let mut rest = &segment.contents[..];
        match segment.marker {
            HUFFMAN_TABLES => {
                while let Some(&id) = rest.split_off_first() {
                    let counts = rest.split_off(..16)?;
                    let symbols = rest.split_off(..counts.iter().copied().map(usize::from).sum::<usize>())?;
                    self.huffman.insert(id, Definition { counts, symbols });
                }
            }
            QUANTIZATION_TABLES => {
                while let Some(&id) = rest.split_off_first() {
                    let steps = if id < 16 {
                        rest.split_off(..64)?.as_array()?.map(u16::from)
                    } else {
                        rest.split_off(..128)?.as_chunks().0.as_array()?.map(u16::from_be_bytes)
                    };
                    self.quantization.insert(id % 16, steps);
                }
            }
            RESTART_INTERVAL => self.restart_interval = u16::from_be_bytes(*rest.as_array()?).into(),
            _ => {}
        }
        Some(())
    }
}

impl Scan {
    /// The scans of a picture that [`is_supported`]. `sides` has the side of each component's blocks.
    pub fn all(frame: &Frame, outline: &Outline, sides: &[usize]) -> Result<Vec<Self>> {
        let (mut tables, mut scans) = (Tables::standard(), Vec::new());
        let mut uncoded = Vec::from_iter(0..frame.components.len());
        for segment in &outline.segments {
            if segment.marker == SCAN {
                scans.push(Self::new(frame, segment, &tables, sides, &mut uncoded)?);
            } else if !uncoded.is_empty() && tables.define(segment).is_none() {
                fail!("a table of its JPEG data is damaged");
            }
        }
        Ok(scans)
    }

    fn new(
        frame: &Frame,
        header: &Segment,
        tables: &Tables<'_>,
        sides: &[usize],
        uncoded: &mut Vec<usize>,
    ) -> Result<Self> {
        let mut components = Vec::new();
        for &[id, numbers] in selectors(header) {
            // Some writers give all components the same id.
            let Some(index) = uncoded.extract_if(.., |index| frame.components[*index].id == id).next() else {
                continue;
            };
            let huffman = [numbers / 16, 16 + numbers % 16].map(|id| tables.huffman.get(&id).copied());
            let steps = tables.quantization.get(&frame.components[index].quantization_table);
            let ([Some(dc), Some(ac)], Some(steps)) = (huffman, steps) else { fail!("its JPEG data lacks a table") };
            let decoder = BlockDecoder::new([dc, ac], steps, sides[index])?;
            components.push(ScanComponent { index, blocks: frame.components[index].factors, decoder });
        }
        let mcus_per_frame_mcu = match &mut components[..] {
            [only] => std::mem::replace(&mut only.blocks, [1, 1]),
            _ => [1, 1],
        };
        let blocks: usize = components.iter().map(|it| it.blocks[0] * it.blocks[1]).sum();
        if !(1..=MAX_MCU_BLOCKS).contains(&blocks) {
            fail!("its scan has {blocks} blocks in an MCU, where 1 to {MAX_MCU_BLOCKS} are allowed");
        }
        let grid = [0, 1].map(|axis| {
            (frame.size[axis] as usize * mcus_per_frame_mcu[axis]).div_ceil(8 * frame.finest_factors()[axis])
        });
        // A block takes at least two bits.
        if 4 * (header.data.end - header.data.start) < (grid[0] * grid[1] * blocks) as u64 {
            fail!("its JPEG data is damaged or cut short");
        }
        let has_restarts = tables.restart_interval > 0;
        let interval = if has_restarts { tables.restart_interval } else { grid[0] * grid[1] };
        let (rows_per_frame_row, data) = (mcus_per_frame_mcu[1], header.data.clone());
        Ok(Self { components, grid, rows_per_frame_row, interval, has_restarts, data })
    }

    pub fn mcu_count(&self) -> usize {
        self.grid[0] * self.grid[1]
    }

    /// How many are left from this one on, in its restart interval.
    pub fn mcus_to_restart(&self, mcu: usize) -> usize {
        (self.interval - mcu % self.interval).min(self.mcu_count() - mcu)
    }
}
