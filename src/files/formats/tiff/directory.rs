//! The directories that describe a page as it is written, its overviews and its masks.

use super::pages::{MASK, REDUCED};
use super::storage::{compression, photometric};
use crate::Alpha;
use crate::files::encode::{Compression, PageTarget};
use crate::files::error::Result;
use crate::files::formats::jpeg;
use crate::files::metadata::ifd::{Directory, Field, tag};
use crate::files::metadata::{Meaning, Number};

/// A tile's sides must be multiples of this.
pub(crate) const TILE_UNIT: u32 = 16;

/// The offset and the length of each strip or tile.
pub(super) type Places = [(u64, u64)];

pub(super) fn is_jpeg(target: &PageTarget) -> bool {
    target.quality.is_some()
}

/// Differences do not suit indices or packed samples, and few readers take those of 64-bit integers.
pub(super) fn predictor(target: &PageTarget) -> Option<u16> {
    match (target.form.number, target.form.bits) {
        _ if is_jpeg(target) => None,
        _ if target.compression == Compression::None || matches!(target.form.meaning, Meaning::Index(_)) => None,
        (Number::Float, _) => Some(3),
        (_, 8 | 16 | 32) => Some(2),
        _ => None,
    }
}

pub(super) fn of_page(target: &PageTarget, places: &Places) -> Result<Directory> {
    let metadata = &target.metadata;
    let mut directory = metadata.exif.as_ref().map(|exif| exif.for_tiff(target.size)).unwrap_or_default();
    let fields = &mut directory.fields;
    fields.extend(sample_fields(target, target.size, places)?);
    fields.extend(metadata.xmp.as_ref().map(|xmp| (tag::XMP, Field::bytes(xmp.0.as_bytes()))));
    fields.extend(metadata.iptc.as_ref().map(|records| (tag::IPTC, Field::opaque(records))));
    fields.extend(metadata.bands.as_ref().map(|bands| (tag::BANDS, Field::text(&bands.0))));
    fields.extend(metadata.ome.as_ref().map(|ome| (tag::DESCRIPTION, Field::text(&ome.0))));
    fields.extend(metadata.referencing.iter().flat_map(|referencing| referencing.fields()));
    metadata.resolution.into_iter().for_each(|resolution| directory.set_resolution(resolution));
    metadata.imagej.iter().for_each(|imagej| imagej.write(&mut directory, target.page.index == 0));
    Ok(directory)
}

pub(super) fn of_overview(target: &PageTarget, size: [u32; 2], places: &Places) -> Result<Directory> {
    let mut fields = sample_fields(target, size, places)?;
    fields.push((tag::SUBFILE_TYPE, Field::longs(&[REDUCED])));
    Ok(Directory { fields: fields.into_iter().collect(), ..Directory::default() })
}

/// The mask of the page, or of its overview of this size.
pub(super) fn of_mask(target: &PageTarget, size: [u32; 2], places: &Places) -> Directory {
    let mut fields = layout_fields(target, size, places);
    fields.extend([
        (tag::SUBFILE_TYPE, Field::longs(&[if size == target.size { MASK } else { MASK | REDUCED }])),
        (tag::BITS, Field::shorts(&[1])),
        (tag::COMPRESSION, Field::shorts(&[lossless_compression(target) as u16])),
        (tag::PHOTOMETRIC, Field::shorts(&[photometric::MASK as u16])),
        (tag::SAMPLES, Field::shorts(&[1])),
    ]);
    Directory { fields: fields.into_iter().collect(), ..Directory::default() }
}

fn lossless_compression(target: &PageTarget) -> u64 {
    if target.compression == Compression::None { compression::NONE } else { compression::DEFLATE }
}

