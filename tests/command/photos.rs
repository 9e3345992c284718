//! Folders, colour, metadata, backgrounds and palettes.

use moxcms::{ColorProfile, curve_from_gamma};
use png::{BitDepth, ColorType};

use crate::samples::{gradient, gradient_png, png, tiff};
use crate::support::*;
use crate::writing::open_png;

fn with_profile(size: [u32; 2], samples: &[u8], profile: &ColorProfile) -> Vec<u8> {
    let colour = if samples.len() as u32 == size[0] * size[1] { ColorType::Grayscale } else { ColorType::Rgb };
    png(size, colour, BitDepth::Eight, samples, |it| it.icc_profile = Some(profile.encode().unwrap().into()))
}

fn jpeg(progressive: bool, segments: &[(u8, &[u8])]) -> Vec<u8> {
    let samples = gradient(33, 17);
    let plain = libjpeg_turbo_rs::Encoder::new(&samples, 33, 17, libjpeg_turbo_rs::PixelFormat::Rgb)
        .progressive(progressive)
        .encode()
        .unwrap();
    let segment =
        |&(marker, bytes): &(u8, &[u8])| [&[0xff, marker][..], &(bytes.len() as u16 + 2).to_be_bytes(), bytes].concat();
    [plain[..2].to_vec(), segments.iter().flat_map(segment).collect(), plain[2..].to_vec()].concat()
}

#[test]
fn a_folder_means_the_pictures_in_it() {
    let folder = Folder::new();
    std::fs::create_dir_all(folder.path("album/trip")).unwrap();
    for name in ["a.png", "B.PNG", ".hidden.png", "notes.txt", "trip/a.png"] {
        folder.write(&format!("album/{name}"), &gradient_png(4, 4));
    }
    folder.succeed("resize album -o flat/ --scale 2");
    assert_eq!(folder.names("flat"), ["B.PNG", "a.png"]);
    // The second run does not take the first one's results for inputs.
    for _ in 0..2 {
        folder.succeed("resize album -o album/small/ --scale 2 --recursive --format webp");
    }
    assert_eq!(
        [folder.names("album/small"), folder.names("album/small/trip")],
        [vec!["B.webp", "a.webp", "trip"], vec!["a.webp"]]
    );
    folder.write("album/a.jpg", &jpeg(false, &[]));
    folder.refuse("resize album -o twins/ --scale 2 --format webp", 2, "a.webp");
    folder.refuse("resize album -o one.png --scale 2", 2, "needs a folder");
    folder.refuse("resize . -o none/ --scale 2", 1, "--recursive");
}

#[test]
fn strip_converts_to_srgb_however_the_space_is_named() {
    let folder = Folder::with("adobe.png", &with_profile([1, 1], &[150, 100, 60], &ColorProfile::new_adobe_rgb()));
    let exif = b"II*\0\x08\0\0\0\x01\0\x69\x87\x04\0\x01\0\0\0\x1a\0\0\0\0\0\0\0\x01\0\x05\xa0\x04\0\x01\0\0\0\x2c\0\0\0\0\0\0\0\x01\0\x01\0\x02\0\x04\0\0\0R03\0\0\0\0\0";
    folder.write(
        "exif.png",
        &png([1, 1], ColorType::Rgb, BitDepth::Eight, &[150, 100, 60], |it| it.exif_metadata = Some(exif[..].into())),
    );
    folder.write(
        "gamma.png",
        &png([1, 1], ColorType::Grayscale, BitDepth::Eight, &[128], |it| {
            it.source_gamma = Some(png::ScaledFloat::new(1.0))
        }),
    );
    folder.write("srgb.png", &with_profile([1, 1], &[150, 100, 60], &ColorProfile::new_srgb()));
    for (name, exact) in [
        ("adobe", &[166.0, 100.0, 54.0][..]),
        ("exif", &[166.0, 100.0, 54.0]),
        ("gamma", &[188.0]),
        ("srgb", &[150.0, 100.0, 60.0]),
    ] {
        assert_eq!(folder.succeed(&format!("resize {name}.png -o b.png --scale 1 --strip")).1, "");
        assert!(open_png(folder.read("b.png")).0.icc_profile.is_none());
        assert_close(&folder.decoded("b.png").0, exact, if name == "srgb" { 0.0 } else { 1.0 }, name);
    }
    folder.succeed("resize adobe.png -o b.png --size 3x1 --fit contain --background #3366cc --strip");
    assert_close(&folder.decoded("b.png").0[..3], &[51.0, 102.0, 204.0], 2.0, "padding");
}

