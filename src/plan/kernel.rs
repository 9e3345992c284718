//! The registry of convolution kernels: each is a radius and a function of distance.

use std::f64::consts::PI;

use crate::Method;

#[derive(Clone, Copy)]
pub(crate) struct Kernel {
    pub radius: usize,
    /// Replaces each distance by its weight, given the cubic's `a`.
    function: fn(&mut [f64], f64),
    cubic_a: f64,
}

impl Kernel {
    /// `None` for the methods that are no function of distance alone.
    pub fn of(method: Method, cubic_a: f64) -> Option<Self> {
        let (radius, function): (_, fn(&mut [f64], f64)) = match method {
            Method::Bilinear => (1, |distances, _| each(distances, triangle)),
            Method::Bicubic => (2, |distances, a| each(distances, |x| keys(x, a))),
            Method::Mitchell => (2, |distances, _| each(distances, mitchell)),
            Method::Lanczos3 => (3, |distances, _| each(distances, |x| lanczos(x, 3.0))),
            Method::Lanczos4 => (4, |distances, _| each(distances, |x| lanczos(x, 4.0))),
            Method::Nearest | Method::Spline | Method::Area => return None,
        };
        Some(Self { radius, function, cubic_a })
    }

    /// Fills `weights` for taps that lie `spacing` apart from the distance `first` on. They sum to one.
    pub fn weigh(&self, first: f64, spacing: f64, weights: &mut [f64]) {
        for (tap, distance) in weights.iter_mut().enumerate() {
            *distance = first + f64::from(tap as i32) * spacing;
        }
        (self.function)(weights, self.cubic_a);
        normalize(weights);
    }
}

/// Scales weights that are about 1 at most to sum to one. What is only rounding noise becomes exactly zero,
/// because a tap of weight zero must spread no NaN.
pub(crate) fn normalize(weights: &mut [f64]) {
    let scale = 1.0 / weights.iter().sum::<f64>();
    for weight in weights {
        *weight = if weight.abs() < 1e-13 { 0.0 } else { *weight * scale };
    }
}

fn each(distances: &mut [f64], function: impl Fn(f64) -> f64) {
    for distance in distances {
        *distance = function(distance.abs());
    }
}

fn triangle(x: f64) -> f64 {
    (1.0 - x).max(0.0)
}

fn keys(x: f64, a: f64) -> f64 {
    let near = (x - 1.0) * ((a + 2.0) * x * x - x - 1.0);
    let far = a * (x - 1.0) * (x - 2.0) * (x - 2.0);
    if x <= 1.0 {
        near
    } else if x < 2.0 {
        far
    } else {
        0.0
    }
}

fn mitchell(x: f64) -> f64 {
    let near = (7.0 / 6.0 * x - 2.0) * x * x + 8.0 / 9.0;
    let far = (x - 2.0) * (x - 2.0) * (4.0 / 9.0 - 7.0 / 18.0 * x);
    if x < 1.0 {
        near
    } else if x < 2.0 {
        far
    } else {
        0.0
    }
}

fn lanczos(x: f64, lobes: f64) -> f64 {
    let weight = sin_pi(x) * sin_pi(x * (1.0 / lobes)) * (lobes / (PI * PI)) / (x * x);
    if x < 1e-9 {
        1.0
    } else if x < lobes {
        weight
    } else {
        0.0
    }
}

/// `sin(πx)` to 1e-13. The system's `sin` differs between platforms, and weights may not.
fn sin_pi(x: f64) -> f64 {
    // Adding this leaves the nearest whole number in the lowest bits.
    const ROUNDER: f64 = 1.5 * (1u64 << 52) as f64;
    let rounded = x + ROUNDER;
    let angle = (x - (rounded - ROUNDER)) * PI;
    let mut series = 1.0;
    for n in [16.0, 14.0, 12.0, 10.0, 8.0, 6.0, 4.0, 2.0] {
        series = 1.0 - series * (angle * angle * (1.0 / (n * (n + 1.0))));
    }
    f64::from_bits((angle * series).to_bits() ^ (rounded.to_bits() << 63))
}
