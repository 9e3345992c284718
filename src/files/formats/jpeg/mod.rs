//! JPEG. To `write` one, the `scan_writer` takes pixels through the `forward` transform to the `entropy` coder.

mod describe;
mod entropy;
mod forward;
mod planes;
mod read;
mod scan_writer;
mod scans;
pub(super) mod segments;
mod write;

pub(crate) use read::read;
pub(super) use read::{open, samples};
pub(crate) use write::Jpeg;
pub(super) use write::{chroma_subsampling, encode_tile, tile_tables};
