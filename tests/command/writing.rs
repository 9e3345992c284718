use std::io::Cursor;

use tiff::tags::Tag;

use crate::samples::{self, exif, gradient_png, png, tiff, widened};
use crate::support::*;

/// Only the header's colour space is ever looked at.
fn profile(space: &[u8; 4]) -> Vec<u8> {
    [&[0; 16], &space[..], &[7; 120]].concat()
}

/// 4×2 as stored, turned by its EXIF, with a profile and 300 dots an inch.
pub fn tagged_png() -> Vec<u8> {
    png([4, 2], png::ColorType::Rgb, png::BitDepth::Eight, &samples::gradient(4, 2), |info| {
        (info.icc_profile, info.exif_metadata) = (Some(profile(b"RGB ").into()), Some(exif(6).into()));
        info.pixel_dims = Some(png::PixelDimensions { xppu: 11811, yppu: 11811, unit: png::Unit::Meter });
    })
}

pub fn open_png(bytes: Vec<u8>) -> (png::Info<'static>, Vec<u8>) {
    let mut reader = png::Decoder::new(Cursor::new(bytes)).read_info().unwrap();
    let mut data = vec![0; reader.output_buffer_size().unwrap()];
    reader.next_frame(&mut data).unwrap();
    reader.finish().unwrap();
    (reader.info().clone(), data)
}

#[test]
fn png_and_tiff_of_many_bands_open_in_other_decoders() {
    use png::{BitDepth, ColorType};
    let mut rng = fastrand::Rng::with_seed(1);
    for (colour, depth) in [
        (ColorType::Grayscale, BitDepth::Sixteen),
        (ColorType::Rgb, BitDepth::Eight),
        (ColorType::Rgba, BitDepth::Sixteen),
    ] {
        let mut data = vec![0; 401 * 403 * colour.samples() * depth as usize / 8];
        rng.fill(&mut data);
        let folder = Folder::with("a.png", &png([401, 403], colour, depth, &data, |_| ()));
        let values = folder.decoded("a.png").0;
        for compression in ["none", "fast", "best"] {
            let flags = format!("--scale 1 --method nearest --compression {compression}");
            for output in ["b.png", "b.tif", "float.tif --depth float"] {
                folder.succeed(&format!("resize a.png -o {output} {flags}"));
            }
            assert!(
                open_png(folder.read("b.png")).1 == data && folder.tiff("b.tif").1 == values,
                "{colour:?} {compression}"
            );
            let full = f64::from((1 << depth as u32) - 1);
            assert!(
                folder
                    .tiff("float.tif")
                    .1
                    .iter()
                    .zip(&values)
                    .all(|(float, value)| (float * full - value).abs() < 0.01)
            );
            assert!(folder.decoded("float.tif").0 == folder.tiff("float.tif").1);
        }
    }
}

#[test]
fn every_format_reads_back() {
    let folder = Folder::with("a.png", &gradient_png(67, 45));
    folder.succeed("resize a.png -o exact.png --scale 9");
    let exact = folder.decoded("exact.png").0;
    for (name, tolerance) in [
        ("b.jpg --quality 85", 6.0),
        ("b.jpg --quality 100", 4.0),
        ("b.webp", 0.0),
        ("b.bmp", 0.0),
        ("b.ppm", 0.0),
        ("b.pam", 0.0),
        ("b.pfm", 1.0),
        ("b.exr", 1.0),
    ] {
        folder.succeed(&format!("resize a.png -o {name} --scale 9"));
        folder.succeed(&format!("resize {} -o back.png --scale 1 --depth 8", name.split(' ').next().unwrap()));
        assert!(folder.decoded("back.png").0.iter().zip(&exact).all(|(a, b)| (a - b).abs() <= tolerance), "{name}");
    }
}

