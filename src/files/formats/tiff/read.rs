//! Opens the first page, or one of its overviews, and reads what its directory says about the picture.

use super::chunks::File;
use super::colours::Colours;
use super::source::Tiles;
use super::storage::Storage;
use super::storage::photometric::{INKS, RGB};
use crate::Alpha;
use crate::files::decode::{Opened, Picture};
use crate::files::error::{Result, fail};
use crate::files::metadata::Exif;
use crate::files::metadata::ifd::{Directory, Reader, tag};
use crate::options::Reduction;

/// The bits of the subfile type.
const REDUCED: u64 = 1;
const MASK: u64 = 4;

pub(crate) fn read(mut file: Opened) -> Result<Picture> {
    let (mut reader, mut damaged) =
        (Reader::new(std::mem::replace(&mut file.stream, Box::new(std::io::empty())))?, Vec::new());
    let directory = reader.directory(reader.first_directory, &mut damaged)?;
    // The others only describe the picture, and programs often copy a pointer without what it points to.
    if let Some(tag) = damaged.iter().find(|tag| tag::FOR_PIXELS.contains(tag)) {
        fail!("it is damaged or cut short: its field {tag} cannot be read");
    }
    let (overviews, has_more) = followers(&mut reader, &directory);
    let no_data =
        directory.bytes(tag::NO_DATA).map(|text| String::from_utf8_lossy(text).trim_matches(['\0', ' ']).to_owned());
    let profile = directory.bytes(tag::PROFILE);
    let open = |directory: &Directory| -> Result<_> {
        let storage = Storage::new(
            directory,
            reader.is_big_endian,
            no_data.as_deref().and_then(|text| text.parse().ok()),
            &file,
        )?;
        let colours = Colours::new(&storage, profile)?;
        storage.check_places(&reader)?;
        Ok((colours.format(&storage), storage, colours))
    };
    let page = open(&directory)?;
    let (format, whole, photometric, is_measurement) =
        (page.0, page.1.size, page.1.photometric, page.1.is_measurement());
    let most = file.most_reduction(whole, directory.orientation());
    let will_do = |size: [u32; 2]| {
        let factors = [0, 1].map(|axis| f64::from(whole[axis]) / f64::from(size[axis]));
        // A label or a slide's thumbnail is marked as reduced too, but has another aspect.
        let has_same_aspect = (f64::from(whole[1]) / factors[0] - f64::from(size[1])).abs()
            <= 1.0 + f64::from(size[1]) / f64::from(size[0]);
        has_same_aspect && (0..2).all(|axis| (1.0..=most[axis]).contains(&factors[axis]))
    };
    let usable = overviews
        .iter()
        .filter(|_| most[0] > 1.0)
        .filter_map(|it| open(it).ok())
        .filter(|it| it.0 == format && will_do(it.1.size));
    let (_, storage, colours) = usable.min_by_key(|it| it.1.size).unwrap_or(page);
    let (layout, is_large) = file.layout(storage.size.map(u64::from), format.0, format.1)?;
    let warnings = if let Colours::Inks(press) = &colours { vec![press.warning()] } else { Vec::new() };
    let tiles = Tiles::new(storage, colours, reader, layout);
    let picture = match tiles.only_tile() {
        Some(pixels) => Picture::new(pixels?),
        None if is_large => Picture::streamed(tiles),
        None => Picture::new(file.held.hold(&tiles)?),
    };
    let ratios = [0, 1].map(|axis| [layout.size()[axis], whole[axis]]);
    let reduction = (layout.size() != whole).then_some(Reduction { whole, ratios, is_mirrored: [false; 2] });
    let (picture, extra) = (Picture { reduction, warnings, ..picture }, directory.numbers(tag::EXTRA_SAMPLES));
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

/// The overviews of a page, and whether another page follows. Overviews and masks are no pages.
fn followers(reader: &mut File, page: &Directory) -> (Vec<Directory>, bool) {
    const MOST: usize = 64;
    let kind = |directory: &Directory| directory.number(tag::SUBFILE_TYPE).unwrap_or(0) & (REDUCED | MASK);
    let mut read = |at: u64| (at != 0).then(|| reader.directory(at, &mut Vec::new()).ok()).flatten();
    let (mut found, mut next) =
        (Vec::from_iter(page.numbers(tag::SUB_DIRECTORIES).into_iter().take(MOST).filter_map(&mut read)), page.next);
    let mut has_more = false;
    while !has_more
        && found.len() < 2 * MOST
        && let Some(directory) = read(next)
    {
        (has_more, next) = (kind(&directory) == 0, directory.next);
        found.push(directory);
    }
    found.retain(|directory| kind(directory) == REDUCED);
    (found, has_more)
}
