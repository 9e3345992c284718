//! `resample info`.

use serde_json::{Value, json};

use crate::modern::picture;
use crate::science::{map, stack};
use crate::support::*;
use crate::{animations, renders, samples, writing};

fn info(folder: &Folder, words: &str) -> Value {
    serde_json::from_str::<Value>(&folder.succeed(&format!("info {words} --json")).0).unwrap()[0].clone()
}

#[test]
fn every_kind_of_file_has_the_size_and_channels_that_are_read() {
    let folder = Folder::new();
    let modern = std::fs::read_dir(format!("{}/tests/pictures", env!("CARGO_MANIFEST_DIR"))).unwrap();
    let modern = modern.map(|entry| entry.unwrap().file_name().into_string().unwrap()).filter(|name| name != "make.py");
    let own = samples::all().into_iter().map(|sample| (sample.name.to_owned(), sample.bytes));
    let mut names = Vec::new();
    for (name, bytes) in own.chain(modern.map(|name| (name.clone(), picture(&name)))) {
        folder.write(&name, &bytes);
        names.push(name);
    }
    let all: Vec<Value> = serde_json::from_str(&folder.succeed(&format!("info --json {}", names.join(" "))).0).unwrap();
    assert_eq!(all.len(), names.len());
    for (name, found) in names.iter().zip(all) {
        let input = wgpu_resample::files::Input::open(folder.path(name)).unwrap();
        let (size, format) = (input.whole_size(), wgpu_resample::Source::format(&input));
        let channels = format.channels() + usize::from(found["colour_model"] == "CMYK");
        let read = json!([name, input.file_format().name(), size.0, size.1, channels, input.pages()]);
        assert_eq!(json!(["file", "format", "width", "height", "channels", "pages"].map(|key| &found[key])), read);
    }
}

#[test]
fn it_names_what_a_file_means() {
    let folder = Folder::with("tagged.png", &writing::tagged_png());
    let adobe = samples::widened(&moxcms::ColorProfile::new_adobe_rgb().encode().unwrap());
    let rgb: samples::Fields<'_> = &[(258, &[8; 3]), (262, &[2]), (277, &[3]), (34675, &adobe)];
    let signed: samples::Fields<'_> = &[(258, &[16]), (262, &[1]), (339, &[2]), (42113, &samples::widened(b"-9999\0"))];
    folder.write("adobe.tif", &samples::tiff([1, 1], rgb, &[&[1, 2, 3]]));
    folder.write("signed.tif", &samples::tiff([1, 1], signed, &[&[1, 2]]));
    folder.write("point.tif", &map(2, false));
    folder.write("stack.tif", &stack(""));
    folder.write("render.exr", &renders::render());
    folder.write("dance.gif", &animations::gif());
    folder.write("bit.pbm", b"P1 1 1 0");
    ["deep.heic", "pq.avif", "alpha.jxl"].into_iter().for_each(|name| folder.write(name, &picture(name)));
    folder.succeed("resize tagged.png -o levels.tif --scale 20 --pyramid --tile 32");
    folder.succeed("resize adobe.tif -o float.tif --scale 1 --depth float --nodata 1");
    let matrix = [[30.0, 0.0, 985.0], [0.0, -20.0, 5010.0]];
    for (name, expected) in [
        ("tagged.png", json!({ "width": 2, "height": 4, "alpha": null, "map": null, "overviews": [] })),
        ("adobe.tif", json!({ "colour_model": "RGB", "colour_space": "Adobe RGB 1998", "dpi": null })),
        ("signed.tif", json!({ "sample_type": "int16", "colour_model": "grey", "no_data": -9999.0 })),
        ("float.tif", json!({ "sample_type": "float32", "no_data": "nan" })),
        ("point.tif", json!({ "map": { "epsg": null, "unit": null, "matrix": matrix, "pixel_size": [30.0, 20.0] } })),
        ("stack.tif --page 1", json!({ "pages": 2 })),
        ("render.exr", json!({ "width": 4, "height": 2, "pages": 2, "colour_space": "linear light" })),
        ("dance.gif", json!({ "format": "gif", "pages": 4 })),
        ("bit.pbm", json!({ "sample_type": "bool", "bits": 1 })),
        ("deep.heic", json!({ "sample_type": "uint16", "bits": 10 })),
        ("pq.avif", json!({ "colour_space": "BT.2020, PQ" })),
        ("alpha.jxl", json!({ "alpha": "straight" })),
        ("levels.tif", json!({ "overviews": [[20, 40], [10, 20]] })),
    ] {
        let found = info(&folder, name);
        expected.as_object().unwrap().iter().for_each(|(key, value)| assert_eq!(&found[key], value, "{name}: {key}"));
    }
    let words = folder.succeed("info levels.tif").0;
    assert!(["40x80", "300 dpi", "0.34 x 0.68 cm", "20x40, 10x20"].iter().all(|part| words.contains(part)), "{words}");
}

#[test]
fn a_coordinate_system_is_named_by_its_code() {
    let keys = [1, 1, 0, 4, 1024, 0, 1, 1, 2048, 0, 1, 4326, 3072, 0, 1, 32633, 3076, 0, 1, 9001];
    let folder = Folder::with("a.tif", &samples::tiff([1, 1], &[(258, &[8]), (262, &[1]), (34735, &keys)], &[&[0]]));
    assert_eq!(
        info(&folder, "a.tif")["map"],
        json!({ "epsg": 32633, "unit": "metre", "matrix": null, "pixel_size": null })
    );
}

#[test]
fn no_pixel_is_decoded_so_a_vast_picture_takes_no_memory() {
    let folder = Folder::with(
        "a.gif",
        b"GIF89a\xff\xff\xff\xff\x80\0\0\0\0\0\x01\x02\x03,\0\0\0\0\x01\0\x01\0\0\x02\x02\x44\x01\0;",
    );
    folder.write("a.pfm", b"PF 900000 900000 -1 ");
    folder.write("a.hdr", b"#?RADIANCE\nFORMAT=32-bit_rle_rgbe\n\n-Y 60000 +X 60000\n");
    let output = folder.shell("ulimit -d 60000; resample info a.gif a.pfm - < a.hdr");
    let found = text(&output.stdout);
    assert!(["65535x65535", "900000x900000", "60000x60000"].iter().all(|size| found.contains(size)), "{output:?}");
}

#[test]
fn a_bad_file_is_reported_and_the_rest_go_on() {
    let folder = Folder::with("bad.png", b"notes");
    folder.write("a\"\n.pgm", b"P2 1 1 255 0");
    let output = folder.command("info bad.png a\"\n.pgm gone.png --json").output().unwrap();
    let (found, messages): (Vec<Value>, _) = (serde_json::from_slice(&output.stdout).unwrap(), text(&output.stderr));
    assert!(output.status.code() == Some(1) && messages.contains("bad.png") && messages.contains("gone.png"));
    assert!(found.len() == 1 && found[0]["file"] == "a\"\n.pgm");
    assert!(folder.succeed("info a\"\n.pgm").0.starts_with("a\"\\n.pgm\n"));
}

#[test]
fn the_no_data_value_is_the_stored_one_where_white_is_zero() {
    let folder = Folder::with("a.tif", &samples::tiff([1, 1], &[(258, &[8]), (262, &[0]), (42113, &[48, 0])], &[&[0]]));
    assert_eq!(info(&folder, "a.tif")["no_data"].as_f64(), Some(0.0));
}
