//! Several sizes and formats in one run, the flags for a site's pictures, and advice.

use std::time::{Duration, SystemTime};

use crate::samples::{gradient_png, tiff};
use crate::support::*;

const SET: &str = "thumbnail in -o site/{name}-{width}.{ext} --size 10x,20x --format png,jpeg,jpg";

/// `in` has a PNG and a JPEG, both of 45×30.
fn photos() -> Folder {
    let folder = Folder::new();
    std::fs::create_dir(folder.path("in")).unwrap();
    folder.write("in/a.png", &gradient_png(45, 30));
    folder.succeed("resize in/a.png -o in/b.jpg --scale 1");
    folder
}

fn set_time(folder: &Folder, name: &str, seconds: u64) {
    let file = std::fs::File::options().write(true).open(folder.path(name)).unwrap();
    file.set_modified(SystemTime::UNIX_EPOCH + Duration::from_secs(seconds)).unwrap();
}

#[test]
fn each_file_of_a_set_has_the_bytes_of_a_run_of_its_own() {
    let folder = photos();
    // Each input warns once, and not for each size.
    let (_, warnings) = folder.succeed(&format!("{SET} --quality 90"));
    assert_eq!((folder.names("site").len(), warnings.matches("no quality").count()), (8, 2));
    for (input, name, width) in [("a.png", "a-10.jpg", 10), ("a.png", "a-20.png", 20), ("b.jpg", "b-20.jpg", 20)] {
        folder.succeed(&format!("thumbnail in/{input} -o {name} --size {width}x"));
        assert_eq!(folder.read(name), folder.read(&format!("site/{name}")), "{name}");
    }
    // A source that streams, one with overviews, an animation, and a pipe.
    folder.succeed("resize in/a.png -o large.png --size 1200x1000");
    folder.succeed("resize large.png -o levels.tif --scale 1 --pyramid");
    folder.write("dance.gif", &crate::animations::gif());
    for input in ["large.png", "levels.tif", "dance.gif"] {
        let script = format!("cat {input} | resample thumbnail - -o 'out/{{width}}.{{ext}}' --size 400x,2x");
        assert!(folder.shell(&script).status.success(), "{input}");
        let extension = input.rsplit('.').next().unwrap();
        folder.succeed(&format!("thumbnail {input} -o alone.{extension} --size 2x"));
        assert_eq!(folder.read(&format!("out/2.{extension}")), folder.read(&format!("alone.{extension}")), "{input}");
    }
}

#[test]
fn fields_name_sizes_and_folders() {
    let folder = photos();
    std::fs::create_dir_all(folder.path("in/more")).unwrap();
    std::fs::create_dir_all(folder.path("{1F-2}")).unwrap();
    folder.write("in/more/c.d.png", &gradient_png(8, 8));
    for (words, place, names) in [
        ("thumbnail in/b.jpg -o 1/{width}x{height}.{ext} --size 15x,50x,99", "1", "15x10.jpg 45x30.jpg"),
        ("thumbnail in -r -o 2/{height}/t-{name}.png --size x4", "2/4/more", "t-c.d.png"),
        ("resize in -o 3/{width}/ --size 1xin,2xin --dpi 7", "3/14", "a.png b.jpg"),
        ("rotate in/b.jpg -o 4/ --degrees 90 --format png,tiff", "4", "b.png b.tif"),
        ("resize in -o 5/{name}.dzi --scale 1", "5", "a.dzi a_files b.dzi b_files"),
        ("resize in/b.jpg -o {1F-2}/{{name}}.png --scale 1", "{1F-2}", "{name}.png"),
    ] {
        folder.succeed(words);
        assert_eq!(folder.names(place).join(" "), names, "{words}");
    }
}

