//! TIFF and BigTIFF. To `read` one, `storage` says how its samples lie. Its `source` then has `chunks` find them,
//! `codecs` expand them and `colours` make pixels of them.

mod chunks;
mod codecs;
mod colours;
mod read;
mod source;
mod storage;
mod write;

pub(crate) use read::read;
pub(crate) use write::Tiff;
