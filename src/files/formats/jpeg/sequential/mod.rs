//! Our decoder for sequential, 8-bit JPEG with Huffman coding, which is what cameras write. It streams, uses several
//! threads, and at full size gives libjpeg-turbo's pixels.
//!
//! `rows` makes a few rows of MCUs at a time, in three steps that each use all threads:
//!
//! 1. For each `scan`, a `scan_reader` cuts the `coded` data into chunks. Each is decoded to a `run` of MCUs, `block` by
//!    block, with the `huffman` tables.
//! 2. The `idct` turns the blocks into planes.
//! 3. The planes become pixels.

mod bits;
mod block;
mod coded;
mod huffman;
mod idct;
mod rows;
mod run;
mod scan;
mod scan_reader;

pub(super) use rows::SequentialRows;
pub(super) use scan::is_supported;
