//! Baseline JPEG with the standard Huffman tables. Each strip is one restart interval, so threads can code them apart.
//! A progressive one is recoded from that.

use libjpeg_turbo_rs::{Encoder as Compressor, PixelFormat, Subsampling};

use super::progressive;
use super::scan_writer::ScanWriter;
use super::segments::{
    APP_1, BASELINE_FRAME, COMMENT, END, FIRST_RESTART, HUFFMAN_TABLES, PHOTOSHOP, PHOTOSHOP_NAME, QUANTIZATION_TABLES,
    RESTART_INTERVAL, SCAN, XMP_NAME, find, segments,
};
use crate::SampleType;
use crate::files::encode::{Abilities, Encoded, EncodedPart, Encoder, Out, PageTarget};
use crate::files::error::{Result, fail};
use crate::files::metadata::{Meaning, Text, iptc};

pub(crate) struct Jpeg;

const DEFAULT_QUALITY: u8 = 90;
/// From this quality on, colour keeps its full resolution, as in libvips and ImageMagick.
const FULL_CHROMA_QUALITY: u8 = 90;

/// The side of the square that is coded as a unit.
fn unit(target: &PageTarget) -> u32 {
    if target.channels == 3 && target.quality.unwrap_or(DEFAULT_QUALITY) < FULL_CHROMA_QUALITY { 16 } else { 8 }
}

/// The crate's encoder with a single pixel, for the sake of its header.
fn encoder<'a>(target: &PageTarget) -> Compressor<'a> {
    let format = match target.channels {
        1 => PixelFormat::Grayscale,
        3 => PixelFormat::Rgb,
        _ => PixelFormat::Cmyk,
    };
    let subsampling = if unit(target) == 16 { Subsampling::S420 } else { Subsampling::S444 };
    Compressor::new(&[0; 4][..target.channels], 1, 1, format)
        .quality(target.quality.unwrap_or(DEFAULT_QUALITY))
        .subsampling(subsampling)
        .force_baseline(true)
}

/// How many pixels along each axis share a sample of chroma.
pub(crate) fn chroma_subsampling(target: &PageTarget) -> u16 {
    (unit(target) / 8) as u16
}

/// The tables that all tiles of a TIFF share, as a JPEG without a picture.
pub(crate) fn tile_tables(target: &PageTarget) -> Result<Vec<u8>> {
    let jpeg = encoder(target).encode()?;
    let tables = segments(&jpeg).filter(|(marker, _)| matches!(*marker, QUANTIZATION_TABLES | HUFFMAN_TABLES));
    let tables = Vec::from_iter(tables.map(|(_, at)| &jpeg[at.start - 4..at.end]));
    Ok([&jpeg[..2], &tables.concat(), &[0xff, END]].concat())
}

/// A tile of a TIFF, as a JPEG without those tables.
pub(crate) fn encode_tile(target: &PageTarget, samples: &[u8], size: [u32; 2]) -> Result<Vec<u8>> {
    let mut header = encoder(target).encode()?;
    let (frame, scan) = (find(&header, BASELINE_FRAME)?, find(&header, SCAN)?);
    set_size(&mut header[frame.clone()], size);
    let mut tile = [&header[..2], &header[frame.start - 4..frame.end], &header[scan.start - 4..scan.end]].concat();
    write_scan(target, &header, samples, size[0], &mut tile)?;
    tile.extend([0xff, END]);
    Ok(tile)
}

fn write_scan(target: &PageTarget, header: &[u8], samples: &[u8], width: u32, out: &mut Vec<u8>) -> Result<()> {
    let Some(writer) = ScanWriter::new(header) else {
        fail!(CannotHold: "the JPEG encoder wrote an unexpected header")
    };
    writer.write(target.instructions, samples, width as usize, out);
    Ok(())
}

fn set_size(frame: &mut [u8], [width, height]: [u32; 2]) {
    frame[1..5].copy_from_slice([height, width].map(|side| (side as u16).to_be_bytes()).as_flattened());
}

impl Encoder for Jpeg {
    fn abilities(&self) -> Abilities {
        /// What one segment has room for, after the name of its contents.
        const SEGMENT_BYTES: usize = 65_527;
        Abilities {
            // The format allows 65,535, but libjpeg refuses more than this.
            max_side: 65_500,
            holds_form: |form, channels| form.meaning == Meaning::Ink && form.bits == 8 && channels == 3,
            takes_quality: true,
            can_be_progressive: true,
            xmp_bytes: SEGMENT_BYTES - XMP_NAME.len(),
            // Readers join the segments of a longer one.
            iptc_bytes: usize::MAX,
            profile_bytes: 255 * 65_519,
            exif_bytes: SEGMENT_BYTES,
            keeps_resolution: |it| it.jfif().is_some(),
            keeps_text: |it| it.keyword == Text::COMMENT && it.text.len() <= SEGMENT_BYTES,
            ..Abilities::bare("JPEG", &["jpg", "jpeg", "jpe", "jfif"], &[SampleType::U8])
        }
    }

