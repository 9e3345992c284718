//! What metadata is told of a job. The geometry is the operation's own, as any caller can ask for it.

use super::form::Form;
use crate::options::Request;
use crate::plan::Geometry;

/// The two rows of a matrix that takes `(x, y, 1)` to another position.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Affine(pub [[f64; 3]; 2]);

impl Affine {
    pub const IDENTITY: Self = Self::shift([0.0; 2]);

    pub const fn shift([x, y]: [f64; 2]) -> Self {
        Self([[1.0, 0.0, x], [0.0, 1.0, y]])
    }

    /// From the result to the source, in pixel edges, if the geometry is affine and can be undone.
    pub fn to_source(geometry: &Geometry) -> Option<Self> {
        // One pixel of `align-corners` may stand for no width at all.
        let is_regular = |matrix: &Self| matrix.inverse().0.as_flattened().iter().all(|it| it.is_finite());
        geometry.source_matrix().map(Self).filter(is_regular)
    }

    pub fn apply(self, [x, y]: [f64; 2]) -> [f64; 2] {
        self.0.map(|[per_x, per_y, constant]| per_x * x + per_y * y + constant)
    }

    /// This, and then `next`.
    pub fn then(self, next: Self) -> Self {
        let [x, y] = self.0;
        Self(next.0.map(|[a, b, c]| [a * x[0] + b * y[0], a * x[1] + b * y[1], a * x[2] + b * y[2] + c]))
    }

    pub fn inverse(self) -> Self {
        let [[a, b, c], [d, e, f]] = self.0;
        Self([[e, -b, b * f - c * e], [-d, a, c * d - a * f]].map(|row| row.map(|it| it / (a * e - b * d))))
    }

    /// How far a step along each axis leads, where the target's own steps have these lengths.
    pub fn steps(self, lengths: [f64; 2]) -> [f64; 2] {
        [0, 1].map(|axis| (self.0[0][axis] * lengths[0]).hypot(self.0[1][axis] * lengths[1]))
    }
}

pub(crate) struct Change<'a> {
    pub request: &'a Request,
    /// From the result to the source, in pixel edges. A perspective and a map have none.
    pub to_source: Option<Affine>,
    /// How samples were stored, and how they are written.
    pub forms: [Form; 2],
    /// Whether the output has all pages of the file.
    pub has_all_pages: bool,
}

impl Change<'_> {
    /// By how much a stored number is multiplied on its way to the output.
    pub fn gain(&self) -> f64 {
        self.forms[1].full_scale() / self.forms[0].full_scale()
    }
}
