//! Opens the container as leniently as libheif and libavif do. `oxideav-heif` keeps to the letter of the standard, so the
//! lists of properties are read here, and handed to it in the order that it expects.

use std::collections::BTreeMap;

use oxideav_heif::boxes::{BoxHeader, Reader, iter_boxes, parse_full_box, payload};
use oxideav_heif::meta::ItemPropertyAssociations;
use oxideav_heif::{HeifError, HeifFile, Meta, Property, PropertyAssociation};

use crate::files::error::{Cause, Error, Result};

/// Each item's properties, by its id.
type Lists = BTreeMap<u32, Vec<PropertyAssociation>>;

/// The properties without which a picture would be misread. Any other is skipped if it cannot be understood.
const NEEDED: [&[u8; 4]; 9] = [b"ispe", b"av1C", b"hvcC", b"colr", b"auxC", b"clap", b"irot", b"imir", b"iscl"];

/// Returns the file, and whether a property was skipped that the primary picture marks as essential.
pub(super) fn open(mut bytes: Vec<u8>) -> Result<(HeifFile, bool)> {
    let mut lists = Lists::new();
    for (at, header) in association_boxes(&bytes) {
        read_lists(payload(&bytes[at..], &header), &mut lists)?;
        bytes[at + header.start + 4..][..4].copy_from_slice(b"free");
    }
    let mut file = HeifFile::from_vec(bytes)?;
    let Some(meta) = &mut file.meta else { return Ok((file, false)) };
    // A file with a `mini` box has no `ipma` boxes. The crate makes its lists up.
    lists.extend(meta.associations.drain(..).map(|list| (list.item_id, list.entries)));
    let mut skips_essential = false;
    for (&item, list) in &mut lists {
        let is_understood = |entry: &PropertyAssociation| match meta.properties.get(usize::from(entry.index) - 1) {
            Some(raw) => {
                NEEDED.contains(&&raw.box_type) || !matches!(Property::parse(raw), Ok(Property::Unknown(_)) | Err(_))
            }
            None => false,
        };
        let skipped = Vec::from_iter(list.extract_if(.., |entry| !is_understood(entry)));
        skips_essential |= meta.primary_item_id == Some(item) && skipped.iter().any(|entry| entry.essential);
    }
    complete_alpha_sizes(meta, &mut lists);
    for (item, mut list) in lists {
        // The crate ignores a size or a profile that is listed after a crop or a turn.
        list.sort_by_key(|entry| matches!(kind(meta, entry), b"clap" | b"irot" | b"imir" | b"iscl"));
        meta.associations.push(ItemPropertyAssociations::new(item, list));
    }
    Ok((file, skips_essential))
}

fn kind<'a>(meta: &'a Meta, entry: &PropertyAssociation) -> &'a [u8; 4] {
    &meta.properties[usize::from(entry.index) - 1].box_type
}

/// The `ipma` boxes, each with the offset that its header counts from.
fn association_boxes(bytes: &[u8]) -> Vec<(usize, BoxHeader)> {
    let children = |at: usize, len: usize, name: &'static [u8; 4]| {
        let headers = iter_boxes(bytes.get(at..at + len).unwrap_or_default()).map_while(std::result::Result::ok);
        headers.filter(move |header| header.box_type == *name).map(move |header| (at, header))
    };
    let Some((_, meta)) = children(0, bytes.len(), b"meta").next() else { return Vec::new() };
    // Its version and flags come first.
    let containers = children(meta.payload_start + 4, meta.payload_len.saturating_sub(4), b"iprp");
    containers.flat_map(|(at, header)| children(at + header.payload_start, header.payload_len, b"ipma")).collect()
}

fn read_lists(payload: &[u8], lists: &mut Lists) -> Result<()> {
    let (version, flags, body) = parse_full_box(payload)?;
    let (mut reader, entry_bytes) = (Reader::new(body), 1 + (flags & 1) as usize);
    let essential_bit = 1 << (8 * entry_bytes - 1);
    for _ in 0..reader.u32("count")? {
        let item = if version == 0 { reader.u16("item")?.into() } else { reader.u32("item")? };
        for _ in 0..reader.u8("length")? {
            let entry = if entry_bytes == 1 { reader.u8("entry")?.into() } else { reader.u16("entry")? };
            // Indices count from 1, and zero stands for no property.
            if let index @ 1.. = entry & !essential_bit {
                lists.entry(item).or_default().push(PropertyAssociation::new(index, entry & essential_bit != 0));
            }
        }
    }
    Ok(())
}

/// Early encoders gave an alpha item no size. It has that of its picture.
fn complete_alpha_sizes(meta: &Meta, lists: &mut Lists) {
    for reference in meta.references.iter().filter(|it| it.reference_type == *b"auxl") {
        let size_of = |item: &u32| lists.get(item)?.iter().find(|entry| kind(meta, entry) == b"ispe").copied();
        if let (None, Some(size)) = (size_of(&reference.from_item_id), reference.to_item_ids.iter().find_map(size_of)) {
            lists.entry(reference.from_item_id).or_default().push(size);
        }
    }
}

/// The crate's messages speak of boxes and clauses, which help no user.
pub(super) fn in_own_words(cause: Cause) -> Cause {
    match cause.downcast_ref() {
        None => cause,
        Some(HeifError::Unsupported(_)) => {
            Error::Unsupported { reason: "it uses a part of the HEIF container that is not supported".into() }.into()
        }
        Some(HeifError::LimitExceeded(_)) => {
            Error::Unsupported { reason: "it passes the limit on the items or the size of a HEIF container".into() }
                .into()
        }
        Some(_) => Error::Damaged { reason: "its HEIF container is damaged or cut short".into() }.into(),
    }
}
