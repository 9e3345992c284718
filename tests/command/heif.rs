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

/// A grid of `count` by `count` tiles, which are all the picture of `name`. `transforms` are further properties of the grid.
fn repeated(name: &str, count: u16, size: [u16; 2], transforms: &[Vec<u8>]) -> Vec<u8> {
    let tile = HeifFile::parse(&picture(name)).unwrap();
    let (meta, tiles) = (tile.meta().unwrap(), 2..2 + count * count);
    let (own, data) =
        (meta.properties_of(meta.primary_item_id.unwrap()), tile.item_data(meta.primary_item_id.unwrap()).unwrap());
    let words = |words: &[u16]| Vec::from_iter(words.iter().flat_map(|word| word.to_be_bytes()));
    let grid = [vec![0, 0, count as u8 - 1, count as u8 - 1], words(&size)].concat();
    let mut properties = Vec::from_iter(own.iter().map(|(_, it, _)| boxed(&it.box_type, &it.body)));
    properties.push(boxed(b"ispe", &words(&[0, 0, 0, size[0], 0, size[1]])));
    properties.extend_from_slice(transforms);
    let (mut infos, mut places, mut lists) = (Vec::new(), Vec::new(), Vec::new());
    for item in 1..tiles.end {
        let (kind, start, len, indices) = match item {
            1 => (b"grid", 0, grid.len(), own.len() + 1..properties.len() + 1),
            _ => (b"hvc1", grid.len(), data.len(), 1..own.len() + 1),
        };
        infos.extend(boxed(b"infe", &[&words(&[0x200, 0, item, 0])[..], kind, &[0]].concat()));
        places.extend(words(&[item, 1, 0, 1, 0, start as u16, 0, len as u16]));
        lists.extend([words(&[item]), vec![indices.len() as u8], indices.map(|index| index as u8).collect()].concat());
    }
    let items = tiles.end - 1;
    let children = [
        boxed(b"hdlr", &[&[0; 8][..], b"pict", &[0; 13]].concat()),
        boxed(b"pitm", &words(&[0, 0, 1])),
        boxed(b"iinf", &[words(&[0, 0, items]), infos].concat()),
        boxed(b"iloc", &[words(&[0x100, 0, 0x4400, items]), places].concat()),
        boxed(b"iref", &[vec![0; 4], boxed(b"dimg", &words(&[vec![1, items - 1], tiles.collect()].concat()))].concat()),
        boxed(
            b"iprp",
            &[boxed(b"ipco", &properties.concat()), boxed(b"ipma", &[words(&[0, 0, 0, items]), lists].concat())]
                .concat(),
        ),
        boxed(b"idat", &[&grid, &data[..]].concat()),
    ];
    [boxed(b"ftyp", b"heic\0\0\0\0mif1heic"), boxed(b"meta", &[vec![0; 4], children.concat()].concat())].concat()
}

#[test]
fn a_large_grid_streams_whichever_way_it_is_turned() {
    let turns = [(1, "90"), (2, "180"), (3, "270")];
    let folder = Folder::with("a.heic", &repeated("offsets.heic", 2, [1799, 1101], &[]));
    folder.succeed("resize a.heic -o a.ppm --scale 1");
    // Away from the seams, where chroma is interpolated from two tiles, each tile is the picture.
    folder.write("tile.heic", &picture("offsets.heic"));
    folder.succeed("resize tile.heic -o tile.ppm --scale 1 --region 1,1,890,500");
    folder.succeed("resize a.heic -o part.ppm --scale 1 --region 901,601,890,500");
    assert!(folder.read("part.ppm") == folder.read("tile.ppm"));
    for (angle, degrees) in turns {
        folder.write("b.heic", &repeated("offsets.heic", 2, [1799, 1101], &[boxed(b"irot", &[angle])]));
        folder.succeed("resize b.heic -o b.ppm --scale 1");
        folder.succeed(&format!("rotate a.ppm -o c.ppm --degrees {degrees} --method nearest"));
        assert!(folder.read("b.ppm") == folder.read("c.ppm"), "{degrees}");
    }
    // Its pixels would take 131 MB. The tiles that the region does not need are not decoded.
    folder.write("vast.heic", &repeated("offsets.heic", 9, [8100, 5400], &[boxed(b"irot", &[3])]));
    let output = folder
        .shell("ulimit -d 100000; resample resize vast.heic -o b.png --scale 0.1 --region 0,0,540,90 --threads 2");
    assert!(output.status.success(), "{output:?}");
}
