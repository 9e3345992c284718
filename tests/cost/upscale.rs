//! An 8× upscale of a photo that is 6,000 pixels wide, from a file to a file. The benchmark runs all 4,000 rows of it.

use wgpu_resample::{Access, Backend, Band, PixelFormat, Rect, Resampler, Resize, SampleType, Source, SourceResult};

use crate::trace::Call;

pub const WIDTH: u32 = 6000;
pub const FACTOR: u32 = 8;
/// What a PNG or a TIFF of that width is written in.
const BAND_ROWS: u32 = 16;
/// Our smallest.
const WORKGROUP_SIZE: u64 = 64;

/// Noise that comes from the top down, as a decoder's rows do.
struct Photo {
    height: u32,
}

impl Source for Photo {
    fn size(&self) -> (u32, u32) {
        (WIDTH, self.height)
    }

    fn format(&self) -> PixelFormat {
        PixelFormat::new(SampleType::U8, 3)
    }

    fn access(&self) -> Access {
        Access::Forward
    }

    fn read(&self, rect: Rect, bytes: &mut [u8]) -> SourceResult {
        for (index, byte) in (rect.y * WIDTH * 3..).zip(bytes) {
            *byte = (index.wrapping_mul(index).wrapping_mul(0x9e37_79b9) >> 24) as u8;
        }
        Ok(())
    }
}

/// A checksum of each band.
pub fn upscale(height: u32, backend: Backend) -> Vec<u64> {
    let checksum = |band: Band<'_, u8>| {
        let words = band.as_slice().as_chunks().0.iter().map(|&bytes| u64::from_le_bytes(bytes));
        words.fold(0, |sum: u64, word| sum.rotate_left(5).wrapping_add(word))
    };
    let (mut resampler, mut sums) = (Resampler::builder().backend(backend).threads(2).build().unwrap(), Vec::new());
    let keep = |_: Band<'_, u8>, sum| {
        sums.push(sum);
        Ok(())
    };
    resampler.stream_from(&Photo { height }, &Resize::by(FACTOR.into()), BAND_ROWS, checksum, keep).unwrap();
    sums
}

/// How a job has fed its device.
#[derive(Debug, PartialEq)]
pub struct Feeding {
    pub submissions: usize,
    /// Those that copy the tile before as they compute their own. The other copy is the completion counter's.
    pub overlapping: usize,
    pub fewest_invocations: u64,
}

impl Feeding {
    pub fn of(calls: &[Call]) -> Self {
        let submissions = Vec::from_iter(calls.split_inclusive(|&call| call == Call::Submit));
        let overlaps = |calls: &&&[Call]| matches!(calls, [Call::Copy, Call::Copy, Call::Dispatch { .. }, ..]);
        let invocations = calls.iter().filter_map(|call| match call {
            Call::Dispatch { workgroups } => Some(workgroups * WORKGROUP_SIZE),
            _ => None,
        });
        Self {
            submissions: submissions.len(),
            overlapping: submissions.iter().filter(overlaps).count(),
            fewest_invocations: invocations.min().unwrap_or(0),
        }
    }
}