#[test]
fn the_file_does_not_depend_on_threads_or_backend() {
    let folder = Folder::with("a.png", &gradient_png(67, 45));
    for name in ["b.png", "b.tif", "b.jpg"] {
        let written = |flags: &str, naming: &str| {
            assert!(folder.succeed(&format!("resize a.png -o {name} --scale 9 -v {flags}")).1.contains(naming));
            folder.read(name)
        };
        let one = written("--threads 1", "backend: cpu");
        assert!(
            one == written("--threads 5", "threads: 5") && one == written("--backend gpu", "backend: gpu"),
            "{name}"
        );
    }
}

#[test]
fn metadata_survives_and_orientation_is_spent() {
    let folder = Folder::with("a.png", &tagged_png());
    for name in ["b.png", "b.tif", "b.jpg", "b.webp", "b.bmp"] {
        let (_, warnings) = folder.succeed(&format!("resize a.png -o {name} --size 4x"));
        folder.succeed(&format!("resize {name} -o back.png --scale 1"));
        let (info, _) = open_png(folder.read("back.png"));
        assert_eq!((info.size(), info.pixel_dims.unwrap().xppu), ((4, 8), 11811), "{name}");
        assert_eq!(info.icc_profile.as_deref(), Some(&profile(b"RGB ")[..]), "{name}");
        let has_make = info.exif_metadata.is_some_and(|exif| exif.windows(3).any(|it| it == b"Cam"));
        assert!(has_make == (name != "b.bmp") && has_make != warnings.contains("EXIF"), "{name}: {warnings}");
    }
    folder.succeed("resize a.png -o bare.png --scale 1 --strip");
    let (info, _) = open_png(folder.read("bare.png"));
    assert!(
        info.icc_profile.is_none()
            && info.exif_metadata.is_none()
            && info.pixel_dims.is_none()
            && info.size() == (2, 4)
    );
}

#[test]
fn a_profile_that_does_not_describe_the_pixels_is_not_attached() {
    let folder = Folder::with(
        "a.tif",
        &tiff([1, 1], &[(258, &[8]), (262, &[5]), (277, &[4]), (34675, &widened(&profile(b"CMYK")))], &[&[0; 4]]),
    );
    folder.succeed("resize a.tif -o b.png --scale 1");
    assert!(open_png(folder.read("b.png")).0.icc_profile.is_none());
}

#[test]
fn alpha_is_converted_or_laid_over_the_background() {
    let folder =
        Folder::with("a.tif", &tiff([1, 1], &[(258, &[8]), (262, &[1]), (277, &[2]), (338, &[1])], &[&[20, 51]]));
    for (output, expected, warning) in [
        ("b.png", &[100.0, 51.0][..], ""),
        ("b.jpg", &[224.0], "alpha"),
        ("b.ppm --background #ff0000", &[224.0, 20.0, 20.0], "alpha"),
    ] {
        assert!(folder.succeed(&format!("resize a.tif -o {output} --scale 1")).1.contains(warning));
        assert_close(&folder.decoded(&output[..5]).0, expected, 0.0, output);
    }
    folder.succeed("resize a.tif -o b.tif --scale 1");
    assert_eq!(folder.tiff_decoder("b.tif").get_tag_u32(Tag::ExtraSamples).unwrap(), 1);
}

#[test]
fn depth_changes_are_scaled_and_losses_are_warned_of() {
    let folder = Folder::with("a.pfm", &[&b"Pf\n3 1\n-1\n"[..], bytemuck::cast_slice(&[-1.0f32, 0.2, 9.0])].concat());
    let (_, warnings) = folder.succeed("resize a.pfm -o b.png --scale 1");
    assert!(warnings.contains("16-bit") && warnings.contains("cut off"), "{warnings}");
    assert_eq!(folder.decoded("b.png").0, [0.0, 13107.0, 65535.0]);
    assert_eq!(folder.succeed("resize a.pfm -o b.png --scale 1 -q").1, "");
    folder.succeed("resize b.png -o light.exr --scale 1");
    assert_close(&folder.decoded("light.exr").0, &[0.0, 0.033_104_8, 1.0], 1e-6, "the sRGB curve");
    folder.refuse("resize a.pfm -o b.jpg --scale 1 --depth 16", 1, "TIFF can");
}

