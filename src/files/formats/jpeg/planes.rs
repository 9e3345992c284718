//! A large JPEG, held as the planes that it stores. The decoder would keep those and their RGB at once, so each rectangle
//! is converted as it is read, to the same bytes.

use libjpeg_turbo_rs::{ColorSpace, Decoder, RawImage};

use super::scans::check;
use crate::files::decode::Streamed;
use crate::files::error::Result;
use crate::memory::zeroed;
use crate::{PixelFormat, Rect, SampleType, Source, SourceResult};

pub(super) struct Planes {
    raw: RawImage,
    /// How many pixels share a chroma sample along each axis.
    factors: [usize; 2],
}

impl Planes {
    /// Grey, 4:4:4, 4:2:2 and 4:2:0.
    pub fn can_hold(decoder: &Decoder<'_>) -> bool {
        let header = decoder.header();
        let factors = Vec::from_iter(header.components.iter().map(|it| [it.horizontal_sampling, it.vertical_sampling]));
        let is_usual = match decoder.jpeg_color_space() {
            ColorSpace::Grayscale => factors == [[1, 1]],
            ColorSpace::YCbCr => matches!(factors[..], [[1, 1] | [2, 1] | [2, 2], [1, 1], [1, 1]]),
            _ => false,
        };
        is_usual && header.precision == 8 && !header.is_lossless && header.width > 16
    }

    pub fn decode(decoder: Decoder<'_>) -> Result<Self> {
        let luma = &decoder.header().components[0];
        let factors = [luma.horizontal_sampling, luma.vertical_sampling].map(usize::from);
        let (raw, warnings) = decoder.decode_raw_with_warnings()?;
        check(&warnings).map(|()| Self { raw, factors })
    }

    fn row(&self, plane: usize, y: usize) -> &[u8] {
        &self.raw.planes[plane][y * self.raw.plane_widths[plane]..]
    }

    /// A chroma row at full resolution, from sample `first` on, as libjpeg interpolates it. `sums` is working space.
    fn upsample(&self, plane: usize, y: usize, first: usize, sums: &mut [u16], out: &mut [u8]) {
        let [columns, rows] = [self.raw.width.div_ceil(2), self.raw.height.div_ceil(self.factors[1])];
        let (near, far, biases) = match self.factors[1] {
            1 => (y, y, [4, 8]),
            _ => {
                (y / 2, if y.is_multiple_of(2) { (y / 2).saturating_sub(1) } else { (y / 2 + 1).min(rows - 1) }, [8, 7])
            }
        };
        let ([near, far], count) = ([near, far].map(|y| &self.row(plane, y)[..columns]), sums.len() - 2);
        let sum = |near: u8, far: u8| 3 * u16::from(near) + u16::from(far);
        sums[1..=count]
            .iter_mut()
            .zip(near[first..].iter().zip(&far[first..]))
            .for_each(|(to, (&near, &far))| *to = sum(near, far));
        [sums[0], sums[count + 1]] =
            [first.saturating_sub(1), (first + count).min(columns - 1)].map(|x| sum(near[x], far[x]));
        for (pair, ((before, own), after)) in
            out.as_chunks_mut().0.iter_mut().zip(sums.iter().zip(&sums[1..]).zip(&sums[2..]))
        {
            *pair = ((3 * own + before + biases[0]) >> 4 | (3 * own + after + biases[1]) >> 4 << 8).to_le_bytes();
        }
    }
}

impl Source for Planes {
    fn size(&self) -> (u32, u32) {
        (self.raw.width as u32, self.raw.height as u32)
    }

    fn format(&self) -> PixelFormat {
        PixelFormat::new(SampleType::U8, self.raw.planes.len())
    }

    fn read(&self, rect: Rect, bytes: &mut [u8]) -> SourceResult {
        let (x, width, routines) = (rect.x as usize, rect.width as usize, libjpeg_turbo_rs::simd::detect());
        let count = (x + width).div_ceil(2) - x / 2;
        let (mut sums, mut cb, mut cr) = (zeroed(count + 2)?, zeroed(2 * count)?, zeroed(2 * count)?);
        for (y, out) in (rect.y as usize..).zip(bytes.chunks_exact_mut(width * self.raw.planes.len())) {
            let stored = |plane| &self.row(plane, y)[x..][..width];
            if self.raw.planes.len() == 1 {
                out.copy_from_slice(stored(0));
            } else if self.factors == [1, 1] {
                routines.ycbcr_to_rgb_row(stored(0), stored(1), stored(2), out, width);
            } else {
                self.upsample(1, y, x / 2, &mut sums, &mut cb);
                self.upsample(2, y, x / 2, &mut sums, &mut cr);
                routines.ycbcr_to_rgb_row(stored(0), &cb[x % 2..], &cr[x % 2..], out, width);
            }
        }
        Ok(())
    }
}

impl Streamed for Planes {}
