//! What the stored samples mean: grey or colour as they are, entries of a palette, inks, or another colour model.

use std::ops::Range;
use std::sync::Mutex;

use super::chunks::File;
use super::doubles::Doubles;
use super::lab;
use super::storage::photometric::*;
use super::storage::{Storage, compression};
use super::ycbcr::YCbCr;
use crate::files::decode::cmyk::Press;
use crate::files::decode::{Pixels, Reading, with_pixels};
use crate::files::error::{Result, fail};
use crate::files::metadata::ifd::tag;
use crate::files::metadata::{Form, Meaning, Number};
use crate::pixels::MAX_CHANNELS;
use crate::{Sample, SampleType, memory};

pub(super) enum Colours {
    Direct,
    /// The entries, and U8 if all of them fit 8 bits, else U16.
    Palette(Vec<[u16; 4]>, SampleType),
    Indices(Vec<[u16; 4]>),
    /// Samples of 32 or 64 bits, each in words of 16.
    Words,
    Doubles(Doubles),
    Inks(Press),
    Lab,
    YCbCr(YCbCr),
}

impl Colours {
    pub fn new(storage: &Storage, reading: Reading) -> Result<Self> {
        let (&Storage { channels, bits, photometric, .. }, directory) = (storage, &storage.directory);
        let is_supported = match photometric {
            WHITE_IS_ZERO | BLACK_IS_ZERO | RGB | YCBCR => true,
            PALETTE => storage.number == Number::Unsigned && bits <= 16 && channels <= 2,
            INKS => directory.number(tag::INK_SET).unwrap_or(1) == 1,
            LAB..=ITU_LAB => matches!((storage.number, bits), (Number::Unsigned, 8 | 16) | (Number::Float, 32)),
            _ => false,
        };
        if !is_supported {
            fail!(Unsupported:
                "TIFF of the photometric interpretation {photometric} with {channels} channels of {bits} bits is not supported"
            );
        }
        let colours = storage.colour_channels();
        if channels > MAX_CHANNELS {
            fail!(Unsupported: "its {channels} bands pass the limit of {MAX_CHANNELS}");
        } else if channels < colours {
            fail!(Unsupported: "it has {channels} bands, and a picture of its kind has at least {colours}");
        }
        Ok(match (photometric, reading) {
            (INKS, _) if storage.form().is_measurement() && storage.number != Number::Float => {
                fail!(Unsupported: "CMYK TIFF of signed or wide integers is not supported")
            }
            (INKS, Reading::Usual) => Self::Inks(Press::new(directory.bytes(tag::PROFILE))),
            (PALETTE, _) => {
                let (levels, count) = (directory.numbers(tag::PALETTE), 1 << bits);
                if levels.len() < 3 * count {
                    fail!("its palette has {} values instead of {}", levels.len(), 3 * count);
                }
                // Some writers store 8-bit values as they are, and some shift them without filling the low byte.
                let shift = if levels.iter().all(|&level| level < 256) { 8 } else { 0 };
                let level = |at: usize| (levels[at] << shift) as u16;
                let palette = Vec::from_iter(
                    (0..count).map(|at| [level(at), level(count + at), level(2 * count + at), u16::MAX]),
                );
                let is_shallow = palette.as_flattened().iter().all(|level| level % 256 == 0 || level % 257 == 0);
                match reading {
                    Reading::Stored => Self::Indices(palette),
                    _ => Self::Palette(palette, if is_shallow { SampleType::U8 } else { SampleType::U16 }),
                }
            }
            (LAB..=ITU_LAB, _) => Self::Lab,
            (YCBCR, _) if storage.compression != compression::JPEG || storage.is_planar => {
                Self::YCbCr(YCbCr::new(storage)?)
            }
            (_, Reading::Stored) if storage.form().bytes() >= 4 && photometric != INKS => Self::Words,
            _ if (storage.number, bits) == (Number::Float, 64) => Self::Doubles(Doubles::default()),
            _ => Self::Direct,
        })
    }

    /// How the samples are stored, unless that is just as they are decoded.
    pub fn form(&self, storage: &Storage) -> Option<Form> {
        let mut form = storage.form();
        match self {
            Self::Palette(..) if storage.channels > 1 => return None,
            Self::Palette(palette, _) | Self::Indices(palette) => form.meaning = Meaning::Index(palette.clone()),
            _ if storage.photometric == INKS => form.meaning = Meaning::Ink,
            _ if form.is_measurement() => form.bits = 8 * form.bytes(),
            _ => {}
        }
        Some(form).filter(|form| *form != Form::of(Self::Direct.format(storage).1))
    }

