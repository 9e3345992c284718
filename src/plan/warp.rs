//! A warp's plan: where each output pixel reads, and with which kernel and footprint.

use std::ops::Range;

use super::border::Border;
use super::filter::rounding_thresholds;
use super::footprint::Footprint;
use super::mapping::{Mapping, NOWHERE, PHASE_BITS, PHASES};
use super::settings::Settings;
use crate::methods::{Formula, Kernel};
use crate::{Edge, Error, Method, Rect, Result};

pub(crate) struct WarpPlan {
    pub mapping: Mapping,
    pub borders: [Border; 2],
    pub renormalizes: bool,
    /// `None` for nearest.
    pub kernel: Option<Kernel>,
    pub cubic_a: f64,
    /// From which phase on nearest takes the next pixel, after an even and after an odd one.
    pub rounding_thresholds: [i64; 2],
    /// Taps along each axis where the kernel is not widened. The first is `taps / 2 − 1` before the position.
    pub taps: usize,
    pub antialias: bool,
    /// Whether a large footprint is sampled sparsely.
    may_be_sparse: bool,
}

impl WarpPlan {
    /// Under `Edge::Renormalize`, a widened kernel with less than this share of its weight inside the picture has
    /// none. Its lobes cancel there, and dividing by what is left would magnify noise.
    pub const LEAST_SHARE: f32 = 0.05;

    /// `is_crop` says that the mapping is a [`Warp::crop`](crate::Warp::crop).
    pub fn new(mapping: Mapping, is_crop: bool, settings: &Settings, source: [u32; 2]) -> Result<Self> {
        let kernel = match settings.method.formula() {
            Formula::Kernel(kernel) => Some(kernel),
            Formula::Nearest => None,
            Formula::Spline | Formula::Area | Formula::Neural => {
                let able =
                    Method::ALL.iter().filter(|it| matches!(it.formula(), Formula::Kernel(_) | Formula::Nearest));
                let names: Vec<_> = able.map(|method| method.name()).collect();
                return Err(Error::invalid("method", settings.method, format!("a warp takes {}", names.join(", "))));
            }
        };
        let is_steep = |kernel: Kernel| {
            matches!(Footprint::new(mapping.jacobian(0, 0), kernel.radius, true), Some(Footprint::Sparse { .. }))
        };
        Ok(Self {
            may_be_sparse: !mapping.is_affine() || is_crop && kernel.is_some_and(is_steep),
            mapping,
            borders: source.map(|len| Border::endless(settings.edge, len)),
            renormalizes: settings.edge == Edge::Renormalize,
            kernel,
            cubic_a: settings.cubic_a,
            rounding_thresholds: rounding_thresholds(settings.rounding, PHASES as i128).map(|phase| phase as i64),
            taps: kernel.map_or(1, |kernel| 2 * kernel.radius),
            antialias: settings.antialias && kernel.is_some(),
        })
    }

    /// Where an output pixel reads, in phases. `None` shows the background under every edge rule.
    pub fn position(&self, x: u32, y: u32) -> Option<[i64; 2]> {
        let [mut column, mut row] = [[0]; 2];
        self.mapping.positions(x, y, [&mut column, &mut row]);
        (column[0] != NOWHERE).then_some([column[0], row[0]])
    }

    /// The widened kernel of an output pixel, if it has one.
    pub fn footprint(&self, x: u32, y: u32) -> Option<Footprint> {
        if !self.antialias {
            return None;
        }
        Footprint::new(self.mapping.jacobian(x, y), self.taps / 2, self.may_be_sparse)
    }

    /// Whether all pixels have the same footprint, and it is not sparse.
    pub fn is_uniform(&self) -> bool {
        !self.antialias || !self.may_be_sparse
    }

    /// Whether each pixel has the kernel at its own size.
    pub fn is_never_widened(&self) -> bool {
        self.is_uniform() && self.footprint(0, 0).is_none()
    }

    /// The matrix from output to source, unless the warp follows a map.
    pub fn matrix(&self) -> Option<&[[f64; 3]; 3]> {
        if let Mapping::Matrix(matrix) = &self.mapping { Some(matrix) } else { None }
    }

    pub fn taps_at(&self, x: u32, y: u32) -> usize {
        self.footprint(x, y).map_or(self.taps * self.taps, Footprint::taps)
    }

    /// How many pixels on each side of its position a pixel with this footprint reads.
    pub fn support(&self, footprint: Option<Footprint>) -> [i64; 2] {
        footprint.map_or([self.taps.div_ceil(2) as i64; 2], |footprint| footprint.support().map(i64::from))
    }

    /// The source indices that a tile reads. The corners tell only if the warp is affine.
    pub(super) fn spans(&self, tile: Rect) -> [Range<i64>; 2] {
        let step = |len: u32| if self.mapping.is_affine() { (len as usize - 1).max(1) } else { 1 };
        let pixels = tile
            .rows()
            .step_by(step(tile.height))
            .flat_map(|y| tile.columns().step_by(step(tile.width)).map(move |x| (x, y)));
        let around = |(x, y)| {
            let (position, support) = (self.position(x, y)?, self.support(self.footprint(x, y)));
            Some([0, 1].map(|axis| {
                (position[axis] >> PHASE_BITS) - support[axis]..(position[axis] >> PHASE_BITS) + support[axis] + 2
            }))
        };
        let join = |a: [Range<i64>; 2], b: [Range<i64>; 2]| {
            [0, 1].map(|axis| a[axis].start.min(b[axis].start)..a[axis].end.max(b[axis].end))
        };
        pixels.filter_map(around).reduce(join).unwrap_or([0..1, 0..1])
    }
}
