//! Cuts the output into tiles that keep a budget, and each tile into steps.

use super::step::{Addressing, Budget, Refusal, Step};
use super::table::Tables;
use super::{resize, warp};
use crate::plan::{Geometry, Plan};
use crate::{Error, Rect, Result};

/// The most source that the host gathers for one step. Only pixels of many channels fill a window with more.
const WINDOW_BYTES: i64 = 64 << 20;

pub(super) type Steps = Result<Vec<Step>, Refusal>;

/// The tiles still to come. The last is next.
pub(super) struct Tiles(Vec<Rect>);

impl Tiles {
    pub fn of(rect: Rect) -> Self {
        Self(vec![rect])
    }

    pub fn next(&mut self, budget: Budget, mut steps: impl FnMut(Rect) -> Steps) -> Result<Option<(Rect, Vec<Step>)>> {
        while let Some(tile) = self.0.pop() {
            match check_room(tile, budget).and_then(|()| steps(tile)) {
                Ok(steps) => return Ok(Some((tile, steps))),
                Err(Refusal::Failed(error)) => return Err(error),
                Err(Refusal::Halve(_)) if tile.area() == 1 => {
                    return Err(Error::CannotBind { reason: "the device's limits are too small for one pixel".into() });
                }
                Err(Refusal::Halve(axis)) => {
                    let axis = if tile.size()[axis] > 1 { axis } else { 1 - axis };
                    self.0.extend(tile.halves(axis).into_iter().rev());
                }
            }
        }
        Ok(None)
    }
}

fn check_room(tile: Rect, budget: Budget) -> Result<(), Refusal> {
    if budget.pixel_bytes > 0 {
        // Packing has up to four invocations for a pixel, and one more for a row.
        budget.groups_for([4 * tile.width + 1, tile.height], [64, 1])?;
        // With rows of 256 bytes for a copy to a texture, and with the completion counter.
        if (u64::from(tile.width) * budget.pixel_bytes).next_multiple_of(256) * u64::from(tile.height) + 4
            > budget.bytes
        {
            return Err(Refusal::longer_side(tile));
        }
    }
    Ok(())
}

/// The steps of a tile of a resize or a warp, as it was planned.
pub(super) fn planned(plan: &Plan, tile: Rect, budget: Budget, tables: &mut Tables) -> Steps {
    let steps = match &plan.geometry {
        Geometry::Resize(resize) => resize::steps(resize, tile, budget, tables)?,
        Geometry::Warp(warp) => vec![warp::step(warp, tile, budget, &mut tables.memory)?],
    };
    let bytes =
        |step: &Step| step.read.iter().fold(plan.source.pixel_bytes() as i64, |bytes, it| bytes * (it.end - it.start));
    if budget.addressing == Addressing::Windows && tile.area() > 1 && bytes(&steps[0]) > WINDOW_BYTES {
        return Err(Refusal::longer_side(tile));
    }
    Ok(steps)
}
