//! What callers ask for. Nothing here is checked until it is planned.

mod choices;
mod resize;
mod sampling;
mod warp;

pub use choices::{Alpha, Backend, Edge, Fit, Grid, InstructionSet, Like, Method, Rounding};
pub use resize::Resize;
pub(crate) use resize::Target;
pub use sampling::Sampling;
pub(crate) use warp::Transform;
pub use warp::Warp;

use crate::{Rect, Result};

/// A [`Resize`] or a [`Warp`]: what every call that resamples takes. It cannot be implemented elsewhere.
pub trait Operation: sealed::Sealed + Send + Sync {
    /// The width and height of the result for a source of this size. With a region, they are the region's.
    ///
    /// # Errors
    /// A size, scale, crop, matrix or region that is invalid or passes the [limits](crate#limits).
    fn output_size(&self, width: u32, height: u32) -> Result<(u32, u32)> {
        let Rect { width, height, .. } = crate::plan::output_region(&self.request(), width, height)?;
        Ok((width, height))
    }
}

impl Operation for Resize {}
impl Operation for Warp {}

pub(crate) use sealed::Request;

mod sealed {
    use super::{Resize, Warp};

    #[derive(Clone, Debug, PartialEq)]
    pub enum Request {
        Resize(Resize),
        Warp(Warp),
    }

    pub trait Sealed {
        fn request(&self) -> Request;
    }

    impl Sealed for Resize {
        fn request(&self) -> Request {
            Request::Resize(self.clone())
        }
    }

    impl Sealed for Warp {
        fn request(&self) -> Request {
            Request::Warp(self.clone())
        }
    }
}
