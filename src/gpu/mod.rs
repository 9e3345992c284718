//! Devices, and resampling inside your own wgpu pipeline.
//!
//! A [`Recorder`] prepares an operation between two [`GpuImage`]s once. The [`Prepared`] result is recorded into
//! your command encoder as often as you like, and no pixel passes through host memory. A [`Gpu`] is a device
//! with its queue, for a [`Resampler`](crate::Resampler) to run on and for reading results back.

// Start at `job`, the host's way in, or at `recorder`. Both cut a plan into tiles (`tiling`) and each tile into steps
// (`resize`, `warp`, `live`, `mipmaps`). The `builder` gives each step its `program`, which makes it a `task`, and a task
// with its bind group is a `command`.
//
// The host's pixels go in by `upload`, and come back as a `strip`. A caller's `image` is `checked`, the `composer` writes it
// by some `route`, and a shader sees it as `bound`. `guard` turns wgpu's failures into errors, and `error_scopes`
// keeps those that a browser reports later.
mod adapter;
mod bound;
mod builder;
mod checked;
mod command;
mod composer;
mod conversion;
mod device;
mod error_scopes;
mod format;
mod guard;
mod image;
mod images;
mod job;
mod live;
mod memory;
mod mipmaps;
mod parameters;
mod pipelines;
mod prepared;
mod program;
mod readback;
mod recorder;
mod resize;
mod route;
mod step;
mod strip;
mod table;
mod task;
mod tiling;
mod upload;
mod warp;
mod wgsl;

pub(crate) use adapter::may_have_hardware;
pub use device::Gpu;
#[cfg(feature = "python")]
pub(crate) use device::HAS_LOADED_DRIVERS;
#[cfg(not(all(target_family = "wasm", target_os = "unknown")))]
pub use device::adapters;
pub use image::GpuImage;
pub(crate) use job::GpuJob;
pub use live::GpuWarp;
pub use prepared::{Changes, Cost, Prepared};
pub use recorder::Recorder;
pub(crate) use strip::GpuStrip;
pub use wgsl::wgsl;
