//! The planes that a JPEG stores become pixels. Chroma is upsampled and converted as libjpeg does it, to the last bit.

use std::ops::Range;

use libjpeg_turbo_rs::simd::SimdRoutines;

use crate::cpu::simd::{Instructions, Simd, with_simd};
use crate::files::decode::Streamed;
use crate::{PixelFormat, Rect, SampleType, Source, SourceResult};

/// All rows of a component, or some.
pub(super) struct Plane {
    pub samples: Vec<u8>,
    pub stride: usize,
    /// The first row in `samples`.
    pub top: usize,
    /// Along each axis, the first number of samples covers the second number of pixels.
    pub ratios: [[usize; 2]; 2],
}

pub(super) struct Planes {
    pub planes: Vec<Plane>,
    size: [u32; 2],
    is_ycbcr: bool,
    instructions: Instructions,
    routines: SimdRoutines,
}

/// Working space for a row of one plane.
#[derive(Default)]
struct Upsampled {
    sums: Vec<u16>,
    samples: Vec<u8>,
}

impl Planes {
    pub fn new(planes: Vec<Plane>, size: [u32; 2], is_ycbcr: bool) -> Self {
        let (instructions, routines) = (Instructions::best().narrower(), libjpeg_turbo_rs::simd::detect());
        Self { planes, size, is_ycbcr, instructions, routines }
    }

    /// The planes must hold the rows of `rect`, and where chroma is interpolated, the one above and the one below.
    pub fn to_pixels(&self, rect: Rect, bytes: &mut [u8]) {
        with_simd!(self.instructions, simd => simd.vectorize(#[inline(always)] || self.fill(rect, bytes)), else self.fill(rect, bytes))
    }

    #[inline(always)]
    fn fill(&self, rect: Rect, bytes: &mut [u8]) {
        let (width, channels) = (rect.width as usize, self.planes.len());
        let (columns, mut space) = (rect.x as usize..rect.x as usize + width, <[Upsampled; 4]>::default());
        let mut rgb = vec![0; if self.is_ycbcr && channels == 4 { 3 * width } else { 0 }];
        for (y, out) in (rect.y as usize..).zip(bytes.chunks_exact_mut(width * channels)) {
            let mut rows = [&[][..]; 4];
            for ((row, plane), space) in rows.iter_mut().zip(&self.planes).zip(&mut space) {
                *row = plane.upsampled(self.size, y, columns.clone(), space);
            }
            match (&rows[..channels], self.is_ycbcr) {
                ([grey], _) => out.copy_from_slice(grey),
                ([luma, cb, cr], true) => self.routines.ycbcr_to_rgb_row(luma, cb, cr, out, width),
                ([luma, cb, cr, black], true) => {
                    self.routines.ycbcr_to_rgb_row(luma, cb, cr, &mut rgb, width);
                    for ((inks, [red, green, blue]), &black) in
                        out.as_chunks_mut().0.iter_mut().zip(rgb.as_chunks().0).zip(*black)
                    {
                        *inks = [!red, !green, !blue, black];
                    }
                }
                (rows, _) => {
                    for (channel, row) in rows.iter().enumerate() {
                        out[channel..].iter_mut().step_by(channels).zip(*row).for_each(|(to, &from)| *to = from);
                    }
                }
            }
        }
    }
}

impl Plane {
    /// Part of row `y` of a picture of `size`, with a sample for each pixel.
    #[inline(always)]
    fn upsampled<'a>(&'a self, size: [u32; 2], y: usize, columns: Range<usize>, space: &'a mut Upsampled) -> &'a [u8] {
        let [width, height] =
            [0, 1].map(|axis| (size[axis] as usize * self.ratios[axis][0]).div_ceil(self.ratios[axis][1]));
        let row = |y: usize| &self.samples[(y - self.top) * self.stride..][..width];
        let sample_of = |axis: usize, pixel: usize| pixel * self.ratios[axis][0] / self.ratios[axis][1];
        let factors = self.ratios.map(|[samples, pixels]| if pixels % samples == 0 { pixels / samples } else { 0 });
        let (near, is_upper) = (row(sample_of(1, y)), y.is_multiple_of(2));
        let far = || row(if is_upper { (y / 2).saturating_sub(1) } else { (y / 2 + 1).min(height - 1) });
        // The biases alternate, so that rounding has no drift.
        match factors {
            [1, 1] => &near[columns],
            [2, 1] if width > 2 => space.doubled([near, near], columns, [4, 8]),
            [2, 2] if width > 2 => space.doubled([near, far()], columns, [8, 7]),
            [1, 2] => {
                let (bias, pairs) = (if is_upper { 1 } else { 2 }, near[columns.clone()].iter().zip(&far()[columns]));
                space.samples.clear();
                space.samples.extend(pairs.map(|(&near, &far)| ((weighted(near, far) + bias) >> 2) as u8));
                &space.samples
            }
            // Only a reduced picture of 4:2:2 has two rows of chroma for one of pixels.
            [1, _] if self.ratios[1][0] == 2 * self.ratios[1][1] => {
                let pairs = near[columns.clone()].iter().zip(&row(2 * y + 1)[columns]);
                space.samples.clear();
                space.samples.extend(
                    pairs.map(|(&upper, &lower)| ((u16::from(upper) + u16::from(lower) + y as u16 % 2) / 2) as u8),
                );
                &space.samples
            }
            _ => {
                space.samples.clear();
                space.samples.extend(columns.map(|x| near[sample_of(0, x)]));
                &space.samples
            }
        }
    }
}

#[inline(always)]
fn weighted(near: u8, far: u8) -> u16 {
    3 * u16::from(near) + u16::from(far)
}

impl Upsampled {
    /// Interpolates between two rows, and then to twice their width.
    #[inline(always)]
    fn doubled(&mut self, [near, far]: [&[u8]; 2], columns: Range<usize>, biases: [u16; 2]) -> &[u8] {
        let (first, count) = (columns.start / 2, columns.end.div_ceil(2) - columns.start / 2);
        self.sums.resize(count + 2, 0);
        self.samples.resize(2 * count, 0);
        let sums = &mut self.sums[..];
        for (sum, (&near, &far)) in sums[1..=count].iter_mut().zip(near[first..].iter().zip(&far[first..])) {
            *sum = weighted(near, far);
        }
        [sums[0], sums[count + 1]] =
            [first.saturating_sub(1), (first + count).min(near.len() - 1)].map(|x| weighted(near[x], far[x]));
        let neighbours = sums.iter().zip(&sums[1..]).zip(&sums[2..]);
        for (pair, ((before, own), after)) in self.samples.as_chunks_mut().0.iter_mut().zip(neighbours) {
            *pair = ((3 * own + before + biases[0]) >> 4 | (3 * own + after + biases[1]) >> 4 << 8).to_le_bytes();
        }
        &self.samples[columns.start % 2..][..columns.len()]
    }
}

/// Whole planes take less memory than their pixels, so each rectangle is converted as it is read.
impl Source for Planes {
    fn size(&self) -> (u32, u32) {
        self.size.into()
    }

    fn format(&self) -> PixelFormat {
        PixelFormat::conventional(SampleType::U8, self.planes.len())
    }

    fn read(&self, rect: Rect, bytes: &mut [u8]) -> SourceResult {
        self.to_pixels(rect, bytes);
        Ok(())
    }
}

impl Streamed for Planes {}
