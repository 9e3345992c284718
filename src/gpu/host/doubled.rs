//! Windows of a neural upscale's doubled picture on the device. Each reaches down to the end of its row of blocks, so that
//! the strips below find their rows in it.

use super::upload::holds;
use crate::gpu::commands::{DoubledWindow, DoublingBuilder, StepSource, TaskBuilder};
use crate::gpu::passes::Budget;
use crate::plan::{NeuralPlan, Spans};
use crate::{Rect, Result};

#[derive(Default)]
pub(super) struct DoubledWindows {
    doubling_builder: DoublingBuilder,
    kept: Vec<DoubledWindow>,
}

impl DoubledWindows {
    /// For another source.
    pub fn forget(&mut self) {
        self.kept.clear();
    }

    /// Drops the windows that end too soon for this bundle, and so for all below it.
    pub fn begin_bundle(&mut self, plan: &NeuralPlan, bundle: Rect) {
        let [_, first_rows] = plan.doublings.window(&plan.resize.spans(Rect { height: 1, ..bundle }));
        self.kept.retain(|kept| kept.window[1].end >= first_rows.end);
    }

    /// A window in which `read` can be read. Unless one is there, its tasks are added to `builder`.
    pub fn get<'a>(
        &mut self,
        builder: &mut TaskBuilder,
        plan: &'a NeuralPlan,
        (read, group): (&Spans, Option<[usize; 4]>),
        budget: Budget,
        source: impl FnMut(&Spans) -> Result<StepSource<'a>>,
    ) -> Result<DoubledWindow> {
        let (doublings, mut window) = (&plan.doublings, plan.doublings.window(read));
        if let Some(kept) = self.kept.iter().find(|kept| kept.group == group && holds(&kept.window, &window)) {
            return Ok(kept.clone());
        }
        let [_, block_rows] = doublings.pixels_of(&doublings.blocks_under(&window));
        let most_rows = i64::from(budget.for_doubled(&plan.resize).window[1] / 2 * 2);
        window[1].end = window[1].end.max(block_rows.end.min(window[1].start + most_rows));
        let doubled = self.doubling_builder.add(builder, plan, (window, group), budget, source)?;
        self.doubling_builder.give_up_last_picture(plan);
        self.kept.push(doubled.clone());
        Ok(doubled)
    }
}
