//! What the samples mean is kept, or a warning says what is not.

use std::io::Cursor;

use exr::prelude::{AnyChannel, AnyChannels, FlatSamples, Image, WritableImage, read_first_flat_layer_from_file};
use libjpeg_turbo_rs::{Encoder, PixelFormat};

use crate::modern::picture;
use crate::samples::{Fields, gradient_png, png, tiff, widened, with_directory};
use crate::support::*;

/// Four by four, with one value for each channel. The channel `id` holds whole numbers.
fn render(channels: &[(&str, f32)]) -> Vec<u8> {
    let channel = |&(name, value): &(&str, f32)| match name {
        "id" => AnyChannel::new(name, FlatSamples::U32(vec![value as u32; 16])),
        _ => AnyChannel::new(name, FlatSamples::F32(vec![value; 16])),
    };
    let (image, mut bytes) = (AnyChannels::sort(channels.iter().map(channel).collect()), Cursor::new(Vec::new()));
    Image::from_channels((4, 4), image).write().to_buffered(&mut bytes).unwrap();
    bytes.into_inner()
}

/// The names and values of a pixel.
fn rendered(folder: &Folder, name: &str, pixel: usize) -> String {
    let image = read_first_flat_layer_from_file(folder.path(name)).unwrap();
    let channel =
        |it: &AnyChannel<FlatSamples>| format!("{}={}", it.name, it.sample_data.value_by_flat_index(pixel).to_f32());
    Vec::from_iter(image.layer_data.channel_data.list.iter().map(channel)).join(" ")
}

#[test]
fn a_background_keeps_its_colour_beside_further_channels() {
    let five: Fields<'_> = &[(258, &[8]), (262, &[2]), (277, &[5]), (338, &[0, 0])];
    let folder = Folder::with("five.tif", &tiff([4, 4], five, &[&[9; 80]]));
    let doubles: Fields<'_> = &[(258, &[64]), (262, &[2]), (277, &[3]), (339, &[3])];
    folder.write("doubles.tif", &tiff([4, 4], doubles, &[&[0; 384]]));
    folder.succeed("rotate doubles.tif -o b.tif --degrees 45 --method nearest --background #ff0000");
    assert_eq!(folder.decoded("b.tif").0[..3], [1.0, 0.0, 0.0]);
    folder.write("three.png", &gradient_png(4, 4));
    folder.write("a.exr", &render(&[("R", 1.0), ("G", 1.0), ("B", 1.0), ("A", 1.0), ("Z", 1.0)]));
    for backend in ["cpu", "gpu"] {
        let pad = format!("--size 4x40 --fit contain --background #ff0080 --backend {backend}");
        for (words, colour) in
            [("five.tif", &[255.0, 0.0, 128.0, 63.0, 63.0][..]), ("three.png --nodata 1", &[255.0, 0.0, 128.0])]
        {
            folder.succeed(&format!("resize {words} -o b.tif {pad}"));
            assert_eq!(&folder.decoded("b.tif").0[..colour.len()], colour, "{words} on the {backend}");
        }
        folder.succeed(&format!(
            "rotate a.exr -o b.exr --degrees 45 --method nearest --background #ff0000 --backend {backend}"
        ));
        assert!(rendered(&folder, "b.exr", 0).starts_with("A=1 B=0 G=0 R=1 "), "{backend}");
    }
}

#[test]
fn light_without_alpha_is_added_to_the_background_or_said_to_be_lost() {
    let folder = Folder::with("a.exr", &render(&[("R", 0.5), ("G", 0.0), ("B", 0.25), ("A", 0.0)]));
    folder.succeed("resize a.exr -o b.ppm --scale 1 --depth 8 --background #008080");
    // The background's 128 is 0.216 of the light.
    assert_eq!(folder.decoded("b.ppm").0[..3], [188.0, 128.0, 182.0]);
    assert!(folder.succeed("resize a.exr -o b.png --scale 1").1.contains("glow"));
}

#[test]
fn a_matte_alone_is_alpha() {
    let folder = Folder::with("a.exr", &render(&[("A", 0.5)]));
    let pad = "--size 4x12 --fit contain --background transparent";
    assert_eq!(folder.succeed(&format!("resize a.exr -o b.exr {pad}")).1, "");
    assert_eq!([0, 24].map(|pixel| rendered(&folder, "b.exr", pixel)), ["A=0", "A=0.5"]);
}

#[test]
fn join_keeps_a_renders_channels_and_mixes_no_colour_spaces() {
    let shard = |value| render(&[("R", value), ("G", value), ("B", value), ("Z", value), ("id", value)]);
    let folder = Folder::with("0.exr", &shard(1.0));
    folder.write("1.exr", &shard(2.0));
    assert_eq!(folder.succeed("join 0.exr 1.exr -o b.exr").1, "");
    assert_eq!([0, 31].map(|at| rendered(&folder, "b.exr", at)), ["B=1 G=1 R=1 Z=1 id=1", "B=2 G=2 R=2 Z=2 id=2"]);
    folder.write("1.exr", &render(&[("R", 2.0), ("G", 2.0), ("B", 2.0), ("N", 2.0), ("id", 2.0)]));
    folder.refuse("join 0.exr 1.exr -o c.exr", 1, "1.exr: its list of channels");

    let profiled = |profile: moxcms::ColorProfile| {
        let set = |info: &mut png::Info<'_>| info.icc_profile = Some(profile.encode().unwrap().into());
        png([1, 1], png::ColorType::Rgb, png::BitDepth::Eight, &[1, 2, 3], set)
    };
    folder.write("plain.png", &gradient_png(1, 1));
    folder.write("srgb.png", &profiled(moxcms::ColorProfile::new_srgb()));
    folder.write("p3.png", &profiled(moxcms::ColorProfile::new_display_p3()));
    folder.succeed("join plain.png srgb.png -o b.png");
    folder.succeed("join p3.png p3.png -o b.png");
    folder.refuse("join srgb.png p3.png -o c.png", 1, "p3.png: its colour space");
}

