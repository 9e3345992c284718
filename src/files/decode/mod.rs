//! What the decoders in `formats` share.

pub(crate) mod cmyk;
mod orientation;
mod picture;
mod pixels;
mod reading;
mod rows;

pub(crate) use orientation::turned_upright;
pub(crate) use picture::{Body, Picture, Streamed};
pub(crate) use pixels::{Pixels, with_pixels};
pub(crate) use reading::{Decoder, Limit, Opened, Pipe, Stream, all_of, is_small, sample_of, with_image_crate};
pub(crate) use rows::{InRows, RowDecoder};