#[test]
fn no_data_is_tagged_and_never_blended() {
    let folder = Folder::with("a.tif", &samples::all().into_iter().find(|it| it.name == "signed.tif").unwrap().bytes);
    folder.succeed("resize a.tif -o b.tif --size 4x1 --method bilinear");
    assert_close(&folder.tiff("b.tif").1, &[-2.0, -2.0, f64::NAN, f64::NAN], 0.0, "heights");
    assert_eq!(folder.tiff_decoder("b.tif").get_tag_ascii_string(Tag::GdalNodata).unwrap(), "nan");
}

#[test]
fn a_tiff_past_four_gigabytes_starts_as_bigtiff() {
    let output = Folder::with("a.png", &gradient_png(4, 4))
        .shell("resample resize a.png -o - --format tiff --compression none --size 4000x400000 | head -c 16");
    assert_eq!((output.status.code(), text(&output.stderr)), (Some(0), String::new()), "a closed pipe ends it quietly");
    assert_eq!(output.stdout, [&b"II+\0\x08\0\0\0"[..], &4_800_000_016u64.to_le_bytes()].concat());
}

#[test]
fn a_large_tiff_is_tiled_and_equals_its_regions() {
    let folder = Folder::with("a.pgm", b"P2\n3 2\n255\n0 90 255 200 10 60");
    folder.succeed("resize a.pgm -o corner.tif --size 8201x8203 --region 4000,8100,4201,103");
    for (compression, tile) in [("none", (2736, 240)), ("fast", (256, 256))] {
        folder.succeed(&format!("resize a.pgm -o b.tif --size 8201x8203 --compression {compression}"));
        let mut decoder = folder.tiff_decoder("b.tif");
        assert_eq!(decoder.chunk_dimensions(), tile);
        let tiff::decoder::DecodingResult::U8(all) = decoder.read_image().unwrap() else { panic!("not bytes") };
        let corner = all.chunks(8201).skip(8100).flat_map(|row| &row[4000..]).map(|&sample| f64::from(sample));
        assert!(corner.eq(folder.tiff("corner.tif").1));
    }
}

#[test]
fn a_formats_limits_are_checked_first() {
    let folder = Folder::with("a.png", &gradient_png(4, 4));
    for (output, naming) in [("b.jpg", "65500"), ("b.webp", "16383"), ("b.bmp", "4 GiB"), ("b.exr", "encoded whole")] {
        folder.refuse(&format!("resize a.png -o {output} --size 900000x900000"), 1, naming);
    }
}

#[test]
fn surprises_get_a_warning_and_overshoot_does_not() {
    let folder = Folder::with("a.pgm", b"P5 4 1 255 \0\0\xff\xff");
    let warnings = |words| folder.succeed(words).1;
    assert!(warnings("rotate a.pgm -o b.jpg --degrees 9 --background transparent").contains("cannot hold alpha"));
    assert_eq!(warnings("resize a.pgm -o light.exr --scale 1"), "");
    assert!(warnings("resize light.exr -o floats.tif --scale 1").contains("linear light"));
    assert!(warnings("resize floats.tif -o again.exr --scale 1").contains("linear light"));
    folder.write(
        "a.pam",
        b"P7\nWIDTH 2\nHEIGHT 1\nDEPTH 2\nMAXVAL 255\nTUPLTYPE GRAYSCALE_ALPHA\nENDHDR\n\0\xff\xff\xff",
    );
    assert!(!warnings("resize a.pam -o b.jpg --scale 8").contains("cut off"));
    folder.refuse("rotate a.pgm -o b.png --degrees 9 --method area", 2, "area");
}

