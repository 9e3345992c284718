//! YCbCr becomes RGB, where no JPEG decoder has done that. A chroma sample serves all pixels of its block, as in libtiff.

use std::ops::Range;
use std::sync::Mutex;

use super::chunks::{File, Unpacked};
use super::storage::{Storage, photometric};
use crate::Sample;
use crate::files::error::{Result, fail};
use crate::files::metadata::Number;
use crate::files::metadata::ifd::tag;
use crate::memory::zeroed;

pub(super) struct YCbCr {
    /// The shares of red, green and blue in luma.
    coefficients: [f64; 3],
    /// For each channel, the stored levels of black and white, or of no colour and the most.
    levels: [[f64; 2]; 3],
    /// The width and height of the pixels that share their chroma.
    block: [usize; 2],
    /// Empty where there are no such blocks.
    parts: Vec<Part>,
}

/// Some of the strips or tiles, described as a picture of their own: a plane, or all blocks as pixels of many channels.
struct Part {
    storage: Storage,
    /// How many pixels of the page one of its own spans.
    span: [usize; 2],
}

impl YCbCr {
    pub fn new(storage: &Storage) -> Result<Self> {
        let directory = &storage.directory;
        if storage.number != Number::Unsigned || !matches!(storage.bits, 8 | 16) {
            fail!(Unsupported: "YCbCr TIFF is supported only with unsigned samples of 8 or 16 bits");
        }
        let block = match directory.numbers(tag::YCBCR_SUBSAMPLING)[..] {
            [] => [2, 2],
            [width @ (1 | 2 | 4), height @ (1 | 2 | 4)] => [width as usize, height as usize],
            _ => fail!("its chroma subsampling is not by 1, 2 or 4"),
        };
        let coefficients = match directory.fractions(tag::YCBCR_COEFFICIENTS)[..] {
            [red, green, blue] if green > 0.0 => [red, green, blue],
            _ => [0.299, 0.587, 0.114],
        };
        let full = storage.form().full_scale();
        let middle = (full + 1.0) / 2.0;
        let levels = match *directory.fractions(tag::REFERENCE_LEVELS).as_chunks().0 {
            // Some writers give the levels of bytes whatever the depth is.
            [luma, blue, red] if [luma, blue, red].iter().all(|[low, high]| low < high && *high > full / 256.0) => {
                [luma, blue, red]
            }
            _ => [[0.0, full], [middle, full], [middle, full]],
        };
        let parts = if block == [1, 1] {
            Vec::new()
        } else if storage.is_planar {
            let count = storage.grid()[0] * storage.grid()[1];
            let plane =
                |(plane, places)| Part::new(storage, if matches!(plane, 1 | 2) { block } else { [1, 1] }, 1, places);
            storage.places.chunks(count).take(storage.channels).enumerate().map(plane).collect()
        } else if storage.channels == 3 && storage.predictor == 1 {
            vec![Part::new(storage, block, block[0] * block[1] + 2, &storage.places)]
        } else {
            fail!(Unsupported: "subsampled, interleaved YCbCr TIFF is not supported with a predictor or further channels");
        };
        Ok(Self { coefficients, levels, block, parts })
    }

    /// As [`Storage::read`], in RGB.
    pub fn read<T: Sample + Unpacked>(
        &self,
        storage: &Storage,
        file: &Mutex<File>,
        column: usize,
        rows: Range<usize>,
    ) -> Result<Vec<T>> {
        let mut samples: Vec<T> = match self.parts.is_empty() {
            true => storage.read(file, column, rows)?,
            false => self.read_subsampled(storage, file, column, rows)?,
        };
        let (full, [of_red, of_green, of_blue]) = (f64::from(T::TYPE.full_scale()), self.coefficients);
        let ranges = [full, (full - 1.0) / 2.0, (full - 1.0) / 2.0];
        for pixel in samples.chunks_exact_mut(storage.channels) {
            let [luma, cb, cr] = [0, 1, 2].map(|channel| {
                let [low, high] = self.levels[channel];
                (pixel[channel].into() - low) / (high - low) * ranges[channel]
            });
            let (red, blue) = (luma + 2.0 * (1.0 - of_red) * cr, luma + 2.0 * (1.0 - of_blue) * cb);
            let green = (luma - of_red * red - of_blue * blue) / of_green;
            pixel[..3].copy_from_slice(&[red, green, blue].map(T::rounded));
        }
        Ok(samples)
    }

    fn read_subsampled<T: Unpacked>(
        &self,
        storage: &Storage,
        file: &Mutex<File>,
        column: usize,
        rows: Range<usize>,
    ) -> Result<Vec<T>> {
        let (row_len, [width, height]) = (storage.chunk[0] * storage.channels, self.block);
        let mut samples = zeroed(rows.len() * row_len)?;
        for (plane, part) in self.parts.iter().enumerate() {
            let (top, channels) = (part.row(storage, rows.start), part.storage.channels);
            let stored = part.storage.read::<T>(file, column, top..part.row(storage, rows.end - 1) + 1)?;
            for (y, row) in rows.clone().zip(samples.chunks_exact_mut(row_len)) {
                let stored = &stored[(part.row(storage, y) - top) * part.storage.chunk[0] * channels..];
                for (x, pixel) in row.chunks_exact_mut(storage.channels).enumerate() {
                    match &stored[x / part.span[0] * channels..][..channels] {
                        [sample] => pixel[plane] = *sample,
                        [lumas @ .., cb, cr] => {
                            let luma = lumas[y % storage.chunk[1] % height * width + x % width];
                            pixel.copy_from_slice(&[luma, *cb, *cr]);
                        }
                        [] => {}
                    }
                }
            }
        }
        Ok(samples)
    }
}

impl Part {
    fn new(page: &Storage, span: [usize; 2], channels: usize, places: &[(u64, u64)]) -> Self {
        let chunk = [0, 1].map(|axis| page.chunk[axis].div_ceil(span[axis]));
        let size = [0, 1].map(|axis| (page.grid()[axis] * chunk[axis]) as u32);
        let (photometric, places) = (photometric::BLACK_IS_ZERO, places.into());
        Self { storage: Storage { size, channels, photometric, is_planar: false, chunk, places, ..page.clone() }, span }
    }

    /// Its own row for a row of the page. Blocks start anew in each strip or tile.
    fn row(&self, page: &Storage, y: usize) -> usize {
        y / page.chunk[1] * self.storage.chunk[1] + y % page.chunk[1] / self.span[1]
    }
}