#[test]
fn what_would_collide_is_refused_before_any_work() {
    let folder = photos();
    for (words, naming) in [
        ("-o site/{name}.jpg --size 10x,20x", "{width}"),
        ("-o site/ --size 10x,20x", "{width}"),
        ("-o site/{name}.jpg --size 10x --format png,jpeg", "{ext}"),
        ("-o site/{nmae}.jpg --size 10x", "{nmae} is no field"),
        ("-o site/{width}.jpg --size 10x", "put {name}"),
        ("-o site/{name}-{width}.jpg --size 10x10,10x20 --fit cover", "{height}"),
        ("-o in/{name}.{ext} --size 10x --format png,bmp --overwrite", "another output needs"),
    ] {
        folder.refuse(&format!("thumbnail in {words}"), 2, naming);
    }
    folder.refuse("join in/a.png -o {name}.png", 2, "no fields");
    assert_eq!(folder.names("."), ["in"]);
    folder.write("in/bad.png", b"not a picture");
    let output = folder.command(SET).output().unwrap();
    assert!(output.status.code() == Some(1) && text(&output.stderr).contains("bad.png"));
    assert_eq!(folder.names("site").len(), 8);
}

#[test]
fn update_makes_what_is_missing_or_stale_and_decodes_nothing_else() {
    let folder = photos();
    folder.succeed(SET);
    for name in folder.names("site") {
        folder.write(&format!("site/{name}"), b"old");
        set_time(&folder, &format!("site/{name}"), if name == "b-10.jpg" { 1000 } else { 3000 });
    }
    std::fs::remove_file(folder.path("site/b-20.png")).unwrap();
    // Its header is whole, and its pixels would fail.
    let mut damaged = folder.read("in/a.png");
    let at = damaged.len() - 30;
    damaged[at] ^= 0xff;
    folder.write("in/a.png", &damaged);
    ["in/a.png", "in/b.jpg"].iter().for_each(|name| set_time(&folder, name, 2000));
    folder.succeed(&format!("{SET} --update"));
    let mut made = folder.names("site");
    made.retain(|name| folder.read(&format!("site/{name}")) != b"old");
    assert_eq!(made, ["b-10.jpg", "b-20.png"]);
    assert!(!folder.command(SET).output().unwrap().status.success());
}

#[test]
fn a_progressive_jpeg_has_the_same_pixels_and_metadata() {
    let folder = photos();
    folder.write("grey.pgm", &[&b"P5 5 4 255\n"[..], b"twenty grey samples."].concat());
    for job in ["in/b.jpg --size 333x217 --quality 70", "in/b.jpg --size 17x9", "grey.pgm --size 70x50"] {
        folder.succeed(&format!("resize {job} --dpi 150 -o plain.jpg"));
        folder.succeed(&format!("resize {job} --dpi 150 -o scans.jpg --progressive"));
        let [plain, scans] = ["plain.jpg", "scans.jpg"].map(|name| folder.read(name));
        assert!(contains(&scans, &[0xff, 0xc2]) && scans[..20] == plain[..20] && scans.len() < plain.len(), "{job}");
        assert_eq!(folder.decoded("scans.jpg"), folder.decoded("plain.jpg"), "{job}");
    }
    assert!(folder.succeed("resize in/b.jpg -o b.png --scale 1 --progressive").1.contains("only JPEG"));
}

#[test]
fn flatten_lays_alpha_over_the_background_in_any_format() {
    let pam = |kind: &str, pixel: &[u8]| {
        let header = format!("P7\nWIDTH 1\nHEIGHT 1\nDEPTH {}\nMAXVAL 255\nTUPLTYPE {kind}\nENDHDR\n", pixel.len());
        [header.as_bytes(), pixel].concat()
    };
    let folder = Folder::with("red.pam", &pam("RGB_ALPHA", &[200, 0, 0, 51]));
    folder.write("grey.pam", &pam("GRAYSCALE_ALPHA", &[100, 51]));
    for (words, expected) in [
        ("red.pam", &[244.0, 204.0, 204.0][..]),
        ("red.pam --background #00f", &[40.0, 0.0, 204.0]),
        ("grey.pam --background #00f", &[20.0, 20.0, 224.0]),
    ] {
        for name in ["flat.png", "flat.tif", "flat.webp"] {
            assert_eq!(folder.succeed(&format!("resize {words} -o {name} --scale 1 --flatten")).1, "");
            assert_eq!(folder.decoded(name).0, expected, "{words} {name}");
            assert!(folder.succeed(&format!("info {name} --json")).0.contains("\"RGB\""));
        }
    }
    folder.write("opaque.pam", &pam("RGB", &[9, 9, 9]));
    for words in ["red.pam", "opaque.pam", "red.pam --background transparent"] {
        folder.succeed(&format!("resize {words} -o card.png --size 3x1 --fit contain --flatten"));
        assert_eq!(folder.decoded("card.png").0[..3], [255.0; 3], "{words}");
    }
}

