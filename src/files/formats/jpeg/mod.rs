//! JPEG.

mod describe;
mod planes;
mod read;
mod scans;
pub(super) mod segments;
mod write;

pub(crate) use read::read;
pub(super) use read::{open, samples};
pub(crate) use write::Jpeg;
pub(super) use write::{chroma_subsampling, encode_tile, tile_tables};
