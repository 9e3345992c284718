//! The steps of one tile of the output, for each kind of plan.

use super::budget::{Addressing, Budget};
use super::step::{Step, TileError};
use super::table::Tables;
use super::{resize, warp};
use crate::plan::{Plan, PlanKind};
use crate::{Rect, Result};

/// The most source that the host gathers for one step. Only pixels of many channels fill a window with more.
const WINDOW_BYTES: i64 = 64 << 20;

pub(crate) type Steps = Result<Vec<Step>, TileError>;

/// The steps of a tile of a resize or a warp, as it was planned. Those of a neural upscale read its doubled picture.
pub(crate) fn steps_for_tile(plan: &Plan, tile: Rect, budget: Budget, tables: &mut Tables) -> Steps {
    let steps = match &plan.kind {
        PlanKind::Resize(resize) => resize::steps(resize, tile, budget, tables)?,
        PlanKind::Warp(warp) => vec![warp::step(warp, tile, budget, &mut tables.memory)?],
        PlanKind::Neural(neural) => {
            return resize::steps(neural.resize_plan(), tile, budget.for_doubled(&neural.resize), tables);
        }
    };
    let bytes =
        |step: &Step| step.read.iter().fold(plan.source.pixel_bytes() as i64, |bytes, it| bytes * (it.end - it.start));
    if budget.addressing == Addressing::Windows && tile.area() > 1 && bytes(&steps[0]) > WINDOW_BYTES {
        return Err(TileError::longer_side(tile));
    }
    Ok(steps)
}
