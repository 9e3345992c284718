//! The frame header: a picture's size, its components, and the process that codes them.

use super::outline::Outline;
use super::segments::{ADOBE, APP_0, BASELINE_FRAME, JFIF_NAME, SCAN};
use crate::files::error::{Result, fail};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Process {
    Sequential,
    Progressive,
    Lossless,
}

#[derive(Clone, Copy)]
pub(super) struct Component {
    pub id: u8,
    /// Its blocks in an MCU, along each axis.
    pub factors: [usize; 2],
    pub quantization_table: u8,
}

#[derive(Clone)]
pub(super) struct Frame {
    pub process: Process,
    pub is_arithmetic: bool,
    pub bits: u8,
    pub size: [u32; 2],
    pub components: Vec<Component>,
    /// Whether the first three components are Y, Cb and Cr.
    pub is_ycbcr: bool,
}

impl Frame {
    pub fn new(outline: &Outline) -> Result<Self> {
        let is_frame = |marker| matches!(marker, 0xc0..=0xc3 | 0xc5..=0xc7 | 0xc9..=0xcb | 0xcd..=0xcf);
        let mut headers = outline.segments.iter().filter(|it| is_frame(it.marker));
        let header = match (headers.next(), outline.scans().next()) {
            (Some(header), Some(scan)) if header.data.start < scan.data.start => header,
            _ if !outline.has_end => fail!("it is cut short"),
            _ => fail!("it lacks its frame header or its scan"),
        };
        let kind = header.marker - BASELINE_FRAME;
        let process = match kind % 8 {
            0 | 1 => Process::Sequential,
            2 => Process::Progressive,
            3 => Process::Lossless,
            _ => fail!(Unsupported: "hierarchical JPEG is not supported"),
        };
        let (&[bits, y0, y1, x0, x1, count], components) = match header.contents.split_first_chunk() {
            Some((start, rest)) if headers.next().is_none() => (start, rest.as_chunks().0),
            _ => fail!("its frame header is damaged"),
        };
        let mut components = Vec::from_iter(components.iter().map(|&[id, factors, quantization_table]| Component {
            id,
            factors: [factors / 16, factors % 16].map(usize::from),
            quantization_table,
        }));
        let has_legal_factors = components.iter().flat_map(|it| it.factors).all(|factor| (1..=4).contains(&factor));
        if count == 0 || components.len() != usize::from(count) || !has_legal_factors {
            fail!("its frame header is damaged");
        } else if count > 4 {
            fail!(Unsupported: "a JPEG of {count} components is not supported");
        } else if process == Process::Lossless && bits != 8 {
            fail!(Unsupported: "lossless JPEG of {bits} bits is not supported");
        } else if !matches!(bits, 8 | 12) {
            fail!(Unsupported: "JPEG of {bits} bits is not supported");
        }
        if let [only] = &mut components[..] {
            only.factors = [1, 1];
        }
        let size = [[x0, x1], [y0, y1]].map(|side| u16::from_be_bytes(side).into());
        Ok(Self { process, is_arithmetic: kind >= 8, bits, size, is_ycbcr: is_ycbcr(outline, &components), components })
    }

    /// The largest factor along each axis. An MCU has eight times as many pixels.
    pub fn finest_factors(&self) -> [usize; 2] {
        [0, 1].map(|axis| self.components.iter().map(|it| it.factors[axis]).max().unwrap_or(1))
    }

    pub fn reduced_size(&self, divisor: u32) -> [u32; 2] {
        self.size.map(|side| side.div_ceil(divisor))
    }

    pub fn pixel_bytes(&self) -> usize {
        self.components.len() * usize::from(self.bits.div_ceil(8))
    }
}

/// The standard leaves the colour model open, so this follows libjpeg.
fn is_ycbcr(outline: &Outline, components: &[Component]) -> bool {
    let header = || outline.segments.iter().take_while(|it| it.marker != SCAN);
    let is_jfif = header().any(|it| it.marker == APP_0 && it.contents.starts_with(JFIF_NAME));
    let adobe = header().filter(|it| it.marker == ADOBE && it.contents.starts_with(b"Adobe")).last();
    match (components, adobe.and_then(|it| it.contents.get(11))) {
        ([_, _, _], _) if is_jfif => true,
        ([_, _, _] | [_, _, _, _], Some(&transform)) => transform != 0,
        ([red, green, blue], None) => [red.id, green.id, blue.id] != *b"RGB",
        _ => false,
    }
}
