//! The directories that describe a page as it is written, and its mask.

use super::pages::MASK;
use super::storage::{compression, photometric};
use crate::Alpha;
use crate::files::encode::{Compression, PageTarget};
use crate::files::metadata::ifd::{Directory, Field, tag};
use crate::files::metadata::{Meaning, Number};

/// A tile's sides must be multiples of this.
pub(super) const TILE_UNIT: u32 = 16;

/// A large picture is tiled, so that a reader can take any part without decoding whole rows, and in any order.
/// A tile is as high as a strip, which rules out rows so long that sixteen would strain memory. ImageJ reads no tiles.
pub(super) fn tile_width(target: &PageTarget) -> Option<u32> {
    const WIDEST: u32 = 4096;
    let [width, height] = target.size;
    let is_large = width > WIDEST && u64::from(width) * u64::from(height) >= 1 << 26;
    (is_large && target.row_bytes() <= 4 << 20 && target.metadata.imagej.is_none())
        .then(|| width.div_ceil(width.div_ceil(WIDEST)).next_multiple_of(TILE_UNIT))
}

/// Differences do not suit indices or packed samples, and few readers take those of 64-bit integers.
pub(super) fn predictor(target: &PageTarget) -> Option<u16> {
    match (target.form.number, target.form.bits) {
        _ if target.compression == Compression::None || matches!(target.form.meaning, Meaning::Index(_)) => None,
        (Number::Float, _) => Some(3),
        (_, 8 | 16 | 32) => Some(2),
        _ => None,
    }
}

/// `places` has each strip's or tile's offset and length.
pub(super) fn of_page(target: &PageTarget, places: &[(u64, u64)]) -> Directory {
    let (metadata, form, channels) = (&target.metadata, &target.form, target.channels);
    let mut directory = metadata.exif.as_ref().map(|exif| exif.for_tiff(target.size)).unwrap_or_default();
    let (photometric, colours) = match form.meaning {
        Meaning::Index(_) => (photometric::PALETTE, 1),
        Meaning::Ink => (photometric::INKS, 4),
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
    let fields = &mut directory.fields;
    fields.extend(storage(target, places, photometric, &vec![form.bits as u16; channels]));
    fields.insert(tag::SAMPLE_FORMAT, Field::shorts(&vec![number; channels]));
    fields.extend(predictor(target).map(|predictor| (tag::PREDICTOR, Field::shorts(&[predictor]))));
    fields.extend((!extra.is_empty()).then(|| (tag::EXTRA_SAMPLES, Field::shorts(&extra))));
    if let Meaning::Index(entries) = &form.meaning {
        let levels = (0..3)
            .flat_map(|channel| (0..1 << form.bits).map(move |at| entries.get(at).map_or(0, |entry| entry[channel])));
        fields.insert(tag::PALETTE, Field::shorts(&Vec::from_iter(levels)));
    }
    fields.extend(metadata.colour_table.clone().map(|table| (tag::PALETTE, table)));
    fields.extend(metadata.colour.profile.as_ref().map(|profile| (tag::PROFILE, Field::opaque(profile))));
    fields.extend(metadata.xmp.as_ref().map(|xmp| (tag::XMP, Field::bytes(xmp.0.as_bytes()))));
    fields.extend(metadata.iptc.as_ref().map(|records| (tag::IPTC, Field::opaque(records))));
    fields.extend(metadata.no_data.as_ref().map(|no_data| (tag::NO_DATA, Field::text(&no_data.text))));
    fields.extend(metadata.bands.as_ref().map(|bands| (tag::BANDS, Field::text(&bands.0))));
    fields.extend(metadata.ome.as_ref().map(|ome| (tag::DESCRIPTION, Field::text(&ome.0))));
    fields.extend(metadata.referencing.iter().flat_map(|referencing| referencing.fields()));
    metadata.resolution.into_iter().for_each(|resolution| directory.set_resolution(resolution));
    metadata.imagej.iter().for_each(|imagej| imagej.write(&mut directory, target.page.index == 0));
    directory
}

pub(super) fn of_mask(target: &PageTarget, places: &[(u64, u64)]) -> Directory {
    let fields = storage(target, places, photometric::MASK, &[1]).chain([(tag::SUBFILE_TYPE, Field::longs(&[MASK]))]);
    Directory { fields: fields.collect(), ..Directory::default() }
}

fn storage(
    target: &PageTarget,
    places: &[(u64, u64)],
    photometric: u64,
    bits: &[u16],
) -> impl Iterator<Item = (u16, Field)> + use<> {
    let compression = if target.compression == Compression::None { compression::NONE } else { compression::DEFLATE };
    let (offsets, lens): (Vec<_>, Vec<_>) = places.iter().copied().unzip();
    let tags = match tile_width(target) {
        Some(_) => [tag::TILE_SIZE[1], tag::TILE_OFFSETS, tag::TILE_BYTES],
        None => [tag::STRIP_ROWS, tag::STRIP_OFFSETS, tag::STRIP_BYTES],
    };
    let fields = [
        (tag::WIDTH, Field::longs(&[target.size[0].into()])),
        (tag::HEIGHT, Field::longs(&[target.size[1].into()])),
        (tag::BITS, Field::shorts(bits)),
        (tag::COMPRESSION, Field::shorts(&[compression as u16])),
        (tag::PHOTOMETRIC, Field::shorts(&[photometric as u16])),
        (tag::SAMPLES, Field::shorts(&[bits.len() as u16])),
        (tag::PLANAR, Field::shorts(&[1])),
    ];
    let places = tags.into_iter().zip([&[target.strip_rows.into()][..], &offsets, &lens].map(Field::longs));
    fields
        .into_iter()
        .chain(places)
        .chain(tile_width(target).map(|width| (tag::TILE_SIZE[0], Field::longs(&[width.into()]))))
}
