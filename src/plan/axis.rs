//! One axis of a resize: which taps each output pixel has, and their weights with the edge rule built in.

use std::ops::Range;

use super::border::{Border, EdgeMapping};
use super::filter::{Filter, Position};
use super::framing::AxisPositions;
use super::opencv::OpenCvPixels;
use super::ratio::{divide, gcd};
use super::settings::Settings;
use crate::methods::{Formula, Spline};
use crate::pixels::MAX_SIDE;
use crate::{Edge, Error, Like, Method, Result};

/// One output pixel's weights are held in memory together.
const MAX_TAPS: usize = 1 << 28;
/// `renormalize` shows the background where the weights of the taps inside the picture sum to less than this.
pub(super) const LEAST_KEPT: f64 = 1e-9;
/// Further from the picture than any tap lies.
const ENDLESS: i64 = 1 << 60;
/// The fewest fraction bits of a fixed-point weight. An upscale has this many.
pub(crate) const MIN_WEIGHT_BITS: u32 = 14;
/// The most fraction bits that a sum in two 32-bit halves can hold.
const MAX_WEIGHT_BITS: u32 = 30;

pub(crate) struct Axis {
    pub(super) filter: Filter,
    /// The position of the first placed pixel, in the filter's parts.
    origin: i128,
    opencv: Option<OpenCvPixels>,
    /// The output pixels that show the picture. Others are padding.
    pub(super) placed: Range<u32>,
    pub(super) edge: Edge,
    /// The indices that taps are mapped into.
    allowed: Range<i64>,
    /// Weight from outside is shared among this many taps, so that none outgrows 16 bits.
    pub(super) margin: usize,
    /// How many taps every output pixel has. The first tap never decreases along the axis.
    pub taps: usize,
    /// Whether each value is clamped between the two source values on either side of its position. Those are then always
    /// the two middle taps: the taps run on past the picture's edge, and the border applies the edge rule.
    pub antirings: bool,
    /// The fraction bits of a fixed-point weight. `None` where weights are floats.
    pub weight_bits: Option<u32>,
    pub border: Border,
}

impl Axis {
    pub fn new(
        positions: &[AxisPositions; 2],
        index: usize,
        len: u32,
        settings: &Settings,
        fixed: bool,
    ) -> Result<Self> {
        let own = &positions[index];
        // Whether the edge rule makes a larger picture, even for the methods that otherwise clamp.
        let is_extended = own.leaves_picture && settings.edge != Edge::Renormalize;
        let AxisPositions { first, step, placed, .. } = match settings.edge {
            // The taps that are left outside would cancel, and their weights grow without bound.
            Edge::Renormalize if own.leaves_picture => own.inside(len),
            Edge::Wrap | Edge::Reflect if own.leaves_picture => own.in_period(len, 0),
            _ => own.clone(),
        };
        // Without a pixel of the picture, all is padding before it.
        let placed = if placed.is_empty() { MAX_SIDE..MAX_SIDE } else { placed };
        let denominator = 4 * (first.denominator / gcd(first.denominator, step.denominator)) * step.denominator;
        let grows = positions.iter().any(|axis| axis.step.to_f64() < 1.0);
        let parts = step.numerator * (denominator / step.denominator);
        let filter = Filter::new(settings, parts, denominator, (!is_extended).then_some(len), grows, fixed);
        if filter.taps > MAX_TAPS {
            return Err(Error::too_large("taps for one output pixel", filter.taps, MAX_TAPS as u64));
        }
        let edge = match (settings.method, settings.like) {
            _ if is_extended => settings.edge,
            (Method::Nearest | Method::Spline, _) => Edge::Clamp,
            (Method::Area, Some(Like::OpenCv)) if !grows && !settings.edge_is_explicit => Edge::Renormalize,
            _ => settings.edge,
        };
        let weight_bits = fixed.then(|| weight_bits(filter.taps, filter.widening().min(len.into())));
        let margin = weight_bits.map_or(1, |bits| 1 << (bits - MIN_WEIGHT_BITS));
        let (len, unmapped_taps) = (i64::from(len), filter.taps as i64);
        let antiring_taps =
            if settings.antiring && parts < denominator { ringing_taps(settings.method, fixed) } else { None };
        let antirings = antiring_taps.is_some();
        let (beyond, mapping) = match edge {
            Edge::Wrap if antirings || unmapped_taps <= len => (ENDLESS, EdgeMapping::Wrap),
            Edge::Reflect if antirings || is_extended && unmapped_taps <= len => (ENDLESS, EdgeMapping::Reflect),
            Edge::Wrap | Edge::Reflect => (0, EdgeMapping::Clamp),
            _ if let Some(taps) = antiring_taps => (taps as i64, EdgeMapping::Clamp),
            Edge::Clamp => (margin - 1, EdgeMapping::Clamp),
            Edge::Constant | Edge::Renormalize => (margin, EdgeMapping::Clamp),
        };
        let mut axis = Self {
            origin: first.numerator * (denominator / first.denominator),
            opencv: own.opencv.map(|rule| OpenCvPixels::new(rule, own.placed.len())).transpose()?,
            placed: placed.clone(),
            edge,
            allowed: -beyond..len + beyond,
            margin: margin as usize,
            taps: antiring_taps.unwrap_or(unmapped_taps.min(len + 2 * beyond) as usize),
            antirings,
            weight_bits,
            border: Border { len, mapping, shown: 0..len, first_held: 0 },
            filter,
        };
        // Padding reads the background just outside what the picture's own pixels read.
        let read = if placed.is_empty() { 0..0 } else { axis.span(placed) };
        let shows_background = edge == Edge::Constant || edge == Edge::Renormalize && !antirings;
        axis.border.shown = if shows_background { read.start.max(0)..read.end.min(len) } else { read };
        Ok(axis)
    }