/// All that is needed to read the samples of one level, and to know their colours.
fn sample_fields(target: &PageTarget, size: [u32; 2], places: &Places) -> Result<Vec<(u16, Field)>> {
    let (metadata, form, channels) = (&target.metadata, &target.form, target.channels);
    let (photometric, colours) = match form.meaning {
        Meaning::Index(_) => (photometric::PALETTE, 1),
        Meaning::Ink => (photometric::INKS, 4),
        _ if is_jpeg(target) && channels == 3 => (photometric::YCBCR, 3),
        _ if metadata.starts_with_rgb(channels) => (photometric::RGB, 3),
        _ => (photometric::BLACK_IS_ZERO, 1),
    };
    let extra = Vec::from_iter((colours..channels).map(|channel| match target.alpha {
        Some((alpha, Alpha::Premultiplied)) if alpha == channel => 1,
        Some((alpha, Alpha::Straight)) if alpha == channel => 2,
        _ => 0,
    }));
    let number = match form.number {
        Number::Unsigned => 1,
        Number::Signed => 2,
        Number::Float => 3,
    };
    let compression = if is_jpeg(target) { compression::JPEG } else { lossless_compression(target) };
    let mut fields = layout_fields(target, size, places);
    fields.extend([
        (tag::BITS, Field::shorts(&vec![form.bits as u16; channels])),
        (tag::COMPRESSION, Field::shorts(&[compression as u16])),
        (tag::PHOTOMETRIC, Field::shorts(&[photometric as u16])),
        (tag::SAMPLES, Field::shorts(&[channels as u16])),
        (tag::SAMPLE_FORMAT, Field::shorts(&vec![number; channels])),
    ]);
    fields.extend(predictor(target).map(|predictor| (tag::PREDICTOR, Field::shorts(&[predictor]))));
    fields.extend((!extra.is_empty()).then(|| (tag::EXTRA_SAMPLES, Field::shorts(&extra))));
    if is_jpeg(target) {
        fields.push((tag::JPEG_TABLES, Field::opaque(&jpeg::tile_tables(target)?)));
    }
    if photometric == photometric::YCBCR {
        fields.push((tag::YCBCR_SUBSAMPLING, Field::shorts(&[jpeg::chroma_subsampling(target); 2])));
        fields.push((tag::REFERENCE_LEVELS, Field::fractions(&[0, 255, 128, 255, 128, 255].map(|level| [level, 1]))));
    }
    if let Meaning::Index(entries) = &form.meaning {
        let levels = (0..3)
            .flat_map(|channel| (0..1 << form.bits).map(move |at| entries.get(at).map_or(0, |entry| entry[channel])));
        fields.push((tag::PALETTE, Field::shorts(&Vec::from_iter(levels))));
    }
    fields.extend(metadata.colour_table.clone().map(|table| (tag::PALETTE, table)));
    fields.extend(metadata.colour.profile.as_ref().map(|profile| (tag::PROFILE, Field::opaque(profile))));
    fields.extend(metadata.no_data.as_ref().map(|no_data| (tag::NO_DATA, Field::text(&no_data.text))));
    Ok(fields)
}

/// The size of a level, and where its strips or tiles lie.
fn layout_fields(target: &PageTarget, [width, height]: [u32; 2], places: &Places) -> Vec<(u16, Field)> {
    let (offsets, lens): (Vec<_>, Vec<_>) = places.iter().copied().unzip();
    let (offsets, lens, long) = (Field::longs(&offsets), Field::longs(&lens), |it: u32| Field::longs(&[it.into()]));
    let mut fields = vec![(tag::WIDTH, long(width)), (tag::HEIGHT, long(height)), (tag::PLANAR, Field::shorts(&[1]))];
    match target.tile {
        Some(tile) => {
            fields.extend(tag::TILE_SIZE.into_iter().zip(tile.map(long)));
            fields.extend([(tag::TILE_OFFSETS, offsets), (tag::TILE_BYTES, lens)]);
        }
        None => fields.extend([
            (tag::STRIP_ROWS, long(target.strip_rows)),
            (tag::STRIP_OFFSETS, offsets),
            (tag::STRIP_BYTES, lens),
        ]),
    }
    fields
}
