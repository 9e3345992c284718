//! The doublings of a neural upscale, and which pixels each of them makes and reads.
//!
//! The network reads far around each pixel, so a thin strip of the output would repeat most of its neighbour's work.
//! The last doubled picture is therefore made in blocks on a fixed grid, and strips share those.

use std::ops::Range;

use super::border::{Border, EdgeMapping};
use super::colour::Colour;
use super::framing::AxisPositions;
use super::geometry::{Geometry, Positions};
use super::ratio::Ratio;
use super::settings::Settings;
use crate::methods::neural::{Network, RADIUS, WEIGHT_COUNT};
use crate::pixels::{Layout, MAX_SIDE};
use crate::{Edge, Error, Grid, Method, PixelFormat, Result};

/// A block's lines, with their margins, then fill whole vectors, and the margins add 3% to their work.
const BLOCK_COLUMNS: i64 = 2 * (512 - 2 * (RADIUS as i64 - 1));
/// The margins add 28% to the work of the lowest blocks, and 3% to that of the highest.
const BLOCK_ROWS: [u64; 2] = [64, 512];
/// Between those heights, a row of blocks takes about this much memory.
const BLOCK_ROW_BYTES: u64 = 16 << 20;

/// More than both doublings and the resize read beyond a position, in the source's pixels.
const VIEWPORT_MARGIN: u32 = 32;

/// Some columns and some rows.
pub(crate) type Spans = [Range<i64>; 2];

pub(crate) struct Doubling {
    pub network: Network,
    /// How its input is loaded.
    pub colour: Colour,
    pub borders: [Border; 2],
}

impl Doubling {
    /// The indices of its input that it reads to make `window`, whose ends are even.
    pub fn input_spans(window: &Spans) -> Spans {
        window.clone().map(|span| span.start / 2 - RADIUS as i64..span.end / 2 + RADIUS as i64)
    }
}

/// A resize, as it is planned. After each doubling, the fields are those of a resize of the doubled picture.
pub(super) struct RemainingResize {
    pub geometry: Geometry,
    pub settings: Settings,
    pub source: Layout,
    pub colour: Colour,
}

impl RemainingResize {
    /// Splits off as many doublings as the smaller of the two factors asks for, which may be none.
    pub fn split_off_doublings(&mut self) -> Result<Vec<Doubling>> {
        if self.settings.no_data.is_some() {
            return Err(Error::invalid("method", Method::Neural, "it cannot leave out missing samples; lanczos3 can"));
        }
        let first = if self.settings.denoise { Network::Denoise } else { Network::Plain };
        let mut doublings = Vec::new();
        for network in [first, Network::Plain] {
            if !self.axes().iter().all(|axis| Ratio::from(1).exceeds(axis.step)) {
                break;
            }
            let edge = if self.settings.edge == Edge::Renormalize { Edge::Clamp } else { self.settings.edge };
            let borders = self.source.size().map(|len| Border::endless(edge, len));
            doublings.push(Doubling { network, colour: self.colour.clone(), borders });
            if !self.axes()[0].leaves_picture {
                // This grid reads well past the last doubled pixel, where the taps that are left would cancel.
                if self.settings.grid == Grid::Asymmetric {
                    self.settings.edge = edge;
                }
            } else if matches!(edge, Edge::Wrap | Edge::Reflect) {
                self.extend_source();
            }
            self.double_source()?;
        }
        (self.settings.method, self.settings.antiring) = (Method::Lanczos3, true);
        Ok(doublings)
    }

    fn axes(&mut self) -> &mut [AxisPositions; 2] {
        let Positions::Resize(axes) = &mut self.geometry.positions else { unreachable!("a warp refuses it") };
        axes
    }

    /// Takes as much of a picture that repeats as holds all of the viewport. No later step then meets an edge.
    fn extend_source(&mut self) {
        let mut size = self.source.size();
        for (axis, side) in self.axes().iter_mut().zip(&mut size) {
            *axis = AxisPositions { leaves_picture: false, ..axis.in_period(*side, VIEWPORT_MARGIN) };
            let end = axis.first + axis.step * (axis.placed.len() as u32).into() + VIEWPORT_MARGIN.into();
            *side = end.ceil().min(MAX_SIDE.into()) as u32;
        }
        [self.source.width, self.source.height] = size;
        self.settings.edge = Edge::Clamp;
    }

