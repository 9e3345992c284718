//! From host memory to host memory. A `job` has its source `upload`ed to storage textures, dispatches into its `outputs`,
//! and gets those back as a `bundle` of strips. A neural upscale keeps windows of its `doubled` picture on the device.
//! `readback` brings a caller's own image to the host. A job that is lent no device runs on a `shared` one.

mod bundle;
mod doubled;
mod gpu;
mod job;
mod outputs;
mod readback;
mod shared;
mod upload;

pub(crate) use bundle::GpuBundle;
pub use gpu::Gpu;
pub(crate) use job::GpuJob;
