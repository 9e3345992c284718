//! What callers ask for, as plain data. Nothing here is checked until it is planned.

mod choices;
mod request;
mod resize;
mod sampling;
mod warp;

pub use choices::{Backend, Edge, Fit, Grid, InstructionSet, Like, Rounding};
pub(crate) use request::Request;
pub use resize::Resize;
pub(crate) use resize::Target;
pub use sampling::Sampling;
pub(crate) use warp::Transform;
pub use warp::Warp;
