//! Exact fractions. Sides have 31 bits and decimals at most 60, which keeps every product within 127.

use std::ops::{Add, Div, Mul, Sub};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Ratio {
    pub numerator: i128,
    /// Positive, and without a factor in common with the numerator.
    pub denominator: i128,
}

pub(crate) fn gcd(a: i128, b: i128) -> i128 {
    if b == 0 { a.abs() } else { gcd(b, divide(a, b.abs()).1) }
}

/// The quotient, rounded down, and the remainder. `divisor` is positive. Dividing 128 bits is slow, and seldom needed.
pub(super) fn divide(dividend: i128, divisor: i128) -> (i128, i128) {
    match (i64::try_from(dividend), i64::try_from(divisor)) {
        (_, Ok(1)) => (dividend, 0),
        (Ok(dividend), Ok(divisor)) => (dividend.div_euclid(divisor).into(), dividend.rem_euclid(divisor).into()),
        _ => (dividend.div_euclid(divisor), dividend.rem_euclid(divisor)),
    }
}

impl Ratio {
    pub const HALF: Self = Self { numerator: 1, denominator: 2 };

    pub fn new(numerator: i128, denominator: i128) -> Self {
        let common = gcd(numerator, denominator);
        let [numerator, denominator] = [numerator, denominator].map(|it| divide(it * denominator.signum(), common).0);
        Self { numerator, denominator }
    }

    /// The shortest decimal that prints as `value`, rounded to `decimals`. `value` is finite and below 10^12.
    pub fn from_decimal(value: f64, decimals: usize) -> Self {
        let mut text = value.to_string();
        let fraction_digits = |text: &str| text.find('.').map_or(0, |point| text.len() - point - 1);
        if fraction_digits(&text) > decimals {
            text = format!("{value:.decimals$}");
        }
        let digits = text.bytes().filter(u8::is_ascii_digit).fold(0, |sum, digit| sum * 10 + i128::from(digit - b'0'));
        Self::new(if value < 0.0 { -digits } else { digits }, 10i128.pow(fraction_digits(&text) as u32))
    }

    /// The simplest fraction that `value` could be with its rounding errors, by a continued fraction. 10 over 30 gives
    /// one third, which no decimal does. `value` lies between 2^-24 and 2^24.
    #[cfg(feature = "files")]
    pub fn simplest_near(value: f64) -> Self {
        const SCALE: i128 = 1 << 80;
        let (mut rest, mut divisor) = ((value * SCALE as f64) as i128, SCALE);
        let (mut previous, mut latest) = (Self { numerator: 0, denominator: 1 }, Self { numerator: 1, denominator: 0 });
        while (latest.to_f64() - value).abs() > 4.0 * f64::EPSILON * value {
            let whole = rest / divisor;
            (rest, divisor) = (divisor, rest % divisor);
            let numerator = whole * latest.numerator + previous.numerator;
            (previous, latest) =
                (latest, Self { numerator, denominator: whole * latest.denominator + previous.denominator });
        }
        latest
    }

    pub fn to_f64(self) -> f64 {
        self.numerator as f64 / self.denominator as f64
    }

    pub fn round_half_up(self) -> i128 {
        (2 * self.numerator + self.denominator).div_euclid(2 * self.denominator)
    }

    pub fn floor(self) -> i128 {
        self.numerator.div_euclid(self.denominator)
    }

    pub fn ceil(self) -> i128 {
        (self.numerator + self.denominator - 1).div_euclid(self.denominator)
    }

    pub fn exceeds(self, other: Self) -> bool {
        (self - other).numerator > 0
    }
}

impl From<u32> for Ratio {
    fn from(whole: u32) -> Self {
        Self { numerator: whole.into(), denominator: 1 }
    }
}

impl Add for Ratio {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        let common = gcd(self.denominator, other.denominator);
        let (widen_self, widen_other) = (divide(other.denominator, common).0, divide(self.denominator, common).0);
        Self::new(self.numerator * widen_self + other.numerator * widen_other, self.denominator * widen_self)
    }
}

impl Sub for Ratio {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        self.add(Self { numerator: -other.numerator, ..other })
    }
}

impl Mul for Ratio {
    type Output = Self;

    fn mul(self, other: Self) -> Self {
        let (a, b) = (Self::new(self.numerator, other.denominator), Self::new(other.numerator, self.denominator));
        Self { numerator: a.numerator * b.numerator, denominator: a.denominator * b.denominator }
    }
}

impl Div for Ratio {
    type Output = Self;

    fn div(self, other: Self) -> Self {
        self.mul(Self::new(other.denominator, other.numerator))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_factor_is_the_decimal_that_was_typed() {
        assert_eq!(Ratio::from_decimal(0.7, 17), Ratio::new(7, 10));
        assert_eq!((Ratio::from_decimal(0.7, 17) * 45.into()).round_half_up(), 32);
        assert_eq!(Ratio::from_decimal(0.1 + 0.2, 9), Ratio::new(3, 10));
    }

    #[cfg(feature = "files")]
    #[test]
    fn a_quotient_of_floats_becomes_the_fraction_that_was_meant() {
        assert_eq!(Ratio::simplest_near(10.0 / 30.0), Ratio::new(1, 3));
        assert_eq!(Ratio::simplest_near(0.3 / 0.1), Ratio::new(3, 1));
        assert_eq!(Ratio::simplest_near(0.001 / (1.0 / 3600.0)), Ratio::new(18, 5));
        let mut rng = fastrand::Rng::with_seed(1);
        for value in (0..1000).map(|_| (48.0 * rng.f64() - 24.0).exp2()) {
            let near = Ratio::simplest_near(value);
            assert!((near.to_f64() / value - 1.0).abs() < 1e-14 && near.numerator.max(near.denominator) < 1 << 57);
        }
    }
}
