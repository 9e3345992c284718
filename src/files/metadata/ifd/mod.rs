//! Directories of tagged fields, as TIFF and EXIF have them.
//!
//! The `tiff` crate opens a directory only if it describes an image of a kind that it knows, which rules out EXIF
//! blocks and several kinds of TIFF.

mod directory;
mod reader;
pub(crate) mod tag;
mod writer;

pub(crate) use directory::{Directory, Field};
pub(crate) use reader::IfdReader;
pub(crate) use writer::{block, chain, chain_with_tile_tables_last, header};
