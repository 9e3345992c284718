//! The fields that describe the picture.

use super::storage::Storage;
use super::storage::photometric::{INKS, RGB};
use crate::Alpha;
use crate::files::decode::{Picture, Reading};
use crate::files::metadata::ifd::{Directory, tag};
use crate::files::metadata::{Bands, Exif, Ome, Referencing, iptc};

/// `damaged` lists the fields that could not be read.
pub(super) fn describe(
    picture: &mut Picture,
    directory: &Directory,
    photometric: u64,
    reading: Reading,
    damaged: &[u16],
) {
    let metadata = &mut picture.metadata;
    // A profile of inks does not describe the colours that they were converted to.
    let profile = directory.bytes(tag::PROFILE).filter(|_| photometric != INKS || reading == Reading::Stored);
    metadata.colour.profile = profile.map(Vec::from);
    (metadata.resolution, metadata.exif) = (directory.resolution(), Exif::from_tiff(directory));
    metadata.colour.is_adobe_rgb = metadata.exif.as_ref().is_some_and(Exif::names_adobe_rgb);
    metadata.starts_with_rgb = matches!(photometric, RGB | INKS);
    metadata.set_xmp(directory.bytes(tag::XMP));
    let (records, has_more) = iptc::unwrap(directory.bytes(tag::PHOTOSHOP).unwrap_or_default());
    metadata.iptc = directory.bytes(tag::IPTC).map(iptc::in_order).or(records);
    metadata.uncarried.extend(has_more.then_some("Photoshop resources"));
    metadata.referencing = Referencing::from_tiff(directory);
    metadata.uncarried.extend(directory.bytes(tag::CAMERA_MODEL).map(|_| "georeferencing by a camera model"));
    match directory.text(tag::BANDS).as_deref().map(Bands::parse) {
        Some(Err(_)) => metadata.uncarried.push("damaged band metadata"),
        bands => metadata.bands = bands.and_then(Result::ok),
    }
    metadata.ome = directory.text(tag::DESCRIPTION).as_deref().and_then(Ome::recognise);
    picture.orientation = directory.orientation();
    let name = |&tag: &u16| match tag {
        tag::EXIF => "EXIF directory".into(),
        tag::GPS => "GPS directory".into(),
        tag::PROFILE => "colour profile".into(),
        tag => format!("field {tag}"),
    };
    picture
        .warnings
        .extend(damaged.iter().take(8).map(|tag| format!("its {} is damaged, and is not kept whole", name(tag))));
}

/// The alpha channel among `channels` that are decoded, or the data that stands in its place.
pub(super) fn alpha(storage: &Storage, channels: usize, has_inks: bool) -> Option<(usize, Alpha)> {
    let extra = storage.directory.numbers(tag::EXTRA_SAMPLES);
    let kind = |extra: &u64| {
        [Alpha::None, Alpha::Premultiplied, Alpha::Straight].get(*extra as usize).copied().unwrap_or(Alpha::None)
    };
    if matches!(channels, 2 | 4) && !has_inks {
        // Old writers leave a fourth channel of RGB undeclared, and libtiff takes it for alpha.
        let undeclared = if storage.photometric == RGB { Alpha::Straight } else { Alpha::None };
        return Some((channels - 1, extra.last().map_or(undeclared, kind)));
    }
    let mut marked = (channels.saturating_sub(extra.len()).max(1)..channels)
        .zip(extra.iter().map(kind))
        .filter(|(_, kind)| *kind != Alpha::None);
    marked.next().filter(|_| channels > 4)
}