#[test]
fn linear_light_is_by_the_profiles_curve() {
    for (gamma, mean) in [(1.0, 127.5), (1.8, 173.5)] {
        let (mut profile, curve) = (ColorProfile::new_adobe_rgb(), Some(curve_from_gamma(gamma)));
        (profile.red_trc, profile.green_trc, profile.blue_trc) = (curve.clone(), curve.clone(), curve);
        let folder = Folder::with("rgb.png", &with_profile([2, 1], &[0, 1, 255, 255, 1, 0], &profile));
        folder.write("grey.png", &with_profile([2, 1], &[0, 255], &ColorProfile::new_gray_with_gamma(gamma)));
        for (name, exact) in [("rgb", &[mean, 1.0, mean][..]), ("grey", &[mean])] {
            assert_eq!(folder.succeed(&format!("resize {name}.png -o b.png --size 1x1 --method area --linear")).1, "");
            assert_close(&folder.decoded("b.png").0, exact, 0.6, name);
        }
    }
}

#[test]
fn xmp_and_iptc_are_kept_without_what_is_no_longer_true() {
    let xmp = "http://ns.adobe.com/xap/1.0/\0<x xmlns:t='http://ns.adobe.com/tiff/1.0/' xmlns:g='http://ns.adobe.com/hdr-gain-map/1.0/' \
        t:Orientation='8' t:Make='A &amp; B' g:Version='1.0'><t:ImageWidth>33</t:ImageWidth></x>";
    let iptc = b"Photoshop 3.0\08BIM\x04\x04\0\0\0\0\0\x0a\x1c\x02\x78\0\x05Boats";
    let index = b"MPF\0II*\0\x08\0\0\0\x01\0\x01\xb0\x04\0\x01\0\0\0\x02\0\0\0\0\0\0\0";
    let folder = Folder::with(
        "a.jpg",
        &[jpeg(false, &[(0xe1, xmp.as_bytes()), (0xed, iptc), (0xe2, index)]), jpeg(false, &[(0xe1, xmp.as_bytes())])]
            .concat(),
    );
    for format in ["jpg", "png", "tif", "webp", "avif"] {
        let warnings = folder.succeed(&format!("resize a.jpg -o b.{format} --scale 1")).1;
        assert!(
            warnings.contains("gain map") && !warnings.contains("pictures") && !warnings.contains("XMP"),
            "{warnings}"
        );
        folder.succeed(&format!("resize b.{format} -o c.jpg --scale 1"));
        let bytes = folder.read("c.jpg");
        assert!(
            contains(&bytes, b"<x xmlns:t=\"http://ns.adobe.com/tiff/1.0/\" t:Make=\"A &amp; B\"></x>"),
            "{format}"
        );
        assert_eq!(
            [contains(&bytes, b"\x05Boats"), !warnings.contains("IPTC")],
            [!matches!(format, "webp" | "avif"); 2],
            "{format}"
        );
    }
    folder.succeed("resize a.jpg -o b.jpg --scale 1 --strip");
    assert!(!contains(&folder.read("b.jpg"), b"Boats") && !contains(&folder.read("b.jpg"), b"Make"));
}

#[test]
fn dpi_wins_over_strip_and_a_fax_keeps_its_shape() {
    let fax = png([4, 2], ColorType::Grayscale, BitDepth::Eight, &[0; 8], |it| {
        it.pixel_dims = Some(png::PixelDimensions { xppu: 8000, yppu: 4000, unit: png::Unit::Meter });
    });
    let folder = Folder::with("a.png", &fax);
    for (words, per_metre) in [
        ("resize --scale 2", [8000, 4000]),
        ("resize --scale 1,2", [8000, 8000]),
        ("rotate --degrees 90", [4000, 8000]),
        ("resize --scale 2 --strip --dpi 254", [10000, 10000]),
    ] {
        folder.succeed(&format!("{words} a.png -o b.png"));
        assert_eq!(
            open_png(folder.read("b.png")).0.pixel_dims.map(|it| [it.xppu, it.yppu]),
            Some(per_metre),
            "{words}"
        );
    }
    folder.write("a.jpg", &jpeg(false, &[(0xe1, &[b"Exif\0\0", &crate::samples::nested_exif()[..]].concat())]));
    folder.succeed("resize a.jpg -o b.jpg --scale 1 --dpi 77");
    assert!(contains(&folder.read("b.jpg"), &[77u32, 1, 77, 1].map(u32::to_le_bytes).concat()));
}