    fn double_source(&mut self) -> Result<()> {
        for axis in self.axes() {
            (axis.first, axis.step) = (axis.first * 2.into() + Ratio::HALF, axis.step * 2.into());
        }
        let [width, height] = self.source.size().map(|side| 2 * side);
        if width.max(height) > MAX_SIDE {
            return Err(Error::too_large(
                "pixels a side, once neural has doubled it",
                width.max(height),
                MAX_SIDE.into(),
            ));
        }
        self.colour = self.colour.after_doubling(self.source.format);
        self.source = Layout::new(width, height, PixelFormat { sample: self.colour.source, ..self.source.format })?;
        self.geometry.source_size = [width, height];
        Ok(())
    }
}

/// One or two doublings, and the blocks that the last one makes.
pub(crate) struct Doublings {
    pub list: Vec<Doubling>,
    /// Of the last doubled picture.
    borders: [Border; 2],
    /// All that the job needs of it. The first block starts at its corner.
    extent: Spans,
    block_size: [i64; 2],
}

impl Doublings {
    /// The job reads `spans` of the last doubled picture, which has these borders.
    pub(super) fn new(list: Vec<Doubling>, borders: [&Border; 2], spans: &Spans, pixel_bytes: usize) -> Self {
        let borders = borders.map(Border::clone);
        let extent = even_window(&borders, spans);
        let [width, height] = extent.each_ref().map(|span| (span.end - span.start) as u64);
        let most_rows = (BLOCK_ROW_BYTES / width / pixel_bytes as u64).clamp(BLOCK_ROWS[0], BLOCK_ROWS[1]);
        // Equal heights, so that the last row of blocks is no sliver.
        let rows = height.div_ceil(height.div_ceil(most_rows)).next_multiple_of(2);
        Self { list, borders, extent, block_size: [BLOCK_COLUMNS, rows as i64] }
    }

    /// The part of the last doubled picture that must be made for `spans` of it to be read.
    pub fn window(&self, spans: &Spans) -> Spans {
        let window = even_window(&self.borders, spans);
        // Only padding, which reads no pixel at all, can ask for something outside the extent.
        [0, 1].map(|axis| {
            let Range { start, end } = self.extent[axis];
            window[axis].start.clamp(start, end - 2)..window[axis].end.clamp(start + 2, end)
        })
    }

    /// What each doubling makes, for the last to make `window`.
    pub fn windows(&self, window: Spans) -> Vec<Spans> {
        let mut windows = vec![window];
        for doubling in self.list[1..].iter().rev() {
            windows.insert(0, even_window(&doubling.borders, &Doubling::input_spans(&windows[0])));
        }
        windows
    }

    /// The source indices that are read to make `window`.
    pub fn source_spans(&self, window: Spans) -> Spans {
        Doubling::input_spans(&self.windows(window)[0])
    }

    /// The columns and rows of the blocks that `window` touches.
    pub fn blocks_under(&self, window: &Spans) -> Spans {
        [0, 1].map(|axis| {
            let block = |index: i64| (index - self.extent[axis].start) / self.block_size[axis];
            block(window[axis].start)..block(window[axis].end - 1) + 1
        })
    }

    /// The pixels of some blocks.
    pub fn pixels_of(&self, blocks: &Spans) -> Spans {
        [0, 1].map(|axis| {
            let Range { start, end } = self.extent[axis];
            let edge = |block: i64| end.min(start + block * self.block_size[axis]);
            edge(blocks[axis].start)..edge(blocks[axis].end)
        })
    }

    pub fn block_rows(&self) -> i64 {
        self.blocks_under(&self.extent)[1].end
    }

    /// How many multiplications the whole job takes for each channel.
    pub fn multiplications(&self) -> f64 {
        let area = |spans: &Spans| spans.iter().map(|span| (span.end - span.start) as f64).product::<f64>();
        self.windows(self.extent.clone()).iter().map(area).sum::<f64>() / 4.0 * WEIGHT_COUNT as f64
    }
}

/// What must be made of a doubled picture for `spans` to be read. Its pixels come four at a time.
fn even_window(borders: &[Border; 2], spans: &Spans) -> Spans {
    [0, 1].map(|axis| {
        let (border, span) = (&borders[axis], &spans[axis]);
        // A picture that wraps is simply made on past its ends.
        let Range { start, end } = if border.mapping == EdgeMapping::Wrap { span.clone() } else { border.needed(span) };
        start - start.rem_euclid(2)..end + end.rem_euclid(2)
    })
}
