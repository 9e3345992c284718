//! Maps, bands, labels and microscope stacks. Files are made and checked with the `tiff` crate where it can.

use std::io::Cursor;

use tiff::decoder::DecodingResult;
use tiff::encoder::{Rational, TiffEncoder, colortype};
use tiff::tags::Tag;

use crate::samples::{tiff, widened, with_directory};
use crate::support::*;

const SCALE: Tag = Tag::ModelPixelScaleTag;
const TIES: Tag = Tag::ModelTiepointTag;
const BANDS: Tag = Tag::Unknown(42112);

/// Six by four pixels of thirty by twenty metres, or with control points.
pub fn map(raster_type: u16, control_points: bool) -> Vec<u8> {
    let mut bytes = Cursor::new(Vec::new());
    let mut encoder = TiffEncoder::new(&mut bytes).unwrap();
    let mut image = encoder.new_image::<colortype::Gray16>(6, 4).unwrap();
    let fields = image.encoder();
    fields.write_tag(Tag::GeoKeyDirectoryTag, &[1, 1, 0, 1, 1025, 0, 1, raster_type][..]).unwrap();
    if control_points {
        fields.write_tag(TIES, &[0.0, 0.0, 0.0, 7.0, 8.0, 0.0, 6.0, 1.0, 0.0, 9.0, 5.0, 0.0][..]).unwrap();
    } else {
        fields.write_tag(SCALE, &[30.0, 20.0, 0.0][..]).unwrap();
        fields.write_tag(TIES, &[1.0, 0.0, 0.0, 1030.0, 5000.0, 0.0][..]).unwrap();
    }
    let items = "<Item name='SCALE' sample='0' role='scale'>2</Item><Item name='STATISTICS_MEAN'>1</Item><Item name='D'>a &lt; b</Item>";
    fields.write_tag(BANDS, &*format!("<GDALMetadata>{items}</GDALMetadata>")).unwrap();
    image.write_data(&[9; 24]).unwrap();
    bytes.into_inner()
}

#[test]
fn features_keep_their_map_coordinates() {
    let folder = Folder::with("area.tif", &map(1, false));
    folder.write("point.tif", &map(2, false));
    folder.write("points.tif", &map(1, true));
    let turned = [0.0, -30.0, 0.0, 1180.0, -20.0, 0.0, 0.0, 5000.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 1.0];
    for (words, tag, exact) in [
        ("resize area.tif --scale 0.5,2", SCALE, &[60.0, 10.0, 0.0][..]),
        ("resize area.tif --scale 2 --crop 1,1,4,2 --region 2,1,2,2", TIES, &[0.0, 0.0, 0.0, 1060.0, 4970.0, 0.0]),
        ("resize area.tif --size 6x6 --fit contain", TIES, &[0.0, 0.0, 0.0, 1000.0, 5020.0, 0.0]),
        ("resize point.tif --scale 0.5", TIES, &[0.0, 0.0, 0.0, 1015.0, 4990.0, 0.0]),
        ("resize point.tif --size 11x7 --grid align-corners", TIES, &[0.0, 0.0, 0.0, 1000.0, 5000.0, 0.0]),
        ("rotate area.tif --degrees 90", Tag::ModelTransformationTag, &turned),
        ("resize points.tif --scale 2,3", TIES, &[0.0, 0.0, 0.0, 7.0, 8.0, 0.0, 12.0, 3.0, 0.0, 9.0, 5.0, 0.0]),
    ] {
        assert_eq!(folder.succeed(&format!("{words} -o b.tif")).1, "");
        assert_close(&folder.tiff_decoder("b.tif").get_tag_f64_vec(tag).unwrap(), exact, 1e-9, words);
    }
    folder.write("plain.png", &crate::samples::gradient_png(2, 2));
    folder.write("plain.pgw", b"1\n0\n0\n-1\n0\n0\n");
    for words in [
        "warp area.tif -o b.tif --matrix 1,0,0,0,1,0,0,0.01,1",
        "resize area.tif -o b.png --scale 2",
        "resize plain.png -o c.tif --scale 2",
    ] {
        assert!(folder.succeed(words).1.contains("georeferencing"), "{words}");
    }
    assert!(folder.tiff_decoder("b.tif").get_tag(TIES).is_err());
}

