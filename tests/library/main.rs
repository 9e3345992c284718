//! The library through its public API, on every instruction set and on both software adapters.

mod antiring;
mod api;
mod changes;
mod channels;
mod conventions;
mod faults;
#[cfg(feature = "files")]
mod files;
mod gpu_warps;
mod long_jobs;
mod mipmaps;
mod missing;
mod neural;
mod on_device;
mod own_shader;
mod random_jobs;
mod recorder;
mod reference;
mod resize;
mod sharing;
mod sources;
mod support;
mod targets;
mod tensors;
mod video;
mod warp;
