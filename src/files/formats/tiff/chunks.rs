//! Strips and tiles, interleaved or planar, become samples with the values that were stored.

use std::ops::Range;
use std::sync::Mutex;

use super::codecs;
use super::integrate::{integrate, integrate_bytes};
use super::storage::{Storage, compression};
use crate::files::decode::Stream;
use crate::files::error::{Result, fail};
use crate::files::metadata::Number;
use crate::files::metadata::bytes::{big_endian, little_endian};
use crate::files::metadata::ifd::IfdReader;
use crate::memory::zeroed;
use crate::sync::lock;

pub(super) type File = IfdReader<Stream>;

/// What a sample is read as. An unsigned integer takes its bits, and a float its value.
pub(super) trait Unpacked: bytemuck::Pod {
    fn from_bits(bits: u64, storage: &Storage) -> Self;

    fn is_as_stored(storage: &Storage) -> bool {
        storage.bits == 8 * size_of::<Self>()
    }
}

macro_rules! takes_bits {
    ($($type:ty),+) => {$(
        impl Unpacked for $type {
            fn from_bits(bits: u64, _: &Storage) -> Self {
                bits as Self
            }
        }
    )+};
}
takes_bits!(u8, u16, u32, u64);

impl Unpacked for f64 {
    fn from_bits(raw: u64, storage: &Storage) -> Self {
        let value = storage.number.value(storage.bits, raw);
        // The tag is a decimal, which has been rounded as the samples were.
        let is_missing = storage.no_data.is_some_and(|marker| raw == storage.absent || value == 0.0 && marker == 0.0);
        if is_missing { f64::NAN } else { value }
    }

    fn is_as_stored(storage: &Storage) -> bool {
        (storage.number, storage.bits) == (Number::Float, 64) && storage.no_data.is_none_or(f64::is_nan)
    }
}

impl Unpacked for f32 {
    fn from_bits(raw: u64, storage: &Storage) -> Self {
        narrowed(<f64 as Unpacked>::from_bits(raw, storage))
    }

    fn is_as_stored(storage: &Storage) -> bool {
        (storage.number, storage.bits) == (Number::Float, 32) && storage.no_data.is_none_or(f64::is_nan)
    }
}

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
    pub fn read<T: Unpacked>(&self, file: &Mutex<File>, column: usize, rows: Range<usize>) -> Result<Vec<T>> {
        self.read_into(file, column, rows, Vec::new())
    }

    /// As [`Self::read`], in the memory of `samples` if that has the right length.
    pub fn read_into<T: Unpacked>(
        &self,
        file: &Mutex<File>,
        column: usize,
        rows: Range<usize>,
        mut samples: Vec<T>,
    ) -> Result<Vec<T>> {
        let ([columns, chunk_rows, planes], row_bytes, row_len) =
            (self.grid(), self.row_bytes(), self.chunk[0] * self.channels);
        if samples.len() != rows.len() * row_len {
            samples = zeroed(rows.len() * row_len)?;
        }
        for (plane, row) in (0..planes).flat_map(|plane| {
            (rows.start / self.chunk[1]..rows.end.div_ceil(self.chunk[1])).map(move |row| (plane, row))
        }) {
            let (place, top) = (self.places[(plane * chunk_rows + row) * columns + column], row * self.chunk[1]);
            let own = rows.start.max(top)..rows.end.min(top + self.chunk[1]);
            let samples = &mut samples[(own.start - rows.start) * row_len..][..own.len() * row_len];
            if place == (0, 0) {
                // GDAL leaves out the tiles that hold no data.
                samples[plane..]
                    .iter_mut()
                    .step_by(planes)
                    .for_each(|sample| *sample = T::from_bits(self.absent, self));
            } else if T::is_as_stored(self) && planes == 1 && cfg!(target_endian = "little") {
                self.read_chunk(file, place, own.start - top, bytemuck::cast_slice_mut(samples))?;
            } else {
                let mut bytes = zeroed(own.len() * row_bytes)?;
                self.read_chunk(file, place, own.start - top, &mut bytes)?;
                for (from, to) in bytes.chunks_exact(row_bytes).zip(samples.chunks_exact_mut(row_len)) {
                    self.unpack(from, &mut to[plane..], planes);
                }
            }
        }
        Ok(samples)
    }

    /// Fills `bytes` with little-endian rows. Only a plain chunk can start below its first.
    fn read_chunk(&self, file: &Mutex<File>, (at, len): (u64, u64), first_row: usize, bytes: &mut [u8]) -> Result<()> {
        let skipped = (first_row * self.row_bytes()) as u64;
        let needed = if self.compression == compression::NONE {
            len.saturating_sub(skipped).min(bytes.len() as u64)
        } else {
            len
        };
        let stored = lock(file).bytes(at.saturating_add(skipped), needed)?;
        codecs::expand(self, stored, bytes)?;
        bytes.chunks_exact_mut(self.row_bytes()).for_each(|row| self.make_little_endian(row));
        Ok(())
    }

    /// Whether the chunks are JPEGs that can be decoded at a smaller size, as the first tells.
    pub fn has_reducible_chunks(&self, file: &Mutex<File>) -> bool {
        let first =
            self.places.iter().find(|&&place| place != (0, 0)).filter(|_| self.compression == compression::JPEG);
        let data = first.and_then(|&(at, len)| lock(file).bytes(at, len).ok());
        data.and_then(|data| codecs::open_jpeg(self, &data).ok()).is_some_and(|jpeg| jpeg.can_reduce())
    }

    /// Also undoes the predictor.
    fn make_little_endian(&self, row: &mut [u8]) {
        let (size, channels) = (self.bits / 8, self.chunk_channels());
        if self.predictor == 3 || self.predictor == 2 && size == 1 {
            integrate_bytes(row, channels);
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
    fn unpack<T: Unpacked>(&self, row: &[u8], samples: &mut [T], step: usize) {
        let samples = samples.iter_mut().step_by(step);
        macro_rules! whole_bytes {
            ($type:ty) => {
                samples
                    .zip(row.as_chunks().0)
                    .for_each(|(to, &from)| *to = T::from_bits(<$type>::from_le_bytes(from).into(), self))
            };
        }
        match self.bits {
            8 => whole_bytes!(u8),
            16 => whole_bytes!(u16),
            32 => whole_bytes!(u32),
            bits => {
                for (index, sample) in samples.enumerate() {
                    let (start, end) = (index * bits, (index + 1) * bits);
                    let bytes = &row[start / 8..end.div_ceil(8)];
                    let raw = if bits.is_multiple_of(8) {
                        little_endian(bytes)
                    } else {
                        // Samples of other widths are packed from each byte's highest bit down.
                        big_endian(bytes) >> (end.next_multiple_of(8) - end) & ((1 << bits) - 1)
                    };
                    *sample = T::from_bits(raw, self);
                }
            }
        }
    }
}

/// What is finite stays so.
pub(super) fn narrowed(value: f64) -> f32 {
    if value.is_finite() { (value as f32).clamp(f32::MIN, f32::MAX) } else { value as f32 }
}
