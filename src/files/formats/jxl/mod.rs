//! JPEG XL, which is only read.

mod colour;
mod read;

pub(crate) use read::read;
