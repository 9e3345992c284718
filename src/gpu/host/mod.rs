//! From host memory to host memory. A `job` has its source `upload`ed to storage textures, dispatches into a buffer,
//! and gets that back as a `strip`. A neural upscale keeps windows of its `doubled` picture there too.
//! `readback` brings a caller's own image to the host. A job that is lent no device runs on a `shared` one.

mod doubled;
mod gpu;
mod job;
mod readback;
mod shared;
mod strip;
mod upload;

pub use gpu::Gpu;
pub(crate) use job::GpuJob;
pub(crate) use strip::GpuStrip;
