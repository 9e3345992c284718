//! A TIFF as a source. Its strips or tiles are decoded as they are needed, several at once, and a few are kept.

use std::collections::{BTreeMap, HashMap};
use std::sync::atomic::Ordering;
use std::sync::{Arc, Mutex};

use super::chunks::File;
use super::colours::Colours;
use super::storage::{Storage, compression};
use crate::files::decode::{Pixels, Streamed};
use crate::files::error::Result;
use crate::pixels::{Layout, RawMut};
use crate::sync::{lock, on_threads};
use crate::{Access, PixelFormat, Rect, Source, SourceResult};

/// A plain strip may be the whole picture, so it is read about this much at a time.
const PLAIN_BYTES: usize = 256 << 10;
/// The most that is kept, unless one tile is larger.
const CACHE_BYTES: usize = 256 << 20;
/// Decoding less than this does not repay starting a thread.
const BYTES_PER_THREAD: usize = 128 << 10;

pub(super) struct Tiles {
    storage: Storage,
    colours: Colours,
    file: Arc<Mutex<File>>,
    layout: Layout,
    /// The size of what is decoded at once: a strip, a tile, or some plain rows.
    tile: [u32; 2],
    cache: Mutex<ChunkCache>,
}

/// A thread that finds it empty decodes the tile, while others wait.
type Slot = Arc<Mutex<Option<Arc<Pixels>>>>;

/// The tiles that were used last, by their column and row.
#[derive(Default)]
struct ChunkCache {
    slots: HashMap<[u32; 2], (Slot, u64)>,
    by_age: BTreeMap<u64, [u32; 2]>,
    clock: u64,
}

impl ChunkCache {
    fn slot(&mut self, index: [u32; 2], capacity: usize) -> Slot {
        let slot = self.remove(index).unwrap_or_default();
        while self.slots.len() >= capacity
            && let Some((_, oldest)) = self.by_age.pop_first()
        {
            self.slots.remove(&oldest);
        }
        self.clock += 1;
        self.by_age.insert(self.clock, index);
        self.slots.insert(index, (slot.clone(), self.clock));
        slot
    }

    fn remove(&mut self, index: [u32; 2]) -> Option<Slot> {
        let (slot, used) = self.slots.remove(&index)?;
        self.by_age.remove(&used).map(|_| slot)
    }

    fn keep_only(&mut self, is_kept: impl Fn([u32; 2]) -> bool) {
        self.slots.retain(|&index, _| is_kept(index));
        self.by_age.retain(|_, &mut index| is_kept(index));
    }
}

impl Tiles {
    pub fn new(storage: Storage, colours: Colours, file: Arc<Mutex<File>>, layout: Layout) -> Self {
        let plain_rows = (PLAIN_BYTES / storage.row_bytes() / storage.grid()[2]).max(1);
        let is_cut =
            storage.compression == compression::NONE && (storage.grid()[0] == 1 || storage.chunk[1] > 4 * plain_rows);
        let tile = [storage.chunk[0], if is_cut { plain_rows } else { storage.chunk[1] }].map(|side| side as u32);
        Self { storage, colours, file, layout, tile, cache: Mutex::default() }
    }

    /// The whole picture, if it can only be decoded at once.
    pub fn only_tile(&self) -> Option<Result<Pixels>> {
        (self.tile[0] == self.layout.width && self.tile[1] >= self.layout.height).then(|| self.decode([0, 0]))
    }

    fn place(&self, [column, row]: [u32; 2]) -> Rect {
        let [x, y] = [column * self.tile[0], row * self.tile[1]];
        Rect::new(x, y, self.tile[0].min(self.layout.width - x), self.tile[1].min(self.layout.height - y))
    }

    fn tile_bytes(&self) -> usize {
        self.tile[0] as usize * self.tile[1] as usize * self.layout.pixel_bytes()
    }

