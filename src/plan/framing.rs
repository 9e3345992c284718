//! Size, scale, crop and fit become the exact source position of every output pixel.

use std::ops::Range;

use super::opencv::OpenCvRule;
use super::ratio::Ratio;
use super::settings::Settings;
use crate::error::comma_list;
use crate::options::SizeRule;
use crate::pixels::MAX_SIDE;
use crate::{Error, Fit, Grid, Like, Method, Resize, Result};

const CROP_DECIMALS: usize = 9;
const SCALE_DECIMALS: usize = 17;
/// How far a viewport's corner may lie from the picture's, and how much longer its sides may be. A picture that repeats is
/// filtered along all of such a side.
const MAX_VIEWPORT_OFFSET: f64 = 1e9;
const MAX_VIEWPORT_EXCESS: u32 = 1 << 24;

/// The sample positions along one axis: output pixel `placed.start + i` reads at `first + i·step`. Pixels outside
/// `placed` are padding.
#[derive(Clone, PartialEq)]
pub(crate) struct AxisPositions {
    pub first: Ratio,
    pub step: Ratio,
    pub placed: Range<u32>,
    /// Whether they are those of a viewport that is not all inside the picture. It is the same for both axes.
    pub leaves_picture: bool,
    /// Set where nearest takes the pixels that OpenCV takes, which may be one off these positions.
    pub opencv: Option<OpenCvRule>,
}

impl AxisPositions {
    /// The same, except that pixels whose position lies outside a picture of this length are padding.
    pub(super) fn inside(&self, len: u32) -> Self {
        let count = self.placed.len() as u32;
        let pixels_before = |edge: Ratio| {
            if !edge.exceeds(self.first) {
                0
            } else if self.step.numerator == 0 {
                count
            } else {
                ((edge - self.first) / self.step).ceil().min(count.into()) as u32
            }
        };
        let [start, end] = [0, len].map(|edge| pixels_before(Ratio::from(edge) - Ratio::HALF));
        let placed = self.placed.start + start..self.placed.start + end;
        Self { first: self.first + self.step * start.into(), placed, ..*self }
    }

    /// The same in a picture that repeats, with the first position moved into the period that starts at `from`.
    pub(super) fn in_period(&self, len: u32, from: u32) -> Self {
        // A mirrored picture takes two lengths to repeat, and so does half-even rounding.
        let period = Ratio::from(2 * len);
        let periods = ((self.first - from.into()) / period).floor();
        Self { first: self.first - period * Ratio::new(periods, 1), ..self.clone() }
    }
}

/// The part of the source that is shown along one axis, in pixel edges.
#[derive(Clone, Copy)]
struct Interval {
    start: Ratio,
    len: Ratio,
}

impl Interval {
    /// The length in whole pixels, which is the result's at a scale of 1.
    fn whole_len(self) -> u32 {
        self.len.floor().max(1) as u32
    }

    fn lies_within(self, len: u32) -> bool {
        // Rounding both numbers may push a box that ends at the edge past it, by one last decimal.
        let end = Ratio::from(len) + Ratio::new(1, 10i128.pow(CROP_DECIMALS as u32));
        self.start.numerator >= 0 && !(self.start + self.len).exceeds(end)
    }
}

/// What of the source a resize shows, and how large.
pub(super) struct Framing {
    /// Of the whole output, padding included.
    pub size: [u32; 2],
    /// Of the picture within it.
    picture_size: [u32; 2],
    crop: [Interval; 2],
    /// Set where the step comes from a pixel size or a preset's factor, and not from the two lengths.
    steps: [Option<Ratio>; 2],
    leaves_picture: bool,
    opencv: [Option<OpenCvRule>; 2],
}

impl Framing {
    pub fn new(resize: &Resize, settings: &Settings, source: [u32; 2]) -> Result<Self> {
        let crop = match resize.crop {
            Some(viewport) if resize.is_viewport => checked_viewport(viewport, source)?,
            Some(crop) => checked_crop(crop, source)?,
            None => source.map(|side| Interval { start: 0.into(), len: side.into() }),
        };
        let leaves_picture = !(0..2).all(|axis| crop[axis].lies_within(source[axis]));
        let framing = Self { leaves_picture, ..Self::sized(crop, resize, settings)? };
        Ok(Self { opencv: [0, 1].map(|axis| framing.opencv_rule(axis, resize, source)), ..framing })
    }