    /// Whole rows of units, and no more units than a restart interval can count.
    fn strip_rows(&self, target: &PageTarget, wanted: u32) -> u32 {
        let unit = unit(target);
        (wanted / unit).clamp(1, u32::from(u16::MAX) / target.size[0].div_ceil(unit)) * unit
    }

    /// Two bytes for each coefficient, and the file in both forms.
    fn whole_picture_bytes(&self, target: &PageTarget) -> Option<u64> {
        target.is_progressive.then(|| 4 * target.row_bytes() as u64 * u64::from(target.size[1]))
    }

    fn header(&self, target: &PageTarget) -> Result<Vec<u8>> {
        if target.is_progressive && u64::from(target.size[0]) * u64::from(target.size[1]) > i32::MAX as u64 {
            fail!(CannotHold: "it passes progressive JPEG's limit of {} pixels; a baseline one can hold it", i32::MAX);
        }
        if target.is_progressive { Ok(Vec::new()) } else { baseline_header(target) }
    }

    fn encode(&self, target: &PageTarget, top: u32, samples: &[u8]) -> Result<Encoded> {
        if target.is_progressive { Ok(Encoded::UNCHANGED) } else { Ok(baseline_strip(target, top, samples)?.into()) }
    }

    fn finish(&self, target: &PageTarget, _: &[EncodedPart], picture: &[u8], file: &mut dyn Out) -> Result<()> {
        if !target.is_progressive {
            return Ok(());
        }
        let mut baseline = baseline_header(target)?;
        for (index, strip) in (0..).zip(picture.chunks(target.strip_rows as usize * target.row_bytes())) {
            baseline.extend(baseline_strip(target, index * target.strip_rows, strip)?);
        }
        Ok(file.write_all(&progressive::recode(&baseline)?)?)
    }
}

/// The header of a single pixel, with the real size and the restart interval put in.
fn baseline_header(target: &PageTarget) -> Result<Vec<u8>> {
    let (metadata, mut encoder) = (&target.metadata, encoder(target));
    let exif = metadata.exif.as_ref().map(|exif| exif.block(target.size));
    if let Some(profile) = &metadata.colour.profile {
        encoder = encoder.icc_profile(profile);
    }
    if let Some(exif) = &exif {
        encoder = encoder.exif_data(exif);
    }
    if let Some((unit, [horizontal, vertical])) = metadata.resolution.and_then(|it| it.jfif()) {
        encoder = encoder.density(unit, horizontal, vertical);
    }
    let mut jpeg = encoder.encode()?;
    let (frame, scan) = (find(&jpeg, BASELINE_FRAME)?, find(&jpeg, SCAN)?);
    set_size(&mut jpeg[frame], target.size);
    let interval = (target.strip_rows / unit(target) * target.size[0].div_ceil(unit(target))) as u16;
    let segment = |marker: u8, name: &[u8], bytes: &[u8]| {
        [&[0xff, marker], &((name.len() + bytes.len()) as u16 + 2).to_be_bytes(), name, bytes].concat()
    };
    let resources = metadata.iptc.as_deref().map(iptc::wrap).unwrap_or_default();
    let notes = (metadata.xmp.iter().map(|xmp| segment(APP_1, XMP_NAME, xmp.0.as_bytes())))
        .chain(resources.chunks(65_000).map(|part| segment(PHOTOSHOP, PHOTOSHOP_NAME, part)))
        .chain(metadata.text.iter().map(|it| segment(COMMENT, b"", it.text.as_bytes())));
    // They go with the other application segments, before the tables.
    let tables = segments(&jpeg).find(|(marker, _)| !(0xe0..=0xef).contains(marker)).map_or(2, |(_, at)| at.start - 4);
    Ok([
        &jpeg[..tables],
        &Vec::from_iter(notes).concat(),
        &jpeg[tables..scan.start - 4],
        &[0xff, RESTART_INTERVAL, 0, 4],
        &interval.to_be_bytes(),
        &jpeg[scan.start - 4..scan.end],
    ]
    .concat())
}

fn baseline_strip(target: &PageTarget, top: u32, samples: &[u8]) -> Result<Vec<u8>> {
    let rows = samples.len() / target.row_bytes();
    // The header has Adobe's marker, after which readers expect what the ink leaves.
    let inverted = (target.channels == 4).then(|| Vec::from_iter(samples.iter().map(|ink| !ink)));
    let mut jpeg = Vec::new();
    write_scan(target, &encoder(target).encode()?, inverted.as_deref().unwrap_or(samples), target.size[0], &mut jpeg)?;
    // The eight restart markers take turns.
    let is_last = top + rows as u32 == target.size[1];
    jpeg.extend([0xff, if is_last { END } else { FIRST_RESTART + (top / target.strip_rows % 8) as u8 }]);
    Ok(jpeg)
}
