//! A TIFF as a source, whose strips or tiles are decoded as they are needed.

use std::sync::{Arc, Mutex};

use super::chunks::File;
use super::colours::Colours;
use super::storage::{Storage, compression};
use crate::files::decode::{Pixels, Streamed, Threads, TileCache, TileDecoder, TileGrid, TileIndex};
use crate::files::error::Result;
use crate::pixels::{Layout, RawMut};
use crate::sync::lock;
use crate::{Access, PixelFormat, Rect, Source, SourceResult};

/// A plain strip may be the whole picture, so it is read about this much at a time.
const PLAIN_BYTES: usize = 256 << 10;

pub(super) struct Tiles {
    format: PixelFormat,
    /// Its tiles are what is decoded at once: a strip, a tile, or some plain rows.
    cache: TileCache<ChunkDecoder>,
}

struct ChunkDecoder {
    storage: Storage,
    colours: Colours,
    file: Arc<Mutex<File>>,
    grid: TileGrid,
}

impl TileDecoder for ChunkDecoder {
    type Tile = Pixels;

    fn decode(&self, index: TileIndex, spare: Option<Pixels>) -> Result<Pixels> {
        let rows = self.grid.place(index).rows();
        self.colours.read(&self.storage, &self.file, index[0] as usize, rows.start as usize..rows.end as usize, spare)
    }
}

impl Tiles {
    pub fn new(storage: Storage, colours: Colours, file: Arc<Mutex<File>>, layout: Layout, threads: Threads) -> Self {
        let plain_rows = (PLAIN_BYTES / storage.row_bytes() / storage.grid()[2]).max(1);
        let is_cut =
            storage.compression == compression::NONE && (storage.grid()[0] == 1 || storage.chunk[1] > 4 * plain_rows);
        let tile = [storage.chunk[0], if is_cut { plain_rows } else { storage.chunk[1] }];
        let tile_bytes = tile[0] * tile[1] * layout.pixel_bytes();
        let grid = TileGrid { size: layout.size(), tile: tile.map(|side| side as u32), tile_bytes, overlap: 0 };
        Self {
            format: layout.format,
            cache: TileCache::new(ChunkDecoder { storage, colours, file, grid }, grid, threads),
        }
    }

    /// The whole picture, if it can only be decoded at once.
    pub fn only_tile(&self) -> Option<Result<Pixels>> {
        let TileGrid { size, tile, .. } = self.cache.grid;
        (tile[0] == size[0] && tile[1] >= size[1]).then(|| self.cache.decoder().decode([0, 0], None))
    }
}

impl Source for Tiles {
    fn size(&self) -> (u32, u32) {
        self.cache.grid.size.into()
    }

    fn format(&self) -> PixelFormat {
        self.format
    }

    fn access(&self) -> Access {
        if self.cache.grid.tile[0] < self.cache.grid.size[0] { Access::Tiles } else { Access::Strips }
    }

    fn read(&self, rect: Rect, bytes: &mut [u8]) -> SourceResult {
        let (size, row_bytes) = (self.format.pixel_bytes(), rect.width as usize * self.format.pixel_bytes());
        let mut out = RawMut { bytes, row_bytes, stride: row_bytes };
        self.cache.for_each(rect, |pixels, place| {
            let shared = place.intersection(rect);
            let from = pixels.bytes().chunks(pixels.size()[0] as usize * size).skip((shared.y - place.y) as usize);
            let mut to = out.tile(rect, shared);
            for (y, row) in from.take(shared.height as usize).enumerate() {
                to.row(y).copy_from_slice(&row[(shared.x - place.x) as usize * size..][..shared.width as usize * size]);
            }
        })
    }
}

impl Streamed for Tiles {
    fn finish(&self) -> Result<Vec<String>> {
        Ok(lock(&self.cache.decoder().storage.warnings).iter().cloned().collect())
    }
}
