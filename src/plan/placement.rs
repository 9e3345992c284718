//! Where a resize puts the picture, so that what is found in the result can be traced back.

use super::framing::Framing;
use super::job::output_region;
use super::settings::Settings;
use crate::options::Request;
use crate::{Resize, Result};

/// Where the source lies in the result of a [`Resize`]: a position there is the source's times the scale, plus the offset.
/// Positions are x and y in pixel edges, as a detector's boxes are.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Placement {
    /// The source position of the result's top left corner, and the source pixels in one of the result's.
    origin: [f64; 2],
    step: [f64; 2],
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

    pub(super) fn rows(&self) -> [[f64; 3]; 2] {
        [[self.step[0], 0.0, self.origin[0]], [0.0, self.step[1], self.origin[1]]]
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
        let request = Request::Resize(self.clone());
        let region = output_region(&request, [width, height])?;
        let Framing { spans, .. } = Framing::new(self, &Settings::of(&request)?, [width, height])?;
        let step = spans.each_ref().map(|span| span.step.to_f64());
        let origin = [(0, region.x), (1, region.y)].map(|(axis, start)| {
            let pixels = f64::from(start) - f64::from(spans[axis].placed.start) - 0.5;
            spans[axis].first.to_f64() + 0.5 + pixels * step[axis]
        });
        Ok(Placement { origin, step })
    }
}
