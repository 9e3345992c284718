//! Decodes the tiles of a picture as they are needed, several at once, and keeps a few.
//!
//! A reader that sweeps the picture has the next tiles decoded while it is busy with these, and the buffers of passed
//! tiles are used again.

use std::collections::{BTreeMap, HashMap};
use std::ops::Range;
use std::sync::{Arc, Mutex};

use super::threads::Threads;
use crate::Rect;
use crate::files::error::Result;
use crate::sync::lock;

/// The most that is kept, unless one row of tiles is larger.
const CACHE_BYTES: usize = 256 << 20;
/// About this much is decoded ahead, or a tile for each thread if that is more, within these limits.
const AHEAD_BYTES: usize = 8 << 20;
const MAX_AHEAD_BYTES: usize = 128 << 20;
const MAX_AHEAD_TILES: usize = 256;
/// Decoding less than this does not repay waking a thread.
const SHARED_BYTES: usize = 256 << 10;

/// A tile's column and row.
pub(crate) type TileIndex = [u32; 2];

pub(crate) trait TileDecoder: Send + Sync + 'static {
    type Tile: Send + Sync;

    /// `spare` is an earlier tile, whose memory may be used again.
    fn decode(&self, index: TileIndex, spare: Option<Self::Tile>) -> Result<Self::Tile>;
}

#[derive(Clone, Copy)]
pub(crate) struct TileGrid {
    pub size: [u32; 2],
    pub tile: [u32; 2],
    pub tile_bytes: usize,
    /// How far a rectangle may reach back into the one before it.
    pub overlap: u32,
}

impl TileGrid {
    /// The part of a tile that lies in the picture.
    pub fn place(&self, [column, row]: TileIndex) -> Rect {
        let [x, y] = [column * self.tile[0], row * self.tile[1]];
        Rect::new(x, y, self.tile[0].min(self.size[0] - x), self.tile[1].min(self.size[1] - y))
    }

    fn count(&self, axis: usize) -> u32 {
        self.size[axis].div_ceil(self.tile[axis])
    }

    fn tiles_of(&self, rect: Rect) -> [Range<u32>; 2] {
        [0, 1].map(|axis| span(rect, axis).start / self.tile[axis]..span(rect, axis).end.div_ceil(self.tile[axis]))
    }
}

fn span(rect: Rect, axis: usize) -> Range<u32> {
    if axis == 0 { rect.columns() } else { rect.rows() }
}

/// The way in which a reader moves through the picture. One that turns it moves up or sideways.
#[derive(Clone, Copy)]
struct Sweep {
    axis: usize,
    is_backward: bool,
}

impl Sweep {
    const DOWN: Self = Self { axis: 1, is_backward: false };

    fn between(last: Option<Rect>, rect: Rect, width: u32) -> Option<Self> {
        let continues = |last: Rect, axis: usize| {
            let (from, to) = (span(last, axis), span(rect, axis));
            let touches = to.start <= from.end && from.start <= to.end && from.start != to.start;
            let is_in_line = span(last, 1 - axis) == span(rect, 1 - axis);
            (touches && is_in_line).then_some(Self { axis, is_backward: to.start < from.start })
        };
        last.and_then(|last| continues(last, 1).or(continues(last, 0))).or((rect.width == width).then_some(Self::DOWN))
    }

    /// `tiles` in this order, and then those that lie beyond them.
    fn order(self, tiles: [Range<u32>; 2], grid: &TileGrid) -> impl Iterator<Item = TileIndex> {
        let Range { start, end } = tiles[self.axis];
        let lines = if self.is_backward { end } else { grid.count(self.axis) - start };
        (0..lines).flat_map(move |step| {
            let line = if self.is_backward { end - 1 - step } else { start + step };
            tiles[1 - self.axis].clone().map(move |other| if self.axis == 0 { [line, other] } else { [other, line] })
        })
    }

    /// Whether no rectangle after `rect` will need the tile at `place`.
    fn has_passed(self, place: Rect, rect: Rect, overlap: u32) -> bool {
        let (tile, read) = (span(place, self.axis), span(rect, self.axis));
        if self.is_backward { tile.start >= read.start + overlap } else { tile.end + overlap <= read.end }
    }
}

/// A thread that finds it empty decodes the tile, while others wait.
type Slot<T> = Arc<Mutex<Option<Arc<T>>>>;

/// The tiles that were used last.
struct Slots<T> {
    by_index: HashMap<TileIndex, (Slot<T>, u64)>,
    by_age: BTreeMap<u64, TileIndex>,
    clock: u64,
    capacity: usize,
    last_rect: Option<Rect>,
}

impl<T> Slots<T> {
    /// Returns the tile's slot, and whether it was just made.
    fn get(&mut self, index: TileIndex) -> (Slot<T>, bool) {
        let (slot, is_new) = self.remove(index).map_or_else(|| (Slot::default(), true), |slot| (slot, false));
        while self.by_index.len() >= self.capacity
            && let Some((_, oldest)) = self.by_age.pop_first()
        {
            self.by_index.remove(&oldest);
        }
        self.clock += 1;
        self.by_age.insert(self.clock, index);
        self.by_index.insert(index, (slot.clone(), self.clock));
        (slot, is_new)
    }

    fn remove(&mut self, index: TileIndex) -> Option<Slot<T>> {
        let (slot, used) = self.by_index.remove(&index)?;
        self.by_age.remove(&used).map(|_| slot)
    }
}

/// What the threads share.
struct Shared<D: TileDecoder> {
    decoder: D,
    spares: Mutex<Vec<D::Tile>>,
}

