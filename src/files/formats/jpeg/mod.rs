//! JPEG. To `read` one, the `decoder` takes its `outline` and its `frame`, and has its `planes` decoded: by our own
//! `sequential` decoder, or `by_crate`. To `write` one, the `scan_writer` takes pixels through the `forward` transform to the
//! `entropy` coder.

mod by_crate;
mod decoder;
mod describe;
mod entropy;
mod forward;
mod frame;
mod outline;
mod planes;
mod progressive;
mod read;
mod scan_writer;
pub(super) mod segments;
mod sequential;
mod write;

pub(super) use decoder::{JpegDecoder, largest_divisor};
pub(crate) use read::read;
pub(crate) use write::Jpeg;
pub(super) use write::{chroma_subsampling, encode_tile, tile_tables};
