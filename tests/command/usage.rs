//! Flags, what they print, and what they refuse.

use wgpu_resample::Method;

use crate::samples::{gradient_png, tiff};
use crate::support::*;

#[test]
fn flags_give_these_sizes() {
    let folder = Folder::with("a.png", &gradient_png(45, 20));
    for (words, size) in [
        ("resize --scale 250%", (113, 50)),
        ("resize --scale 2,3", (90, 60)),
        ("resize --size x40", (90, 40)),
        ("resize --size 9x9 --fit inside", (9, 4)),
        ("resize --scale 0.7 --like opencv", (31, 14)),
        ("resize --scale 2 --crop 0.5,0,10.5,4", (21, 8)),
        ("resize --size 2000000000x20 --region 1999999990,3,10,5", (10, 5)),
        ("rotate --degrees -90", (20, 45)),
        ("rotate --degrees 30 --keep-size", (45, 20)),
        ("warp --matrix -1,0,44,0,1,0", (45, 20)),
        ("warp --matrix 1,0,0,0,1,0,0,0.001,1 --size 7x8", (7, 8)),
    ] {
        folder.succeed(&format!("{words} a.png -o b.tif"));
        assert_eq!(folder.tiff("b.tif").0, size, "{words}");
    }
}

#[test]
fn wrong_usage_names_the_value() {
    let folder = Folder::with("a.png", &gradient_png(4, 4));
    for (words, status, naming) in [
        ("resize --scale -2", 2, "'-2'"),
        ("resize --scale nan", 2, "'nan'"),
        ("resize --size 0x10", 2, "'0x10'"),
        ("resize --scale 1e9", 1, "limit"),
        ("resize --scale 2 --method cubic", 2, "lanczos4"),
        ("resize --scale 2 --cubic-a -3", 2, "'-3'"),
        ("resize --scale 2 --background #12345", 2, "'#12345'"),
        ("resize --scale 2 --crop -1,0,2,2", 1, "-1,0,2,2"),
        ("resize --scale 2 --region 7,0,2,2", 1, "7,0,2,2"),
        ("rotate --degrees 5 --method area", 2, "area"),
        ("warp --matrix 1,2,0,2,4,0", 2, "singular"),
        ("warp --matrix 1,0,0,0,1", 2, "not 5"),
        ("warp --map a.png", 1, "two channels"),
    ] {
        folder.refuse(&format!("{words} a.png -o b.png"), status, naming);
    }
    folder.refuse("resize a.png -o b.xyz --scale 2", 2, ".png");
    folder.refuse("resize gone.png -o b.png --scale 2", 1, "gone.png");
    let output =
        folder.command("resize a.png -o b.png --scale 2 --backend gpu").env("WGPU_BACKEND", "dx12").output().unwrap();
    assert!(
        output.status.code() == Some(1)
            && text(&output.stderr).contains("no GPU adapter")
            && folder.names(".").len() == 1
    );
}

#[test]
fn sample_and_a_map_read_between_pixels() {
    let folder = Folder::with("a.pgm", b"P2\n2 2\n255\n10 20 30 40");
    assert_eq!(folder.succeed("sample a.pgm --at 0.3,0.4 --at -1,0 --at 0.25,0 --method bilinear").0, "21\n10\n12.5\n");
    let position = [0.3f32.to_be_bytes(), 0.4f32.to_be_bytes()].concat();
    folder.write("map.tif", &tiff([1, 1], &[(258, &[32]), (262, &[1]), (277, &[2]), (339, &[3])], &[&position]));
    folder.succeed("warp a.pgm --map map.tif -o b.tif --method bilinear --threads 3");
    assert_eq!(folder.tiff("b.tif").1, [21.0]);
}

#[test]
fn compare_and_the_help_list_every_method() {
    let folder = Folder::with("dot.pgm", b"P2\n1 1\n255\n9");
    let texts =
        ["compare dot.pgm -o sheet.tif", "compare dot.pgm --json", "resize --help", "completions bash", "man resize"]
            .map(|it| folder.succeed(it).0);
    assert!(texts.iter().all(|text| Method::ALL.iter().all(|method| text.contains(method.name()))));
    assert!(
        texts[1].contains(r#"{"method": "nearest", "psnr": 999.0000, "ssim": 1.000000, "milliseconds": "#),
        "{}",
        texts[1]
    );
    assert!(folder.tiff("sheet.tif").1.contains(&255.0));
    assert_eq!(
        folder
            .succeed("compare dot.pgm --method mitchell")
            .0
            .lines()
            .skip(1)
            .map(|line| &line[..8])
            .collect::<Vec<_>>(),
        ["mitchell"]
    );
}

#[test]
fn the_gpu_is_quiet_without_a_login_session() {
    let folder = Folder::with("a.png", &gradient_png(4, 4));
    for words in ["adapters", "resize a.png -o b.png --scale 2 --backend gpu"] {
        let unset = folder.command(words).env_remove("XDG_RUNTIME_DIR").output().unwrap();
        let missing = folder.command(words).env("XDG_RUNTIME_DIR", "/no/such/folder").output().unwrap();
        for output in [unset, missing] {
            assert_eq!((output.status.code(), text(&output.stderr)), (Some(0), String::new()));
        }
    }
    assert!(folder.succeed("adapters").0.contains("\tvulkan\t"));
}

#[test]
fn both_backends_give_their_shares_or_say_why_not() {
    let folder = Folder::with("a.png", &gradient_png(40, 40));
    let (_, shares) = folder.succeed("resize a.png -o both.png --scale 9 --backend both --alpha none -v");
    folder.succeed("resize a.png -o cpu.png --scale 9 --backend cpu --alpha none");
    assert!(shares.contains("% of the rows; cpu") && folder.read("both.png") == folder.read("cpu.png"), "{shares}");
    assert!(folder.succeed("rotate a.png -o b.png --degrees 9 --backend both").1.contains("stayed on one"));
}
