//! What ran a job.

use std::time::Duration;

use crate::{Error, InstructionSet};

/// What ran a job, and for how long. It comes from [`Resampler::report`](crate::Resampler::report).
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Report {
    /// The adapter, if any strip ran on a GPU.
    pub adapter: Option<wgpu::AdapterInfo>,
    /// The instruction set, if any strip ran on the CPU. It is AVX2 on an AVX-512 processor for a job that is
    /// faster so.
    pub instruction_set: Option<InstructionSet>,
    /// How many rows of the result the GPU made.
    pub gpu_rows: u32,
    /// How many the CPU made.
    pub cpu_rows: u32,
    /// The bytes of source, tables and parameters that went to the GPU.
    pub uploaded_bytes: u64,
    /// Whether [`Backend::Both`](crate::Backend::Both) left the job to one backend: because the two would round it
    /// differently, or because its source is read in order and is too large to hold.
    pub stayed_on_one_backend: bool,
    /// Why the GPU was given up in mid-job, if it was. The result is whole all the same; tell your user.
    pub gpu_failure: Option<Error>,
    /// The time to plan, and to open a device if the job waited for one.
    pub setup_time: Duration,
    /// The time to compute pixels. Of a stream, it is summed over the threads and leaves out the sink.
    pub resample_time: Duration,
}

impl Report {
    /// That of a video frame, once another of its planes has been made. The rows stay the luma's.
    pub(super) fn with_plane(self, plane: Self) -> Self {
        Self {
            adapter: self.adapter.or(plane.adapter),
            instruction_set: self.instruction_set.or(plane.instruction_set),
            uploaded_bytes: self.uploaded_bytes + plane.uploaded_bytes,
            gpu_failure: self.gpu_failure.or(plane.gpu_failure),
            setup_time: self.setup_time + plane.setup_time,
            resample_time: self.resample_time + plane.resample_time,
            ..self
        }
    }
}
