//! Steps become wgpu's commands. The `builder` gives a step its pipeline and its images, which makes it a `task`. A task
//! with its bind group is a `command`, and can be recorded. `doubling` adds the tasks of a neural upscale.

mod builder;
mod command;
mod doubling;
mod list;
mod step_source;
mod task;

pub(super) use builder::TaskBuilder;
pub(super) use command::{Command, record};
pub(super) use doubling::{DoubledWindow, DoublingBuilder};
pub(super) use list::Commands;
pub(super) use step_source::StepSource;
pub(super) use task::Task;
