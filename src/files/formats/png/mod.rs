//! PNG.

mod chunks;
mod describe;
mod ended;
mod filter;
mod frames;
mod idat;
mod inflater;
mod pipelined;
mod range;
mod read;
mod rows;
mod write;

pub(crate) use frames::is_animated;
pub(crate) use read::{has_palette, read};
pub(crate) use write::Png;
