//! The kinds of formula that a method can have.

#[derive(Clone, Copy)]
pub(crate) enum Formula {
    /// A function of distance, which the picture is convolved with.
    Kernel(Kernel),
    Nearest,
    Spline,
    Area,
    /// A network that doubles the picture, before another method takes it to its size.
    Neural,
}

#[derive(Clone, Copy)]
pub(crate) struct Kernel {
    /// The distance from which the weight is zero.
    pub radius: usize,
    /// Replaces each distance by its weight. It takes many at once, so that the formula is vectorised.
    pub weights: fn(distances: &mut [f64], a: f64),
}

/// The [`Formula`] of a method's radius and its function `weight(x, a)`, where `x` is a distance of zero or more and
/// `a` is `--cubic-a`.
macro_rules! kernel {
    ($radius:ident, $weight:ident) => {{
        assert!(matches!($radius, 1.0 | 2.0 | 3.0 | 4.0), "the kernels are unrolled for a radius of 1, 2, 3 or 4");
        $crate::methods::formula::Formula::Kernel($crate::methods::formula::Kernel {
            radius: $radius as usize,
            weights: |distances, a| distances.iter_mut().for_each(|x| *x = $weight(x.abs(), a)),
        })
    }};
}
pub(super) use kernel;

impl Kernel {
    pub fn weight(self, distance: f64, a: f64) -> f64 {
        let mut weight = [distance];
        (self.weights)(&mut weight, a);
        weight[0]
    }

    /// Fills `weights` for taps that lie `spacing` apart from the distance `first` on. They are scaled to sum to one,
    /// and their sum before that is returned.
    pub fn fill_weights(self, a: f64, first: f64, spacing: f64, weights: &mut [f64]) -> f64 {
        for (tap, distance) in weights.iter_mut().enumerate() {
            *distance = first + f64::from(tap as i32) * spacing;
        }
        (self.weights)(weights, a);
        normalize(weights)
    }
}

/// Scales weights that are about 1 at most to sum to one. Returns the sum that they had.
pub(crate) fn normalize(weights: &mut [f64]) -> f64 {
    let sum: f64 = weights.iter().sum();
    let scale = 1.0 / sum;
    for weight in weights {
        *weight = scaled(*weight, scale);
    }
    sum
}

/// What is only rounding noise becomes exactly zero, because a tap of weight zero must spread no NaN.
pub(crate) fn scaled(weight: f64, scale: f64) -> f64 {
    if weight.abs() < 1e-13 { 0.0 } else { weight * scale }
}