#[test]
fn band_metadata_stays_true() {
    let folder = Folder::with("a.tif", &map(1, false));
    for (depth, scale) in [("16", "2"), ("8", "514")] {
        folder.succeed(&format!("resize a.tif -o b.tif --scale 2 --depth {depth}"));
        let items = format!("<Item name='SCALE' sample='0' role='scale'>{scale}</Item><Item name='D'>a &lt; b</Item>");
        assert_eq!(
            folder.tiff_decoder("b.tif").get_tag_ascii_string(BANDS).unwrap(),
            format!("<GDALMetadata>{items}</GDALMetadata>")
        );
    }
}

#[test]
fn missing_samples_come_from_a_tag_a_flag_a_palette_or_a_mask() {
    let (halve, marker) = ("--scale 0.5,1 --method area", widened(b"7\0"));
    let grey = |more: crate::samples::Fields<'_>| {
        tiff([6, 1], &[&[(258, &[8][..]), (262, &[1])], more].concat(), &[&[7, 7, 7, 50, 6, 8]])
    };
    let folder = Folder::with("tagged.tif", &grey(&[(42113, &marker)]));
    folder.write("plain.tif", &grey(&[]));
    for words in ["tagged.tif", "plain.tif --nodata 7"] {
        assert_eq!(folder.succeed(&format!("resize {words} -o b.tif {halve}")).1, "");
        assert!(matches!(folder.tiff("b.tif").1[..], [7.0, 50.0, 6.0 | 8.0]));
        assert_eq!(folder.tiff_decoder("b.tif").get_tag_ascii_string(Tag::GdalNodata).unwrap(), "7");
    }
    folder.succeed(&format!("resize tagged.tif -o b.tif {halve} --min-valid 0.6 --depth float"));
    assert_close(&folder.tiff("b.tif").1, &[f64::NAN, f64::NAN, 7.0 / 255.0], 1e-6, "floats");
    assert!(folder.succeed("resize tagged.tif -o b.png --scale 2").1.contains("written as 7"));
    folder.refuse("resize plain.tif -o c.tif --scale 2 --nodata -1", 1, "0 to 255");

    let palette = Vec::from_iter((0..768).map(|at| at % 256 * 257));
    folder.write("indexed.tif", &grey(&[(262, &[3]), (320, &palette), (42113, &marker)]));
    folder.write(
        "masked.tif",
        &with_directory(grey(&[]), [6, 1], &[(254, &[4]), (258, &[1]), (262, &[4])], &[&[0b0001_1100]]),
    );
    for name in ["indexed", "masked"] {
        assert_eq!(folder.succeed(&format!("resize {name}.tif -o b.tif {halve}")).1, "");
        // The mask is written too, and counts the next time.
        folder.succeed("resize b.tif -o c.tif --scale 1 --depth float --method nearest");
        let values = folder.tiff("c.tif").1;
        assert_close(
            &Vec::from_iter(values.iter().step_by(values.len() / 3).map(|it| it * 255.0)),
            &[f64::NAN, 50.0, 7.0],
            1e-4,
            name,
        );
    }
}

#[test]
fn no_data_means_the_sample_as_stored_and_shards_must_agree_on_it() {
    let folder = Folder::with("a.pgm", b"P2 4 1 1000 700 200 700 700");
    folder.succeed("resize a.pgm -o a.tif --scale 0.5,1 --method area --nodata 700");
    assert_eq!(folder.tiff("a.tif").1, [13107.0, 45875.0]);
    assert!(folder.succeed("resize a.tif -o b.tif --scale 1 --nodata 3").1.contains("45875 count as valid"));
    assert_eq!(folder.succeed("resize a.tif -o b.tif --scale 1 --nodata 45875").1, "");
    folder.succeed("resize a.pgm -o b.tif --scale 0.5,1");
    folder.refuse("join a.tif b.tif -o c.tif", 1, "its no-data value is none, but the first shard's is 45875");
}

