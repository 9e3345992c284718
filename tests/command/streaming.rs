//! Sources that are large enough to be decoded as they are needed.

use std::sync::LazyLock;

use libjpeg_turbo_rs::{Encoder, PixelFormat, Subsampling};

use crate::samples::{exif, png, tiff};
use crate::support::*;

/// More than a short pipe holds.
const SIZE: [u32; 2] = [1401, 2101];
const ROW: usize = 3 * SIZE[0] as usize;

static NOISE: LazyLock<Vec<u8>> = LazyLock::new(|| {
    let mut samples = vec![0; ROW * SIZE[1] as usize];
    fastrand::Rng::with_seed(1).fill(&mut samples);
    samples
});

/// A folder with the picture as a PPM, a PNG, TIFF strips, and a BMP, which is held whole.
fn folder() -> Folder {
    let folder = Folder::with("a.ppm", &[format!("P6 {} {} 255\n", SIZE[0], SIZE[1]).as_bytes(), &NOISE].concat());
    for format in ["png", "tif", "bmp"] {
        folder.succeed(&format!("resize a.ppm -o a.{format} --scale 1 --method nearest"));
    }
    assert!(folder.tiff("a.tif").1.iter().zip(&*NOISE).all(|(&ours, &own)| ours == f64::from(own)));
    folder
}

/// Tiles of 128 by 64 pixels. The first can be made too short to be read.
fn tiled(orientation: u32, is_damaged: bool) -> Vec<u8> {
    let tile = |index: usize| {
        let row =
            |y: usize| NOISE.iter().skip((index / 11 * 64 + y) * ROW + index % 11 * 384).chain([&0; 384]).take(384);
        Vec::from_iter((0..if is_damaged && index == 0 { 1 } else { 64 }).flat_map(row).copied())
    };
    let tiles = Vec::from_iter((0..11 * 33).map(tile));
    let fields: &[(u16, &[u32])] =
        &[(258, &[8; 3]), (262, &[2]), (274, &[orientation]), (277, &[3]), (322, &[128]), (323, &[64])];
    tiff(SIZE, fields, &Vec::from_iter(tiles.iter().map(Vec::as_slice)))
}

#[test]
fn every_file_and_pipe_gives_the_bytes_of_a_held_picture() {
    let folder = folder();
    folder.write("tiles.tif", &tiled(1, false));
    folder.write(
        "plain.tif",
        &tiff(
            SIZE,
            &[(258, &[8; 3]), (262, &[2]), (277, &[3]), (278, &[1000])],
            &Vec::from_iter(NOISE.chunks(1000 * ROW)),
        ),
    );
    for job in [
        "resize --scale 0.13 --edge wrap",
        "resize --size 5x1 --method area",
        "resize --crop 300,1500.5,90,40 --scale 1.7 --backend gpu",
        "resize --size 40x30 --method nearest --backend both",
        "rotate --degrees 30 --method bilinear --region 900,1000,700,90",
    ] {
        let script = format!(
            "resample {job} a.bmp -o held.ppm
            for it in a.ppm a.png a.tif tiles.tif plain.tif; do resample {job} $it -o b.ppm; cmp b.ppm held.ppm; done
            for it in a.ppm a.png a.tif; do cat $it | resample {job} - -o b.ppm; cmp b.ppm held.ppm; done"
        );
        let output = folder.shell(&script);
        assert!(output.status.success() && output.stderr.is_empty(), "{job}: {output:?}");
    }
}

#[test]
fn a_region_decodes_only_its_tiles_and_damage_elsewhere_leaves_no_output() {
    let folder = Folder::with("a.tif", &tiled(1, true));
    folder.succeed("resize a.tif -o b.tif --scale 0.5 --region 100,100,50,50");
    folder.refuse("resize a.tif -o c.tif --scale 0.5", 1, "a.tif: it is damaged or cut short");
}

#[test]
fn a_source_that_is_cut_short_or_too_large_leaves_no_output() {
    let folder = folder();
    for name in ["a.png", "a.ppm"] {
        folder.refuse(&format!("resize {name} -o b.png --scale 0.1 --max-source 5M"), 1, "--max-source");
        folder.write(name, &folder.read(name)[..8_700_000]);
        folder.refuse(&format!("resize {name} -o b.png --scale 1 --region 0,0,9,9"), 1, "cut short");
        let piped = folder.shell(&format!("cat {name} | resample resize - -o b.png --scale 1 --region 0,0,9,9"));
        assert!(
            !piped.status.success() && !folder.path("b.png").exists() && text(&piped.stderr).contains("cut short"),
            "{piped:?}"
        );
    }
    // It may stream, but a rotation would have to hold it.
    let vast = std::fs::File::options().append(true).create(true).open(folder.path("vast.pgm")).unwrap();
    folder.write("vast.pgm", b"P5 100000 100000 255\n");
    vast.set_len(10_000_000_021).unwrap();
    folder.succeed("resize vast.pgm -o b.png --scale 0.5 --region 40000,40000,9,9");
    folder.refuse("rotate vast.pgm -o c.png --degrees 5", 1, "--max-source");
}

