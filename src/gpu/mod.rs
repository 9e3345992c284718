//! Devices, and resampling inside your own wgpu pipeline.
//!
//! A [`Recorder`] prepares an operation between two [`GpuImage`]s once. The [`Prepared`] result is recorded into
//! your command encoder as often as you like, and no pixel passes through host memory. A [`Gpu`] is a device
//! with its queue, for a [`Resampler`](crate::Resampler) to run on and for reading results back.

// Start at `recorder` or at `job`, the host's way in. Both have a `builder` cut the plan into tiles (`tiling`), each
// tile into steps (`resize`, `warp`), and each step into a `command` that runs a `program`. A caller's `image` is written
// by some `route`, and a shader sees it as `bound`. The host's pixels go in by `upload`, and come back as a `strip`.
// `guard` turns wgpu's failures into errors.

mod adapter;
mod bound;
mod builder;
mod command;
mod device;
mod format;
mod guard;
mod image;
mod job;
mod memory;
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
mod tiling;
mod upload;
mod warp;

pub use device::{Gpu, adapters};
pub use image::GpuImage;
pub(crate) use job::GpuJob;
pub use prepared::{Cost, Prepared};
pub use recorder::Recorder;
pub(crate) use strip::GpuStrip;