    /// Source pixels per output pixel.
    pub fn step(&self) -> f64 {
        self.filter.ratio()
    }

    /// The first of the two taps that antiringing clamps between.
    pub fn antiring_tap(&self) -> Option<usize> {
        self.antirings.then(|| self.taps / 2 - 1)
    }

    /// Whether an output pixel equals the one before it, because both are padding or both read nothing of the picture.
    pub fn repeats(&self, output: u32) -> bool {
        if (1..self.placed.start).contains(&output) || output > self.placed.end {
            return true;
        }
        if !(self.placed.start + 1..self.placed.end).contains(&output)
            || self.tap_mapping().is_some()
            || self.opencv.is_some()
        {
            return false;
        }
        let first_tap = |output| self.filter.first_tap(self.position(output));
        first_tap(output) + self.filter.taps as i64 <= self.allowed.start || first_tap(output - 1) >= self.allowed.end
    }

    /// How taps outside the picture are moved into it, where the weights do that and not the border.
    pub(super) fn tap_mapping(&self) -> Option<EdgeMapping> {
        match self.edge {
            Edge::Reflect if self.border.mapping != EdgeMapping::Reflect => Some(EdgeMapping::Reflect),
            Edge::Wrap if self.border.mapping != EdgeMapping::Wrap => Some(EdgeMapping::Wrap),
            _ => None,
        }
    }

    /// The indices that some output pixels read.
    pub fn span(&self, outputs: Range<u32>) -> Range<i64> {
        let first_tap = |output| self.first_tap(output, self.position(output)).0;
        first_tap(outputs.start)..first_tap(outputs.end - 1) + self.taps as i64
    }

    fn divided(&self, parts: i128) -> Position {
        let (whole, remainder) = divide(parts, self.filter.denominator);
        Position { whole: whole as i64, remainder }
    }

    pub(super) fn position(&self, output: u32) -> Position {
        self.divided(self.origin + (i128::from(output) - i128::from(self.placed.start)) * self.filter.step)
    }

    /// Each output pixel with its position. The sum is of whole numbers, so it cannot drift.
    pub(super) fn positions(&self, outputs: Range<u32>) -> impl Iterator<Item = (u32, Position)> {
        let (mut next, step) = (self.position(outputs.start), self.divided(self.filter.step));
        outputs.map(move |output| {
            let at = next;
            next = Position { whole: at.whole + step.whole, remainder: at.remainder + step.remainder };
            if next.remainder >= self.filter.denominator {
                next = Position { whole: next.whole + 1, remainder: next.remainder - self.filter.denominator };
            }
            (output, at)
        })
    }