#[test]
fn a_slip_gets_the_right_advice_and_an_idle_flag_a_warning() {
    let folder = photos();
    for (slip, advice) in [
        ("--size 80", "80x for a width"),
        ("--size 50%", "--scale 50%"),
        ("--scale 80x60", "--size 80x60"),
        ("--width 400", "--size 400x"),
        ("--scale 2 -q 80", "--quality 80"),
        ("--scale 2 --method point", "'nearest'"),
        ("--scale 2 --method Lanczos", "'lanczos3'"),
        ("--scale 2 --quality 0.8", "1 to 100"),
        ("--scale 2 --overwrit", "unexpected"),
    ] {
        let output = folder.command(&format!("resize in/b.jpg -o out.jpg {slip}")).output().unwrap();
        let message = text(&output.stderr);
        assert!(
            output.status.code() == Some(2) && message.contains(advice) && !message.contains("--overwrite"),
            "{message}"
        );
    }
    folder.refuse("resize in/b.jpg -o gone/out.jpg --scale 2", 1, "its folder gone does not exist");
    folder.write("signed.tif", &tiff([1, 1], &[(258, &[16]), (262, &[1]), (339, &[2])], &[&[0, 1]]));
    for (words, warning) in [
        ("resize in/b.jpg -o out.jpg --scale 2 --fit cover", "--fit"),
        ("thumbnail in/b.jpg -o out.jpg --size 9x --fit cover", "--fit"),
        ("rotate in/b.jpg -o out.jpg --degrees 2 --grid asymmetric", "--grid"),
        ("resize in/b.jpg -o out.webp --scale 1", "--quality"),
        ("resize signed.tif -o out.png --scale 1", "its signed 16-bit samples"),
    ] {
        let (_, message) = folder.succeed(words);
        assert!(message.contains(warning), "{words}: {message}");
    }
    assert_eq!(folder.succeed("resize in/a.png -o out.webp --size 9x9 --fit cover").1, "");
}

#[test]
fn short_help_fits_a_screen() {
    for command in ["resize", "thumbnail", "rotate", "warp", "sample", "compare", "join"] {
        let [short, long] = ["-h", "--help"].map(|flag| Folder::new().succeed(&format!("{command} {flag}")).0);
        assert!(short.lines().count() <= 40 && !short.contains("--adapter") && long.contains("--adapter"), "{short}");
    }
}

#[test]
fn braces_are_doubled_and_dots_kept_in_any_output() {
    let folder = photos();
    folder.succeed("join in/a.png -o {{1}}.png");
    folder.succeed("compare in/a.png --method bicubic -o {{2}}.png");
    folder.refuse("join in/a.png -o {name}.png", 2, "no fields");
    folder.succeed("resize in/a.png -o {name}/../{name}.png --scale 1");
    assert!(["{1}.png", "{2}.png", "a.png"].iter().all(|name| folder.path(name).is_file()));
}

#[test]
fn only_the_formats_that_are_concerned_warn() {
    let folder = photos();
    assert_eq!(folder.succeed("resize in/a.png -o out/ --scale 1 --format png,jpeg --progressive").1, "");
    folder.write("dance.gif", &crate::animations::gif());
    folder.succeed("resize dance.gif -o lossy.webp --scale 1 --quality 80");
    assert!(folder.succeed("resize lossy.webp -o b.webp --scale 1").1.contains("the source is lossy"));
    assert!(!folder.succeed("resize lossy.webp -o b.dzi --scale 1 --page 0").1.contains("lossless"));
}
