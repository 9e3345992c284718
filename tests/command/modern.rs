//! AVIF, HEIC and JPEG XL from their reference encoders, and the lossy formats that are written.

use crate::samples::{gradient, gradient_png, png};
use crate::support::*;

pub fn picture(name: &str) -> Vec<u8> {
    std::fs::read(format!("{}/tests/pictures/{name}", env!("CARGO_MANIFEST_DIR"))).unwrap()
}

fn shown(x: usize, y: usize) -> [f64; 4] {
    [2 * x, 2 * y, 200, 255 - x].map(|level| level as f64)
}

#[test]
fn alpha_grids_depth_and_turns_are_read() {
    let plain =
        |channels| Vec::from_iter((0..128 * 96).flat_map(|at| shown(at % 128, at / 128).into_iter().take(channels)));
    let turned = Vec::from_iter((0..128 * 96).flat_map(|at| shown(at / 96, 95 - at % 96).into_iter().take(3)));
    let deep = Vec::from_iter((0..128 * 96).flat_map(|at| [f64::from(at % 128 * 8) / 1023.0 * 65535.0; 3]));
    for (name, exact, tolerance) in [
        ("alpha.avif", plain(4), 5.0),
        ("alpha.heic", plain(4), 6.0),
        ("alpha.jxl", plain(4), 0.0),
        ("ycgco.avif", plain(3), 5.0),
        ("derived-matrix.avif", plain(3), 5.0),
        ("grid.avif", plain(4), 6.0),
        ("grid.heic", plain(3), 6.0),
        ("turned.avif", turned.clone(), 5.0),
        ("turned.heic", turned.clone(), 6.0),
        ("turned.jxl", turned, 6.0),
        ("deep.avif", deep.clone(), 200.0),
        ("deep.heic", deep.clone(), 200.0),
        ("deep.jxl", deep, 0.51),
    ] {
        let folder = Folder::with("in", &picture(name));
        let (values, warnings) = folder.decoded("in");
        assert_close(&values, &exact, tolerance, name);
        assert_eq!(warnings, "", "{name}");
        // Nothing asks for the turn again.
        folder.succeed("resize in -o out.png --scale 1");
        assert_eq!(folder.decoded("out.png").0, values, "{name}");
    }
}

#[test]
fn code_points_become_a_profile_and_a_lost_hdr_curve_is_named() {
    let folder = Folder::with("p3.avif", &picture("p3.avif"));
    folder.write("pq.avif", &picture("pq.avif"));
    assert_eq!(folder.succeed("resize p3.avif -o p3.tif --scale 1").1, "");
    for name in ["p3.avif", "p3.tif"] {
        folder.succeed(&format!("resize {name} -o srgb.png --scale 1 --strip"));
        // P3's 128, 96, 200, by the two matrices.
        assert_close(&folder.decoded("srgb.png").0[3 * (48 * 128 + 64)..][..3], &[134.0, 94.0, 207.0], 2.5, name);
    }
    assert!(folder.succeed("resize pq.avif -o pq.tif --scale 1").1.contains("PQ"));
    assert_eq!(folder.succeed("resize pq.avif -o pq.png --scale 1").1, "");
    assert!(contains(&folder.read("pq.png"), b"cICP\x09\x10"));
}

#[test]
fn quality_makes_webp_and_avif_lossy_and_is_not_ignored_elsewhere() {
    let mut rng = fastrand::Rng::with_seed(1);
    let colours = gradient(64, 48);
    let grainy = Vec::from_iter(colours.chunks(3).zip(0..).flat_map(|(it, at)| {
        let grain = rng.u8(..12);
        [it[0] + grain, it[1] + grain, it[2] + grain, if at % 64 < 16 { 128 } else { 255 }]
    }));
    let folder = Folder::with("a.png", &png([64, 48], png::ColorType::Rgba, png::BitDepth::Eight, &grainy, |_| ()));
    let exact = folder.decoded("a.png").0;
    for format in ["webp", "avif"] {
        let sizes = [20, 95].map(|quality| {
            assert_eq!(folder.succeed(&format!("resize a.png -o b.{format} --scale 1 --quality {quality}")).1, "");
            folder.read(&format!("b.{format}")).len()
        });
        assert!(sizes[0] < sizes[1], "{format}: {sizes:?}");
        assert_close(&folder.decoded(&format!("b.{format}")).0, &exact, 12.0, format);
    }
    folder.succeed("resize a.png -o b.webp --scale 1 --method nearest");
    assert_eq!(folder.decoded("b.webp").0, exact);
    assert!(folder.succeed("resize a.png -o b.png --scale 1 --quality 50").1.contains("no quality"));
}

#[test]
fn gif_gets_a_fitting_palette() {
    let folder = Folder::with("a.png", &gradient_png(64, 48));
    assert!(folder.succeed("resize a.png -o b.gif --scale 1").1.contains("256 colours"));
    assert_close(&folder.decoded("b.gif").0, &folder.decoded("a.png").0, 10.0, "gif");
    assert_eq!(folder.succeed("resize b.gif -o c.gif --scale 1").1, "");
    assert_eq!(folder.decoded("c.gif"), folder.decoded("b.gif"));
}

#[test]
fn an_absurd_header_is_refused_before_memory_is_taken() {
    for name in ["alpha.avif", "alpha.heic"] {
        let mut bytes = picture(name);
        let size = bytes.windows(4).position(|it| it == b"ispe").unwrap() + 8;
        bytes[size..][..8].copy_from_slice([1_000_000u32.to_be_bytes(); 2].as_flattened());
        Folder::with("in", &bytes).refuse("resize in -o b.png --size 9x9", 1, "--max-source");
    }
    Folder::with("in", &picture("alpha.jxl")).refuse(
        "resize in -o b.png --size 9x9 --max-source 9K",
        1,
        "--max-source",
    );
}
