//! TIFF's other colour models, and samples that need care.

use tiff::tags::Tag;

use crate::samples::{Fields, tiff, widened, with_directory};
use crate::support::*;

#[track_caller]
fn assert_reads(file: &[u8], exact: &[u16], tolerance: f64, warning: &str) {
    let (values, warnings) = Folder::with("a.tif", file).decoded("a.tif");
    assert_close(&values, &Vec::from_iter(exact.iter().map(|&it| f64::from(it))), tolerance, &warnings);
    assert!(warnings.contains(warning) && warnings.is_empty() == warning.is_empty(), "{warnings}");
}

#[test]
fn lab_becomes_srgb() {
    // White, a middle grey, and the Lab of sRGB's 200, 100, 50: 54.2, 38.2, 46.3.
    let shown = [255, 255, 255, 119, 119, 119, 200, 100, 50];
    let lab = |photometric: u32, bits: u32, data: &[u8]| {
        tiff([3, 1], &[(258, &[bits; 3]), (262, &[photometric]), (277, &[3])], &[data])
    };
    assert_reads(&lab(8, 8, &[255, 0, 0, 128, 0, 0, 138, 38, 46]), &shown, 1.0, "Lab");
    assert_reads(&lab(9, 8, &[255, 128, 128, 128, 128, 128, 138, 166, 174]), &shown, 1.0, "Lab");
    assert_reads(&lab(10, 8, &[255, 128, 96, 128, 128, 96, 138, 185, 155]), &shown, 1.0, "Lab");
    // A blue has a negative b: 50, 100, 200 is 43.1, 11, -58.
    let words = [65535, 0, 0, 32768, 0, 0, 28246, 2816, -14848].map(|it: i32| (it as u16).to_be_bytes()).concat();
    assert_reads(&lab(8, 16, &words), &[255, 255, 255, 119, 119, 119, 50, 100, 200].map(|it| 257 * it), 400.0, "Lab");
    assert_reads(&tiff([2, 1], &[(258, &[8]), (262, &[8])], &[&[255, 128]]), &[255, 119], 0.0, "Lab");
}

#[test]
fn ycbcr_is_read_in_blocks_or_planes_with_any_compression() {
    let ycbcr = |more: Fields<'_>, chunks: &[&[u8]]| {
        tiff([3, 3], &[&[(258, &[8u32; 3][..]), (262, &[6]), (277, &[3])], more].concat(), chunks)
    };
    // Lumas of 100 to 108. The last column has Cr 138, which adds 14 to red and takes 7 from green.
    let shown = Vec::from_iter((100..109).flat_map(|y| if y % 3 == 0 { [y + 14, y - 7, y] } else { [y; 3] }));
    let [upper, lower]: [&[u8]; 2] = [
        &[100, 101, 103, 104, 128, 128, 102, 0, 105, 0, 128, 138],
        &[106, 107, 0, 0, 128, 128, 108, 0, 0, 0, 128, 138],
    ];
    let lzw =
        |data: &[u8]| weezl::encode::Encoder::with_tiff_size_switch(weezl::BitOrder::Msb, 8).encode(data).unwrap();
    let lumas = Vec::from_iter(100..109u8);
    let whole = Vec::from_iter(lumas.iter().flat_map(|&y| [y, 128, if y % 3 == 0 { 138 } else { 128 }]));
    for file in [
        ycbcr(&[], &[&[upper, lower].concat()]),
        ycbcr(&[(259, &[5]), (278, &[2])], &[&lzw(upper), &lzw(lower)]),
        ycbcr(&[(322, &[2]), (323, &[2])], &[&upper[..6], &upper[6..], &lower[..6], &lower[6..]]),
        ycbcr(&[(284, &[2]), (530, &[2, 4])], &[&lumas, &[128; 2], &[128, 138]]),
        ycbcr(&[(259, &[5]), (530, &[1, 1])], &[&lzw(&whole)]),
    ] {
        assert_reads(&file, &shown, 0.0, "");
    }
    let narrow = ycbcr(&[(530, &[1, 1]), (532, &[16, 235, 128, 240, 128, 240])], &[&[235, 128, 128].repeat(9)]);
    assert_reads(&narrow, &[255; 27], 0.0, "");
}

