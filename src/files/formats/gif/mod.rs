//! GIF.

mod blocks;
mod read;
mod write;

pub(crate) use read::read;
pub(crate) use write::Gif;
