//! A plan becomes dispatches. A `tile_queue` cuts the output into tiles that keep a `budget`. `tile_steps` has `resize` or `warp`
//! make the `step`s of each tile, and `network` makes those of a doubling.
//! A step does not know yet where its source and its target lie.

mod budget;
mod network;
mod resize;
mod step;
mod table;
mod tile_queue;
mod tile_steps;
mod warp;

pub(crate) use budget::rows_per_tile;
pub(super) use budget::{Addressing, Budget};
pub(super) use network::{NetworkStep, QUAD, network_tiles, network_weights};
pub(super) use resize::can_be_drawn;
pub(super) use step::{PER_PIXEL_GROUP, Step};
pub(super) use table::Tables;
pub(super) use tile_queue::TileQueue;
pub(super) use tile_steps::{Steps, steps_for_tile};
pub(crate) use warp::listed_share;