#[test]
fn text_is_kept_where_the_format_holds_it() {
    let chunks = [("Comment", "Café"), ("Copyright", "Ours")]
        .map(|(keyword, text)| png::text_metadata::TEXtChunk::new(keyword, text));
    let folder = Folder::with(
        "a.png",
        &png([1, 1], png::ColorType::Grayscale, png::BitDepth::Eight, &[9], |it| {
            it.uncompressed_latin1_text = chunks.to_vec()
        }),
    );
    assert_eq!(folder.succeed("resize a.png -o b.png --scale 1").1, "");
    assert_eq!(open_png(folder.read("b.png")).0.uncompressed_latin1_text, chunks[1..]);
    assert!(folder.succeed("resize b.png -o b.jpg --scale 1").1.contains("text"));
    folder.succeed("resize b.jpg -o c.png --scale 1");
    assert_eq!(open_png(folder.read("c.png")).0.utf8_text[0].get_text().unwrap(), "Café");
}

#[test]
fn resolutions_turn_with_the_picture_and_are_never_clipped() {
    let entry = |tag: u16, kind: u8, value: [u8; 4]| [&tag.to_be_bytes()[..], &[0, kind, 0, 0, 0, 1], &value].concat();
    let entries = [
        entry(274, 3, [0, 6, 0, 0]),
        entry(282, 5, [0, 0, 0, 62]),
        entry(283, 5, [0, 0, 0, 70]),
        entry(18246, 3, [0, 5, 0, 0]),
    ];
    let densities = |x: u32, y: u32| [x, 1, y, 1].map(u32::to_be_bytes).concat();
    let block = [b"MM\0*\0\0\0\x08\0\x04", &entries.concat()[..], &[0; 4], &densities(101_600, 254)].concat();
    let folder = Folder::with(
        "a.png",
        &png([2, 1], png::ColorType::Grayscale, png::BitDepth::Eight, &[9, 9], |it| {
            it.exif_metadata = Some(block.into())
        }),
    );
    for name in ["b.jpg", "b.tif"] {
        assert_eq!(folder.succeed(&format!("resize a.png -o {name} --scale 1")).1, "");
    }
    let jpeg = folder.read("b.jpg");
    assert_eq!(jpeg[13..18], [2, 0, 100, 0x9c, 0x40], "100 and 40,000 to a centimetre");
    assert!(jpeg.windows(16).any(|it| it == densities(254, 101_600)));
    assert_eq!(folder.tiff_decoder("b.tif").get_tag_u32(Tag::Unknown(18246)).unwrap(), 5);
}

#[test]
fn a_very_wide_bmp_reads_back() {
    for (colour, channels) in [(png::ColorType::Rgb, 3), (png::ColorType::Rgba, 4)] {
        let data: Vec<_> = (0..251).cycle().take(70_001 * 2 * channels).collect();
        let folder = Folder::with("a.png", &png([70_001, 2], colour, png::BitDepth::Eight, &data, |_| ()));
        folder.succeed("resize a.png -o b.bmp --scale 1 --method nearest");
        assert!(folder.decoded("b.bmp").0.into_iter().eq(data.into_iter().map(f64::from)));
    }
}

#[test]
fn each_tile_of_a_large_tiff_is_followed_by_its_mask() {
    let picture = samples::tiff([2, 1], &[(258, &[8]), (262, &[1])], &[&[9, 200]]);
    let folder = Folder::with(
        "a.tif",
        &samples::with_directory(picture, [2, 1], &[(254, &[4]), (258, &[1]), (262, &[4])], &[&[0x40]]),
    );
    for compression in ["none", "fast"] {
        folder
            .succeed(&format!("resize a.tif -o b.tif --size 16400x4100 --method nearest --compression {compression}"));
        folder.succeed("resize b.tif -o c.tif --scale 1 --region 8199,4099,2,1 --depth float");
        assert_close(&folder.tiff("c.tif").1, &[f64::NAN, 200.0 / 255.0], 1e-6, compression);
    }
}
