//! Decodes with `libjpeg-turbo-rs`, and does itself what that gets wrong: two components, and subsampled inks.

use libjpeg_turbo_rs::{ColorSpace, DecodeLimits, Decoder, DensityUnit, PixelFormat, ScalingFactor};

use super::describe::describe;
use super::planes::Planes;
use super::scans;
use super::segments::{ADOBE, END, segments};
use crate::files::decode::cmyk::Press;
use crate::files::decode::{Limit, OpenedFile, Picture, Pixels, Reading, is_small};
use crate::files::error::{Result, fail};
use crate::files::metadata::{Exif, Form, Meaning, Resolution};
use crate::plan::Reduction;
use crate::{Backend, Image, ImageView, Method, Rect, Resampler, Resize, SampleType, memory};

pub(crate) fn read(file: &OpenedFile) -> Result<Picture> {
    let mut bytes = file.bytes()?;
    let places = Vec::from_iter(segments(&bytes));
    let end = places.last().filter(|(marker, _)| *marker == END).map(|(_, at)| at.end);
    bytes.extend([0xff, END].into_iter().filter(|_| end.is_none()));
    let found = Vec::from_iter(places.into_iter().map(|(marker, at)| (marker, &bytes[at])));
    let mut decoder = open(&bytes, Limit(u64::MAX))?;
    let header = decoder.header();
    let (whole, channels) = ([header.width, header.height].map(u32::from), header.components.len());
    let form = match (channels, header.precision) {
        (4, _) => Some(Form { meaning: Meaning::Ink, ..Form::unsigned(8) }),
        (_, bits) => (bits == 12).then(|| Form::unsigned(12)),
    };
    let exif = decoder.exif_data().map(<[u8]>::to_vec);
    let orientation =
        exif.as_ref().and_then(|it| Exif::parse(it, &mut Vec::new()).ok()).map_or(1, |it| it.orientation());
    let most = file.most_reduction(whole, orientation);
    // A reduced decode would blend the missing samples into the others.
    let can_reduce =
        header.precision == 8 && !header.is_lossless && matches!(channels, 1 | 3) && file.no_data.is_none();
    let divisor = [8, 4, 2].into_iter().find(|&it| can_reduce && f64::from(it) <= most[0].min(most[1])).unwrap_or(1);
    // A picture in several scans is held at its whole size until the last.
    let held = whole.map(|side| u64::from(if decoder.has_multiple_scans() { side } else { side.div_ceil(divisor) }));
    file.held.check(held, channels * usize::from(header.precision.div_ceil(8)))?;
    decoder.set_scale(ScalingFactor::try_new(1, divisor)?);
    let is_complete = scans::are_complete(&found, channels, decoder.header().is_progressive);
    // Arithmetic coding cannot tell where its data was meant to end.
    if end.is_none() && (!is_complete || found.iter().any(|(marker, _)| matches!(marker, 0xc9..=0xcb))) {
        fail!("it is cut short");
    }
    let (profile, density) = (decoder.icc_profile(), decoder.density().to_owned());
    let mut picture = match channels {
        1 | 3 | 4 if file.skips_pixels => {
            let sample = if decoder.header().precision > 8 { SampleType::U16 } else { SampleType::U8 };
            Picture {
                format: crate::PixelFormat::new(sample, channels),
                ..Picture::undecoded(whole, channels, sample)?
            }
        }
        _ if divisor == 1 && !is_small(whole, channels) && Planes::can_hold(&decoder) => {
            Picture::streamed(Planes::decode(decoder)?)
        }
        1 | 3 => Picture::new(samples(decoder, &bytes)?),
        4 => {
            let Pixels::U8(mut inks) = samples(decoder, &bytes)? else {
                fail!(Unsupported: "a 12-bit JPEG of 4 components is not supported")
            };
            // Adobe's programs store what the ink leaves, not the ink.
            if found.iter().any(|(marker, contents)| *marker == ADOBE && contents.starts_with(b"Adobe")) {
                inks.as_mut_slice().iter_mut().for_each(|ink| *ink = !*ink);
            }
            if file.reading == Reading::Stored {
                Picture { format: crate::PixelFormat::new(SampleType::U8, 4), ..Picture::new(Pixels::U8(inks)) }
            } else {
                let press = Press::new(profile.as_ref().ok().and_then(Option::as_deref));
                Picture {
                    warnings: vec![press.warning()],
                    ..Picture::new(press.print(inks.as_slice(), whole, 4, None)?)
                }
            }
        }
        _ => fail!(Unsupported: "a JPEG of {channels} components is not supported"),
    };
    picture.reduction =
        (divisor > 1).then_some(Reduction { whole, ratios: [[1, divisor]; 2], is_mirrored: [false; 2] });
    match profile {
        _ if channels == 4 && file.reading == Reading::Usual => {}
        Ok(profile) => picture.metadata.colour.profile = profile,
        Err(error) => picture.warnings.push(format!("its colour profile is damaged and is dropped ({error})")),
    }
    let unit = match density.unit {
        DensityUnit::Dpi => Some(1.0),
        DensityUnit::Dpcm => Some(Resolution::INCHES_PER_METRE / 100.0),
        DensityUnit::Unknown => None,
    };
    picture.metadata.resolution = Resolution::new([density.x.into(), density.y.into()], unit);
    picture.metadata.form = form;
    picture.set_exif(exif.as_deref());
    picture.warnings.extend((!is_complete).then(|| "its scans end before they have given all its detail".into()));
    describe(&mut picture, &found, end.map_or(&[], |end| &bytes[end..]));
    Ok(picture)
}

