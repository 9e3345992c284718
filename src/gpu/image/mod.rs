//! A caller's textures and buffers. A `gpu_image` is a description, which is `validated` once when a job takes it. The
//! `job_images` are then checked against each other.

mod gpu_image;
mod job_images;
mod place;
mod validated;

pub use gpu_image::GpuImage;
pub(super) use job_images::{JobImages, clashes};
pub(super) use place::{BufferPlace, Place, TexturePlace};
pub(super) use validated::{ValidatedImage, ValidatedPlanes};
