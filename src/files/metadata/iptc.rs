//! IPTC records, which JPEG and some TIFFs wrap in a list of Photoshop's resources.

use super::bytes::big_endian;
use super::preview::{PREVIEWS, holds_picture};

/// The first byte of each data set.
const START: u8 = 0x1c;
const RECORDS: u16 = 0x0404;
/// The resolution, thumbnails, and the records' digest. They repeat what is elsewhere, or what has changed.
const REDUNDANT: [u16; 4] = [0x03ed, 0x0409, 0x040c, 0x0425];

/// The records among some resources, and whether there is more that says something.
pub(crate) fn unwrap(mut resources: &[u8]) -> (Option<Vec<u8>>, bool) {
    let (mut records, mut has_more) = (None, false);
    while let Some((id, data, rest)) = first(resources) {
        records = records.or((id == RECORDS).then(|| data.to_vec()));
        (has_more, resources) = (has_more || id != RECORDS && !REDUNDANT.contains(&id), rest);
    }
    (records, has_more || resources.iter().any(|&byte| byte != 0))
}

/// A resource has a signature, an id, a name and its data. The last two are padded to even lengths.
fn first(resources: &[u8]) -> Option<(u16, &[u8], &[u8])> {
    let (id, rest) = resources.strip_prefix(b"8BIM")?.split_first_chunk()?;
    let (len, rest) = rest.get((1 + usize::from(*rest.first()?)).next_multiple_of(2)..)?.split_first_chunk()?;
    let (data, rest) = rest.split_at_checked(u32::from_be_bytes(*len) as usize)?;
    Some((u16::from_be_bytes(*id), data, rest.get(data.len() % 2..).unwrap_or_default()))
}

pub(crate) fn wrap(records: &[u8]) -> Vec<u8> {
    let len = (records.len() as u32).to_be_bytes();
    [b"8BIM", &RECORDS.to_be_bytes()[..], &[0; 2], &len, records, &[0][..records.len() % 2]].concat()
}

/// Photoshop calls the records numbers of 32 bits, whose bytes are then swapped with those of a big-endian TIFF.
pub(crate) fn in_order(records: &[u8]) -> Vec<u8> {
    let is_swapped = matches!(records, [first, _, _, START, ..] if *first != START);
    records.chunks(if is_swapped { 4 } else { 1 }).flat_map(|word| word.iter().rev()).copied().collect()
}

/// Leaves out the data sets that are meant for a preview or the object itself, and any other that holds a picture.
pub(super) fn without_previews(mut records: &[u8], lost: &mut Vec<&'static str>) -> Vec<u8> {
    let mut kept = Vec::new();
    while !records.is_empty() {
        // Bytes that cannot be parsed, such as padding, are kept or dropped together.
        let (set, rest) = records.split_at(data_set_len(records).unwrap_or(records.len()));
        if matches!(set, [START, 2, 200..=202, ..] | [START, 7..=9, ..]) || holds_picture(set) {
            lost.push(PREVIEWS);
        } else {
            kept.extend(set);
        }
        records = rest;
    }
    kept
}

/// A data set has a record, a number, a length and its data. A length's highest bit says that the true one follows.
fn data_set_len(records: &[u8]) -> Option<usize> {
    let &[START, _, _, high, low, ref rest @ ..] = records else { return None };
    let (extra, len) = match high {
        0x80.. => (usize::from(low), big_endian(rest.get(..usize::from(low))?)),
        _ => (0, big_endian(&[high, low])),
    };
    usize::try_from(len).ok()?.checked_add(5 + extra).filter(|&len| len <= records.len())
}
