//! From a filtered pixel to a sample of a video frame. Its twin is `to_video_level` in `shaders/store.wgsl`.

use crate::SampleType;

/// How much a pixel's three values, each from 0 to 1, and 1 count in one of a frame's samples as it is stored.
pub(crate) type LevelWeights = [f32; 4];

/// A 16-bit sample keeps 10 bits, at its top.
#[inline(always)]
pub(crate) fn to_video_level(values: [f32; 3], weights: LevelWeights, sample: SampleType) -> u16 {
    let (step, highest) = if sample == SampleType::U8 { (1.0, 255.0) } else { (64.0, 1023.0) };
    // Unlike `clamp`, this turns NaN into zero.
    let within = |value: f32, highest: f32| if value > 0.0 { value.min(highest) } else { 0.0 };
    let [a, b, c] = values.map(|value| within(value, 1.0));
    let stored = weights[0] * a + weights[1] * b + weights[2] * c + weights[3];
    within(stored / step + 0.5, highest) as u16 * step as u16
}
