//! PNG.

mod chunks;
mod describe;
mod ended;
mod frames;
mod range;
mod read;
mod rows;
mod write;

pub(crate) use frames::is_animated;
pub(crate) use read::{has_palette, read};
pub(crate) use write::Png;
