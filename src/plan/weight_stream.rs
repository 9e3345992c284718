//! One output pixel's weights, a few at a time, for a footprint that is too long to hold.
//!
//! Each weight is worked out more than once, and every sum is taken in the order of [`Axis::fill_weights`]. So they equal
//! a [`Table`](super::Table)'s to the last bit.

use std::ops::Range;

use super::axis::{Axis, LEAST_KEPT};
use super::border::EdgeMapping;
use super::filter::Position;
use crate::Edge;
use crate::methods::scaled;

pub(crate) struct WeightStream {
    /// The indices that the pixel reads.
    pub span: Range<i64>,
    at: Position,
    /// The indices of the filter's taps that count, before any is mapped into the picture.
    unmapped: Range<i64>,
    /// What makes all of the filter's weights sum to one, and the sum of those that count.
    scale: f64,
    kept: f64,
    /// The weight that lies before the span and after it.
    outside: [f64; 2],
    next_tap: usize,
    rounding: RunningRounding,
}

impl WeightStream {
    /// The filter is a kernel or an area.
    pub fn new(axis: &Axis, output: u32) -> Self {
        let (span, at, len) = (axis.span(output..output + 1), axis.position(output), axis.border.len);
        let padding = [output < axis.placed.start, output >= axis.placed.end];
        let (outside, rounding) = (padding.map(f64::from), RunningRounding::default());
        let mut stream = Self { span, at, unmapped: 0..0, scale: 1.0, kept: 1.0, outside, next_tap: 0, rounding };
        if padding.contains(&true) {
            return stream;
        }
        let start = axis.filter.first_tap(at);
        stream.unmapped = start..start + axis.filter.taps as i64;
        stream.scale = 1.0 / (0..axis.filter.taps).map(axis.filter.unscaled_weights(at)).sum::<f64>();
        if axis.edge == Edge::Renormalize && !axis.first_tap(output, at).1 {
            let inside = start.max(0)..stream.unmapped.end.min(len);
            let kept: f64 = inside.clone().map(stream.weight_of(axis)).sum();
            if kept.abs() > LEAST_KEPT {
                (stream.unmapped, stream.kept) = (inside, kept);
            }
        }
        let (weight_of, mapping) = (stream.weight_of(axis), axis.tap_mapping());
        for index in stream.unmapped.clone() {
            let mapped = mapping.map_or(index, |mapping| mapping.apply(index, len));
            if !stream.span.contains(&mapped) {
                stream.outside[usize::from(mapped >= stream.span.end)] += weight_of(index);
            }
        }
        stream
    }

    /// Gives the weight of the filter's tap at any index.
    fn weight_of<'a>(&self, axis: &'a Axis) -> impl Fn(i64) -> f64 + use<'a> {
        let (unscaled, start) = (axis.filter.unscaled_weights(self.at), axis.filter.first_tap(self.at));
        let (scale, kept) = (self.scale, self.kept);
        move |index| scaled(unscaled((index - start) as usize), scale) / kept
    }

    /// The next weights, each in a word of its own: an `i32` in fixed point, else an `f32`.
    pub fn take(&mut self, axis: &Axis, count: usize) -> impl Iterator<Item = u32> {
        let (weight_of, taps) = (self.weight_of(axis), self.next_tap..self.next_tap + count);
        self.next_tap = taps.end;
        taps.map(move |tap| {
            let mut weight = 0.0;
            self.for_each_unmapped(axis, self.span.start + tap as i64, |index| weight += weight_of(index));
            for (outside, from_edge) in self.outside.into_iter().zip([tap, axis.taps - 1 - tap]) {
                if from_edge < axis.margin {
                    weight += outside / axis.margin as f64;
                }
            }
            match axis.weight_bits {
                Some(bits) if tap + 1 == axis.taps => self.rounding.rest(bits) as u32,
                Some(bits) => self.rounding.next(weight, bits) as u32,
                None => (weight as f32).to_bits(),
            }
        })
    }

    /// Visits the filter's taps that are mapped to `index`, in their order.
    fn for_each_unmapped(&self, axis: &Axis, index: i64, visit: impl FnMut(i64)) {
        let (len, counts) = (axis.border.len, |index: &i64| self.unmapped.contains(index));
        let (period, within): (_, &[i64]) = match axis.tap_mapping() {
            None => return [index].into_iter().filter(counts).for_each(visit),
            Some(EdgeMapping::Reflect) => (2 * len, &[index, 2 * len - 1 - index]),
            Some(_) => (len, &[index]),
        };
        let periods = self.unmapped.start.div_euclid(period)..=self.unmapped.end.div_euclid(period);
        periods.flat_map(|turn| within.iter().map(move |at| turn * period + at)).filter(counts).for_each(visit);
    }
}

/// Rounds weights to whole numbers of `2^-bits`, so that their running sum never strays by more than half of one.
#[derive(Default)]
pub(super) struct RunningRounding {
    exact: f64,
    given: i32,
}

impl RunningRounding {
    pub fn next(&mut self, weight: f64, bits: u32) -> i32 {
        self.exact += weight * f64::from(1u32 << bits);
        let before = std::mem::replace(&mut self.given, round(self.exact));
        self.given - before
    }

    /// The weight that brings the sum to exactly one.
    fn rest(&self, bits: u32) -> i32 {
        (1 << bits) - self.given
    }
}

pub(super) fn round(value: f64) -> i32 {
    (value + 0.5f64.copysign(value)) as i32
}