#[test]
fn many_bands_are_filtered_alone_chunky_or_planar() {
    let bands = |count: u32, planar: u32, chunks: &[&[u8]]| {
        tiff(
            [2, 1],
            &[
                (258, &vec![8; count as usize]),
                (262, &[1]),
                (277, &[count]),
                (284, &[planar]),
                (338, &vec![0; count as usize - 1]),
            ],
            chunks,
        )
    };
    let folder = Folder::with("chunky.tif", &bands(6, 1, &[&[10, 20, 30, 40, 50, 0, 30, 40, 50, 60, 70, 200]]));
    folder.write("planar.tif", &bands(6, 2, &[&[10, 30], &[20, 40], &[30, 50], &[40, 60], &[50, 70], &[0, 200]]));
    for name in ["chunky", "planar"] {
        folder.succeed(&format!("resize {name}.tif -o b.tif --size 1x1 --method area"));
        assert_eq!(folder.decoded("b.tif"), (vec![20.0, 30.0, 40.0, 50.0, 60.0, 100.0], String::new()));
        assert_eq!(folder.tiff_decoder("b.tif").get_tag_u16_vec(Tag::ExtraSamples).unwrap(), [0; 5]);
    }
    folder.refuse("resize chunky.tif -o b.png --scale 2", 1, "6 channels");
    folder.write("more.tif", &bands(1025, 1, &[&[0; 2050]]));
    folder.refuse("resize more.tif -o c.tif --scale 2", 1, "1024");
}

#[test]
fn nearest_copies_wide_labels_also_through_shards() {
    let (labels, marker) = ([i64::MAX - 1, -3], widened(b"-9007199254740993\0"));
    let folder = Folder::with(
        "a.tif",
        &tiff(
            [2, 1],
            &[(258, &[64]), (262, &[1]), (339, &[2]), (42113, &marker)],
            &[labels.map(i64::to_be_bytes).as_flattened()],
        ),
    );
    folder.succeed("resize a.tif -o b.tif --size 4x1 --fit contain --method nearest");
    folder.succeed("join b.tif b.tif -o c.tif");
    let Ok(DecodingResult::I64(result)) = folder.tiff_decoder("c.tif").read_image() else {
        panic!("its type has changed")
    };
    assert_eq!(result, [-9_007_199_254_740_993, labels[0], labels[1], -9_007_199_254_740_993].repeat(2));
}

#[test]
fn depth_keep_keeps_types_counts_and_inks_and_never_wraps() {
    let marker = widened(b"-128\0");
    let folder = Folder::with(
        "a.tif",
        &tiff([4, 1], &[(258, &[8]), (262, &[1]), (339, &[2]), (42113, &marker)], &[&[0x81, 0x81, 127, 127]]),
    );
    folder.succeed("resize a.tif -o b.tif --scale 2,1 --depth keep");
    let Ok(DecodingResult::I8(result)) = folder.tiff_decoder("b.tif").read_image() else {
        panic!("its type has changed")
    };
    assert_eq!(result, [-127, -127, -127, -75, 75, 127, 127, 127]);

    folder.write("a.tif", &tiff([2, 1], &[(258, &[12]), (262, &[1])], &[&[0x3e, 0x87, 0xd0]]));
    folder.succeed("resize a.tif -o b.tif --size 1x1 --method area --depth keep");
    folder.succeed("resize b.tif -o c.pgm --scale 1 --depth keep");
    assert_eq!(folder.read("c.pgm"), [&b"P5\n1 1\n4095\n"[..], &1500u16.to_be_bytes()].concat());

    let profile = widened(&[&[0; 16][..], b"CMYK", &[7; 120]].concat());
    folder.write(
        "a.tif",
        &tiff(
            [2, 1],
            &[(258, &[8; 4]), (262, &[5]), (277, &[4]), (34675, &profile)],
            &[&[10, 20, 30, 0, 30, 40, 50, 100]],
        ),
    );
    for format in ["tif", "jpg"] {
        assert_eq!(folder.succeed(&format!("resize a.tif -o b.{format} --size 1x1 --method area --depth keep")).1, "");
        folder.succeed(&format!("resize b.{format} -o c.tif --size 3x1 --fit contain --depth keep"));
        assert_close(&folder.tiff("c.tif").1[..8], &[0.0, 0.0, 0.0, 255.0, 20.0, 30.0, 40.0, 50.0], 1.0, format);
        assert!(contains(&folder.read("c.tif"), b"CMYK\x07"));
    }
}

