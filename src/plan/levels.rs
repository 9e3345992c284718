//! From a filtered pixel to a sample of a video frame. Its twin is `to_video_level` in `shaders/store.wgsl`.

use crate::SampleType;

/// The coefficients of a pixel's three values (0 to 1), and an offset, which give one stored sample of a frame.
pub(crate) type LevelWeights = [f32; 4];

/// The smallest `f32` that has no fraction.
const WHOLE: f32 = (1 << 23) as f32;

/// A 16-bit sample keeps 10 bits, at its top.
#[inline(always)]
pub(crate) fn to_video_level(values: [f32; 3], weights: LevelWeights, sample: SampleType) -> u16 {
    let (step, highest) = if sample == SampleType::U8 { (1.0, 255.0) } else { (64.0, 1023.0) };
    let [a, b, c] = values.map(|value| within(value, 1.0));
    let stored = weights[0] * a + weights[1] * b + weights[2] * c + weights[3];
    let level = within(stored / step, highest);
    // Adding 2^23 leaves the nearest whole number in the lowest bits, without the range checks of a cast, which do not
    // vectorise. It takes ties to even.
    let nearest = level + WHOLE;
    let is_tie_below = level - (nearest - WHOLE) == 0.5;
    (nearest.to_bits() as u16 + u16::from(is_tie_below)) * step as u16
}

/// Unlike `clamp`, this turns NaN into zero.
#[inline(always)]
fn within(value: f32, highest: f32) -> f32 {
    let positive = if value > 0.0 { value } else { 0.0 };
    if positive < highest { positive } else { highest }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_level_is_rounded_half_up_and_clamped() {
        let level = |stored: f32, sample| to_video_level([f32::NAN, 2.0, -1.0], [9.0, stored, 9.0, 0.0], sample);
        assert_eq!(
            [-3.0, 0.49, 0.5, 1.5, 2.5, 254.5, 300.0].map(|it| level(it, SampleType::U8)),
            [0, 0, 1, 2, 3, 255, 255]
        );
        assert_eq!([31.0, 32.0, 160.0, 65535.0].map(|it| level(it, SampleType::U16)), [0, 64, 192, 65472]);
    }
}
