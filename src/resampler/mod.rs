//! The reusable object: it plans a job, chooses the backends, pulls from a source and pushes to a sink.
//!
//! Start at `object`. A `run` makes the output in strips, on the CPU or from the `gpu_queue`, and `stream` hands them
//! on in order.

mod builder;
mod compare;
mod estimate;
mod gpu_queue;
mod mipmaps;
mod object;
mod report;
mod run;
mod sample;
mod score;
mod setup;
mod stream;
mod tensor;

pub use builder::ResamplerBuilder;
pub use compare::{Comparison, Score};
pub use object::{Resampler, resample, resize};
pub use report::Report;
pub use sample::sample;
pub use stream::{Band, SinkResult};
