//! Devices, and resampling inside your own wgpu pipeline.
//!
//! A [`Recorder`] prepares an operation between two [`GpuImage`]s once. The [`Prepared`] result is recorded into
//! your command encoder as often as you like, and no pixel passes through host memory. A [`Gpu`] is a device
//! with its queue, for a [`Resampler`](crate::Resampler) to run on and for reading results back.

mod choice;
mod commands;
mod device;
mod guard;
mod image;
mod params;
mod pipelines;
mod readback;
mod recorder;
mod resize;
mod runner;
mod tiling;
mod walk;
mod warp;

pub(crate) use choice::repays_gpu;
pub use device::{Gpu, adapters};
pub use image::GpuImage;
pub use recorder::{Prepared, Recorder};
pub(crate) use runner::GpuJob;
