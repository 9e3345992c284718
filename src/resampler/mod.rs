//! The reusable object: it plans a job, schedules it, pulls from a source and pushes to a sink.
//!
//! Start at `object`, which has each job `planned`. How the job runs is decided in `schedule`, as one value, and the rest
//! carries that out. The `workers` of a `run` take the parts of the output in order, and `fill` each from the source, as
//! `reading` has opened it. The `feeder` keeps a GPU busy meanwhile, whose strips wait in the `gpu_queue`. The
//! `destination` is the caller's memory or sink.

mod builder;
mod compare;
mod destination;
mod estimate;
mod feeder;
mod fill;
mod frame;
mod frame_samples;
mod gpu_queue;
mod hardware;
mod mipmaps;
mod object;
mod planned;
mod read_mode;
mod reading;
mod report;
mod run;
mod sample;
mod schedule;
mod score;
mod setup;
#[cfg(feature = "files")]
mod strip_job;
mod strips;
mod tensor;
#[cfg(test)]
mod tests;
mod workers;

pub use builder::ResamplerBuilder;
pub use compare::{Comparison, Score};
pub use destination::{Band, SinkResult};
pub use object::{Resampler, resample, resize};
pub use report::Report;
pub use sample::sample;
#[cfg(feature = "python")]
pub(crate) use sample::sample_into;
#[cfg(feature = "files")]
pub(crate) use strip_job::StripJob;
