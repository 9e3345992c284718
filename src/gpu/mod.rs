//! Devices, and resampling inside your own wgpu pipeline.
//!
//! A [`Recorder`] prepares an operation between two [`GpuImage`]s once. The [`Prepared`] result is recorded into
//! your command encoder as often as you like, and no pixel passes through host memory. A [`Gpu`] is a device
//! with its queue, for a [`Resampler`](crate::Resampler) to run on and for reading results back.

// Each folder imports only from those before it in this list: `device`, `shader`, `image`, `passes`, `commands`, and then
// the two ways in, `host` and `recorder`. Start at one of those two.
mod commands;
mod device;
mod host;
mod image;
mod passes;
mod recorder;
mod shader;

#[cfg(feature = "python")]
pub(crate) use device::HAS_LOADED_DRIVERS;
#[cfg(not(all(target_family = "wasm", target_os = "unknown")))]
pub use device::adapters;
pub(crate) use device::may_have_hardware;
pub use host::Gpu;
pub(crate) use host::{GpuBundle, GpuJob};
pub use image::GpuImage;
pub(crate) use passes::{listed_share, rows_per_tile};
pub use recorder::{Changes, Cost, GpuWarp, Prepared, Recorder};
pub use shader::wgsl;