    /// The channels and the sample type of the pixels.
    pub fn format(&self, storage: &Storage) -> (usize, SampleType) {
        let sample = match storage.bits {
            _ if storage.form().is_measurement() => SampleType::F32,
            ..=8 => SampleType::U8,
            _ => SampleType::U16,
        };
        match self {
            Self::Direct | Self::Indices(_) | Self::Doubles(_) | Self::Lab | Self::YCbCr(_) => {
                (storage.channels, sample)
            }
            Self::Words => (storage.channels * storage.form().bytes() / 2, SampleType::U16),
            Self::Palette(_, sample) => (storage.channels + 2, *sample),
            Self::Inks(_) => (storage.channels - 1, sample),
        }
    }

    /// The pixels of what [`Storage::read`] reads, in the memory of `spare` if that fits.
    pub fn read(
        &self,
        storage: &Storage,
        file: &Mutex<File>,
        column: usize,
        rows: Range<usize>,
        spare: Option<Pixels>,
    ) -> Result<Pixels> {
        let (size, (channels, sample)) = ([storage.chunk[0] as u32, rows.len() as u32], self.format(storage));
        let palette = match (self, sample) {
            (Self::Palette(palette, _), _) => palette,
            (Self::Indices(_), SampleType::U8) => {
                return Pixels::new(storage.read::<u8>(file, column, rows)?, size, channels);
            }
            (Self::Indices(_), _) => return Pixels::new(storage.read::<u16>(file, column, rows)?, size, channels),
            (Self::Words, _) => {
                let words = match storage.form().bytes() {
                    4 => bytemuck::pod_collect_to_vec(&storage.read::<u32>(file, column, rows)?),
                    _ => bytemuck::pod_collect_to_vec(&storage.read::<u64>(file, column, rows)?),
                };
                return Pixels::new::<u16>(words, size, channels);
            }
            (Self::Doubles(doubles), _) => {
                return Pixels::new(doubles.read(storage, file, column, rows)?, size, channels);
            }
            (Self::YCbCr(model), SampleType::U8) => {
                return Pixels::new(model.read::<u8>(storage, file, column, rows)?, size, channels);
            }
            (Self::YCbCr(model), _) => {
                return Pixels::new(model.read::<u16>(storage, file, column, rows)?, size, channels);
            }
            (_, SampleType::U8) => {
                let samples = storage.read_into::<u8>(file, column, rows, samples_of(spare))?;
                return self.convert(scaled(samples, storage), size, storage);
            }
            (_, SampleType::U16) => {
                let samples = storage.read_into::<u16>(file, column, rows, samples_of(spare))?;
                return self.convert(scaled(samples, storage), size, storage);
            }
            _ => return self.convert(storage.read_into::<f32>(file, column, rows, samples_of(spare))?, size, storage),
        };
        let indices = storage.read::<u16>(file, column, rows)?;
        let colours = indices.chunks_exact(storage.channels).flat_map(|pixel| {
            let alpha = pixel.get(1).map(|&alpha| (u32::from(alpha) * 65535 / (palette.len() as u32 - 1)) as u16);
            palette[usize::from(pixel[0]) % palette.len()].into_iter().take(3).chain(alpha)
        });
        let len = indices.len() / storage.channels * channels;
        match sample {
            SampleType::U8 => {
                Pixels::new(memory::collected(len, colours.map(|value| (value >> 8) as u8))?, size, channels)
            }
            _ => Pixels::new(memory::collected(len, colours)?, size, channels),
        }
    }

    fn convert<T: Sample>(&self, mut samples: Vec<T>, size: [u32; 2], storage: &Storage) -> Result<Pixels> {
        match self {
            Self::Inks(press) => return press.print(&samples, size, storage.channels, storage.associated_alpha()),
            Self::Lab => lab::to_srgb(&mut samples, storage),
            _ => {}
        }
        Pixels::new(samples, size, storage.channels)
    }
}

/// None if they have another type.
fn samples_of<T: Sample>(pixels: Option<Pixels>) -> Vec<T> {
    let cast = |pixels| with_pixels!(pixels, image => bytemuck::allocation::try_cast_vec(image.into_vec()).ok());
    pixels.and_then(cast).unwrap_or_default()
}

/// Stretches samples of few bits over their type's range, with white at the top.
fn scaled<T: Sample + Into<u32> + TryFrom<u32>>(mut samples: Vec<T>, storage: &Storage) -> Vec<T> {
    let (from, to) = ((1u32 << storage.bits) - 1, T::TYPE.full_scale() as u32);
    if from != to {
        for sample in &mut samples {
            *sample = T::try_from((Into::<u32>::into(*sample) * to + from / 2) / from).unwrap_or(*sample);
        }
    }
    if storage.photometric == WHITE_IS_ZERO {
        let alpha = storage.associated_alpha();
        for pixel in samples.chunks_exact_mut(storage.channels) {
            let white = alpha.map_or(to, |channel| pixel[channel].into());
            pixel[0] = T::try_from(white.saturating_sub(pixel[0].into())).unwrap_or(pixel[0]);
        }
    }
    samples
}
