//! AVIF and HEIC that bend the rules of their container, as other readers allow.

use oxideav_heif::boxes::{find_box, iter_boxes};
use oxideav_heif::{HeifFile, Meta};

use crate::modern::picture;
use crate::support::*;

/// A property's kind and body, and whether it is essential.
type Property = ([u8; 4], Vec<u8>, bool);

fn boxed(kind: &[u8; 4], body: &[u8]) -> Vec<u8> {
    [&(8 + body.len() as u32).to_be_bytes(), kind, body].concat()
}

/// `edit` is given each item's properties, and whether it is the primary one. Every item then gets an `ipma` box of its
/// own, from the last to the first, in a new `meta` box at the end of the file.
fn edited(name: &str, edit: impl Fn(&mut Vec<Property>, bool)) -> Vec<u8> {
    let mut file = picture(name);
    let meta: Meta = HeifFile::parse(&file).unwrap().meta.unwrap();
    let (mut all, mut lists) = (Vec::new(), Vec::new());
    for item in meta.associations.iter().rev().map(|list| list.item_id) {
        let own =
            meta.properties_of(item).into_iter().map(|(_, it, essential)| (it.box_type, it.body.clone(), essential));
        let mut own = Vec::from_iter(own);
        edit(&mut own, meta.primary_item_id == Some(item));
        let mut list = vec![0, 0, 0, 0, 0, 0, 0, 1, 0, item as u8, own.len() as u8];
        for (kind, body, is_essential) in own {
            all.push(boxed(&kind, &body));
            list.push(all.len() as u8 | u8::from(is_essential) << 7);
        }
        lists.extend(boxed(b"ipma", &list));
    }
    let (header, body) = find_box(&file, b"meta").unwrap().unwrap();
    let others = iter_boxes(&body[4..]).map(Result::unwrap).filter(|child| child.box_type != *b"iprp");
    let others = Vec::from_iter(others.map(|child| &body[4..][child.start..child.end()])).concat();
    let properties = boxed(b"iprp", &[boxed(b"ipco", &all.concat()), lists].concat());
    file[header.start + 4..][..4].copy_from_slice(b"free");
    [file, boxed(b"meta", &[vec![0; 4], others, properties].concat())].concat()
}

fn decoded(file: &[u8]) -> (Vec<f64>, String) {
    Folder::with("a", file).decoded("a")
}

#[test]
fn properties_come_in_any_order_in_several_lists_and_among_unknown_ones() {
    for name in ["turned.avif", "turned.heic", "alpha.avif", "alpha.heic", "grid.avif"] {
        let file = edited(name, |properties, _| {
            properties.push((*b"zzzz", vec![1, 2, 3], false));
            let transforms =
                Vec::from_iter(properties.extract_if(.., |it| matches!(&it.0, b"clap" | b"irot" | b"imir")));
            *properties = transforms.into_iter().chain(properties.drain(..).rev()).collect();
        });
        assert_eq!(decoded(&file), decoded(&picture(name)), "{name}");
    }
    let essential = edited("alpha.avif", |properties, _| properties.push((*b"zzzz", Vec::new(), true)));
    assert!(decoded(&essential).1.contains("essential"));
}

#[test]
fn a_profile_behind_a_turn_is_kept() {
    let profile = moxcms::ColorProfile::new_display_p3().encode().unwrap();
    let body = [b"prof", &profile[..]].concat();
    let folder = Folder::with("a", &edited("turned.avif", |list, _| list.push((*b"colr", body.clone(), false))));
    folder.succeed("resize a -o b.tif --scale 1");
    assert!(contains(&folder.read("b.tif"), &profile));
}

#[test]
fn alpha_without_a_size_has_its_pictures() {
    let file = edited("alpha.avif", |list, is_primary| list.retain(|it| is_primary || it.0 != *b"ispe"));
    assert_eq!(decoded(&file), decoded(&picture("alpha.avif")));
}

#[test]
fn a_crop_may_start_on_half_a_pixel() {
    let aperture = [3, 1, 1, 1, 0, 1, 0, 1u32].map(u32::to_be_bytes).concat();
    let file = edited("alpha.avif", |list, _| list.push((*b"clap", aperture.clone(), true)));
    // Three by one in the middle of 128 by 96 start at 62.5, 47.5.
    assert_eq!(decoded(&file).0, decoded(&picture("alpha.avif")).0[4 * (48 * 128 + 62)..][..12]);
}

#[test]
fn tiles_that_are_not_hidden_are_no_further_pictures() {
    let mut file = picture("grid.heic");
    let hidden = Vec::from_iter((0..file.len()).filter(|&at| file[at..].starts_with(b"infe\x02\0\0\x01")));
    assert_eq!(hidden.len(), 4);
    hidden.into_iter().for_each(|at| file[at + 7] = 0);
    assert_eq!(decoded(&file).1, "");
}

#[test]
fn a_refusal_is_in_our_own_words() {
    let constant_luminance =
        edited("p3.avif", |list, _| list.iter_mut().filter(|it| it.0 == *b"colr").for_each(|it| it.1[9] = 10));
    Folder::with("a", &constant_luminance).refuse(
        "resize a -o b.png --scale 1",
        1,
        "a: its colours are coded with the matrix",
    );
    Folder::with("a", &picture("grid.heic")[..900]).refuse(
        "resize a -o b.png --scale 1",
        1,
        "a: its HEIF container is damaged",
    );
}
