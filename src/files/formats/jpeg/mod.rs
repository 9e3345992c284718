//! JPEG.

mod planes;
mod read;
pub(super) mod segments;
mod write;

pub(crate) use read::read;
pub(super) use read::{open, samples};
pub(crate) use write::Jpeg;
