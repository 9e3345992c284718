use std::time::Duration;

use crate::{Error, InstructionSet};

/// What ran a job, and for how long. It comes from [`Resampler::report`](crate::Resampler::report).
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Report {
    /// The adapter, if any band ran on a GPU.
    pub adapter: Option<wgpu::AdapterInfo>,
    /// The instruction set, if any band ran on the CPU. A job that is faster with shorter vectors takes AVX2 for AVX-512.
    pub instruction_set: Option<InstructionSet>,
    /// Why the GPU was given up in mid-job, if it was. The result is whole all the same; tell your user.
    pub gpu_failure: Option<Error>,
    /// The time to plan, and to open a device if one was opened for this job.
    pub setup_time: Duration,
    /// The time to compute pixels. Of a stream, it is summed over the threads and leaves out the sink.
    pub resample_time: Duration,
}
