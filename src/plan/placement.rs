//! Where a resize puts the picture, so that what is found in the result can be traced back.

/// Where the source lies in the result of a [`Resize`](crate::Resize): a position there is the source's times the scale, plus the offset.
/// Positions are x and y in pixel edges, as a detector's boxes are.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Placement {
    /// The source position of the result's top left corner, and the source pixels in one of the result's.
    pub(super) origin: [f64; 2],
    pub(super) step: [f64; 2],
}

impl Placement {
    /// The result's pixels in one of the source's, along each axis.
    pub fn scale(&self) -> [f64; 2] {
        self.step.map(f64::recip)
    }

    /// Where the source's top left corner lies in the result. In a letterbox, that is the padding.
    pub fn offset(&self) -> [f64; 2] {
        [0, 1].map(|axis| 0.0 - self.origin[axis] / self.step[axis])
    }

    /// The position in the source that a position in the result shows.
    pub fn to_source(&self, position: [f64; 2]) -> [f64; 2] {
        [0, 1].map(|axis| self.origin[axis] + position[axis] * self.step[axis])
    }
}
