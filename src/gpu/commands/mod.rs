//! Steps become wgpu's commands. The `builder` gives a step its pipeline and its images, which makes it a `task`. A task
//! with its bind group is a `command`, and can be recorded. `doubling` adds the tasks of a neural upscale.

mod builder;
mod command;
mod doubling;
mod task;

pub(super) use builder::{StepSource, TaskBuilder};
pub(super) use command::{Command, record};
pub(super) use doubling::{Doubled, DoublingBuilder};
pub(super) use task::{Commands, Task};
