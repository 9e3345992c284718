//! What the decoders in `formats` share.

pub(crate) mod cmyk;
mod orientation;
mod picture;
mod reading;

pub(crate) use orientation::turned_upright;
pub(crate) use picture::{Picture, Pixels, with_pixels};
pub(crate) use reading::{Decoder, Limit, Stream, all_of, with_image_crate};
