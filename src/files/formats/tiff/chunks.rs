//! Strips and tiles, interleaved or planar, become one array of samples with the values that were stored.

use std::sync::Mutex;

use rayon::prelude::*;

use super::codecs;
use super::storage::{Number, Storage, compression};
use crate::error::zeroed;
use crate::files::decode::Stream;
use crate::files::error::{Result, fail};
use crate::files::metadata::ifd::Reader;
use crate::sync::lock;
use crate::{Sample, SampleType};

impl Storage<'_> {
    pub fn read<T: Sample>(&self, reader: Reader<&mut dyn Stream>) -> Result<Vec<T>> {
        let [width, height] = self.size.map(|side| side as usize);
        let (columns, rows, planes) =
            (width.div_ceil(self.chunk[0]), height.div_ceil(self.chunk[1]), self.channels / self.chunk_channels());
        if self.places.len() < columns * rows * planes {
            fail!("it lists {} strips or tiles instead of {}", self.places.len(), columns * rows * planes);
        }
        let (mut samples, reader) = (zeroed::<T>(width * height * self.channels)?, Mutex::new(reader));
        let fetch = |at: u64, len: u64| lock(&reader).bytes(at, len);
        let (row_len, row_bytes) = (width * self.channels, self.row_bytes());
        samples.par_chunks_mut(self.chunk[1] * row_len).enumerate().try_for_each(|(row, samples)| -> Result<()> {
            for (plane, column) in (0..planes).flat_map(|plane| (0..columns).map(move |column| (plane, column))) {
                let (at, len) = self.places[(plane * rows + row) * columns + column];
                let left = column * self.chunk[0];
                let part = left * self.channels + plane..width.min(left + self.chunk[0]) * self.channels;
                if (at, len) == (0, 0) {
                    // GDAL leaves out the tiles that hold no data.
                    let rows = samples.chunks_mut(row_len).flat_map(|row| row[part.clone()].iter_mut().step_by(planes));
                    rows.for_each(|sample| *sample = self.stored(self.no_data.unwrap_or(0.0)));
                    continue;
                }
                // A plain strip may be the whole picture, so it is read a little at a time.
                let is_plain = self.compression == compression::NONE;
                let rows_at_once = if is_plain { ((1 << 20) / row_bytes).max(1) } else { self.chunk[1] };
                for (index, samples) in samples.chunks_mut(rows_at_once * row_len).enumerate() {
                    let (rows, skipped) = (samples.len() / row_len, (index * rows_at_once * row_bytes) as u64);
                    let len = if is_plain { len.saturating_sub(skipped).min((rows * row_bytes) as u64) } else { len };
                    let mut bytes = codecs::expand(self, fetch(at.saturating_add(skipped), len)?, rows)?;
                    for (from, to) in bytes.chunks_exact_mut(row_bytes).zip(samples.chunks_mut(row_len)) {
                        self.make_little_endian(from);
                        self.unpack(from, &mut to[part.clone()], planes);
                    }
                }
            }
            Ok(())
        })?;
        Ok(samples)
    }

    /// Also undoes the predictor.
    fn make_little_endian(&self, row: &mut [u8]) {
        let (size, channels) = (self.bits / 8, self.chunk_channels());
        if self.predictor == 3 || self.predictor == 2 && size == 1 {
            for at in channels..row.len() {
                row[at] = row[at].wrapping_add(row[at - channels]);
            }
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
            for at in (channels * size..row.len()).step_by(size).filter(|_| self.predictor == 2) {
                let sum =
                    little_endian(&row[at..][..size]).wrapping_add(little_endian(&row[at - channels * size..][..size]));
                row[at..][..size].copy_from_slice(&sum.to_le_bytes()[..size]);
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

/// What is finite stays so.
fn narrowed(value: f64) -> f32 {
    if value.is_finite() { (value as f32).clamp(f32::MIN, f32::MAX) } else { value as f32 }
}

fn little_endian(bytes: &[u8]) -> u64 {
    bytes.iter().rev().fold(0, |number, &byte| number << 8 | u64::from(byte))
}
