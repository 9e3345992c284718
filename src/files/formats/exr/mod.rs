//! OpenEXR, which holds linear light and premultiplied alpha.

mod blocks;
mod read;
mod write;

pub(crate) use read::read;
pub(crate) use write::Exr;
