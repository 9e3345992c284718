//! Filtered pixels become the samples of a video frame's planes.

use super::destination::Band;
use super::planned::ReadyJob;
use crate::pixels::{Layout, RawMut};
use crate::plan::{LevelWeights, to_video_level};
use crate::{Result, Sample, SampleType};

/// The work is done in bands of about this size, which stay in a core's cache.
const BAND_BYTES: usize = 512 << 10;
const MIN_BAND_ROWS: usize = 16;

/// Runs a job that was planned for `T`, and stores its pixels in one plane, or each of its `levels` in a plane of its own.
pub(super) fn convert<T: Sample>(
    job: ReadyJob<'_>,
    levels: &[LevelWeights],
    mut planes: Vec<(Layout, RawMut<'_>)>,
) -> Result<()> {
    let (output, layout) = (job.output(), planes[0].0);
    let mut colours = output.format.colours().cycle();
    let channels = [(); 3].map(|()| colours.next().unwrap_or(0));
    let encode = |band: Band<'_, T>| {
        let pixels = (band.as_slice(), output.format.channels, channels);
        Vec::from_iter(levels.chunks(layout.format.channels).map(|levels| match (layout.format.sample, levels) {
            (SampleType::U8, &[only]) => to_samples::<T, 1, 1>(pixels, [only]),
            (SampleType::U8, _) => to_samples::<T, 2, 1>(pixels, [levels[0], levels[1]]),
            (_, &[only]) => to_samples::<T, 1, 2>(pixels, [only]),
            _ => to_samples::<T, 2, 2>(pixels, [levels[0], levels[1]]),
        }))
    };
    let band_rows = (BAND_BYTES / output.row_bytes()).max(MIN_BAND_ROWS) as u32;
    job.stream(band_rows, encode, |band, encoded| {
        for ((_, plane), bytes) in planes.iter_mut().zip(encoded) {
            for (y, row) in (band.top() as usize..).zip(bytes.chunks_exact(layout.row_bytes())) {
                plane.row(y).copy_from_slice(row);
            }
        }
        Ok(())
    })
}

/// The bytes of a plane with `CHANNELS` samples of `BYTES` each. `colours` says which of a pixel's `len` samples count.
fn to_samples<T: Sample, const CHANNELS: usize, const BYTES: usize>(
    (pixels, len, colours): (&[T], usize, [usize; 3]),
    levels: [LevelWeights; CHANNELS],
) -> Vec<u8> {
    let mut bytes = vec![0; pixels.len() / len * CHANNELS * BYTES];
    // With constants for the usual layouts, the compiler vectorises the loop.
    match (len, colours) {
        (1, _) => store_samples::<T, CHANNELS, BYTES>(pixels, 1, [0, 0, 0], levels, &mut bytes),
        (2, [0, 1, 0]) => store_samples::<T, CHANNELS, BYTES>(pixels, 2, [0, 1, 0], levels, &mut bytes),
        (3, [0, 1, 2]) => store_samples::<T, CHANNELS, BYTES>(pixels, 3, [0, 1, 2], levels, &mut bytes),
        (4, [0, 1, 2]) => store_samples::<T, CHANNELS, BYTES>(pixels, 4, [0, 1, 2], levels, &mut bytes),
        _ => store_samples::<T, CHANNELS, BYTES>(pixels, len, colours, levels, &mut bytes),
    }
    bytes
}

#[inline(always)]
fn store_samples<T: Sample, const CHANNELS: usize, const BYTES: usize>(
    pixels: &[T],
    len: usize,
    colours: [usize; 3],
    levels: [LevelWeights; CHANNELS],
    bytes: &mut [u8],
) {
    let sample = if BYTES == 1 { SampleType::U8 } else { SampleType::U16 };
    for (pixel, to) in pixels.chunks_exact(len).zip(bytes.chunks_exact_mut(CHANNELS * BYTES)) {
        let values = colours.map(|channel| pixel[channel].into() as f32 * T::TYPE.full_scale().recip());
        for (weights, to) in levels.into_iter().zip(to.chunks_exact_mut(BYTES)) {
            match to_video_level(values, weights, sample) {
                level if BYTES == 1 => to[0] = level as u8,
                level => to.copy_from_slice(&level.to_ne_bytes()),
            }
        }
    }
}