    /// It holds only for a call that OpenCV has: the whole picture, to a size or by a factor.
    fn opencv_rule(&self, axis: usize, resize: &Resize, source: [u32; 2]) -> Option<OpenCvRule> {
        let sampling = &resize.sampling;
        let is_opencvs = sampling.like == Some(Like::OpenCv)
            && sampling.method == Method::Nearest
            && sampling.grid.is_none()
            && sampling.rounding.is_none()
            && resize.crop.is_none()
            && (0..2).all(|axis| self.crop[axis].len == source[axis].into());
        if !is_opencvs {
            return None;
        }
        let [from, to] = [source[axis], self.picture_size[axis]].map(f64::from);
        let factor = match (&resize.size_rule, self.steps[axis]) {
            _ if sampling.sums_steps => return Some(OpenCvRule::RunningSum(from / to)),
            (_, None) => to / from,
            // OpenCV copies a picture whose size stays, whatever the factor.
            (SizeRule::Scale(_), Some(step)) if self.picture_size == source || step == 1.into() => 1.0,
            (SizeRule::Scale(factors), Some(_)) => factors[axis],
            _ => return None,
        };
        Some(OpenCvRule::Product(1.0 / factor))
    }

    fn sized(crop: [Interval; 2], resize: &Resize, settings: &Settings) -> Result<Self> {
        match resize.size_rule {
            SizeRule::Size(size) => Self::fitted(crop, size, resize.fit, resize.enlarges),
            SizeRule::Side(_, 0) => Err(Error::invalid("size", 0, "a side must be at least 1")),
            SizeRule::Side(axis, side) => {
                let size = keep_aspect(crop, axis, checked_side(side.into())?, resize.enlarges)?;
                Ok(Self::unpadded(crop, size))
            }
            SizeRule::Scale(factors) => {
                let (mut size, mut steps) = ([0; 2], [None; 2]);
                for axis in 0..2 {
                    let is_capped = !resize.enlarges && factors[axis] > 1.0 && factors[axis].is_finite();
                    let factor = if is_capped { 1.0 } else { factors[axis] };
                    (size[axis], steps[axis]) = scaled(crop[axis].len, factor, settings)?;
                }
                Ok(Self { steps, ..Self::unpadded(crop, size) })
            }
            #[cfg(feature = "files")]
            SizeRule::PixelSize { from, to } => {
                if settings.grid != Grid::HalfPixel {
                    return Err(Error::invalid(
                        "grid",
                        settings.grid,
                        "a pixel size needs the grid half-pixel, which keeps a map's corner in place",
                    ));
                }
                let (mut size, mut steps) = ([0; 2], [None; 2]);
                for axis in 0..2 {
                    let step = exact_step(from[axis], to[axis])?;
                    let step = if resize.enlarges || step.exceeds(1.into()) { step } else { 1.into() };
                    (size[axis], steps[axis]) = (checked_side((crop[axis].len / step).round_half_up())?, Some(step));
                }
                Ok(Self { steps, ..Self::unpadded(crop, size) })
            }
        }
    }

    fn unpadded(crop: [Interval; 2], size: [u32; 2]) -> Self {
        Self { size, picture_size: size, crop, steps: [None; 2], leaves_picture: false, opencv: [None; 2] }
    }

    /// Fits the crop to a box of this size.
    fn fitted(mut crop: [Interval; 2], size: [u32; 2], fit: Fit, enlarges: bool) -> Result<Self> {
        if size.contains(&0) {
            return Err(Error::invalid("size", format!("{}x{}", size[0], size[1]), "each side must be at least 1"));
        }
        checked_side(size[0].max(size[1]).into())?;
        let capped = if enlarges { size } else { [0, 1].map(|axis| size[axis].min(crop[axis].whole_len())) };
        let steps = [0, 1].map(|axis| crop[axis].len / size[axis].into());
        // A growing picture meets the box first along the tight axis.
        let tight = usize::from(steps[1].exceeds(steps[0]));
        let loose = 1 - tight;
        Ok(match fit {
            Fit::Stretch => Self::unpadded(crop, capped),
            Fit::Outside => Self::unpadded(crop, keep_aspect(crop, loose, size[loose], enlarges)?),
            Fit::Inside => Self::unpadded(crop, keep_aspect(crop, tight, size[tight], enlarges)?),
            Fit::Contain => Self { size, ..Self::unpadded(crop, keep_aspect(crop, tight, size[tight], enlarges)?) },
            Fit::Cover if capped != size => {
                // Whole pixels are cut off, so that the rest are copied.
                for (interval, side) in crop.iter_mut().zip(capped) {
                    interval.start = interval.start + ((interval.whole_len() - side) / 2).into();
                    if interval.len.exceeds(1.into()) {
                        interval.len = side.into();
                    }
                }
                Self::unpadded(crop, capped)
            }
            Fit::Cover => {
                let len = steps[loose] * size[tight].into();
                crop[tight] = Interval { start: crop[tight].start + (crop[tight].len - len) * Ratio::HALF, len };
                Self::unpadded(crop, size)
            }
        })
    }