#[test]
fn memory_grows_with_neither_height_nor_factor() {
    let folder = Folder::new();
    for job in ["--scale 0.1", "--size 7x3 --method lanczos3"] {
        let source = "printf 'P5 4000 150000 255\\n'; head -c 600000000 /dev/zero";
        let output = folder.shell(&format!(
            "({source}) | (ulimit -d 150000; resample resize - -o b.pgm {job} --backend cpu --threads 2)"
        ));
        assert!(output.status.success(), "{job}: {output:?}");
    }
}

#[test]
fn every_orientation_of_tiles_equals_that_of_a_png_whose_exif_comes_last() {
    let (folder, upright) = (Folder::new(), png(SIZE, png::ColorType::Rgb, png::BitDepth::Eight, &NOISE, |_| ()));
    for orientation in 2..=8 {
        let chunk = [b"eXIf", &exif(orientation)[..]].concat();
        let (pixels, end) = upright.split_at(upright.len() - 12);
        folder.write(
            "a.png",
            &[pixels, &(chunk.len() as u32 - 4).to_be_bytes(), &chunk, &crc32fast::hash(&chunk).to_be_bytes(), end]
                .concat(),
        );
        folder.write("a.tif", &tiled(orientation.into(), false));
        folder
            .succeed("resize a.png a.tif -o out/ --scale 1 --method nearest --region 130,0,300,200 --compression none");
        folder.succeed("resize out/a.png -o b.tif --scale 1");
        let (x, y) = if orientation > 4 { (0, 130) } else { (130, 0) };
        let x = if [2, 3, 7, 8].contains(&orientation) { SIZE[0] as usize - 1 - x } else { x };
        let y = if [3, 4, 6, 7].contains(&orientation) { SIZE[1] as usize - 1 - y } else { y };
        assert!(
            folder.tiff("b.tif") == folder.tiff("out/a.tif")
                && folder.tiff("b.tif").1[0] == f64::from(NOISE[y * ROW + 3 * x]),
            "{orientation}"
        );
    }
    let piped = folder.shell("cat a.png | resample resize - -o b.png --scale 0.1");
    assert!(piped.status.success() && text(&piped.stderr).contains("EXIF follows its pixels"), "{piped:?}");
}

#[test]
fn a_large_jpeg_gives_the_decoders_own_bytes_in_any_region() {
    for (subsampling, [width, height]) in [
        (Subsampling::S420, [1401, 1101]),
        (Subsampling::S420, [1400, 1090]),
        (Subsampling::S422, [1399, 1100]),
        (Subsampling::S444, [1401, 1101]),
    ] {
        let jpeg = Encoder::new(&NOISE[..3 * width * height], width, height, PixelFormat::Rgb)
            .subsampling(subsampling)
            .encode()
            .unwrap();
        let (folder, decoded) = (Folder::with("a.jpg", &jpeg), libjpeg_turbo_rs::decompress(&jpeg).unwrap().data);
        folder.succeed("resize a.jpg -o b.ppm --scale 1 --method nearest");
        assert!(folder.read("b.ppm").ends_with(&decoded), "{subsampling:?} {width}");
        folder.succeed("resize a.jpg -o b.ppm --scale 1 --method nearest --region 301,7,44,1");
        assert!(folder.read("b.ppm").ends_with(&decoded[3 * (7 * width + 301)..][..3 * 44]), "{subsampling:?} {width}");
    }
}

#[test]
fn a_pyramid_of_a_file_at_its_own_size_is_that_of_a_held_picture_and_needs_all_its_rows() {
    let (folder, job) = (folder(), "resample resize --scale 1 --pyramid --tile 64 --threads 3");
    folder.write("tiles.tif", &tiled(1, false));
    let script = format!(
        "{job} a.bmp -o held.tif
        for it in a.ppm a.png a.tif tiles.tif; do {job} $it -o b.tif; cmp b.tif held.tif; done
        cat a.png | {job} - -o b.tif; cmp b.tif held.tif
        {job} a.png -o b.tif --backend gpu -v 2>&1 | grep 'backend: gpu'; cmp b.tif held.tif
        {job} a.png -o b.tif --method mitchell; ! cmp -s b.tif held.tif"
    );
    let output = folder.shell(&script);
    assert!(output.status.success() && output.stderr.is_empty(), "{output:?}");
    assert!(folder.tiff("held.tif") == folder.tiff("a.tif"));
    folder.write("damaged.tif", &tiled(1, true));
    folder.refuse("resize damaged.tif -o c.dzi --scale 1", 1, "damaged.tif: it is damaged or cut short");
}
