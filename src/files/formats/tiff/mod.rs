//! TIFF and BigTIFF. To `read` one of its `pages`, `storage` says how the samples lie. Its `source` then has `chunks` find them,
//! `codecs` expand them and `colours` make pixels of them. To `write` a page or a `pyramid` takes a `directory` for each level.

mod chunks;
mod codecs;
mod colours;
mod describe;
mod directory;
mod doubles;
mod integrate;
mod lab;
mod pages;
mod pyramid;
mod read;
mod source;
mod storage;
mod write;
mod ycbcr;

pub(crate) use directory::TILE_UNIT;
pub(crate) use pages::RAW_UNSUPPORTED;
pub(crate) use pyramid::TiffPyramid;
pub(crate) use read::read;
pub(crate) use write::Tiff;
