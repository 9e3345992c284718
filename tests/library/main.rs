//! The library through its public API, on every instruction set and on both software adapters.

mod antiring;
mod api;
mod changes;
mod channels;
mod conventions;
mod faults;
#[cfg(feature = "files")]
mod files;
mod frames;
mod gpu_warps;
#[cfg(feature = "files")]
mod jpeg;
#[cfg(feature = "files")]
mod jpeg_decoding;
mod long_jobs;
mod mipmaps;
mod missing;
mod neural;
mod on_device;
mod own_shader;
mod packing;
#[cfg(feature = "files")]
mod png_decoding;
mod random_choices;
mod random_frames;
mod random_jobs;
mod recorder;
mod reference;
mod resize;
#[cfg(feature = "files")]
mod serving;
mod sharing;
mod sources;
mod support;
mod targets;
mod tensors;
mod to_frames;
mod video;
mod viewports;
mod warp;
