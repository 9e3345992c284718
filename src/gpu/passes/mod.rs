//! A plan becomes dispatches. `tiling` cuts the output into tiles that keep a `budget`, and `resize` or `warp` makes the
//! `step`s of each tile. A step does not know yet where its source and its target lie.

mod budget;
mod resize;
mod step;
mod table;
mod tiling;
mod warp;

pub(super) use budget::{Addressing, Budget};
pub(super) use resize::can_be_drawn;
pub(super) use step::{PER_PIXEL_GROUP, Step};
pub(super) use table::Tables;
pub(super) use tiling::{Steps, TileQueue, steps_for_tile};