    fn decode(&self, index: [u32; 2]) -> Result<Pixels> {
        let rows = self.place(index).rows();
        self.colours.read(&self.storage, &self.file, index[0] as usize, rows.start as usize..rows.end as usize)
    }

    fn cached(&self, index: [u32; 2]) -> Result<Arc<Pixels>> {
        // Enough for a line of tiles at any slant, which is what a strip of a rotation reads.
        let [columns, rows] = [0, 1].map(|axis| self.layout.size()[axis].div_ceil(self.tile[axis]) as usize);
        let capacity = (2 * (columns + rows) + 16).min(CACHE_BYTES / self.tile_bytes()).max(columns);
        let slot = lock(&self.cache).slot(index, if columns == 1 { 2 } else { capacity });
        self.filled(&slot, index)
    }

    fn filled(&self, slot: &Slot, index: [u32; 2]) -> Result<Arc<Pixels>> {
        let mut slot = lock(slot);
        let pixels = slot.take().map_or_else(|| self.decode(index).map(Arc::new), Ok)?;
        Ok(slot.insert(pixels).clone())
    }
}

impl Source for Tiles {
    fn size(&self) -> (u32, u32) {
        self.layout.size().into()
    }

    fn format(&self) -> PixelFormat {
        self.layout.format
    }

    fn access(&self) -> Access {
        if self.tile[0] < self.layout.width { Access::Tiles } else { Access::Strips }
    }

    fn read(&self, rect: Rect, bytes: &mut [u8]) -> SourceResult {
        let [columns, rows] = [(0, rect.columns()), (1, rect.rows())]
            .map(|(axis, span)| span.start / self.tile[axis]..span.end.div_ceil(self.tile[axis]));
        if rect.width == self.layout.width {
            // Whoever reads whole rows moves on, and does not come back for others.
            lock(&self.cache).keep_only(|[_, row]| rows.contains(&row));
        }
        let all = rows.flat_map(|row| columns.clone().map(move |column| [column, row]));
        let missing = {
            let cache = lock(&self.cache);
            all.clone().filter(|index| !cache.slots.contains_key(index)).count()
        };
        let (size, row_bytes) = (self.layout.pixel_bytes(), rect.width as usize * self.layout.pixel_bytes());
        let (all, out) = (Mutex::new(all), Mutex::new(RawMut { bytes, row_bytes, stride: row_bytes }));
        let work = || -> Result<()> {
            while let Some(index) = { lock(&all).next() } {
                let (place, shared) = (self.place(index), self.place(index).intersection(rect));
                let is_last_use = rect.width == self.layout.width && shared.rows().end == place.rows().end;
                let pixels = match is_last_use.then(|| lock(&self.cache).remove(index)) {
                    Some(Some(slot)) => self.filled(&slot, index)?,
                    Some(None) if shared == place => Arc::new(self.decode(index)?),
                    _ => self.cached(index)?,
                };
                let from = pixels.bytes().chunks(self.tile[0] as usize * size).skip((shared.y - place.y) as usize);
                let mut out = lock(&out);
                let mut to = out.part(rect, shared);
                for (y, row) in from.take(shared.height as usize).enumerate() {
                    to.row(y)
                        .copy_from_slice(&row[(shared.x - place.x) as usize * size..][..shared.width as usize * size]);
                }
            }
            Ok(())
        };
        let threads = (missing * self.tile_bytes() / BYTES_PER_THREAD).min(missing);
        // Threads of its own, since those of a shared pool may all be waiting for these pixels.
        on_threads(if threads > 1 { threads.min(rayon::current_num_threads()) } else { 1 }, work)
    }
}

impl Streamed for Tiles {
    fn finish(&self) -> Result<Vec<String>> {
        let is_damaged = self.storage.has_damaged_rows.load(Ordering::Relaxed);
        Ok(Vec::from_iter(
            is_damaged.then(|| "some rows of its fax data are damaged, and are filled with white".into()),
        ))
    }
}
