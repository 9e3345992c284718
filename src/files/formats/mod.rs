//! One module for each format. It has a function `read`, and if it can be written an `Encoder`, which states what the
//! format can hold. `registry.rs` lists them.

mod bmp;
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

pub use registry::Format;
