//! The planes of an item, for any rectangle. A grid's tiles are decoded only as they are needed.

use std::sync::Arc;

use oxideav_heif::{Colr, HeifFrame, HeifPixelFormat, ImageKind, ImageNode};

use super::compose::{Decoded, ItemComposer};
use super::container::in_own_words;
use crate::files::decode::{Threads, TileCache, TileDecoder, TileGrid, TileIndex};
use crate::files::error::{Result, fail};
use crate::{Rect, memory};

/// The pixels around a rectangle whose chroma it needs, at most.
pub(super) const MARGIN: u32 = 4;

pub(super) struct ItemPlanes {
    pub size: [u32; 2],
    pub format: HeifPixelFormat,
    pub colour: Colr,
    storage: Storage,
}

enum Storage {
    Whole(HeifFrame),
    Grid(Box<TileCache<GridDecoder>>),
}

struct GridDecoder {
    composer: Arc<ItemComposer>,
    tiles: Vec<ImageNode>,
    columns: usize,
    /// Of the first tile, which all must have.
    size: [u32; 2],
    format: HeifPixelFormat,
}

impl TileDecoder for GridDecoder {
    type Tile = HeifFrame;

    fn decode(&self, [column, row]: TileIndex, _: Option<HeifFrame>) -> Result<HeifFrame> {
        let node = &self.tiles[row as usize * self.columns + column as usize];
        let (tile, _) = self.composer.decode_transformed(node, 1).map_err(in_own_words)?;
        if ([tile.width, tile.height], tile.format) != (self.size, self.format) {
            fail!("the tiles of its grid differ in size or kind");
        }
        Ok(tile)
    }
}

impl ItemPlanes {
    /// Before the item's own crop and turn, and without its alpha item.
    pub fn open(composer: &Arc<ItemComposer>, node: &ImageNode, threads: &Threads) -> Result<Self> {
        match Self::of_grid(composer, node, threads)? {
            Some(planes) => Ok(planes),
            None => composer.decode_colour(node, threads.count()).map(Self::whole),
        }
    }

    pub fn whole((frame, colour): Decoded) -> Self {
        Self { size: [frame.width, frame.height], format: frame.format, colour, storage: Storage::Whole(frame) }
    }

    /// `None` unless the item is a grid whose tiles can simply be laid side by side.
    fn of_grid(composer: &Arc<ItemComposer>, node: &ImageNode, threads: &Threads) -> Result<Option<Self>> {
        let (ImageKind::Grid(grid), [first, _, ..]) = (&node.kind, &node.inputs[..]) else { return Ok(None) };
        let size = [grid.output_width, grid.output_height];
        let (first, colour) = composer.decode_transformed(first, threads.count())?;
        let (tile, counts) = ([first.width, first.height], [grid.columns, grid.rows].map(u64::from));
        let (format, shifts) = (first.format, shifts(first.format, 1));
        let is_regular = (0..2).all(|axis| {
            let covered = u64::from(tile[axis]) * counts[axis];
            tile[axis].is_multiple_of(1 << shifts[axis]) && (1..=covered).contains(&size[axis].into())
        });
        if !is_regular || node.inputs.len() != grid.tile_count() || node.inputs.iter().any(|it| it.alpha.is_some()) {
            return Ok(None);
        }
        // A row of tiles is held.
        composer.limit.check([size[0].into(), tile[1].min(size[1]).into()], 4)?;
        let tile_bytes = first.planes.iter().map(|plane| plane.data.len()).sum();
        let (tiles, columns) = (node.inputs.clone(), grid.columns.into());
        let decoder = GridDecoder { composer: composer.clone(), tiles, columns, size: tile, format };
        let cache = TileCache::new(decoder, TileGrid { size, tile, tile_bytes, overlap: 2 * MARGIN }, threads.clone());
        let (colour, cache) = (node.properties.nclx().cloned().unwrap_or(colour), cache.with_tile([0, 0], first));
        Ok(Some(Self { size, format, colour, storage: Storage::Grid(Box::new(cache)) }))
    }

    pub fn is_tiled(&self) -> bool {
        matches!(self.storage, Storage::Grid(_))
    }

    /// A copy of `rect`, whose corner lies on a sample of chroma.
    pub fn read(&self, rect: Rect) -> Result<HeifFrame> {
        memory::ensure(8 * rect.area())?;
        let mut frame = HeifFrame::zeroed(rect.width, rect.height, self.format)?;
        match &self.storage {
            Storage::Whole(whole) => copy((whole, Rect::new(0, 0, whole.width, whole.height)), (&mut frame, rect)),
            Storage::Grid(cache) => cache.for_each(rect, |tile, place| copy((tile, place), (&mut frame, rect)))?,
        }
        Ok(frame)
    }
}

/// By how many bits a plane's sides are less than the picture's.
pub(super) fn shifts(format: HeifPixelFormat, plane: usize) -> [u32; 2] {
    let (horizontal, vertical) = format.chroma.shift();
    let is_chroma = (1..format.chroma.colour_planes()).contains(&plane);
    if is_chroma { [horizontal, vertical] } else { [0, 0] }
}

/// Copies what two frames share. Each comes with its place in the picture.
fn copy((from, from_place): (&HeifFrame, Rect), (to, to_place): (&mut HeifFrame, Rect)) {
    let (shared, sample_bytes) = (from_place.intersection(to_place), from.format.bytes_per_sample());
    for (plane, (source, target)) in from.planes.iter().zip(&mut to.planes).enumerate() {
        let [horizontal, vertical] = shifts(from.format, plane);
        let start = |place: Rect, stride: usize| {
            ((shared.y - place.y) >> vertical) as usize * stride
                + ((shared.x - place.x) >> horizontal) as usize * sample_bytes
        };
        let (len, stride) = (shared.width.div_ceil(1 << horizontal) as usize * sample_bytes, target.stride);
        let source_rows = source.data[start(from_place, source.stride)..].chunks(source.stride);
        let rows = target.data[start(to_place, stride)..].chunks_mut(stride).zip(source_rows);
        for (target, source) in rows.take(shared.height.div_ceil(1 << vertical) as usize) {
            target[..len].copy_from_slice(&source[..len]);
        }
    }
}
