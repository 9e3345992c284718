//! Tiles and overviews, made in one pass from the strips of a page.
//!
//! A format gives its `tiling`. The `tiler` keeps the last `rows` of each level, cuts tiles from them, and makes the next
//! level by `halving` them. A file without overviews takes its tiles `in_order`. Low tiles need none of that, and
//! are each cut out `of_strip`.

mod halving;
mod in_order;
mod of_strip;
mod rows;
mod tiler;
mod tiling;

pub(crate) use in_order::TilesInOrder;
pub(crate) use of_strip::encode_tile_row;
pub(crate) use tiler::Tiler;
pub(crate) use tiling::{PyramidWriter, Tile, TileWriter, Tiling};