    /// After how many output pixels the fraction of the position repeats.
    pub(super) fn period(&self) -> usize {
        usize::try_from(self.filter.denominator / gcd(self.filter.step, self.filter.denominator)).unwrap_or(usize::MAX)
    }

    /// The first tap, and whether the weights depend on nothing but the fraction of the position.
    #[inline]
    pub(super) fn first_tap(&self, output: u32, at: Position) -> (i64, bool) {
        let taps = self.taps as i64;
        // Padding that is clamped must read nothing but background, even in the extra row of a padded span.
        let background_taps = if self.antirings { taps + 1 } else { self.margin as i64 };
        if output < self.placed.start {
            return (self.border.shown.start - background_taps, false);
        }
        if output >= self.placed.end {
            return (self.border.shown.end + background_taps - taps, false);
        }
        let first = match &self.opencv {
            Some(pixels) => pixels.at(output - self.placed.start),
            None => self.filter.first_tap(at),
        };
        // Strictly inside, because a spline's window stops moving at the edge.
        let inside = first > 0 && first + (self.filter.taps as i64) < self.border.len;
        // A border that wraps or mirrors leaves nothing of the edge rule to the weights.
        let inside = inside || self.border.mapping != EdgeMapping::Clamp;
        let first = if self.antirings { at.whole + 1 - taps / 2 } else { first };
        (first.clamp(self.allowed.start, self.allowed.end - taps), inside)
    }

    /// Fills `weights` for the `self.taps` taps from the first on. `unmapped` is working space.
    pub(super) fn fill_weights(&self, output: u32, at: Position, unmapped: &mut Vec<f64>, weights: &mut [f64]) {
        let (first, inside) = self.first_tap(output, at);
        if inside {
            return self.filter.fill_weights(at, weights);
        }
        weights.fill(0.0);
        let (mut before, mut after) = (f64::from(output < self.placed.start), f64::from(output >= self.placed.end));
        if self.placed.contains(&output) {
            unmapped.resize(self.filter.taps, 0.0);
            self.filter.fill_weights(at, unmapped);
            let (start, len) = (self.filter.first_tap(at), self.border.len);
            let is_kept = |index: &i64| self.edge != Edge::Renormalize || (0..len).contains(index);
            let kept: f64 = (start..).zip(&*unmapped).filter(|(index, _)| is_kept(index)).map(|(_, w)| w).sum();
            let renormalizes = self.edge == Edge::Renormalize && kept.abs() > LEAST_KEPT;
            for (index, &weight) in (start..).zip(&*unmapped) {
                let index = match self.tap_mapping() {
                    Some(mapping) => mapping.apply(index, len),
                    None if renormalizes && !is_kept(&index) => continue,
                    None => index,
                };
                match index - first {
                    ..0 => before += weight,
                    tap if tap >= self.taps as i64 => after += weight,
                    tap => weights[tap as usize] += if renormalizes { weight / kept } else { weight },
                }
            }
        }
        for tap in 0..self.margin {
            weights[tap] += before / self.margin as f64;
            weights[self.taps - 1 - tap] += after / self.margin as f64;
        }
    }
}

/// The taps of an upscale, for a method that has negative weights and so can ring.
fn ringing_taps(method: Method, fixed: bool) -> Option<usize> {
    match method.formula() {
        Formula::Kernel(kernel) if kernel.radius > 1 => Some(2 * kernel.radius),
        Formula::Spline => Some(Spline::window(fixed)),
        _ => None,
    }
}

/// Rounding moves a weight by a quarter of a unit on average. With 1,024 units a tap, the worst picture then
/// errs by 0.03 of a level in a pass. Mirroring can double a weight, which must still fit in 16 bits.
fn weight_bits(taps: usize, widening: f64) -> u32 {
    let wanted = (taps as u64 * 1024).next_power_of_two().ilog2();
    let room = MIN_WEIGHT_BITS + ((widening / 1.1) as u64).max(1).ilog2();
    wanted.min(room).clamp(MIN_WEIGHT_BITS, MAX_WEIGHT_BITS)
}
