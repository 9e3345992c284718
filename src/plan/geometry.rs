//! Where each output pixel reads: all that follows from a request and the size of its source alone.

use super::framing::{AxisPositions, Framing};
use super::mapping::Mapping;
use super::placement::Placement;
use super::settings::Settings;
use crate::error::checked_region;
use crate::options::{Request, Transform};
use crate::pixels::Layout;
use crate::{Error, PixelFormat, Rect, Result, SampleType};

const MAX_ROW: u64 = 1 << 26;
const MAX_PIXELS: u64 = 1 << 40;

/// A job works this out once, and takes from it the size of its result, the change to its metadata and its plan.
#[derive(Clone, PartialEq)]
pub(crate) struct Geometry {
    /// The size of the source that the positions lie in.
    pub(super) source_size: [u32; 2],
    /// The part of the whole output that is computed. It keeps the limits.
    pub region: Rect,
    pub(super) positions: Positions,
}

#[derive(Clone, PartialEq)]
pub(super) enum Positions {
    /// Horizontal, then vertical.
    Resize([AxisPositions; 2]),
    Warp {
        mapping: Mapping,
        is_crop: bool,
    },
}

impl Geometry {
    pub fn new(request: &Request, source_size: [u32; 2]) -> Result<Self> {
        check_sides(source_size)?;
        let (positions, size, region) = match request {
            Request::Resize(resize) => {
                let settings = Settings::of(request)?;
                let framing = Framing::new(resize, &settings, source_size)?;
                let axes = [framing.positions(0, settings.grid)?, framing.positions(1, settings.grid)?];
                (Positions::Resize(axes), framing.size, resize.region)
            }
            Request::Warp(warp) => {
                let (mapping, size) = Mapping::new(warp, source_size)?;
                let is_crop = matches!(warp.transform, Transform::Crop(_));
                (Positions::Warp { mapping, is_crop }, size, warp.region)
            }
        };
        Ok(Self { source_size, region: computed_region(region, size)?, positions })
    }

    /// The positions of a resize in pixel edges, counted from the region's corner. A warp has none.
    pub(super) fn placement(&self) -> Option<Placement> {
        let Positions::Resize(axes) = &self.positions else { return None };
        let step = axes.each_ref().map(|axis| axis.step.to_f64());
        let origin = [(0, self.region.x), (1, self.region.y)].map(|(axis, start)| {
            let pixels = f64::from(start) - f64::from(axes[axis].placed.start) - 0.5;
            axes[axis].first.to_f64() + 0.5 + pixels * step[axis]
        });
        Some(Placement { origin, step })
    }

    /// Whether each output pixel lies exactly on a pixel of the source, and its neighbours on that one's.
    #[cfg(feature = "files")]
    pub fn is_whole_pixel_cut(&self) -> bool {
        let Positions::Resize(axes) = &self.positions else { return false };
        axes.iter().all(|axis| axis.step == 1.into() && axis.first.denominator == 1 && !axis.leaves_picture)
    }

    /// Whether that cut is the whole source, with no padding.
    #[cfg(feature = "files")]
    pub fn is_identity(&self) -> bool {
        let Positions::Resize(axes) = &self.positions else { return false };
        let shows_all = |axis: usize| axes[axis].first == 0.into() && axes[axis].placed == (0..self.source_size[axis]);
        self.is_whole_pixel_cut()
            && (0..2).all(shows_all)
            && self.region == Rect::new(0, 0, self.source_size[0], self.source_size[1])
    }

    /// As [`Operation::source_matrix`](crate::Operation::source_matrix).
    pub fn source_matrix(&self) -> Option<[[f64; 3]; 2]> {
        if let Some(Placement { origin, step }) = self.placement() {
            return Some([[step[0], 0.0, origin[0]], [0.0, step[1], origin[1]]]);
        }
        match self.positions {
            Positions::Warp { mapping: Mapping::Matrix([x, y, [0.0, 0.0, 1.0]]), .. } if x[0].is_finite() => {
                // A warp's own matrix is between the centres of pixels.
                let [left, top] = [self.region.x, self.region.y].map(|start| f64::from(start) - 0.5);
                Some([x, y].map(|[per_x, per_y, constant]| [per_x, per_y, constant + per_x * left + per_y * top + 0.5]))
            }
            _ => None,
        }
    }
}

fn check_sides([width, height]: [u32; 2]) -> Result<()> {
    Layout::new(width, height, PixelFormat::new(SampleType::U8, 1)).map(drop)
}

/// The region of an output of this size, or else all of it, checked against the limits.
pub(super) fn computed_region(region: Option<Rect>, size: [u32; 2]) -> Result<Rect> {
    check_sides(size)?;
    let region = checked_region(region, size)?;
    if u64::from(region.width) > MAX_ROW {
        return Err(Error::too_large("pixels in a row", region.width, MAX_ROW));
    }
    if region.area() > MAX_PIXELS {
        return Err(Error::too_large("pixels in all", region.area(), MAX_PIXELS));
    }
    Ok(region)
}