#[test]
fn a_thumbnail_starts_from_nothing_that_has_blended_the_missing_samples() {
    let striped = Vec::from_iter((0..64 * 64).map(|at| if at / 64 % 3 == 0 { 0 } else { 200 }));
    let grey: Fields<'_> = &[(258, &[8]), (262, &[1])];
    let overview = [grey, &[(254, &[1])]].concat();
    let folder =
        Folder::with("a.tif", &with_directory(tiff([64, 64], grey, &[&striped]), [8, 8], &overview, &[&[133; 64]]));
    let checkered = Vec::from_iter((0..64 * 64).map(|at| if at / 64 % 8 < 2 { 0 } else { 200 }));
    folder.write("a.jpg", &Encoder::new(&checkered, 64, 64, PixelFormat::Grayscale).quality(100).encode().unwrap());
    for name in ["a.tif", "a.jpg"] {
        assert_eq!(folder.succeed(&format!("thumbnail {name} -o b.tif --size 2 --nodata 0")).1, "");
        assert_close(&folder.tiff("b.tif").1, &[200.0; 4], 1.0, name);
    }
    assert!(folder.succeed("resize a.tif -o b.tif --scale 2").1.contains("overviews"));
}

#[test]
fn a_slide_is_said_to_lose_its_scale() {
    let description = widened(b"Aperio Image Library|MPP = 0.5\0");
    let folder = Folder::with("a.svs", &tiff([1, 1], &[(258, &[8]), (262, &[1]), (270, &description)], &[&[7]]));
    assert!(folder.succeed("resize a.svs -o b.tif --scale 2").1.contains("micrometres per pixel"));
    assert!(!contains(&folder.read("b.tif"), b"MPP"));
}

#[test]
fn a_narrow_range_is_expanded_and_no_longer_claimed() {
    let plain = png([3, 1], png::ColorType::GrayscaleAlpha, png::BitDepth::Eight, &[16, 16, 126, 9, 235, 235], |_| ());
    let chunk = b"cICP\x01\x0d\0\0";
    let narrow = [&plain[..33], &[0, 0, 0, 4], chunk, &crc32fast::hash(chunk).to_be_bytes(), &plain[33..]].concat();
    let folder = Folder::with("a.png", &narrow);
    assert!(folder.succeed("resize a.png -o b.png --scale 1 --method nearest").1.contains("narrow range"));
    assert_eq!(folder.decoded("b.png"), (vec![0.0, 16.0, 128.0, 9.0, 255.0, 235.0], String::new()));
}

#[test]
fn display_p3_keeps_its_name_from_jpeg_xl_and_in_an_avifs_bitstream() {
    let folder = Folder::with("a.jxl", &picture("p3.jxl"));
    folder.succeed("resize a.jxl -o b.png --scale 1");
    assert!(contains(&folder.read("b.png"), b"cICP\x0c\x0d"));
    folder.write("pq.avif", &picture("pq.avif"));
    for (name, code_points) in [("a.jxl", b"cICP\x0c\x0d"), ("pq.avif", b"cICP\x09\x10")] {
        folder.succeed(&format!("resize {name} -o b.avif --size 33x9"));
        // Without its box, only the bitstream names the colour.
        let mut bytes = folder.read("b.avif");
        let at = bytes.windows(4).position(|it| it == b"colr").unwrap();
        bytes[at..at + 4].copy_from_slice(b"skip");
        folder.write("bare.avif", &bytes);
        folder.succeed("resize bare.avif -o c.png --scale 1");
        assert!(contains(&folder.read("c.png"), code_points), "{name}");
    }
}

#[test]
fn a_lossy_jpeg_xl_keeps_its_profile_and_its_colours_beyond_srgb() {
    let folder = Folder::with("a.jxl", &picture("profiled.jxl"));
    let (values, warnings) = folder.decoded("a.jxl");
    assert_close(&values, &[60.0, 230.0, 60.0].repeat(64), 3.0, &warnings);
    assert!(warnings.is_empty() && contains(&folder.read("decoded.tif"), b"acsp"));
}

#[test]
fn no_message_carries_a_control_character() {
    let name = "a\x1b[2J\nerror:\u{202e}.exr";
    let folder = Folder::with(name, &render(&[("Y", 1.0), ("\x1b]0;title\x07", 1.0)]));
    for words in [
        format!("resize {name} -o b.png --scale 1 -v"),
        format!("resize no{name} -o b.png --scale 1"),
        format!("resize {name} -o {name} --scale 1"),
        format!("resize {name} -o b.png --scale {name}"),
    ] {
        let said = text(&folder.command(&words).output().unwrap().stderr);
        let is_command = |letter: char| letter != '\n' && letter.is_control() || letter == '\u{202e}';
        assert!(said.contains("\\u{1b}[2J\\nerror") && !said.contains(is_command), "{said}");
    }
}
