//! The fields that describe the picture.

use super::storage::Storage;
use super::storage::photometric::{BLACK_IS_ZERO, INKS, ITU_LAB, LAB, PALETTE, RGB, WHITE_IS_ZERO};
use crate::Alpha;
use crate::files::decode::Reading;
use crate::files::metadata::ifd::{Directory, tag};
use crate::files::metadata::{Bands, Exif, Metadata, Ome, Referencing, iptc};

/// `storage` is that of the page, or of the overview that is read in its place.
pub(super) fn describe(directory: &Directory, storage: &Storage, reading: Reading) -> Metadata {
    let mut metadata = Metadata { resolution: directory.resolution(), ..Metadata::default() };
    // A profile of inks or of Lab does not describe the colours that they were converted to.
    let is_converted = matches!((storage.photometric, reading), (INKS, Reading::Usual) | (LAB..=ITU_LAB, _));
    metadata.colour.profile = directory.bytes(tag::PROFILE).filter(|_| !is_converted).map(Vec::from);
    metadata.exif = Exif::from_tiff(directory, storage.is_big_endian, &mut metadata.uncarried);
    metadata.colour.is_adobe_rgb = metadata.exif.as_ref().is_some_and(Exif::names_adobe_rgb);
    metadata.colour.is_stored_as_lab = matches!(storage.photometric, LAB..=ITU_LAB);
    metadata.is_rgb = Some(storage.colour_channels() >= 3 || storage.photometric == PALETTE);
    if storage.photometric == BLACK_IS_ZERO {
        metadata.colour_table = directory.fields.get(&tag::PALETTE).cloned();
    } else if storage.photometric == WHITE_IS_ZERO && directory.fields.contains_key(&tag::PALETTE) {
        metadata.uncarried.push("colour table");
    }
    metadata.set_xmp(directory.bytes(tag::XMP));
    let (records, has_more) = iptc::unwrap(directory.bytes(tag::PHOTOSHOP).unwrap_or_default());
    metadata.set_iptc(directory.bytes(tag::IPTC).map(iptc::in_order).or(records).as_deref());
    metadata.uncarried.extend(has_more.then_some("Photoshop resources"));
    metadata.referencing = Referencing::from_tiff(directory);
    metadata.uncarried.extend(directory.bytes(tag::CAMERA_MODEL).map(|_| "georeferencing by a camera model"));
    match directory.text(tag::BANDS).as_deref().map(Bands::parse) {
        Some(Err(_)) => metadata.uncarried.push("damaged band metadata"),
        bands => metadata.bands = bands.and_then(Result::ok),
    }
    let description = directory.text(tag::DESCRIPTION).unwrap_or_default();
    metadata.ome = Ome::recognise(&description);
    if description.starts_with("Aperio") {
        metadata.uncarried.push("the slide's description and its micrometres per pixel");
        // It would state the same scale, and would not follow the picture.
        metadata.resolution = None;
    } else if description.starts_with("<?xml") && metadata.ome.is_none() {
        metadata.uncarried.push("its description in XML, which may give the size of a pixel");
    } else if description.starts_with('{') && says_more_than_shape(&description) {
        metadata.uncarried.push("its description in JSON, which may give the size of a pixel");
    }
    metadata
}

/// tifffile gives every file a JSON object with the array's shape, and sometimes its axes.
fn says_more_than_shape(json: &str) -> bool {
    json.matches("\":").count() > json.matches("\"shape\":").count() + json.matches("\"axes\":").count()
}

/// The warnings about fields that could not be read.
pub(super) fn damage(tags: &[u16]) -> impl Iterator<Item = String> {
    let name = |&tag: &u16| match tag {
        tag::EXIF => "EXIF directory".into(),
        tag::GPS => "GPS directory".into(),
        tag::PROFILE => "colour profile".into(),
        tag => format!("field {tag}"),
    };
    tags.iter().take(8).map(move |tag| format!("its {} is damaged, and is not kept whole", name(tag)))
}

/// The alpha channel among `channels` that are decoded, or the data that stands in its place.
pub(super) fn alpha(storage: &Storage, channels: usize, has_inks: bool) -> Option<(usize, Alpha)> {
    // Extra samples stay the last, however many colours are decoded.
    if let Some((channel, kind)) = storage.marked_alpha() {
        return Some((channel + channels - storage.channels, kind));
    }
    // Old writers leave a fourth channel of RGB undeclared, and libtiff takes it for alpha.
    let is_undeclared = storage.photometric == RGB && !storage.directory.fields.contains_key(&tag::EXTRA_SAMPLES);
    let kind = if is_undeclared { Alpha::Straight } else { Alpha::None };
    (matches!(channels, 2 | 4) && !has_inks).then_some((channels - 1, kind))
}
