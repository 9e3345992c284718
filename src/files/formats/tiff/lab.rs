//! CIELAB becomes sRGB. Its white is taken to be D50, as ICC profiles and Photoshop have it.

use super::storage::Storage;
use super::storage::photometric::{ICC_LAB, ITU_LAB};
use crate::{Sample, SampleType, Transfer};

pub(super) const WARNING: &str = "its Lab colours are converted to sRGB";

/// From XYZ, as shares of D50's, to linear sRGB. It includes Bradford's adaptation, and each row sums to one.
const TO_SRGB: [[f64; 3]; 3] =
    [[3.021_727, -1.616_867, -0.404_860], [-0.943_748, 1.916_141, 0.027_607], [0.069_371, -0.228_991, 1.159_620]];

/// Converts each pixel where it lies. Lightness alone becomes grey.
pub(super) fn to_srgb<T: Sample>(samples: &mut [T], storage: &Storage) {
    let (colours, alpha, full) = (storage.colour_channels(), storage.associated_alpha(), T::TYPE.full_scale());
    for pixel in samples.chunks_exact_mut(storage.channels) {
        let opacity = alpha.map_or(1.0, |channel| pixel[channel].into() / f64::from(full));
        let mut lab = [0.0; 3];
        for channel in (0..colours).filter(|_| opacity > 0.0) {
            lab[channel] = decoded(pixel[channel].into(), channel, T::TYPE, storage.photometric) / opacity;
        }
        for (sample, light) in pixel[..colours].iter_mut().zip(linear_srgb(lab)) {
            *sample = T::rounded(Transfer::Srgb.encode(light) * opacity * f64::from(full));
        }
    }
}

/// L from 0 to 100, or a or b around zero.
fn decoded(stored: f64, channel: usize, sample: SampleType, photometric: u64) -> f64 {
    let full = f64::from(sample.full_scale());
    let (levels, unit) = (full + 1.0, (full + 1.0) / 256.0);
    match (photometric, channel) {
        _ if sample == SampleType::F32 => stored,
        (ICC_LAB, 0) => 100.0 * stored / (255.0 * unit),
        (_, 0) => 100.0 * stored / full,
        (ICC_LAB, _) => stored / unit - 128.0,
        (ITU_LAB, 1) => 170.0 * (stored - levels / 2.0) / full,
        (ITU_LAB, _) => 200.0 * (stored - levels * 3.0 / 8.0) / full,
        _ if stored >= levels / 2.0 => (stored - levels) / unit,
        _ => stored / unit,
    }
}

fn linear_srgb([lightness, a, b]: [f64; 3]) -> [f64; 3] {
    const KNEE: f64 = 6.0 / 29.0;
    let root = (lightness + 16.0) / 116.0;
    let cubed = |root: f64| if root > KNEE { root * root * root } else { 3.0 * KNEE * KNEE * (root - 4.0 / 29.0) };
    let [x, y, z] = [root + a / 500.0, root, root - b / 200.0].map(cubed);
    TO_SRGB.map(|[of_x, of_y, of_z]| of_x * x + of_y * y + of_z * z)
}
