//! What the samples of the first directory mean.

use super::storage::photometric::*;
use super::storage::{Number, Storage, compression};
use crate::files::decode::{Limit, Picture, Pixels, Stream, cmyk};
use crate::files::error::{Result, fail};
use crate::files::memory;
use crate::files::metadata::Exif;
use crate::files::metadata::ifd::{Directory, Reader, tag};
use crate::{Alpha, Sample, SampleType};

pub(crate) fn read(input: &mut dyn Stream, limit: Limit) -> Result<Picture> {
    let (mut reader, mut damaged) = (Reader::new(input)?, Vec::new());
    let directory = reader.directory(reader.first_directory, &mut damaged)?;
    // The others only describe the picture, and programs often copy a pointer without what it points to.
    if let Some(tag) = damaged.iter().find(|tag| tag::FOR_PIXELS.contains(tag)) {
        fail!("it is damaged or cut short: its field {tag} cannot be read");
    }
    let has_more = has_more_pages(&mut reader, directory.next);
    let no_data =
        directory.bytes(tag::NO_DATA).map(|text| String::from_utf8_lossy(text).trim_matches(['\0', ' ']).to_owned());
    let storage =
        Storage::new(&directory, reader.is_big_endian, no_data.as_deref().and_then(|text| text.parse().ok()), limit)?;
    let Storage { size, channels, bits, photometric, .. } = storage;
    let profile = directory.bytes(tag::PROFILE);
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
    let is_measurement = storage.number != Number::Unsigned || bits > 16;
    let picture = match bits {
        _ if is_measurement => direct(storage.read::<f32>(reader)?, &storage, profile)?,
        _ if photometric == PALETTE => {
            limit.check(size.map(u64::from), channels + 2)?;
            Picture::new(through_palette(&storage.read(reader)?, &storage, &directory)?)
        }
        ..=8 => direct(scaled(storage.read::<u8>(reader)?, &storage), &storage, profile)?,
        _ => direct(scaled(storage.read::<u16>(reader)?, &storage), &storage, profile)?,
    };
    let extra = directory.numbers(tag::EXTRA_SAMPLES);
    let mut picture = picture.with_alpha(match extra.last() {
        Some(1) => Alpha::Premultiplied,
        Some(2) => Alpha::Straight,
        // Old writers leave a fourth channel of RGB undeclared, and libtiff takes it for alpha.
        None if photometric == RGB => Alpha::Straight,
        _ => Alpha::None,
    });
    if let Some(value) = no_data.as_ref().filter(|_| !is_measurement) {
        picture.warnings.push(format!(
            "its no-data value {value} is an unsigned integer, which only --method nearest keeps from being blended"
        ));
    }
    picture.metadata.no_data = no_data.map(|value| if is_measurement { "nan".into() } else { value });
    picture.orientation = directory.orientation();
    let metadata = &mut picture.metadata;
    metadata.profile = profile.filter(|_| photometric != INKS).map(<[u8]>::to_vec);
    (metadata.resolution, metadata.exif) = (directory.resolution(), Exif::from_tiff(&directory));
    metadata
        .uncarried
        .extend(tag::GEO.iter().any(|tag| directory.fields.contains_key(tag)).then_some("GeoTIFF georeferencing"));
    metadata.uncarried.extend(directory.bytes(tag::XMP).map(|_| "XMP"));
    let name = |&tag: &u16| match tag {
        tag::EXIF => "EXIF directory".into(),
        tag::GPS => "GPS directory".into(),
        tag::PROFILE => "colour profile".into(),
        tag => format!("field {tag}"),
    };
    picture
        .warnings
        .extend(damaged.iter().take(8).map(|tag| format!("its {} is damaged, and is not kept whole", name(tag))));
    picture.warn_of_more_pictures(has_more);
    Ok(picture)
}

/// Overviews and masks are no pages.
fn has_more_pages(reader: &mut Reader<&mut dyn Stream>, mut next: u64) -> bool {
    const REDUCED_OR_MASK: u64 = 0b101;
    for _ in 0..64 {
        let Some(Ok(directory)) = (next != 0).then(|| reader.directory(next, &mut Vec::new())) else { break };
        if directory.number(tag::SUBFILE_TYPE).unwrap_or(0) & REDUCED_OR_MASK == 0 {
            return true;
        }
        next = directory.next;
    }
    false
}

/// Stretches samples of few bits over their type's range, with white at the top.
fn scaled<T: Sample + Into<u32> + TryFrom<u32>>(mut samples: Vec<T>, storage: &Storage<'_>) -> Vec<T> {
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

fn direct<T: Sample>(samples: Vec<T>, storage: &Storage<'_>, profile: Option<&[u8]>) -> Result<Picture> {
    match storage.photometric {
        INKS if T::TYPE == SampleType::F32 && storage.number != Number::Float => {
            fail!(Unsupported: "CMYK TIFF of signed or wide integers is not supported")
        }
        INKS => cmyk::to_picture(&samples, storage.size, storage.channels, profile),
        _ => Ok(Picture::new(Pixels::new(samples, storage.size, storage.channels)?)),
    }
}

/// In 8 bits unless the palette has more to say.
fn through_palette(indices: &[u16], storage: &Storage<'_>, directory: &Directory) -> Result<Pixels> {
    let (mut palette, entries) = (directory.numbers(tag::PALETTE), 1usize << storage.bits);
    if palette.len() < 3 * entries {
        fail!("its palette has {} values instead of {}", palette.len(), 3 * entries);
    }
    // Some writers store 8-bit values as they are, and some shift them without filling the low byte.
    if palette.iter().all(|&value| value < 256) {
        palette.iter_mut().for_each(|value| *value <<= 8);
    }
    let colours = indices.chunks_exact(storage.channels).flat_map(|pixel| {
        let alpha = pixel.get(1).map(|&alpha| u64::from(alpha) * 65535 / (entries as u64 - 1));
        [0, 1, 2].map(|channel| palette[channel * entries + usize::from(pixel[0]) % entries]).into_iter().chain(alpha)
    });
    let len = indices.len() / storage.channels * (storage.channels + 2);
    if palette.iter().all(|value| value % 256 == 0 || value % 257 == 0) {
        Pixels::new(
            memory::collected(len, colours.map(|value| (value >> 8) as u8))?,
            storage.size,
            storage.channels + 2,
        )
    } else {
        Pixels::new(memory::collected(len, colours.map(|value| value as u16))?, storage.size, storage.channels + 2)
    }
}
