//! How a format cuts a page into levels and tiles, and how it takes them.

use crate::Rect;
use crate::files::encode::target::{PageTarget, StoredPixels};
use crate::files::error::Result;

#[derive(Clone)]
pub(crate) struct Tiling {
    /// The size of each level, from the page's own down.
    pub levels: Vec<[u32; 2]>,
    /// From one tile to the next.
    pub step: [u32; 2],
    /// The pixels that a tile repeats of each neighbour.
    pub overlap: u32,
    /// Whether the tiles at the right and the bottom are filled up to the size of the others.
    pub is_padded: bool,
}

impl Tiling {
    /// Sizes whose sides are halved and rounded up, down to the first that has none longer than `last_side`.
    pub fn halved_levels(size: [u32; 2], last_side: u32) -> Vec<[u32; 2]> {
        let next = |size: &[u32; 2]| (size[0].max(size[1]) > last_side).then(|| size.map(|side| side.div_ceil(2)));
        std::iter::successors(Some(size), next).collect()
    }

    /// The columns and rows of tiles in a level.
    pub fn grid(&self, level: usize) -> [u32; 2] {
        [0, 1].map(|axis| self.levels[level][axis].div_ceil(self.step[axis]))
    }

    /// The pixels of its level that a tile shows.
    pub(super) fn rect(&self, level: usize, index: [u32; 2]) -> Rect {
        let [x, y] = [0, 1].map(|axis| (index[axis] * self.step[axis]).saturating_sub(self.overlap));
        let [right, bottom] =
            [0, 1].map(|axis| ((index[axis] + 1) * self.step[axis] + self.overlap).min(self.levels[level][axis]));
        Rect::new(x, y, right - x, bottom - y)
    }
}

pub(crate) struct Tile {
    pub level: usize,
    /// Its column and row.
    pub index: [u32; 2],
    /// With any padding.
    pub size: [u32; 2],
    pub pixels: StoredPixels,
}

pub(crate) trait TileWriter: Sync {
    fn tiling(&self) -> &Tiling;

    /// Encodes and writes a tile. It is called on many threads, with the tiles of a level roughly in order.
    fn write(&self, target: &PageTarget, tile: Tile) -> Result<()>;
}

/// An output with overviews. If it is dropped before it is committed, nothing appears.
pub(crate) trait PyramidWriter: TileWriter {
    fn commit(self: Box<Self>, target: &PageTarget) -> Result<()>;
}
