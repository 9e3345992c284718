//! TIFF and BigTIFF. To `read` one, `storage` says how its samples lie, `chunks` finds them and `codecs` expands them.

mod chunks;
mod codecs;
mod read;
mod storage;
mod write;

pub(crate) use read::read;
pub(crate) use write::Tiff;
