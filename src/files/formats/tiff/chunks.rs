//! Strips and tiles, interleaved or planar, become samples with the values that were stored.

use std::ops::Range;
use std::sync::Mutex;

use super::codecs;
use super::storage::{Number, Storage, compression};
use crate::error::zeroed;
use crate::files::decode::Stream;
use crate::files::error::{Result, fail};
use crate::files::metadata::ifd::Reader;
use crate::sync::lock;
use crate::{Sample, SampleType};

pub(super) type File = Reader<Box<dyn Stream>>;

impl Storage {
    /// Fails unless the file has all of its strips or tiles.
    pub fn check_places(&self, file: &File) -> Result<()> {
        let [columns, rows, planes] = self.grid();
        let count = (columns * rows).saturating_mul(planes);
        if self.places.len() < count {
            fail!("it lists {} strips or tiles instead of {count}", self.places.len());
        }
        self.places[..count].iter().enumerate().try_for_each(|(index, &(at, len))| {
            let shown = self.chunk[1].min(self.size[1] as usize - index / columns % rows * self.chunk[1]);
            file.check(
                at,
                if self.compression == compression::NONE { len.min((shown * self.row_bytes()) as u64) } else { len },
            )
        })
    }

    /// Some rows of one column of chunks, at a chunk's width. Unless they are plain, the rows start with a chunk.
    pub fn read<T: Sample>(&self, file: &Mutex<File>, column: usize, rows: Range<usize>) -> Result<Vec<T>> {
        let ([columns, chunk_rows, planes], row_bytes, row_len) =
            (self.grid(), self.row_bytes(), self.chunk[0] * self.channels);
        let mut samples = Vec::new();
        for (plane, row) in (0..planes).flat_map(|plane| {
            (rows.start / self.chunk[1]..rows.end.div_ceil(self.chunk[1])).map(move |row| (plane, row))
        }) {
            let ((at, len), top) = (self.places[(plane * chunk_rows + row) * columns + column], row * self.chunk[1]);
            let own = rows.start.max(top)..rows.end.min(top + self.chunk[1]);
            let skipped = ((own.start - top) * row_bytes) as u64;
            let needed = if self.compression == compression::NONE {
                len.saturating_sub(skipped).min((own.len() * row_bytes) as u64)
            } else {
                len
            };
            // GDAL leaves out the tiles that hold no data.
            let mut bytes = Vec::new();
            if (at, len) != (0, 0) {
                let stored = lock(file).bytes(at.saturating_add(skipped), needed)?;
                bytes = codecs::expand(self, stored, own.len())?;
                bytes.chunks_exact_mut(row_bytes).for_each(|row| self.make_little_endian(row));
                if (T::TYPE, self.bits, planes, &own) == (SampleType::U8, 8, 1, &rows) {
                    bytes.truncate(rows.len() * row_len);
                    return Ok(bytemuck::allocation::cast_vec(bytes));
                }
            }
            if samples.is_empty() {
                samples = zeroed(rows.len() * row_len)?;
            }
            for (index, to) in
                samples.chunks_exact_mut(row_len).skip(own.start - rows.start).take(own.len()).enumerate()
            {
                match bytes.get(index * row_bytes..(index + 1) * row_bytes) {
                    Some(from) => self.unpack(from, &mut to[plane..], planes),
                    None => to[plane..]
                        .iter_mut()
                        .step_by(planes)
                        .for_each(|sample| *sample = self.stored(self.no_data.unwrap_or(0.0))),
                }
            }
        }
        Ok(samples)
    }

