//! BMP. It is written with a version 5 header, which holds alpha and a profile, and with rows from the top, so that it
//! streams.

use std::io::{BufRead, Read, Seek, SeekFrom};

use image::codecs::bmp::BmpDecoder;

use crate::files::decode::{OpenedFile, Picture, Pixels, Reading, Stream, all_of, with_image_crate};
use crate::files::encode::{Abilities, Encoded, EncodedPart, Encoder, Out, PageTarget};
use crate::files::error::{Result, fail};
use crate::files::metadata::{Form, Resolution};
use crate::{Alpha, SampleType};

pub(crate) fn read(file: &OpenedFile) -> Result<Picture> {
    let input = &mut file.stream();
    let header = input.fill_buf()?;
    let number =
        |at: usize| header.get(at..at + 4).map_or(0, |bytes| i32::from_le(bytemuck::pod_read_unaligned(bytes)));
    // The oldest headers, shorter than 40 bytes, have no resolution.
    let resolution = Resolution::new([number(38).into(), number(42).into()], Some(Resolution::INCHES_PER_METRE))
        .filter(|_| number(14) >= 40);
    let embeds_profile = number(14) >= 124 && number(70).to_be_bytes() == *b"MBED";
    let [profile_at, profile_len] = [126, 130].map(|at| u64::from(number(at) as u32));
    let (start, [width, height], masks) = (number(10), [18, 22].map(number), [54, 58, 62, 66].map(number));
    let plain_channels = match (number(26) >> 16, number(30)) {
        (24, 0) => Some(3),
        (32, 3) if masks == [0xff_0000, 0xff00, 0xff, 0xff << 24] => Some(4),
        _ => None,
    };
    // The decoder refuses a side past 65,535, and we write such files.
    let is_large = number(14) >= 40 && width > 0 && width.unsigned_abs().max(height.unsigned_abs()) > 65_535;
    let mut picture = match plain_channels.filter(|_| is_large) {
        Some(channels) => {
            input.seek(SeekFrom::Start(u64::from(start as u32)))?;
            let size = [width, height].map(i32::unsigned_abs);
            file.held_picture(size, channels, SampleType::U8, |pixels| read_bgr_rows(input, height < 0, pixels))?
        }
        None => {
            let mut decoder = BmpDecoder::new(&mut *input)?;
            let form = decoder.get_palette().map(|palette| Form::palette(8, palette.as_flattened(), |_| 255));
            decoder.set_indexed_color(file.reading == Reading::Stored);
            let mut picture = with_image_crate(decoder, file)?;
            picture.metadata.form = form;
            picture
        }
    };
    picture.metadata.resolution = resolution;
    if embeds_profile {
        input.seek(SeekFrom::Start(14 + profile_at))?;
        let profile = all_of(&mut Read::take(input, profile_len))?;
        if (profile.len() as u64) < profile_len {
            fail!("it is cut short in its colour profile");
        }
        picture.metadata.colour.profile = Some(profile);
    }
    Ok(picture)
}

/// Rows that are padded to whole words.
fn read_bgr_rows(input: &mut Stream, is_top_first: bool, pixels: &mut Pixels) -> Result<()> {
    let (width, channels) = (pixels.size()[0] as usize, pixels.channels());
    let mut rows = pixels.bytes_mut().chunks_exact_mut(width * channels);
    while let Some(row) = if is_top_first { rows.next() } else { rows.next_back() } {
        input.read_exact(row)?;
        input.read_exact(&mut [0; 3][..row.len().wrapping_neg() % 4])?;
        row.chunks_exact_mut(channels).for_each(|pixel| pixel.swap(0, 2));
    }
    Ok(())
}

pub(crate) struct Bmp;

const FILE_HEADER: u32 = 14;
const INFO_HEADER: u32 = 124;

fn pixel_bytes(target: &PageTarget) -> usize {
    3 + usize::from(target.alpha.is_some())
}

fn stride(target: &PageTarget) -> usize {
    (target.size[0] as usize * pixel_bytes(target)).next_multiple_of(4)
}

impl Encoder for Bmp {
    fn abilities(&self) -> Abilities {
        Abilities {
            alpha: &[Alpha::Straight],
            stores_grey_as_colour: true,
            profile_bytes: usize::MAX,
            keeps_resolution: |it| it.has_unit,
            ..Abilities::bare("BMP", &["bmp"], &[SampleType::U8])
        }
    }

    fn header(&self, target: &PageTarget) -> Result<Vec<u8>> {
        let profile = target.metadata.colour.profile.as_ref().map_or(0, Vec::len) as u64;
        let (start, pixels) = (FILE_HEADER + INFO_HEADER, stride(target) as u64 * u64::from(target.size[1]));
        let Ok(len) = u32::try_from(u64::from(start) + pixels + profile) else {
            fail!(CannotHold: "{pixels} bytes of pixels pass BMP's limit of 4 GiB; TIFF or PNG can hold them");
        };
        let planes_and_bits = 1 | (8 * pixel_bytes(target) as u32) << 16;
        let (bit_fields, masks) =
            if target.alpha.is_some() { (3, [0xff_0000, 0xff00, 0xff, 0xff00_0000]) } else { (0, [0; 4]) };
        let [horizontal, vertical] = target.metadata.resolution.map_or([0; 2], |resolution| resolution.metric());
        let (space, profile_at) = if profile > 0 { (b"MBED", INFO_HEADER + pixels as u32) } else { (b"sRGB", 0) };
        let words = [
            &[len, 0, start][..],
            &[
                INFO_HEADER,
                target.size[0],
                target.size[1].wrapping_neg(),
                planes_and_bits,
                bit_fields,
                pixels as u32,
                horizontal,
                vertical,
                0,
                0,
            ],
            &masks,
            &[u32::from_be_bytes(*space)],
            // No end points or gammas, then the perceptual intent.
            &[0; 12],
            &[4, profile_at, profile as u32, 0],
        ];
        Ok(b"BM".iter().copied().chain(words.concat().into_iter().flat_map(u32::to_le_bytes)).collect())
    }

    fn encode(&self, target: &PageTarget, _: u32, samples: &[u8]) -> Result<Encoded> {
        let (size, mut out) = (pixel_bytes(target), vec![0; samples.len() / target.row_bytes() * stride(target)]);
        let order = if target.channels < 3 { [0, 0, 0, 1] } else { [2, 1, 0, 3] };
        for (to, from) in out.chunks_exact_mut(stride(target)).zip(samples.chunks_exact(target.row_bytes())) {
            for (to, from) in to.chunks_exact_mut(size).zip(from.chunks_exact(target.channels)) {
                to.iter_mut().zip(order).for_each(|(to, channel)| *to = from[channel]);
            }
        }
        Ok(out.into())
    }

    fn finish(&self, target: &PageTarget, _: &[EncodedPart], _: &[u8], file: &mut dyn Out) -> Result<()> {
        Ok(file.write_all(target.metadata.colour.profile.as_deref().unwrap_or_default())?)
    }
}
