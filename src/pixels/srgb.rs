//! The sRGB transfer curve, mirrored below zero and continued above one.

pub(crate) fn srgb_to_linear(value: f64) -> f64 {
    if value.abs() <= 0.04045 { value / 12.92 } else { ((value.abs() + 0.055) / 1.055).powf(2.4).copysign(value) }
}

pub(crate) fn linear_to_srgb(value: f64) -> f64 {
    if value.abs() <= 0.04045 / 12.92 {
        value * 12.92
    } else {
        (1.055 * value.abs().powf(1.0 / 2.4) - 0.055).copysign(value)
    }
}
