//! What a file says besides its pixels, in a form that no format owns.
//!
//! Each kind is one module. Those that speak of positions or sizes are told of a [`Change`], and follow it.

mod bands;
pub(crate) mod bytes;
mod change;
pub(crate) mod colour;
mod description;
mod exif;
mod form;
mod geo;
pub(crate) mod ifd;
mod imagej;
pub(crate) mod iptc;
mod maker_note;
mod no_data;
mod ome;
mod preview;
mod render;
mod resolution;
mod xml;
mod xmp;

pub(crate) use bands::Bands;
pub(crate) use change::{Affine, Change};
pub(crate) use description::{Delay, Metadata, OVERVIEWS, Text};
pub(crate) use exif::Exif;
pub(crate) use form::{Form, Meaning, Number};
pub(crate) use geo::Referencing;
pub(crate) use imagej::ImageJ;
pub(crate) use no_data::NoData;
pub(crate) use ome::Ome;
pub(crate) use preview::PREVIEWS;
pub(crate) use render::Render;
pub(crate) use resolution::Resolution;
