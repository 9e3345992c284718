//! Doubles become floats of 32 bits, unless those would be infinite or lose the whole picture.

use std::ops::Range;
use std::sync::Mutex;

use super::chunks::{File, narrowed};
use super::storage::{Storage, compression};
use crate::files::decode::Body;
use crate::files::error::{Result, fail};
use crate::sync::lock;
use crate::{Rect, memory};

const SMALLEST: f64 = f32::MIN_POSITIVE as f64;

#[derive(Default)]
pub(super) struct Doubles {
    /// The page's mask. What it hides may have any value.
    pub mask: Option<Body>,
    /// Whether no sample of the page reaches `SMALLEST`, once that has been asked.
    is_all_tiny: Mutex<Option<bool>>,
}

impl Doubles {
    /// As [`Storage::read`].
    pub fn read(&self, storage: &Storage, file: &Mutex<File>, column: usize, rows: Range<usize>) -> Result<Vec<f32>> {
        const ADVICE: &str = "only nearest into a TIFF can copy them";
        let values = storage.read::<f64>(file, column, rows.clone())?;
        let largest = self.largest(&values, storage, column, rows)?;
        if (largest as f32).is_infinite() {
            fail!(Unsupported: "its samples reach {largest:e}, above the range of the 32-bit floats that are filtered; {ADVICE}");
        }
        if largest > 0.0 && largest < SMALLEST && self.is_all_tiny(storage, file)? {
            fail!(Unsupported: "its samples are all below {SMALLEST:.1e}, under the range of the 32-bit floats that are filtered; {ADVICE}");
        }
        Ok(memory::collected(values.len(), values.into_iter().map(narrowed))?)
    }

    /// The largest magnitude among the finite, valid samples that lie inside the picture.
    fn largest(&self, values: &[f64], storage: &Storage, column: usize, rows: Range<usize>) -> Result<f64> {
        let left = column * storage.chunk[0];
        let width = storage.chunk[0].min(storage.size[0] as usize - left);
        let mut is_valid = vec![1; width * rows.len()];
        if let Some(mask) = &self.mask {
            let rect = Rect::new(left as u32, rows.start as u32, width as u32, rows.len() as u32);
            mask.source().read(rect, &mut is_valid)?;
        }
        // Alpha would hide that all the values are tiny.
        let (mut largest, alpha) = (0.0, storage.marked_alpha().map(|(channel, _)| channel));
        for (row, is_valid) in values.chunks(storage.chunk[0] * storage.channels).zip(is_valid.chunks(width)) {
            for (pixel, _) in row.chunks(storage.channels).zip(is_valid).filter(|(_, is_valid)| **is_valid != 0) {
                for (_, value) in pixel.iter().enumerate().filter(|&(at, it)| Some(at) != alpha && it.is_finite()) {
                    largest = value.abs().max(largest);
                }
            }
        }
        Ok(largest)
    }

    fn is_all_tiny(&self, storage: &Storage, file: &Mutex<File>) -> Result<bool> {
        let mut known = lock(&self.is_all_tiny);
        if let Some(answer) = *known {
            return Ok(answer);
        }
        // A plain strip may be the whole picture.
        let step = if storage.compression == compression::NONE { 16 } else { storage.chunk[1] };
        let height = storage.size[1] as usize;
        for rows in (0..height).step_by(step).map(|top| top..height.min(top + step)) {
            for column in 0..storage.grid()[0] {
                let values = storage.read::<f64>(file, column, rows.clone())?;
                if self.largest(&values, storage, column, rows.clone())? >= SMALLEST {
                    return Ok(*known.insert(false));
                }
            }
        }
        Ok(*known.insert(true))
    }
}
