//! What callers ask for, as plain data. Nothing here is checked until it is planned.

mod choices;
mod mipmaps;
mod request;
mod resize;
mod sampling;
mod warp;

pub use choices::{Backend, Edge, Fit, Grid, InstructionSet, Like, Rounding};
pub use mipmaps::Mipmaps;
pub(crate) use request::Request;
pub use resize::Resize;
pub(crate) use resize::SizeRule;
pub use sampling::Sampling;
pub(crate) use warp::Transform;
pub use warp::{Crop, Warp};
