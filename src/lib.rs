//! Resizes, rotates and warps images of any size, with WGSL compute shaders or vectorised CPU code.
//!
//! Images have up to 1,024 channels of `u8`, `u16` or `f32`, as a [`PixelFormat`] says. An integer result lies within
//! 0.6 of the exact value, and a plain 8-bit resize gives the same bytes on every GPU and processor.
//!
//! # One call
//!
//! ```
//! use wgpu_resample::{ImageView, resize};
//!
//! let pixels = vec![200u8; 64 * 48 * 3];
//! let large = resize(ImageView::new(&pixels, 64, 48, 3)?, 640, 480)?;
//! assert_eq!(large.as_slice(), vec![200; 640 * 480 * 3]);
//! # Ok::<(), wgpu_resample::Error>(())
//! ```
//!
//! # One call with options
//!
//! [`resample`] takes a [`Resize`] or a [`Warp`], and either takes a [`Sampling`].
//!
//! ```
//! use wgpu_resample::{Image, Method, Resize, Warp, resample};
//!
//! let square = Image::from_vec(vec![10.0f32, 20.0, 30.0, 40.0], 2, 2, 1)?;
//! let doubled = resample(&square, &Resize::by(2.0).sampling(Method::Bilinear))?;
//! assert_eq!(doubled.as_slice()[..4], [10.0, 12.5, 17.5, 20.0]);
//! assert_eq!(resample(&square, &Warp::rotation(90.0))?.as_slice(), [20.0, 40.0, 10.0, 30.0]);
//! # Ok::<(), wgpu_resample::Error>(())
//! ```
//!
//! # A reusable object
//!
//! A [`Resampler`] keeps its device, plan and buffers. It writes into your memory, or strip by strip to a sink, and it
//! reads any [`Source`], so neither picture need ever be whole in memory.
//!
//! ```
//! use std::io::Write;
//! use wgpu_resample::{Backend, Image, Resampler, Resize};
//!
//! let (frame, mut small) = (Image::<u8>::new(640, 360, 4)?, Image::<u8>::new(160, 90, 4)?);
//! let mut resampler = Resampler::builder().backend(Backend::Cpu).threads(2).build()?;
//! resampler.run_into(&frame, &Resize::to(160, 90), &mut small)?;
//!
//! let mut file = Vec::new(); // or any other writer
//! resampler.stream(&frame, &Resize::by(2.0), |band| Ok(file.write_all(band.as_slice())?))?;
//! assert_eq!(file.len(), 1280 * 720 * 4);
//! # Ok::<(), wgpu_resample::Error>(())
//! ```
//!
//! # On your own device
//!
//! A [`gpu::Recorder`] works between your textures and buffers, inside your command encoder.
//!
//! ```
//! use wgpu_resample::gpu::{Gpu, GpuImage, Recorder};
//! use wgpu_resample::{Resize, SampleType, wgpu};
//!
//! let gpu = Gpu::open()?; // or any device and queue of yours
//! let (device, queue) = (gpu.device(), gpu.queue());
//! let usage = wgpu::BufferUsages::STORAGE | wgpu::BufferUsages::COPY_SRC;
//! let buffer = |size| device.create_buffer(&wgpu::BufferDescriptor { label: None, size, usage, mapped_at_creation: false });
//! let frame = GpuImage::buffer(&buffer(640 * 360 * 4), 640, 360, 4, SampleType::U8);
//! let tensor = GpuImage::planes(&buffer(3 * 224 * 224 * 4), 224, 224, 3);
//!
//! let prepared = Recorder::new(device)?.prepare(&frame, &Resize::to(224, 224), &tensor)?;
//! let mut encoder = device.create_command_encoder(&Default::default());
//! prepared.record(&mut encoder);
//! queue.submit([encoder.finish()]);
//! assert_eq!(gpu.read::<f32>(&tensor)?.channels(), 3);
//! # Ok::<(), wgpu_resample::Error>(())
//! ```
//!
//! # Limits
//!
//! A side has at most 2³¹ − 1 pixels. What is computed of an output has at most 2²⁶ pixels in a row and 2⁴⁰ in
//! all, and one output pixel has at most 2²⁸ taps along an axis. A device's limits are worked around by tiling.
//!
//! # Features
//!
//! | Feature | Gives |
//! |---|---|
//! | `image` | The `image` crate's `ImageBuffer` as a source, a destination, and by `try_into` a result |
//! | `files` | The module `files` with all codecs but those of the next row, and `image` |
//! | `avif`, `heic`, `jxl`, `lossy-webp` | One codec each, and `files` |
//! | `command` | The `resample` command, and `files` |
//! | `cli` (default) | `command` with every codec. A library user turns it off |
//! | `python` | The native half of the Python package |

mod choice;
mod cpu;
mod error;
#[cfg(feature = "files")]
pub mod files;
pub mod gpu;
mod memory;
mod methods;
mod options;
mod pixels;
mod plan;
#[cfg(feature = "python")]
mod python;
mod rect;
mod resampler;
mod source;
mod sync;

pub use error::{Error, Result};
pub use methods::Method;
pub use options::{Backend, Crop, Edge, Fit, Grid, InstructionSet, Like, Mipmaps, Resize, Rounding, Sampling, Warp};
pub use pixels::{
    Access, Alpha, ChromaSiting, Image, ImageView, ImageViewMut, IntoView, IntoViewMut, PixelFormat, Sample,
    SampleType, Source, SourceResult, TensorFormat, Transfer, VideoFrame, VideoFrameMut, Yuv, YuvMatrix,
};
pub use plan::{Operation, Placement};
pub use rect::Rect;
pub use resampler::{
    Band, Comparison, Report, Resampler, ResamplerBuilder, Score, SinkResult, resample, resize, sample,
};
pub use sync::Cancellation;
/// The version of wgpu whose devices this crate takes.
pub use wgpu;

/// The manual's Rust runs with the doctests.
#[cfg(all(doctest, feature = "files"))]
#[doc = concat!(
    include_str!("../README.md"),
    include_str!("../docs/gpu-pipelines.md"),
    include_str!("../docs/headless-testing.md"),
    include_str!("../docs/huge-pictures.md"),
    include_str!("../docs/methods.md"),
    include_str!("../docs/mipmaps.md"),
    include_str!("../docs/models-and-video.md"),
    include_str!("../docs/neural.md"),
    include_str!("../docs/other-libraries.md"),
    include_str!("../docs/printing.md"),
    include_str!("../docs/pyramids.md"),
    include_str!("../docs/servers.md"),
    include_str!("../docs/video.md"),
)]
struct Manual;
