//! Halves a rectangle until each of its tiles keeps a budget.

use super::budget::Budget;
use super::step::TileError;
use crate::{Error, Rect, Result};

/// The tiles still to come. The last is next.
pub(crate) struct TileQueue(Vec<Rect>);

impl TileQueue {
    pub fn of(rect: Rect) -> Self {
        Self(vec![rect])
    }

    pub fn next<T>(
        &mut self,
        budget: Budget,
        mut steps: impl FnMut(Rect) -> Result<T, TileError>,
    ) -> Result<Option<(Rect, T)>> {
        while let Some(tile) = self.0.pop() {
            match check_staging_fits(tile, budget).and_then(|()| steps(tile)) {
                Ok(steps) => return Ok(Some((tile, steps))),
                Err(TileError::Failed(error)) => return Err(error),
                Err(TileError::Halve(_)) if tile.area() == 1 => {
                    return Err(Error::cannot_bind("the device's limits are too small for one pixel"));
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

fn check_staging_fits(tile: Rect, budget: Budget) -> Result<(), TileError> {
    if budget.pixel_bytes == 0 {
        return Ok(());
    }
    // Packing has up to four invocations for a pixel, and one more for a row.
    budget.groups_for([4 * tile.width + 1, tile.height], [64, 1])?;
    // With rows of 256 bytes for a copy to a texture, and with the completion counter.
    let stride =
        (u64::from(tile.width) * budget.pixel_bytes).next_multiple_of(wgpu::COPY_BYTES_PER_ROW_ALIGNMENT.into());
    if stride * u64::from(tile.height) + 4 > budget.bytes { Err(TileError::longer_side(tile)) } else { Ok(()) }
}