#[test]
fn every_page_is_resampled_and_overviews_are_none() {
    let grey = |kind| [(254, kind), (258, &[8][..]), (262, &[1])];
    let bytes = with_directory(tiff([1, 1], &grey(&[1]), &[&[0]]), [2, 1], &grey(&[0]), &[&[10, 30]]);
    let bytes =
        with_directory(with_directory(bytes, [1, 1], &grey(&[1]), &[&[0]]), [2, 2], &grey(&[2]), &[&[1, 2, 3, 4]]);
    let folder = Folder::with("a.tif", &bytes);
    for compression in ["none", "fast"] {
        assert_eq!(
            folder.succeed(&format!("rotate a.tif -o b.tif --degrees 180 --keep-size --compression {compression}")).1,
            "warning: a.tif: not kept in the TIFF output: overviews\n"
        );
        let mut decoder = folder.tiff_decoder("b.tif");
        assert!(
            matches!(decoder.read_image(), Ok(DecodingResult::U8(it)) if it == [30, 10])
                && decoder.next_image().is_ok()
        );
        assert!(
            matches!(decoder.read_image(), Ok(DecodingResult::U8(it)) if it == [4, 3, 2, 1]) && !decoder.more_images()
        );
    }
    folder.succeed("resize a.tif -o b.tif --scale 1 --page 1");
    assert_eq!(folder.tiff("b.tif").1, [1.0, 2.0, 3.0, 4.0]);
    assert!(folder.succeed("resize a.tif -o b.png --scale 1").1.contains("2 pictures"));
}

/// Two planes of two by two pixels, at four to the unit.
pub fn stack(description: &str) -> Vec<u8> {
    let mut bytes = Cursor::new(Vec::new());
    let mut encoder = TiffEncoder::new(&mut bytes).unwrap();
    for level in [1, 2] {
        let mut image = encoder.new_image::<colortype::Gray8>(2, 2).unwrap();
        image.resolution(tiff::tags::ResolutionUnit::None, Rational { n: 4, d: 1 });
        (level == 1).then(|| image.encoder().write_tag(Tag::ImageDescription, description).unwrap());
        image.write_data(&[level; 4]).unwrap();
    }
    bytes.into_inner()
}

pub const IMAGEJ: &str = "ImageJ=1.54\nimages=2\nchannels=2\nunit=um\nspacing=1.5\n";
pub const OME: &str = "<OME UUID='u'><Image Name='&lt;a&gt;'><Pixels Type='uint8' SizeX='2' SizeY='2' SizeC='2' PhysicalSizeX='0.25' \
    PhysicalSizeY='0.25'><TiffData><UUID FileName='a.tif'>u</UUID></TiffData></Pixels></Image></OME>";

#[test]
fn an_imagej_stack_keeps_its_axes_and_micrometres_with_its_planes_in_a_row() {
    let folder = Folder::with("a.tif", &stack(IMAGEJ));
    folder.succeed("resize a.tif -o b.tif --scale 2,0.5 --compression none");
    let mut decoder = folder.tiff_decoder("b.tif");
    assert_eq!(decoder.get_tag_ascii_string(Tag::ImageDescription).unwrap(), IMAGEJ);
    assert_eq!([Tag::XResolution, Tag::YResolution].map(|tag| decoder.get_tag_u32_vec(tag).unwrap()), [[8, 1], [2, 1]]);
    let start = decoder.get_tag_u32(Tag::StripOffsets).unwrap() as usize;
    assert_eq!(folder.read("b.tif")[start..][..8], [1, 1, 1, 1, 2, 2, 2, 2]);
    // With one directory, the planes follow the first.
    folder.write("a.tif", &tiff([1, 1], &[(258, &[8]), (262, &[1]), (270, &widened(IMAGEJ.as_bytes()))], &[&[5, 6]]));
    folder.succeed("resize a.tif -o b.tif --scale 1 --page 1");
    assert_eq!(folder.tiff("b.tif").1, [6.0]);
    assert!(!contains(&folder.read("b.tif"), b"images="));
}

#[test]
fn ome_keeps_its_axes_and_micrometres_or_is_dropped_by_name() {
    let folder = Folder::with("a.tif", &stack(OME));
    assert_eq!(folder.succeed("resize a.tif -o b.tif --scale 2,0.5 --depth 16").1, "");
    let pixels = r#"<Pixels Type="uint16" SizeX="4" SizeY="1" SizeC="2" PhysicalSizeX="0.125" PhysicalSizeY="0.5">"#;
    let expected = format!("<OME><Image Name='&lt;a&gt;'>{pixels}<TiffData></TiffData></Pixels></Image></OME>");
    assert_eq!(folder.tiff_decoder("b.tif").get_tag_ascii_string(Tag::ImageDescription).unwrap(), expected);
    assert!(folder.succeed("resize a.tif -o b.tif --scale 2 --page 0").1.contains("OME"));
}