#[test]
fn a_file_with_all_its_pixels_is_read_and_one_without_is_not() {
    let folder = Folder::new();
    let values = |bytes: &[u8]| {
        folder.write("in", bytes);
        folder.decoded("in").0
    };
    for sound in [jpeg(false, &[]), jpeg(true, &[])] {
        let tables = sound.windows(2).position(|it| it == b"\xff\xdb").unwrap();
        for flawed in [[&sound[..tables], b"\0\x17", &sound[tables..]].concat(), sound[..sound.len() - 2].to_vec()] {
            assert_eq!(values(&flawed), values(&sound));
        }
    }
    let progressive = jpeg(true, &[]);
    folder.write("in", &progressive[..progressive.windows(2).rposition(|it| it == b"\xff\xda").unwrap()]);
    folder.refuse("resize in -o b.png --scale 1", 1, "cut short");
    for sound in [gradient_png(9, 9), gradient_png(1500, 1000)] {
        for flawed in [[&sound[..sound.len() - 4], &[0; 4]].concat(), sound[..sound.len() - 12].to_vec()] {
            assert!(values(&flawed) == values(&sound));
        }
        // The checksum of the pixels themselves is all that shows their damage.
        folder.write("in", &[&sound[..sound.len() - 16], &[0; 4], &sound[sound.len() - 12..]].concat());
        folder.refuse("resize in -o b.png --scale 1", 1, "IDAT chunk");
    }
    folder.write("in", &tiff([1, 1], &[(258, &[8]), (50706, &[1])], &[&[0]]));
    folder.refuse("resize in -o b.png --scale 1", 1, "raw file");
}

#[test]
fn a_transparent_background_adds_alpha_where_the_format_has_it() {
    let (folder, pad) = (Folder::with("a.pgm", b"P5 1 1 255 \x50"), "--size 3x1 --fit contain");
    folder.succeed(&format!("resize a.pgm -o b.png {pad} --background transparent"));
    assert_eq!(folder.decoded("b.png").0, [0.0, 0.0, 80.0, 255.0, 0.0, 0.0]);
    folder.succeed(&format!("resize a.pgm -o b.png {pad}"));
    assert_eq!(folder.decoded("b.png").0, [0.0, 80.0, 0.0]);
    assert!(folder.succeed(&format!("resize a.pgm -o b.jpg {pad} --background transparent")).1.contains("opaque"));
}

#[test]
fn nearest_keeps_a_palettes_indices_and_a_single_bit() {
    // Two entries of one colour stay apart.
    let indexed = png([3, 1], ColorType::Indexed, BitDepth::Two, &[0b1001_0000], |it| {
        it.palette = Some(vec![0, 0, 0, 9, 9, 9, 9, 9, 9].into())
    });
    let (folder, keep) = (Folder::with("a.png", &indexed), "--method nearest --depth keep");
    for format in ["png", "tif", "gif"] {
        assert_eq!(folder.succeed(&format!("resize a.png -o b.{format} --scale 1 {keep}")).1, "");
        folder.succeed(&format!("resize b.{format} -o c.png --scale 2,1 {keep}"));
        let (info, indices) = open_png(folder.read("c.png"));
        let expected: &[u8] = if format == "gif" { &[2, 2, 1, 1, 0, 0] } else { &[0b1010_0101, 0] };
        assert_eq!((info.color_type, &indices[..]), (ColorType::Indexed, expected), "{format}");
    }
    assert!(folder.succeed(&format!("resize a.png -o b.webp --scale 1 {keep}")).1.contains("palette"));
    folder.write("a.pbm", b"P1 3 1 0 1 0");
    folder.succeed(&format!("resize a.pbm -o b.tif --scale 1 {keep}"));
    folder.succeed(&format!("resize b.tif -o c.png --scale 3,1 {keep}"));
    assert_eq!(open_png(folder.read("c.png")).1, [0b1110_0011, 0b1000_0000]);
}

#[test]
fn a_single_bit_gives_way_to_alpha_that_is_asked_for() {
    let folder = Folder::with("a.pbm", b"P1 2 1 0 1");
    let flags = "--size 2x3 --fit contain --method nearest --depth keep --background transparent";
    assert!(folder.succeed(&format!("resize a.pbm -o b.png {flags}")).1.contains("1-bit samples are not kept"));
    assert_eq!(folder.decoded("b.png").0[..8], [0.0, 0.0, 0.0, 0.0, 255.0, 255.0, 0.0, 255.0]);
}
