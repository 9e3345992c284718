//! What a resize and a warp have in common for a caller.

use super::geometry::Geometry;
use super::placement::Placement;
use crate::options::Request;
use crate::{Resize, Result, Warp};

/// A [`Resize`] or a [`Warp`]: what every call that resamples takes. It cannot be implemented elsewhere.
pub trait Operation: Sealed + Send + Sync {
    /// The width and height of the result for a source of this size. With a region, they are the region's.
    ///
    /// # Errors
    /// A size, scale, crop, matrix or region that is invalid or passes the [limits](crate#limits).
    fn output_size(&self, width: u32, height: u32) -> Result<(u32, u32)> {
        Ok(Geometry::new(&self.request(), [width, height])?.region.size().into())
    }

    /// The rows of the matrix that takes a position `(x, y, 1)` in the result to the one that it shows in a source of this
    /// size. Positions are in pixel edges, as map coordinates are. A perspective and a map have none.
    ///
    /// ```
    /// use wgpu_resample::{Operation, Resize, Warp};
    ///
    /// assert_eq!(Resize::by(0.5).source_matrix(60, 40)?, Some([[2.0, 0.0, 0.0], [0.0, 2.0, 0.0]]));
    /// assert_eq!(Warp::rotation(90.0).source_matrix(60, 40)?, Some([[0.0, -1.0, 60.0], [1.0, 0.0, 0.0]]));
    /// # Ok::<(), wgpu_resample::Error>(())
    /// ```
    ///
    /// # Errors
    /// As [`output_size`](Self::output_size).
    fn source_matrix(&self, width: u32, height: u32) -> Result<Option<[[f64; 3]; 2]>> {
        Ok(Geometry::new(&self.request(), [width, height])?.source_matrix())
    }
}

impl Resize {
    /// Where a source of this size lies in the result, after any crop, fit, grid and region.
    ///
    /// ```
    /// use wgpu_resample::{Fit, Resize};
    ///
    /// let letterbox = Resize::to(640, 640).fit(Fit::Contain).placement(1280, 720)?;
    /// assert_eq!((letterbox.scale(), letterbox.offset()), ([0.5, 0.5], [0.0, 140.0]));
    /// assert_eq!(letterbox.to_source([320.0, 500.0]), [640.0, 720.0]);
    /// # Ok::<(), wgpu_resample::Error>(())
    /// ```
    ///
    /// # Errors
    /// As [`Operation::output_size`](crate::Operation::output_size).
    pub fn placement(&self, width: u32, height: u32) -> Result<Placement> {
        let geometry = Geometry::new(&self.request(), [width, height])?;
        Ok(geometry.placement().expect("every resize has a placement"))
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
