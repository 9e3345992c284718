//! A PNG may say that it has video's narrow range, with black at 16 and white at 235 of 255. It is read as full range.

use crate::{PixelFormat, Sample, SampleType};

pub(super) fn is_narrow(info: &png::Info<'_>) -> bool {
    info.coding_independent_code_points.is_some_and(|it| !it.is_video_full_range_image)
}

pub(super) fn expanded(level: f64, sample: SampleType) -> f64 {
    let full = f64::from(sample.full_scale());
    ((level / ((full + 1.0) / 256.0) - 16.0) / 219.0 * full).round().clamp(0.0, full)
}

/// Alpha always has the full range.
pub(super) fn expand<T: Sample>(bytes: &mut [u8], format: PixelFormat) {
    let colours = format.colours().count();
    for pixel in bytes.chunks_exact_mut(format.pixel_bytes()) {
        for sample in pixel.chunks_exact_mut(size_of::<T>()).take(colours) {
            let level = expanded(bytemuck::pod_read_unaligned::<T>(sample).into(), format.sample);
            sample.copy_from_slice(bytemuck::bytes_of(&T::rounded(level)));
        }
    }
}
