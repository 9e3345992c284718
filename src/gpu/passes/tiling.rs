//! Cuts the output into tiles that keep a budget, and each tile into steps.

use super::budget::{Addressing, Budget};
use super::step::{Step, TileError};
use super::table::Tables;
use super::{resize, warp};
use crate::plan::{Plan, PlanKind};
use crate::{Error, Rect, Result};

/// The most source that the host gathers for one step. Only pixels of many channels fill a window with more.
const WINDOW_BYTES: i64 = 64 << 20;

pub(crate) type Steps = Result<Vec<Step>, TileError>;

/// The tiles still to come. The last is next.
pub(crate) struct TileQueue(Vec<Rect>);

impl TileQueue {
    pub fn of(rect: Rect) -> Self {
        Self(vec![rect])
    }

    pub fn next(&mut self, budget: Budget, mut steps: impl FnMut(Rect) -> Steps) -> Result<Option<(Rect, Vec<Step>)>> {
        while let Some(tile) = self.0.pop() {
            match check_room(tile, budget).and_then(|()| steps(tile)) {
                Ok(steps) => return Ok(Some((tile, steps))),
                Err(TileError::Failed(error)) => return Err(error),
                Err(TileError::Halve(_)) if tile.area() == 1 => {
                    return Err(Error::CannotBind { reason: "the device's limits are too small for one pixel".into() });
                }
                Err(TileError::Halve(axis)) => {
                    let axis = if tile.size()[axis] > 1 { axis } else { 1 - axis };
                    self.0.extend(tile.halves(axis).into_iter().rev());
                }
            }
        }
        Ok(None)
    }
}

fn check_room(tile: Rect, budget: Budget) -> Result<(), TileError> {
    if budget.pixel_bytes == 0 {
        return Ok(());
    }
    // Packing has up to four invocations for a pixel, and one more for a row.
    budget.groups_for([4 * tile.width + 1, tile.height], [64, 1])?;
    // With rows of 256 bytes for a copy to a texture, and with the completion counter.
    let stride = (u64::from(tile.width) * budget.pixel_bytes).next_multiple_of(256);
    if stride * u64::from(tile.height) + 4 > budget.bytes { Err(TileError::longer_side(tile)) } else { Ok(()) }
}

/// The steps of a tile of a resize or a warp, as it was planned.
pub(crate) fn steps_for_tile(plan: &Plan, tile: Rect, budget: Budget, tables: &mut Tables) -> Steps {
    let steps = match &plan.kind {
        PlanKind::Resize(resize) => resize::steps(resize, tile, budget, tables)?,
        PlanKind::Warp(warp) => vec![warp::step(warp, tile, budget, &mut tables.memory)?],
    };
    let bytes =
        |step: &Step| step.read.iter().fold(plan.source.pixel_bytes() as i64, |bytes, it| bytes * (it.end - it.start));
    if budget.addressing == Addressing::Windows && tile.area() > 1 && bytes(&steps[0]) > WINDOW_BYTES {
        return Err(TileError::longer_side(tile));
    }
    Ok(steps)
}
