//! A resize is asked of the picture that a user sees. These move its geometry to the pixels that a decoder really
//! gives, where those are fewer or more.

use super::geometry::{Geometry, Positions, computed_region};
use super::ratio::Ratio;
use crate::{Rect, Result};

/// How a source was made smaller as it was decoded.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Reduction {
    /// The size that it would have had.
    pub whole: [u32; 2],
    /// For each axis, `[reduced, whole]`: every `whole` pixels became `reduced`.
    pub ratios: [[u32; 2]; 2],
    /// Whether the pixel that is only partly picture comes first, and not last.
    pub is_mirrored: [bool; 2],
}

/// A source that has pixels outside its frame, and a result that keeps them outside its own.
#[derive(Clone, Copy)]
pub(crate) struct Overscan {
    /// Within the source.
    pub frame: Rect,
    /// The first pixel of the result, counted from the corner of its frame.
    pub start: [i32; 2],
    pub size: [u32; 2],
}

impl Geometry {
    /// The same positions, in a source that was reduced to `source_size`.
    pub fn in_reduced_source(mut self, reduction: Reduction, source_size: [u32; 2]) -> Self {
        let Positions::Resize(axes) = &mut self.positions else { unreachable!("only a resize starts reduced") };
        for (axis, positions) in axes.iter_mut().enumerate() {
            let [reduced, whole] = reduction.ratios[axis];
            let ratio = Ratio::from(reduced) / whole.into();
            let start = if reduction.is_mirrored[axis] {
                Ratio::from(source_size[axis]) - ratio * reduction.whole[axis].into()
            } else {
                0.into()
            };
            positions.first = start + (positions.first + Ratio::HALF) * ratio - Ratio::HALF;
            positions.step = positions.step * ratio;
        }
        Self { source_size, ..self }
    }

    /// The same grid of positions, carried on past the frame into a source of `source_size`.
    pub fn with_overscan(mut self, Overscan { frame, start, size }: Overscan, source_size: [u32; 2]) -> Result<Self> {
        let Positions::Resize(axes) = &mut self.positions else { unreachable!("a warp takes a new matrix instead") };
        for (axis, positions) in axes.iter_mut().enumerate() {
            let corner = Ratio::from([frame.x, frame.y][axis]);
            positions.first = positions.first + corner + positions.step * Ratio::new(start[axis].into(), 1);
            (positions.placed, positions.opencv) = (0..size[axis], None);
        }
        Ok(Self { source_size, region: computed_region(None, size)?, ..self })
    }
}
