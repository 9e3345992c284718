//! `ravif` encodes the pixels, which then move to a container that also holds a profile and XMP.

use oxideav_heif::derived::build_primary_graph;
use oxideav_heif::{Colr, HeifFile, HeifWriter, ImageNode, Property};
use ravif::{BitDepth, Img, RGB8, RGBA8};

use crate::files::encode::{PageTarget, as_colour};
use crate::files::error::Result;
use crate::files::metadata::colour::Cicp;

const DEFAULT_QUALITY: u8 = 80;
/// Of 10. Slower ones take several times as long for a few percent.
const SPEED: u8 = 8;
/// `ravif` cuts a picture into a tile for each of its threads, and the file must not depend on the machine.
const TILES: usize = 8;
/// What `ravif` converts with.
const BT_601: u16 = 6;

pub(super) fn encode(target: &PageTarget, picture: &[u8]) -> Result<Vec<u8>> {
    let (quality, [width, height]) =
        (target.quality.unwrap_or(DEFAULT_QUALITY).into(), target.size.map(|side| side as usize));
    let encoder = ravif::Encoder::new().with_quality(quality).with_alpha_quality(quality).with_speed(SPEED);
    let encoder = encoder.with_bit_depth(BitDepth::Eight).with_num_threads(Some(TILES));
    let colours = as_colour(picture, target.channels);
    let bare = if target.alpha.is_some() {
        encoder.encode_rgba(Img::new(
            &Vec::from_iter(colours.as_chunks::<4>().0.iter().map(|&it| RGBA8::from(it)))[..],
            width,
            height,
        ))
    } else {
        encoder.encode_rgb(Img::new(
            &Vec::from_iter(colours.as_chunks::<3>().0.iter().map(|&it| RGB8::from(it)))[..],
            width,
            height,
        ))
    }?;
    let (file, metadata) = (HeifFile::parse_borrowed(&bare.avif_file)?, &target.metadata);
    let node = build_primary_graph(&file)?;
    let unnamed = if metadata.colour.profile.is_some() { Cicp { primaries: 2, transfer: 2 } } else { Cicp::SRGB };
    let Cicp { primaries, transfer } = metadata.colour.cicp.unwrap_or(unnamed);
    let points =
        Colr::Nclx { primaries: primaries.into(), transfer: transfer.into(), matrix: BT_601, full_range: true };
    let profile = metadata.colour.profile.clone().map(|profile| Colr::Icc { restricted: false, profile });
    let colour = profile.into_iter().chain([points]).map(|colour| (Property::Colr(colour), false));

    let mut writer = HeifWriter::new().with_brands(*b"avif", vec![*b"avif", *b"mif1", *b"miaf"]);
    let item =
        writer.add_coded_item(*b"av01", file.item_data_owned(node.item.id)?, properties(&node).chain(colour).collect());
    writer.set_primary(item);
    if let Some(alpha) = &node.alpha {
        writer.add_alpha(item, *b"av01", file.item_data_owned(alpha.item.id)?, properties(alpha).collect(), false);
    }
    if let Some(exif) = metadata.exif_block(target.size) {
        writer.add_exif(item, &exif);
    }
    if let Some(xmp) = &metadata.xmp {
        writer.add_xmp(item, &xmp.0);
    }
    Ok(writer.write_to_vec()?)
}

/// All but its colour.
fn properties(node: &ImageNode) -> impl Iterator<Item = (Property, bool)> {
    let others = node.properties.iter().filter(|entry| !matches!(entry.property, Property::Colr(_)));
    others.map(|entry| (entry.property.clone(), entry.essential))
}