    pub fn positions(&self, axis: usize, grid: Grid) -> Result<AxisPositions> {
        let Interval { start, len } = self.crop[axis];
        let count = self.picture_size[axis];
        let step = match grid {
            Grid::AlignCorners if count == 1 => len,
            Grid::AlignCorners if Ratio::from(1).exceeds(len) => {
                return Err(Error::invalid("crop side", len.to_f64(), "align-corners needs at least one pixel"));
            }
            Grid::AlignCorners => (len - 1.into()) / (count - 1).into(),
            Grid::HalfPixel | Grid::Asymmetric => self.steps[axis].unwrap_or(len / count.into()),
        };
        let first = if grid == Grid::HalfPixel { start + (step - 1.into()) * Ratio::HALF } else { start };
        let padding = (self.size[axis] - count) / 2;
        Ok(AxisPositions {
            first,
            step,
            placed: padding..padding + count,
            leaves_picture: self.leaves_picture,
            opencv: self.opencv[axis],
        })
    }
}

/// The size that has `side` along `axis`, and the crop's aspect.
fn keep_aspect(crop: [Interval; 2], axis: usize, side: u32, enlarges: bool) -> Result<[u32; 2]> {
    if !enlarges && !crop[axis].len.exceeds(side.into()) {
        return Ok(crop.map(Interval::whole_len));
    }
    let mut size = [side; 2];
    size[1 - axis] = checked_side((crop[1 - axis].len / crop[axis].len * side.into()).round_half_up())?;
    Ok(size)
}

fn checked_crop(crop: [f64; 4], source: [u32; 2]) -> Result<[Interval; 2]> {
    match intervals(crop) {
        Some(intervals) if (0..2).all(|axis| crop[axis] >= 0.0 && intervals[axis].lies_within(source[axis])) => {
            Ok(intervals)
        }
        _ => {
            let reason = format!("it must be a box of some size inside the {}x{} picture", source[0], source[1]);
            Err(Error::invalid("crop", comma_list(&crop), reason))
        }
    }
}

fn checked_viewport(viewport: [f64; 4], source: [u32; 2]) -> Result<[Interval; 2]> {
    let longest = source.map(|side| side + MAX_VIEWPORT_EXCESS);
    let is_near =
        |axis: usize| viewport[axis].abs() <= MAX_VIEWPORT_OFFSET && viewport[axis + 2] <= longest[axis].into();
    intervals(viewport).filter(|_| (0..2).all(is_near)).ok_or_else(|| {
        let [width, height] = longest;
        let reason =
            format!("it must be a box of some size, up to {width}x{height}, whose corner lies within {MAX_VIEWPORT_OFFSET} pixels");
        Error::invalid("viewport", comma_list(&viewport), reason)
    })
}

/// A box along each axis, unless it has no size or a number is out of all proportion.
fn intervals(numbers: [f64; 4]) -> Option<[Interval; 2]> {
    if !numbers.iter().all(|number| number.abs() <= u32::MAX.into()) {
        return None;
    }
    let [x, y, width, height] = numbers.map(|number| Ratio::from_decimal(number, CROP_DECIMALS));
    let intervals = [Interval { start: x, len: width }, Interval { start: y, len: height }];
    (width.numerator > 0 && height.numerator > 0).then_some(intervals)
}

fn checked_side(side: i128) -> Result<u32> {
    if side > MAX_SIDE.into() {
        return Err(Error::too_large("pixels a side", side, MAX_SIDE.into()));
    }
    Ok(side.max(1) as u32)
}

/// The step in source pixels, for a source pixel of size `from` and an output pixel of size `to`.
#[cfg(feature = "files")]
fn exact_step(from: f64, to: f64) -> Result<Ratio> {
    /// The range of [`Ratio::simplest_near`].
    const MAX_STEP: f64 = (1 << 24) as f64;
    if !(MAX_STEP.recip()..=MAX_STEP).contains(&(to / from)) {
        let reason = format!("it must be within {MAX_STEP} times the source's own of {from}, in the same unit");
        return Err(Error::invalid("pixel size", to, reason));
    }
    Ok(Ratio::simplest_near(to / from))
}

/// The side that a factor gives, and the step if it is not the one that the two lengths imply.
fn scaled(len: Ratio, factor: f64, settings: &Settings) -> Result<(u32, Option<Ratio>)> {
    if !(factor > 0.0 && factor.is_finite()) {
        return Err(Error::invalid("scale", factor, "it must be a finite number above 0"));
    }
    let side = len.to_f64() * factor;
    if side.max(factor) > 2.0 * f64::from(MAX_SIDE) {
        return Err(Error::too_large("pixels a side", format!("{side:e} (at scale {factor:e})"), MAX_SIDE.into()));
    }
    let exact = Ratio::from_decimal(factor, SCALE_DECIMALS);
    let side = match settings.like {
        Some(Like::OpenCv) => side.round_ties_even(),
        Some(Like::PyTorch) => side.floor(),
        Some(Like::Pillow) | None => return Ok((checked_side((len * exact).round_half_up())?, None)),
    };
    // PyTorch's pooling knows only the sizes, and a side raised to 1 no longer follows the factor.
    let follows_factor = side >= 1.0 && (settings.like, settings.method) != (Some(Like::PyTorch), Method::Area);
    Ok((checked_side(side as i128)?, follows_factor.then(|| Ratio::from(1) / exact)))
}