#[test]
fn premultiplied_inks_and_inverted_grey_stay_premultiplied() {
    let inks =
        tiff([2, 1], &[(258, &[8]), (262, &[5]), (277, &[5]), (338, &[1])], &[&[0, 0, 0, 0, 0, 51, 0, 0, 0, 51]]);
    // Solid cyan prints as 0, 155, 228.
    assert_reads(&inks, &[0, 0, 0, 0, 0, 31, 46, 51], 0.0, "CMYK");
    let grey = tiff([2, 1], &[(258, &[8]), (262, &[0]), (277, &[2]), (338, &[1])], &[&[0, 0, 30, 100]]);
    assert_reads(&grey, &[0, 0, 70, 100], 0.0, "");
}

#[test]
fn the_damaged_rows_of_a_fax_get_a_warning() {
    // Two white pixels and three black, twice, and between them a row of no known code.
    let bits = "000000000001 0111 10 000000000001 000000001111 000000000001 0111 10".replace(' ', "");
    let data = u128::from_str_radix(&format!("{bits:0<128}"), 2).unwrap().to_be_bytes();
    let rows = [[255, 255, 0, 0, 0], [255; 5], [255, 255, 0, 0, 0]].concat();
    assert_reads(&tiff([5, 3], &[(258, &[1]), (259, &[3]), (262, &[0])], &[&data]), &rows, 0.0, "fax data are damaged");
}

#[test]
fn doubles_that_no_float_holds_are_copied_or_refused() {
    let doubles = |values: [f64; 2], more: Fields<'_>| {
        let fields: Fields<'_> = &[(258, &[64]), (262, &[1]), (278, &[1]), (339, &[3])];
        let [upper, lower] = values.map(f64::to_be_bytes);
        tiff([1, 2], &[fields, more].concat(), &[&upper, &lower])
    };
    for (values, naming) in [([1.0, -1e50], "reach 1e50"), ([1e-50, 0.0], "all below")] {
        let folder = Folder::with("a.tif", &doubles(values, &[]));
        folder.refuse("resize a.tif -o b.tif --scale 2", 1, naming);
        folder.refuse("sample a.tif --at 0,0", 1, naming);
        assert_eq!(folder.decoded("a.tif").0, values);
    }
    let mask: Fields<'_> = &[(254, &[4]), (258, &[1]), (262, &[4])];
    for file in [
        doubles([1e-50, 1.0], &[(259, &[1])]),
        doubles([0.0, f64::INFINITY], &[]),
        doubles([1.0, -1e300], &[(42113, &widened(b"-1e300\0"))]),
        with_directory(doubles([1.0, 1e300], &[]), [1, 2], mask, &[&[0x80, 0]]),
    ] {
        assert_eq!(Folder::with("a.tif", &file).succeed("resize a.tif -o b.tif --scale 2").1, "");
    }
}

#[test]
fn grey_bands_stay_grey_bands_and_are_weighted_by_their_alpha() {
    for extra in [&[0, 2][..], &[2, 0, 0], &[0, 0]] {
        let (channels, alpha) = (extra.len() + 1, extra.iter().position(|&kind| kind == 2).map(|at| at + 1));
        let mut data = [vec![0; channels], vec![150; channels]].concat();
        alpha.into_iter().for_each(|at| data[channels + at] = 255);
        let fields: Fields<'_> = &[(258, &[8]), (262, &[1]), (277, &[channels as u32]), (338, extra)];
        let folder = Folder::with("a.tif", &tiff([2, 1], fields, &[&data]));
        assert_eq!(folder.succeed("resize a.tif -o b.tif --size 1x1 --method area").1, "");
        let tags = [Tag::PhotometricInterpretation, Tag::ExtraSamples];
        assert_eq!(tags.map(|tag| folder.tiff_decoder("b.tif").get_tag_u32_vec(tag).unwrap()), [&[1], extra]);
        assert_eq!(folder.decoded("b.tif").0[0], if alpha.is_some() { 150.0 } else { 75.0 });
    }
}

#[test]
fn the_colour_table_of_a_grey_map_is_kept_while_its_values_are() {
    let table = Vec::from_iter(0..768);
    let folder = Folder::with("a.tif", &tiff([1, 1], &[(258, &[8]), (262, &[1]), (320, &table)], &[&[7]]));
    assert_eq!(folder.succeed("resize a.tif -o b.tif --scale 2 --method nearest").1, "");
    assert_eq!(folder.tiff_decoder("b.tif").get_tag_u32_vec(Tag::ColorMap).unwrap(), table);
    assert_eq!(folder.tiff("b.tif").1, [7.0; 4]);
    for words in ["b.png", "b.tif --depth 16"] {
        assert!(folder.succeed(&format!("resize a.tif --scale 2 -o {words}")).1.contains("colour table"));
    }
}
