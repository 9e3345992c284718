//! The plan of a whole job.

use std::ops::Range;
use std::sync::Arc;

use super::axis::Axis;
use super::border::Border;
use super::colour::Colour;
use super::geometry::{Geometry, Positions};
use super::neural::{Doublings, RemainingResize, Spans};
use super::settings::Settings;
use super::warp::WarpPlan;
use crate::options::Request;
use crate::pixels::Layout;
use crate::{Method, PixelFormat, Rect, Result, SampleType};

/// The fraction bits of the signed 16-bit value between the two fixed-point passes.
pub(crate) const INTERMEDIATE_BITS: u32 = 6;
/// So many of the network's multiplications take about as long as one tap of a pixel does.
const MULTIPLICATIONS_PER_TAP: f64 = 8.0;

/// Everything that a backend needs to know of a job.
pub(crate) struct Plan {
    pub source: Layout,
    /// The part of the whole output that is computed.
    pub region: Rect,
    pub method: Method,
    pub colour: Colour,
    /// The filter passes that the vector kernels run for `colour`: itself, or with missing samples one for each sum.
    pub colour_passes: Vec<Colour>,
    /// As [`Request::reads_in_any_order`].
    pub reads_in_any_order: bool,
    pub kind: PlanKind,
}

#[expect(clippy::large_enum_variant, reason = "a job has only one")]
pub(crate) enum PlanKind {
    Resize(ResizePlan),
    Warp(WarpPlan),
    Neural(NeuralPlan),
}

pub(crate) struct NeuralPlan {
    pub doublings: Doublings,
    /// From the last doubled picture, which is its source, to the output.
    pub resize: Arc<Plan>,
}

impl NeuralPlan {
    /// The columns and rows of the blocks that a tile of the output reads.
    pub fn blocks_under(&self, tile: Rect) -> Spans {
        self.doublings.blocks_under(&self.doublings.window(&self.resize.padded_spans(tile)))
    }

    /// The plan of `resize` itself.
    pub fn resize_plan(&self) -> &ResizePlan {
        let PlanKind::Resize(resize) = &self.resize.kind else { unreachable!("lanczos3 follows the doublings") };
        resize
    }
}

pub(crate) struct ResizePlan {
    /// Horizontal, then vertical.
    pub axes: [Axis; 2],
    /// Whether the arithmetic is fixed point, which gives the same bytes everywhere.
    pub fixed: bool,
    /// Whether the vertical pass comes first. It is the cheaper per tap, so it gets the larger picture.
    pub vertical_first: bool,
}

impl ResizePlan {
    /// The axis that is filtered first: 0 is horizontal, 1 vertical.
    pub fn first_axis(&self) -> usize {
        self.vertical_first.into()
    }

    /// The fraction bits that a fixed-point sum loses in the pass along `axis`.
    pub fn shift(&self, axis: usize) -> u32 {
        let is_first = axis == self.first_axis();
        self.axes[axis]
            .weight_bits
            .map_or(0, |bits| if is_first { bits - INTERMEDIATE_BITS } else { bits + INTERMEDIATE_BITS })
    }
}

impl Plan {
    pub fn new(request: &Request, source: Layout, target: SampleType) -> Result<Self> {
        Self::with_geometry(request, Geometry::new(request, source.size())?, source, target)
    }

    /// Takes only the sampling from `request`.
    pub fn with_geometry(request: &Request, geometry: Geometry, source: Layout, target: SampleType) -> Result<Self> {
        let settings = Settings::of(request)?;
        Self::with_colour(geometry, &settings, source, Colour::new(&settings, source.format, target)?)
    }

    pub fn with_colour(geometry: Geometry, settings: &Settings, source: Layout, colour: Colour) -> Result<Self> {
        if settings.method == Method::Neural && matches!(geometry.positions, Positions::Resize(_)) {
            return Self::neural(geometry, settings, source, colour);
        }
        let Geometry { source_size, region, positions } = geometry;
        debug_assert_eq!(source_size, source.size(), "the geometry is that of another source");
        let kind = match positions {
            Positions::Resize(positions) => {
                let fixed = colour.is_fixed();
                let axis = |index| Axis::new(&positions, index, source.size()[index], settings, fixed);
                let vertical_first = positions[1].step.to_f64() > 1.0;
                PlanKind::Resize(ResizePlan { axes: [axis(0)?, axis(1)?], fixed, vertical_first })
            }
            Positions::Warp { mapping, is_crop } => {
                PlanKind::Warp(WarpPlan::new(mapping, is_crop, settings, source.size())?)
            }
        };
        Layout::new(region.width, region.height, PixelFormat { sample: colour.target, ..source.format })?;
        let colour_passes = colour.colour_passes(settings, source.format);
        let Settings { method, reads_in_any_order, .. } = *settings;
        Ok(Self { source, region, method, colour, colour_passes, reads_in_any_order, kind })
    }

