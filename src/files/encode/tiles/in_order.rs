//! The tiles of a page without overviews. They go into its file row by row, whichever thread finishes first.

use std::collections::HashMap;
use std::sync::Mutex;

use super::tiling::{Tile, TileWriter, Tiling};
use crate::files::encode::encoder::{Encoded, Encoder};
use crate::files::encode::target::PageTarget;
use crate::files::encode::writer::{Writer, encode_stored};
use crate::files::error::Result;
use crate::sync::lock;

pub(crate) struct TilesInOrder<'a, 'w> {
    tiling: Tiling,
    encoder: &'a dyn Encoder,
    queue: Mutex<Queue<'a, 'w>>,
}

struct Queue<'a, 'w> {
    writer: &'a mut Writer<'w>,
    /// The number of the tile that is written next, and those that came before their turn.
    next: u64,
    early: HashMap<u64, Encoded>,
}

impl<'a, 'w> TilesInOrder<'a, 'w> {
    pub fn new(size: [u32; 2], tile: [u32; 2], encoder: &'a dyn Encoder, writer: &'a mut Writer<'w>) -> Self {
        let tiling = Tiling { levels: vec![size], step: tile, overlap: 0, is_padded: true };
        Self { tiling, encoder, queue: Mutex::new(Queue { writer, next: 0, early: HashMap::new() }) }
    }
}

impl TileWriter for TilesInOrder<'_, '_> {
    fn tiling(&self) -> &Tiling {
        &self.tiling
    }

    fn write(&self, target: &PageTarget, tile: Tile) -> Result<()> {
        let [column, row] = tile.index.map(u64::from);
        let encoded = encode_stored(self.encoder, target, 0, tile.pixels)?;
        let Queue { writer, next, early } = &mut *lock(&self.queue);
        early.insert(row * u64::from(self.tiling.grid(0)[0]) + column, encoded);
        while let Some(encoded) = early.remove(next) {
            writer.write(&[], &encoded)?;
            *next += 1;
        }
        Ok(())
    }
}