impl<D: TileDecoder> Shared<D> {
    fn fill(&self, slot: &mut Option<Arc<D::Tile>>, index: TileIndex) -> Result<Arc<D::Tile>> {
        if let Some(tile) = slot {
            return Ok(tile.clone());
        }
        let spare = lock(&self.spares).pop();
        Ok(slot.insert(Arc::new(self.decoder.decode(index, spare)?)).clone())
    }
}

pub(crate) struct TileCache<D: TileDecoder> {
    pub grid: TileGrid,
    shared: Arc<Shared<D>>,
    slots: Mutex<Slots<D::Tile>>,
    threads: Threads,
    /// How many tiles are decoded ahead of the one that is in use.
    ahead: usize,
}

impl<D: TileDecoder> TileCache<D> {
    pub fn new(decoder: D, grid: TileGrid, threads: Threads) -> Self {
        let tiles_in = |bytes: usize| bytes / grid.tile_bytes;
        let ahead = match threads.count() {
            1 => 0,
            count => tiles_in(AHEAD_BYTES).max(count).min(tiles_in(MAX_AHEAD_BYTES)).min(MAX_AHEAD_TILES),
        };
        // Enough for a line of tiles at any slant, which is what a strip of a rotation reads.
        let [columns, rows] = [0, 1].map(|axis| grid.count(axis) as usize);
        let in_use = if columns == 1 { 2 } else { (2 * (columns + rows) + 16).min(tiles_in(CACHE_BYTES)).max(columns) };
        let (by_index, by_age, spares) = Default::default();
        let slots = Mutex::new(Slots { by_index, by_age, clock: 0, capacity: in_use + ahead, last_rect: None });
        Self { grid, shared: Arc::new(Shared { decoder, spares }), slots, threads, ahead }
    }

    pub fn decoder(&self) -> &D {
        &self.shared.decoder
    }

    /// Starts with a tile that has been decoded already.
    #[cfg(any(feature = "avif", feature = "heic"))]
    pub fn with_tile(self, index: TileIndex, tile: D::Tile) -> Self {
        let (slot, _) = lock(&self.slots).get(index);
        *lock(&slot) = Some(Arc::new(tile));
        self
    }

    /// Gives `visit` each tile that `rect` touches, with its place.
    pub fn for_each(&self, rect: Rect, mut visit: impl FnMut(&D::Tile, Rect)) -> Result<()> {
        let sweep = Sweep::between(lock(&self.slots).last_rect.replace(rect), rect, self.grid.size[0]);
        let tiles = self.grid.tiles_of(rect);
        let count = tiles[0].len() * tiles[1].len();
        let order = || sweep.unwrap_or(Sweep::DOWN).order(tiles.clone(), &self.grid);
        let foreseen = match sweep {
            _ if self.ahead == 0 => 0,
            Some(_) => usize::MAX,
            None if count * self.grid.tile_bytes >= SHARED_BYTES => count,
            None => 0,
        };
        let mut later = order().take(foreseen).skip(1);
        later.by_ref().take(self.ahead.saturating_sub(1)).for_each(|index| self.prepare(index));
        for index in order().take(count) {
            let (slot, _) = lock(&self.slots).get(index);
            later.next().into_iter().for_each(|index| self.prepare(index));
            let (tile, place) = (self.shared.fill(&mut lock(&slot), index)?, self.grid.place(index));
            visit(&tile, place);
            if sweep.is_some_and(|sweep| sweep.has_passed(place, rect, self.grid.overlap)) {
                lock(&self.slots).remove(index);
                drop(slot);
                lock(&self.shared.spares).extend(Arc::into_inner(tile));
            }
        }
        Ok(())
    }

    /// Has another thread decode a tile, unless it has been dropped by then. An error is left for the reader to find again.
    fn prepare(&self, index: TileIndex) {
        let (slot, true) = lock(&self.slots).get(index) else { return };
        let (shared, slot) = (Arc::downgrade(&self.shared), Arc::downgrade(&slot));
        self.threads.prepare(move || {
            if let (Some(shared), Some(slot)) = (shared.upgrade(), slot.upgrade())
                && let Ok(mut slot) = slot.try_lock()
            {
                drop(shared.fill(&mut slot, index));
            }
        });
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// It lists the tiles that it decodes.
    struct Recorder(Mutex<Vec<TileIndex>>);

    impl TileDecoder for Recorder {
        type Tile = TileIndex;

        fn decode(&self, index: TileIndex, _: Option<TileIndex>) -> Result<TileIndex> {
            lock(&self.0).push(index);
            Ok(index)
        }
    }

    #[test]
    fn a_sweep_in_any_direction_decodes_each_tile_once_and_keeps_few() {
        let grid = TileGrid { size: [995, 995], tile: [50, 50], tile_bytes: 1 << 20, overlap: 4 };
        for (threads, axis, is_backward) in (0..8).map(|case| (1 + case % 2 * 2, case / 2 % 2, case >= 4)) {
            let cache = TileCache::new(Recorder(Mutex::default()), grid, Threads::new(threads));
            for step in 0..33 {
                let start = 30 * if is_backward { 32 - step } else { step };
                let rect = if axis == 0 { Rect::new(start, 3, 34, 990) } else { Rect::new(3, start, 990, 34) };
                let mut area = 0;
                let visit = |&index: &TileIndex, place: Rect| {
                    assert_eq!(grid.place(index), place);
                    area += place.intersection(rect).area();
                };
                cache.for_each(rect, visit).unwrap();
                assert!(area == rect.area() && lock(&cache.slots).by_index.len() <= 2 * 20 + cache.ahead);
            }
            let mut decoded = lock(&cache.decoder().0).clone();
            decoded.sort_unstable();
            assert_eq!(decoded, Vec::from_iter((0..400).map(|at| [at / 20, at % 20])));
        }
    }
}
