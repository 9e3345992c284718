//! One module for each format. It has a function `read`, and if it can be written an `Encoder`, which states what the
//! format can hold. `registry.rs` lists them. `deep_zoom` is a folder of pictures in one of those formats.

mod bmp;
mod deep_zoom;
mod exr;
mod gif;
mod hdr;
mod heif;
mod jpeg;
#[cfg(feature = "jxl")]
mod jxl;
mod pfm;
pub(super) mod png;
mod pnm;
mod registry;
mod tiff;
mod webp;

pub(super) use deep_zoom::DeepZoom;
pub use registry::Format;
pub(super) use tiff::{TILE_UNIT, TiffPyramid};
