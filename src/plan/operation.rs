//! What a resize and a warp have in common for a caller.

use super::job::output_region;
use crate::options::Request;
use crate::{Resize, Result, Warp};

/// A [`Resize`] or a [`Warp`]: what every call that resamples takes. It cannot be implemented elsewhere.
pub trait Operation: Sealed + Send + Sync {
    /// The width and height of the result for a source of this size. With a region, they are the region's.
    ///
    /// # Errors
    /// A size, scale, crop, matrix or region that is invalid or passes the [limits](crate#limits).
    fn output_size(&self, width: u32, height: u32) -> Result<(u32, u32)> {
        Ok(output_region(&self.request(), [width, height])?.size().into())
    }
}

pub trait Sealed {
    fn request(&self) -> Request;
}

impl Operation for Resize {}
impl Operation for Warp {}
impl Operation for Request {}
/// Lets a program choose between the two as it runs.
impl Operation for &dyn Operation {}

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

impl Sealed for Request {
    fn request(&self) -> Request {
        self.clone()
    }
}

impl Sealed for &dyn Operation {
    fn request(&self) -> Request {
        (**self).request()
    }
}