/// Reads the header, and refuses what cannot be decoded.
pub(crate) fn open(bytes: &[u8], limit: Limit) -> Result<Decoder<'_>> {
    let limits =
        DecodeLimits { max_width: 65_535, max_height: 65_535, max_pixels: u64::MAX, ..DecodeLimits::default() };
    let decoder = Decoder::new_with_limits(bytes, limits)?;
    let header = decoder.header();
    limit.check(
        [header.width.into(), header.height.into()],
        header.components.len() * usize::from(header.precision.div_ceil(8)),
    )?;
    if header.is_lossless && header.precision != 8 {
        fail!(Unsupported: "lossless JPEG of {} bits is not supported", header.precision);
    }
    Ok(decoder)
}

/// Grey, RGB, or two or four components as they are stored. Twelve bits are scaled to sixteen.
pub(crate) fn samples(decoder: Decoder<'_>, bytes: &[u8]) -> Result<Pixels> {
    let size = [decoder.header().width, decoder.header().height].map(u32::from);
    let (components, samples) = (&decoder.header().components, u64::from(size[0]) * u64::from(size[1]));
    let sampling: Vec<_> =
        components.iter().map(|it| [it.horizontal_sampling, it.vertical_sampling].map(u32::from)).collect();
    if decoder.header().precision == 12 {
        // The decoder's planes, its result and ours.
        memory::ensure(6 * samples * sampling.len() as u64)?;
        let image =
            libjpeg_turbo_rs::precision::decompress_12bit(bytes).map_err(|error| format!("12-bit JPEG: {error}"))?;
        let widened = image.data.into_iter().map(|sample| ((sample as u32 * 65535 + 2047) / 4095) as u16);
        return Pixels::new(widened.collect(), size, image.num_components);
    }
    // The decoder cannot join two components, and assumes how four are subsampled.
    if sampling.len() == 2 || sampling.len() == 4 && sampling.iter().any(|&it| it != sampling[0]) {
        return from_planes(decoder, size, &sampling).map(Pixels::U8);
    }
    let image = decoder.decode_image()?;
    scans::check(&image.warnings)?;
    let channels = match image.pixel_format {
        PixelFormat::Grayscale => 1,
        PixelFormat::Rgb => 3,
        PixelFormat::Cmyk => 4,
        other => fail!(Unsupported: "JPEG pixels of the kind {other:?} are not supported"),
    };
    Pixels::new(image.data, [image.width as u32, image.height as u32], channels)
}

/// Interleaves the components, each enlarged by its own factors as libjpeg does it: bilinearly.
fn from_planes(decoder: Decoder<'_>, [width, height]: [u32; 2], sampling: &[[u32; 2]]) -> Result<Image<u8>> {
    let is_ycck = decoder.jpeg_color_space() == ColorSpace::Ycck;
    let (raw, warnings) = decoder.decode_raw_with_warnings()?;
    scans::check(&warnings)?;
    let finest = [0, 1].map(|axis| sampling.iter().map(|factors| factors[axis]).max().unwrap_or(1));
    let mut image = Image::new(width, height, sampling.len())?;
    let mut resampler = Resampler::builder().backend(Backend::Cpu).threads(1).build()?;
    for (channel, ((plane, &stride), factors)) in raw.planes.iter().zip(&raw.plane_widths).zip(sampling).enumerate() {
        let [columns, rows] = [0, 1].map(|axis| ([width, height][axis] * factors[axis]).div_ceil(finest[axis]));
        let [horizontal, vertical] = [0, 1].map(|axis| f64::from(finest[axis]) / f64::from(factors[axis]));
        let enlarge =
            Resize::by_xy(horizontal, vertical).sampling(Method::Bilinear).region(Rect::new(0, 0, width, height));
        let enlarged = resampler.run(ImageView::with_stride(plane, columns, rows, 1, stride)?, &enlarge)?;
        let samples = image.as_mut_slice()[channel..].iter_mut().step_by(sampling.len());
        samples.zip(enlarged.as_slice()).for_each(|(to, &from)| *to = from);
    }
    for pixel in image.as_mut_slice().chunks_exact_mut(4).filter(|_| is_ycck) {
        let (luma, [blue, red]) = (f32::from(pixel[0]), [1, 2].map(|at| f32::from(pixel[at]) - 128.0));
        let rgb = [luma + 1.402 * red, luma - 0.344_136 * blue - 0.714_136 * red, luma + 1.772 * blue];
        pixel[..3].copy_from_slice(&rgb.map(|level| !((level + 0.5) as u8)));
    }
    Ok(image)
}
