//! Colour: how a file names its `space`, the `curves` to its light, and the `conversion` to sRGB.

mod conversion;
mod curves;
mod space;

pub(crate) use conversion::ToSrgb;
pub(crate) use curves::Curves;
pub(crate) use space::{Cicp, ColourSpace};