    /// Also undoes the predictor.
    fn make_little_endian(&self, row: &mut [u8]) {
        let (size, channels) = (self.bits / 8, self.chunk_channels());
        if self.predictor == 3 || self.predictor == 2 && size == 1 {
            integrate(row, channels, u8::wrapping_add);
        }
        if self.predictor == 3 {
            // The row holds all the samples' highest bytes, then all their second, and so on.
            let planes = row.to_vec();
            for (byte, plane) in planes.chunks_exact(row.len() / size).rev().enumerate() {
                row[byte..].iter_mut().step_by(size).zip(plane).for_each(|(to, &from)| *to = from);
            }
        } else if size > 1 && self.bits.is_multiple_of(8) {
            if self.is_big_endian {
                row.chunks_exact_mut(size).for_each(<[u8]>::reverse);
            }
            macro_rules! integrate {
                ($type:ty) => {
                    integrate(row.as_chunks_mut().0, channels, |a, b| {
                        <$type>::from_le_bytes(a).wrapping_add(<$type>::from_le_bytes(b)).to_le_bytes()
                    })
                };
            }
            match (self.predictor, size) {
                (2, 2) => integrate!(u16),
                (2, 4) => integrate!(u32),
                (2, _) => integrate!(u64),
                _ => {}
            }
        }
    }

    /// Fills every `step`th sample.
    fn unpack<T: Sample>(&self, row: &[u8], samples: &mut [T], step: usize) {
        let is_same_type = self.bits == 8 * size_of::<T>()
            && (T::TYPE != SampleType::F32 || self.number == Number::Float && self.no_data.is_none());
        if is_same_type && step == 1 && cfg!(target_endian = "little") {
            let bytes = bytemuck::cast_slice_mut(samples);
            return bytes.copy_from_slice(&row[..bytes.len()]);
        }
        for (index, sample) in samples.iter_mut().step_by(step).enumerate() {
            let (start, end) = (index * self.bits, (index + 1) * self.bits);
            let bytes = &row[start / 8..end.div_ceil(8)];
            let raw = if self.bits.is_multiple_of(8) {
                little_endian(bytes)
            } else {
                // Samples of other widths are packed from each byte's highest bit down.
                bytes.iter().fold(0, |raw, &byte| raw << 8 | u64::from(byte)) >> (end.next_multiple_of(8) - end)
                    & ((1 << self.bits) - 1)
            };
            *sample = self.stored(match (self.number, self.bits) {
                (Number::Unsigned, _) => raw as f64,
                (Number::Signed, bits) => ((raw << (64 - bits)) as i64 >> (64 - bits)) as f64,
                (Number::Float, 16) => half::f16::from_bits(raw as u16).into(),
                (Number::Float, 32) => f32::from_bits(raw as u32).into(),
                (Number::Float, _) => f64::from_bits(raw),
            });
        }
    }

    fn stored<T: Sample>(&self, value: f64) -> T {
        // The tag is a decimal, which must be rounded as the samples were before it can equal one.
        let is_missing = |marker: f64| {
            value == marker || (self.number, self.bits) == (Number::Float, 32) && value as f32 == narrowed(marker)
        };
        match T::TYPE {
            SampleType::U8 => bytemuck::cast(value as u8),
            SampleType::U16 => bytemuck::cast(value as u16),
            _ => bytemuck::cast(if self.no_data.is_some_and(is_missing) { f32::NAN } else { narrowed(value) }),
        }
    }
}

/// Adds to each sample the one a pixel before it.
fn integrate<T: Copy + Default>(row: &mut [T], channels: usize, add: impl Fn(T, T) -> T) {
    // With the sums in registers, no pixel waits for the one before to be stored.
    fn by_pixel<T: Copy + Default, const CHANNELS: usize>(row: &mut [T], add: impl Fn(T, T) -> T) {
        let mut sums = [T::default(); CHANNELS];
        for pixel in row.as_chunks_mut::<CHANNELS>().0 {
            sums = std::array::from_fn(|channel| add(sums[channel], pixel[channel]));
            *pixel = sums;
        }
    }
    match channels {
        1 => by_pixel::<T, 1>(row, add),
        3 => by_pixel::<T, 3>(row, add),
        4 => by_pixel::<T, 4>(row, add),
        _ => (channels..row.len()).for_each(|at| row[at] = add(row[at], row[at - channels])),
    }
}

/// What is finite stays so.
fn narrowed(value: f64) -> f32 {
    if value.is_finite() { (value as f32).clamp(f32::MIN, f32::MAX) } else { value as f32 }
}

fn little_endian(bytes: &[u8]) -> u64 {
    bytes.iter().rev().fold(0, |number, &byte| number << 8 | u64::from(byte))
}
