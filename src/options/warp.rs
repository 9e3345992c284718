//! The options of a rotation or a distortion.

use std::sync::Arc;

use super::sampling::Sampling;
use crate::{Image, Rect};

/// What a detector says of one object, for [`Warp::crop`]. No numbers are an error here: a box that is empty or
/// inverted, a singular matrix, and a number that is not finite all give the background.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Crop {
    /// The left, top, right and bottom of a box of the source, in pixel edges. Its edge rule defaults to
    /// [`Edge::Clamp`](crate::Edge::Clamp), as a resize's does.
    Box([f32; 4]),
    /// The rows of a matrix from source to output, as [`Warp::affine`] takes them.
    Matrix([[f32; 3]; 2]),
}

#[derive(Clone, Debug)]
pub(crate) enum Transform {
    Crop(Crop),
    Rotation(f64),
    Matrix([[f64; 3]; 3]),
    Map(Arc<Image<f32>>),
}

impl PartialEq for Transform {
    fn eq(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Crop(a), Self::Crop(b)) => a == b,
            (Self::Rotation(a), Self::Rotation(b)) => a == b,
            (Self::Matrix(a), Self::Matrix(b)) => a == b,
            // A map may be huge and hold NaN, and comparing it must not slow the reuse of its plan.
            (Self::Map(a), Self::Map(b)) => Arc::ptr_eq(a, b),
            _ => false,
        }
    }
}

/// A rotation or distortion. Pixel centres lie at whole numbers, and x is the column.
///
/// Its values are checked when it is run. [`Method::Spline`](crate::Method::Spline), [`Method::Area`](crate::Method::Area)
/// and [`Method::Neural`](crate::Method::Neural) are refused. Two warps by a map are equal only if they share it.
///
/// ```
/// use wgpu_resample::{Operation, Warp};
///
/// assert_eq!(Warp::rotation(90.0).output_size(60, 40)?, (40, 60));
/// assert_eq!(Warp::affine([[1.0, 0.2, 0.0], [0.0, 1.0, 0.0]]).output_size(60, 40)?, (60, 40));
/// # Ok::<(), wgpu_resample::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
#[must_use]
pub struct Warp {
    pub(crate) transform: Transform,
    pub(crate) size: Option<[u32; 2]>,
    pub(crate) keeps_size: bool,
    pub(crate) region: Option<Rect>,
    pub(crate) sampling: Sampling,
}

impl Warp {
    fn new(transform: Transform) -> Self {
        Self { transform, size: None, keeps_size: false, region: None, sampling: Sampling::new() }
    }

    /// Turns anticlockwise about the centre, which lands on the centre of the output.
    pub fn rotation(degrees: f64) -> Self {
        Self::new(Transform::Rotation(degrees))
    }

    /// Moves each source position `(x, y, 1)` to its product with these rows, as OpenCV's `warpAffine` does.
    pub fn affine(rows: [[f64; 3]; 2]) -> Self {
        Self::perspective([rows[0], rows[1], [0.0, 0.0, 1.0]])
    }

    /// As [`affine`](Self::affine), then divides by the product with the third row.
    pub fn perspective(rows: [[f64; 3]; 3]) -> Self {
        Self::new(Transform::Matrix(rows))
    }

    /// Reads each output pixel at the source x and y that the two channels of `positions` hold for it.
    /// A position that is not finite gives the background.
    pub fn map(positions: impl Into<Arc<Image<f32>>>) -> Self {
        Self::new(Transform::Map(positions.into()))
    }

    /// Brings one detected object to this size, as [`GpuWarp::boxes`](crate::gpu::GpuWarp::boxes) does for a whole batch.
    /// The work for a pixel is bounded as in a perspective, however large the crop is.
    pub fn crop(crop: Crop, width: u32, height: u32) -> Self {
        Self::new(Transform::Crop(crop)).size(width, height)
    }

    /// The size of the output. Default: for a rotation the smallest that holds the picture, for a matrix the
    /// source's, and for a map its own, which is the only one it can have.
    pub fn size(self, width: u32, height: u32) -> Self {
        Self { size: Some([width, height]), ..self }
    }

    /// Whether a rotation with no [`size`](Self::size) has the source's, whatever that is. Default: it holds the picture.
    pub fn keep_size(self, keeps_size: bool) -> Self {
        Self { keeps_size, ..self }
    }

    /// Computes only this box of the output, exactly as it is in the whole. Default: all of it.
    pub fn region(self, region: Rect) -> Self {
        Self { region: Some(region), ..self }
    }

    /// How pixels are filtered. It replaces any earlier sampling whole. Default: [`Sampling::new`].
    pub fn sampling(self, sampling: impl Into<Sampling>) -> Self {
        Self { sampling: sampling.into(), ..self }
    }
}
