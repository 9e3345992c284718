//! `ravif` encodes the pixels, which then move to a container that also holds a profile and XMP.

use oxideav_heif::derived::build_primary_graph;
use oxideav_heif::{Colr, HeifFile, HeifWriter, ImageNode, Property};
use ravif::{BitDepth, Img, RGB8, RGBA8};

use crate::files::encode::{PageTarget, as_colour};
use crate::files::error::{Result, fail};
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
    let cicp @ Cicp { primaries, transfer } = metadata.colour.cicp.unwrap_or(unnamed);
    let mut bitstream = file.item_data_owned(node.item.id)?;
    if name_colour(&mut bitstream, cicp).is_none() {
        fail!(CannotHold: "the AV1 encoder wrote an unexpected header");
    }
    let points =
        Colr::Nclx { primaries: primaries.into(), transfer: transfer.into(), matrix: BT_601, full_range: true };
    let profile = metadata.colour.profile.clone().map(|profile| Colr::Icc { restricted: false, profile });
    let colour = profile.into_iter().chain([points]).map(|colour| (Property::Colr(colour), false));

    let mut writer = HeifWriter::new().with_brands(*b"avif", vec![*b"avif", *b"mif1", *b"miaf"]);
    let item = writer.add_coded_item(*b"av01", bitstream, properties(&node).chain(colour).collect());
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

/// `ravif` always names sRGB in the sequence header, which some readers believe rather than the container.
fn name_colour(bitstream: &mut [u8], Cicp { primaries, transfer }: Cicp) -> Option<()> {
    // Each unit starts with its kind and its length.
    const DELIMITER: [u8; 2] = [0x12, 0];
    const SEQUENCE_HEADER: u8 = 0x0a;
    let skipped = if bitstream.starts_with(&DELIMITER) { DELIMITER.len() } else { 0 };
    let [SEQUENCE_HEADER, ..0x80, rest @ ..] = &mut bitstream[skipped..] else { return None };
    let header = rest.first_chunk_mut::<12>()?;
    let mut bits = header.iter().fold(0, |bits, &byte| bits << 8 | u128::from(byte));
    let field = |at: u32, len: u32| (bits << (32 + at) >> (128 - len)) as u32;
    // A still's header has its profile, two flags, its level, the widths of its two sizes, those, and eight flags.
    let at = 18 + (field(10, 4) + 1) + (field(14, 4) + 1) + 8;
    let (is_still_in_444, has_description) = (field(0, 3) == 1 && field(3, 2) == 0b11, field(at - 1, 1) == 1);
    let named = Cicp { primaries: field(at, 8) as u8, transfer: field(at + 8, 8) as u8 };
    if !is_still_in_444 || !has_description || named != Cicp::SRGB {
        return None;
    }
    let shift = 96 - at - 16;
    bits = bits & !(0xffff << shift) | u128::from(u16::from_be_bytes([primaries, transfer])) << shift;
    header.copy_from_slice(&bits.to_be_bytes()[4..]);
    Some(())
}

/// All but its colour.
fn properties(node: &ImageNode) -> impl Iterator<Item = (Property, bool)> {
    let others = node.properties.iter().filter(|entry| !matches!(entry.property, Property::Colr(_)));
    others.map(|entry| (entry.property.clone(), entry.essential))
}
