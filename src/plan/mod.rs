//! Options become exact positions, and positions become weights. Nothing here knows a device or a file.
//!
//! Whatever can change a byte of the result is decided here, from the whole output and never from the region
//! or the band: positions, weights, their precision, and which axis is filtered first.

mod axis;
mod border;
mod colour;
mod filter;
mod footprint;
mod framing;
mod kernel;
mod mapping;
mod point;
mod ratio;
mod settings;
mod spline;
mod table;
mod warp;

pub(crate) use axis::Axis;
pub(crate) use border::{Border, Fold, Window, repeat_pixel};
pub(crate) use colour::{Colour, srgb_to_linear};
pub(crate) use footprint::{Footprint, SPARSE_TAPS};
pub(crate) use kernel::Kernel;
pub(crate) use mapping::{NOWHERE, PHASE_BITS, PHASES};
pub use point::sample;
pub(crate) use settings::Settings;
pub(crate) use table::Table;
pub(crate) use warp::WarpPlan;

use crate::options::Request;
use crate::pixels::Layout;
use crate::{Edge, Error, Method, Rect, Result, SampleType};
use framing::Framing;
use mapping::Mapping;

/// The fraction bits of the signed 16-bit value between the two fixed-point passes.
const INTERMEDIATE_BITS: u32 = 6;
const MAX_ROW: u64 = 1 << 26;
const MAX_PIXELS: u64 = 1 << 40;

/// Everything that a backend needs to know of a job.
pub(crate) struct Plan {
    pub source: Layout,
    /// The part of the whole output that is computed.
    pub region: Rect,
    pub method: Method,
    pub colour: Colour,
    pub geometry: Geometry,
}

#[expect(clippy::large_enum_variant, reason = "a job has only one")]
pub(crate) enum Geometry {
    Resize(ResizePlan),
    Warp(WarpPlan),
}

pub(crate) struct ResizePlan {
    /// Across, then down.
    pub axes: [Axis; 2],
    /// Whether the arithmetic is fixed point, which gives the same bytes everywhere.
    pub fixed: bool,
    /// Whether the vertical pass comes first. It is the cheaper per tap, so it gets the larger picture.
    pub down_first: bool,
}

impl ResizePlan {
    /// The fraction bits that a fixed-point sum loses in the pass along `axis`.
    pub fn shift(&self, axis: usize) -> u32 {
        let is_first = self.down_first == (axis == 1);
        self.axes[axis]
            .weight_bits
            .map_or(0, |bits| if is_first { bits - INTERMEDIATE_BITS } else { bits + INTERMEDIATE_BITS })
    }
}

impl Request {
    pub(crate) fn settings(&self) -> Result<Settings> {
        match self {
            Self::Resize(resize) => Settings::new(&resize.sampling, None),
            Self::Warp(warp) => Settings::new(&warp.sampling, Some(Edge::Constant)),
        }
    }
}

impl Plan {
    pub fn new(request: &Request, source: Layout, target: SampleType) -> Result<Self> {
        let settings = request.settings()?;
        Self::with_colour(request, &settings, source, Colour::new(&settings, source, target))
    }

    pub fn with_colour(request: &Request, settings: &Settings, source: Layout, colour: Colour) -> Result<Self> {
        let region = output_region(request, source.width, source.height)?;
        let geometry = match request {
            Request::Resize(resize) => {
                let Framing { spans, .. } = Framing::new(resize, settings, source.size())?;
                let fixed = colour.is_plain() && source.sample == SampleType::U8;
                let axis = |index| Axis::new(&spans, index, source.size()[index], settings, fixed);
                let down_first = spans[1].step.to_f64() > 1.0;
                Geometry::Resize(ResizePlan { axes: [axis(0)?, axis(1)?], fixed, down_first })
            }
            Request::Warp(warp) => Geometry::Warp(WarpPlan::new(warp, settings, source.size())?),
        };
        Ok(Self { source, region, method: settings.method, colour, geometry })
    }

    pub fn output(&self) -> Layout {
        Layout { width: self.region.width, height: self.region.height, sample: self.colour.target, ..self.source }
    }

    pub fn borders(&self) -> [&Border; 2] {
        match &self.geometry {
            Geometry::Resize(resize) => resize.axes.each_ref().map(|axis| &axis.border),
            Geometry::Warp(warp) => warp.borders.each_ref(),
        }
    }

    /// Whether each output pixel is a source pixel's bytes.
    pub fn copies_pixels(&self) -> bool {
        self.method == Method::Nearest && self.colour.is_plain()
    }

    /// Whether a tap can lie where the background shows.
    pub fn may_show_background(&self) -> bool {
        let Geometry::Resize(resize) = &self.geometry else { return true };
        let outputs = [self.region.columns(), self.region.rows()];
        !resize.axes.iter().zip(outputs).all(|(axis, outputs)| axis.border.shows_all(&axis.span(outputs)))
    }

    /// About how many source pixels are weighed in all.
    pub fn work(&self) -> f64 {
        let per_pixel = match &self.geometry {
            Geometry::Resize(ResizePlan { axes, down_first, .. }) => {
                let (first, second) = (&axes[usize::from(*down_first)], &axes[usize::from(!down_first)]);
                first.taps as f64 * second.step().min(second.taps as f64) + second.taps as f64
            }
            Geometry::Warp(warp) => warp.taps_at(self.region.x, self.region.y) as f64,
        };
        self.region.area() as f64 * per_pixel
    }
}

/// The part of the output that a request computes, checked against the limits.
pub(crate) fn output_region(request: &Request, width: u32, height: u32) -> Result<Rect> {
    let source = Layout::new(width, height, 1, SampleType::U8)?.size();
    let ([width, height], region) = match request {
        Request::Resize(resize) => (Framing::new(resize, &request.settings()?, source)?.size, resize.region),
        Request::Warp(warp) => (Mapping::new(warp, source)?.1, warp.region),
    };
    Layout::new(width, height, 1, SampleType::U8)?;
    let region = region.unwrap_or(Rect::new(0, 0, width, height)).checked_inside(width, height)?;
    if u64::from(region.width) > MAX_ROW {
        return Err(Error::too_large("pixels in a row", region.width, MAX_ROW));
    }
    if region.area() > MAX_PIXELS {
        return Err(Error::too_large("pixels in all", region.area(), MAX_PIXELS));
    }
    Ok(region)
}
