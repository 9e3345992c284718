//! One module for each format. It has a function `read`, and if it can be written an `Encoder`, which states what the
//! format can hold. `format.rs` lists them.

pub(super) mod bmp;
pub(super) mod exr;
pub(super) mod gif;
pub(super) mod hdr;
pub(super) mod heif;
pub(super) mod jpeg;
#[cfg(feature = "jxl")]
pub(super) mod jxl;
pub(super) mod pfm;
pub(super) mod png;
pub(super) mod pnm;
pub(super) mod tiff;
pub(super) mod webp;
