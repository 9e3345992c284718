//! GIF. To `write` an animation, its `frames` are compared, and what has changed gets a `palette`.

mod blocks;
mod frames;
mod palette;
mod read;
mod write;

pub(crate) use read::read;
pub(crate) use write::Gif;