    fn neural(geometry: Geometry, settings: &Settings, source: Layout, colour: Colour) -> Result<Self> {
        let mut rest = RemainingResize { geometry, settings: settings.clone(), source, colour: colour.clone() };
        let list = rest.split_off_doublings()?;
        let resize = Self::with_colour(rest.geometry, &rest.settings, rest.source, rest.colour)?;
        if list.is_empty() {
            return Ok(resize);
        }
        let region = resize.region;
        let doublings = Doublings::new(list, resize.borders(), &resize.padded_spans(region), rest.source.pixel_bytes());
        let kind = PlanKind::Neural(NeuralPlan { doublings, resize: Arc::new(resize) });
        let Settings { method, reads_in_any_order, .. } = *settings;
        Ok(Self { source, region, method, colour_passes: vec![colour.clone()], colour, reads_in_any_order, kind })
    }

    pub fn is_warp(&self) -> bool {
        matches!(self.kind, PlanKind::Warp(_))
    }

    pub fn output(&self) -> Layout {
        let format = PixelFormat { sample: self.colour.target, ..self.source.format };
        Layout { width: self.region.width, height: self.region.height, format }
    }

    /// Whether the arithmetic is fixed point, so that every backend gives the same bytes.
    pub fn is_fixed(&self) -> bool {
        !self.is_warp() && self.colour.is_fixed()
    }

    /// The source indices that a tile of the output reads, along each axis.
    pub fn spans(&self, tile: Rect) -> [Range<i64>; 2] {
        match &self.kind {
            PlanKind::Resize(resize) => [resize.axes[0].span(tile.columns()), resize.axes[1].span(tile.rows())],
            PlanKind::Warp(warp) => warp.spans(tile),
            PlanKind::Neural(neural) => {
                neural.doublings.source_spans(neural.doublings.pixels_of(&neural.blocks_under(tile)))
            }
        }
    }

    /// The vector kernels take rows in pairs, so they may touch one more than [`Self::spans`] says.
    pub fn padded_spans(&self, tile: Rect) -> [Range<i64>; 2] {
        self.spans(tile).map(|span| span.start..span.end + 1)
    }

    pub fn borders(&self) -> [&Border; 2] {
        match &self.kind {
            PlanKind::Resize(resize) => resize.axes.each_ref().map(|axis| &axis.border),
            PlanKind::Warp(warp) => warp.borders.each_ref(),
            PlanKind::Neural(neural) => neural.doublings.list[0].borders.each_ref(),
        }
    }

    /// How many columns and rows of the picture must be held to read `spans`.
    pub fn held_size(&self, spans: &[Range<i64>; 2]) -> [u64; 2] {
        [0, 1].map(|axis| {
            let needed = self.borders()[axis].needed(&spans[axis]);
            (needed.end - needed.start) as u64
        })
    }

    /// Whether each output pixel is a source pixel's bytes.
    pub fn copies_pixels(&self) -> bool {
        self.method == Method::Nearest && self.colour.is_plain()
    }

    /// Whether a tap can lie where the background shows.
    pub fn may_show_background(&self) -> bool {
        let PlanKind::Resize(resize) = &self.kind else { return true };
        let outputs = [self.region.columns(), self.region.rows()];
        !resize.axes.iter().zip(outputs).all(|(axis, outputs)| axis.border.shows_all(&axis.span(outputs)))
    }

    /// About how many source pixels are multiplied by a weight in all.
    pub fn work(&self) -> f64 {
        let per_pixel = match &self.kind {
            PlanKind::Resize(ResizePlan { axes, vertical_first, .. }) => {
                let (first, second) = (&axes[usize::from(*vertical_first)], &axes[usize::from(!vertical_first)]);
                first.taps as f64 * second.step().min(second.taps as f64) + second.taps as f64
            }
            PlanKind::Warp(warp) => warp.taps_at(self.region.x, self.region.y) as f64,
            PlanKind::Neural(NeuralPlan { doublings, resize }) => {
                let multiplications = doublings.multiplications() * self.source.format.channels as f64;
                return multiplications / MULTIPLICATIONS_PER_TAP + resize.work();
            }
        };
        self.region.area() as f64
            * per_pixel
            * (self.colour_passes.len() * self.colour_passes[0].groups.len().max(1)) as f64
    }
}
