//! What the stored samples mean: grey or colour as they are, entries of a palette, or inks.

use std::ops::Range;
use std::sync::Mutex;

use super::chunks::File;
use super::storage::photometric::*;
use super::storage::{Number, Storage, compression};
use crate::files::decode::Pixels;
use crate::files::decode::cmyk::Press;
use crate::files::error::{Result, fail};
use crate::files::memory;
use crate::files::metadata::ifd::tag;
use crate::{Sample, SampleType};

pub(super) enum Colours {
    Direct,
    /// Of 8 bits, unless it has more to say.
    Palette(Vec<u64>, SampleType),
    Inks(Press),
}

impl Colours {
    pub fn new(storage: &Storage, profile: Option<&[u8]>) -> Result<Self> {
        let (&Storage { channels, bits, photometric, .. }, directory) = (storage, &storage.directory);
        let colours = match photometric {
            WHITE_IS_ZERO | BLACK_IS_ZERO => 1,
            PALETTE if storage.number == Number::Unsigned && bits <= 16 && channels <= 2 => 1,
            RGB => 3,
            YCBCR if storage.compression == compression::JPEG && !storage.is_planar => 3,
            YCBCR => fail!(Unsupported: "YCbCr TIFF is supported only when it is interleaved and JPEG-coded"),
            INKS if directory.number(tag::INK_SET).unwrap_or(1) == 1 => 4,
            8..=10 => fail!(Unsupported: "Lab TIFF is not supported"),
            other => fail!(Unsupported:
                "TIFF of the photometric interpretation {other} with {channels} channels of {bits} bits is not supported"
            ),
        };
        if channels < colours || channels > 4.max(colours + 1) {
            fail!(
                Unsupported: "it has {channels} bands, and a picture of its kind can have {colours} to {} channels",
                4.max(colours + 1)
            );
        }

        Ok(match photometric {
            INKS if storage.is_measurement() && storage.number != Number::Float => {
                fail!(Unsupported: "CMYK TIFF of signed or wide integers is not supported")
            }
            INKS => Self::Inks(Press::new(profile)),
            PALETTE => {
                let mut palette = directory.numbers(tag::PALETTE);
                if palette.len() < 3 << bits {
                    fail!("its palette has {} values instead of {}", palette.len(), 3 << bits);
                }
                // Some writers store 8-bit values as they are, and some shift them without filling the low byte.
                if palette.iter().all(|&value| value < 256) {
                    palette.iter_mut().for_each(|value| *value <<= 8);
                }
                let is_shallow = palette.iter().all(|value| value % 256 == 0 || value % 257 == 0);
                Self::Palette(palette, if is_shallow { SampleType::U8 } else { SampleType::U16 })
            }
            _ => Self::Direct,
        })
    }

    /// The channels and the sample type of the pixels.
    pub fn format(&self, storage: &Storage) -> (usize, SampleType) {
        let sample = match storage.bits {
            _ if storage.is_measurement() => SampleType::F32,
            ..=8 => SampleType::U8,
            _ => SampleType::U16,
        };
        match self {
            Self::Direct => (storage.channels, sample),
            Self::Palette(_, sample) => (storage.channels + 2, *sample),
            Self::Inks(_) => (storage.channels - 1, sample),
        }
    }

    /// The pixels of what [`Storage::read`] reads.
    pub fn read(&self, storage: &Storage, file: &Mutex<File>, column: usize, rows: Range<usize>) -> Result<Pixels> {
        let (size, (channels, sample)) = ([storage.chunk[0] as u32, rows.len() as u32], self.format(storage));
        let Self::Palette(palette, _) = self else {
            return match sample {
                SampleType::U8 => self.convert(scaled(storage.read::<u8>(file, column, rows)?, storage), size, storage),
                SampleType::U16 => {
                    self.convert(scaled(storage.read::<u16>(file, column, rows)?, storage), size, storage)
                }
                _ => self.convert(storage.read::<f32>(file, column, rows)?, size, storage),
            };
        };
        let (indices, entries) = (storage.read::<u16>(file, column, rows)?, 1usize << storage.bits);
        let colours = indices.chunks_exact(storage.channels).flat_map(|pixel| {
            let alpha = pixel.get(1).map(|&alpha| u64::from(alpha) * 65535 / (entries as u64 - 1));
            [0, 1, 2]
                .map(|channel| palette[channel * entries + usize::from(pixel[0]) % entries])
                .into_iter()
                .chain(alpha)
        });
        let len = indices.len() / storage.channels * channels;
        match sample {
            SampleType::U8 => {
                Pixels::new(memory::collected(len, colours.map(|value| (value >> 8) as u8))?, size, channels)
            }
            _ => Pixels::new(memory::collected(len, colours.map(|value| value as u16))?, size, channels),
        }
    }

    fn convert<T: Sample>(&self, samples: Vec<T>, size: [u32; 2], storage: &Storage) -> Result<Pixels> {
        match self {
            Self::Inks(press) => press.print(&samples, size, storage.channels),
            _ => Pixels::new(samples, size, storage.channels),
        }
    }
}

/// Stretches samples of few bits over their type's range, with white at the top.
fn scaled<T: Sample + Into<u32> + TryFrom<u32>>(mut samples: Vec<T>, storage: &Storage) -> Vec<T> {
    let (from, to) = ((1u32 << storage.bits) - 1, T::TYPE.full_scale() as u32);
    if from != to || storage.photometric == WHITE_IS_ZERO {
        for pixel in samples.chunks_exact_mut(storage.channels) {
            for (channel, sample) in pixel.iter_mut().enumerate() {
                let level = (Into::<u32>::into(*sample) * to + from / 2) / from;
                let level =
                    if storage.photometric == WHITE_IS_ZERO && channel == 0 { to - level.min(to) } else { level };
                *sample = T::try_from(level).unwrap_or(*sample);
            }
        }
    }
    samples
}
