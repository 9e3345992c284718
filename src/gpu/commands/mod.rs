//! Steps become wgpu's commands. The `builder` gives a step its pipeline and its images, which makes it a `task`. A task
//! with its bind group is a `command`, and can be recorded.

mod builder;
mod command;
mod task;

pub(super) use builder::{StepSource, TaskBuilder};
pub(super) use command::{Command, record};
pub(super) use task::{Commands, Task};
