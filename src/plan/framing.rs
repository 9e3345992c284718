//! Size, scale, crop and fit become the exact source position of every output pixel.

use std::ops::Range;

use super::ratio::Ratio;
use super::settings::Settings;
use crate::error::comma_list;
use crate::options::{Overscan, Reduction, Target};
use crate::pixels::MAX_SIDE;
use crate::{Error, Fit, Grid, Like, Method, Resize, Result};

const CROP_DECIMALS: usize = 9;
const SCALE_DECIMALS: usize = 17;

/// One axis: output pixel `placed.start + i` reads at `first + i·step`. Pixels outside `placed` are padding.
pub(crate) struct Span {
    pub first: Ratio,
    pub step: Ratio,
    pub placed: Range<u32>,
}

impl Span {
    /// The same grid of positions, carried on past the frame.
    fn extended(self, Overscan { frame, start, size }: Overscan, axis: usize) -> Self {
        let first = self.first + [frame.x, frame.y][axis].into() + self.step * Ratio::new(start[axis].into(), 1);
        Self { first, step: self.step, placed: 0..size[axis] }
    }

    /// The same positions, in a source that was reduced to `len` pixels.
    fn reduced(self, reduction: Reduction, axis: usize, len: u32) -> Self {
        let ratio = Ratio::from(reduction.ratios[axis][0]) / reduction.ratios[axis][1].into();
        let start = if reduction.is_mirrored[axis] {
            Ratio::from(len) - ratio * reduction.whole[axis].into()
        } else {
            0.into()
        };
        Self { first: start + (self.first + Ratio::HALF) * ratio - Ratio::HALF, step: self.step * ratio, ..self }
    }
}

pub(crate) struct Framing {
    pub size: [u32; 2],
    pub spans: [Span; 2],
}

/// A stretch of the source, in pixel edges.
#[derive(Clone, Copy)]
struct Cut {
    start: Ratio,
    len: Ratio,
}

impl Framing {
    pub fn new(resize: &Resize, settings: &Settings, source: [u32; 2]) -> Result<Self> {
        let whole = resize.reduction.map(|it| it.whole).or(resize.overscan.map(|it| it.frame.size()));
        let mut cuts = cuts(resize.crop, whole.unwrap_or(source))?;
        let own = cuts.map(|cut| (cut.len.numerator / cut.len.denominator).max(1) as u32);
        let capped = |size: [u32; 2]| if resize.enlarges { size } else { [0, 1].map(|axis| size[axis].min(own[axis])) };
        let keeping_aspect = |axis: usize, side: u32| {
            let mut size = [side; 2];
            if !resize.enlarges && !cuts[axis].len.exceeds(side.into()) {
                return Ok(own);
            }
            size[1 - axis] = checked_side((cuts[1 - axis].len / cuts[axis].len * side.into()).round_half_up())?;
            Ok(size)
        };
        let mut steps = [None; 2];
        let (size, picture) = match resize.target {
            Target::Size(size) if size.contains(&0) => {
                return Err(Error::invalid("size", format!("{}x{}", size[0], size[1]), "each side must be at least 1"));
            }
            Target::Side(_, 0) => return Err(Error::invalid("size", 0, "a side must be at least 1")),
            Target::Size(size) => {
                checked_side(size[0].max(size[1]).into())?;
                let step = |axis: usize| cuts[axis].len / size[axis].into();
                // The axis along which the picture meets the box first.
                let tight = usize::from(step(1).exceeds(step(0)));
                match resize.fit {
                    Fit::Stretch => (capped(size), capped(size)),
                    Fit::Outside => keeping_aspect(1 - tight, size[1 - tight]).map(|picture| (picture, picture))?,
                    Fit::Inside => keeping_aspect(tight, size[tight]).map(|picture| (picture, picture))?,
                    Fit::Contain => (size, keeping_aspect(tight, size[tight])?),
                    Fit::Cover if capped(size) != size => {
                        // Whole pixels are cut off, so that the rest are copied.
                        let size = capped(size);
                        cuts = [0, 1].map(|axis| Cut {
                            start: cuts[axis].start + ((own[axis] - size[axis]) / 2).into(),
                            len: if cuts[axis].len.exceeds(1.into()) { size[axis].into() } else { cuts[axis].len },
                        });
                        (size, size)
                    }
                    Fit::Cover => {
                        let len = step(1 - tight) * size[tight].into();
                        cuts[tight] = Cut { start: cuts[tight].start + (cuts[tight].len - len) * Ratio::HALF, len };
                        (size, size)
                    }
                }
            }
            Target::Side(axis, side) => keeping_aspect(axis, checked_side(side.into())?).map(|size| (size, size))?,
            Target::Scale(factors) => {
                let mut size = [0; 2];
                for axis in 0..2 {
                    let is_capped = !resize.enlarges && factors[axis] > 1.0 && factors[axis].is_finite();
                    (size[axis], steps[axis]) =
                        scaled(cuts[axis].len, if is_capped { 1.0 } else { factors[axis] }, settings)?;
                }
                (size, size)
            }
        };
        let span = |axis: usize| {
            let (Cut { start, len }, count) = (cuts[axis], picture[axis]);
            let step = match settings.grid {
                Grid::AlignCorners if count == 1 => len,
                Grid::AlignCorners if Ratio::from(1).exceeds(len) => {
                    return Err(Error::invalid("crop side", len.to_f64(), "align-corners needs at least one pixel"));
                }
                Grid::AlignCorners => (len - 1.into()) / (count - 1).into(),
                Grid::HalfPixel | Grid::Asymmetric => steps[axis].unwrap_or(len / count.into()),
            };
            let first = if settings.grid == Grid::HalfPixel { start + (step - 1.into()) * Ratio::HALF } else { start };
            let padding = (size[axis] - count) / 2;
            let span = Span { first, step, placed: padding..padding + count };
            let span = if let Some(overscan) = resize.overscan { span.extended(overscan, axis) } else { span };
            Ok(if let Some(reduction) = resize.reduction { span.reduced(reduction, axis, source[axis]) } else { span })
        };
        Ok(Self { size: resize.overscan.map_or(size, |it| it.size), spans: [span(0)?, span(1)?] })
    }
}

fn cuts(crop: Option<[f64; 4]>, source: [u32; 2]) -> Result<[Cut; 2]> {
    let Some(crop) = crop else {
        return Ok(source.map(|side| Cut { start: 0.into(), len: side.into() }));
    };
    let refusal = || {
        let reason = format!("it must be a box of some size inside the {}x{} picture", source[0], source[1]);
        Error::invalid("crop", comma_list(&crop), reason)
    };
    let cut = |axis: usize| {
        let numbers = [crop[axis], crop[axis + 2]];
        if !numbers.iter().all(|number| (0.0..=f64::from(source[axis])).contains(number)) {
            return Err(refusal());
        }
        let [start, len] = numbers.map(|number| Ratio::from_decimal(number, CROP_DECIMALS));
        // Rounding both numbers may push a crop that ends at the edge past it, by one last decimal.
        let end = Ratio::from(source[axis]) + Ratio::new(1, 10i128.pow(CROP_DECIMALS as u32));
        if len.numerator == 0 || (start + len).exceeds(end) { Err(refusal()) } else { Ok(Cut { start, len }) }
    };
    Ok([cut(0)?, cut(1)?])
}

fn checked_side(side: i128) -> Result<u32> {
    if side > MAX_SIDE.into() {
        return Err(Error::too_large("pixels a side", side, MAX_SIDE.into()));
    }
    Ok(side.max(1) as u32)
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
