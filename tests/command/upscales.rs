//! `--method neural`, `--denoise` and `--antiring` from a shell.

use crate::support::*;

/// Overlapping discs of several colours, 96 pixels a side.
fn discs() -> Folder {
    let mut rng = fastrand::Rng::with_seed(1);
    let discs =
        [(); 14].map(|()| ([rng.i32(0..384), rng.i32(0..384), rng.i32(20..90)], [(); 3].map(|()| rng.u8(30..230))));
    let pixel = |index: i32| {
        let holds = |[x, y, radius]: [i32; 3]| (index % 384 - x).pow(2) + (index / 384 - y).pow(2) < radius * radius;
        discs.iter().find(|(disc, _)| holds(*disc)).map_or([200; 3], |(_, colour)| *colour)
    };
    let file = Vec::from_iter(b"P6 384 384 255\n".iter().copied().chain((0..384 * 384).flat_map(pixel)));
    let folder = Folder::with("large.ppm", &file);
    folder.succeed("resize large.ppm -o discs.tif --scale 0.25 --method area");
    folder
}

#[test]
fn the_denoising_weights_restore_a_jpeg_better_than_the_plain_ones_and_lanczos() {
    let folder = discs();
    folder.succeed("resize discs.tif -o small.jpg --scale 0.5 --quality 50");
    let decibels = |flags: &str| {
        folder.succeed(&format!("resize small.jpg -o restored.tif --scale 2 --method {flags}"));
        let pairs = folder.tiff("restored.tif").1.into_iter().zip(folder.tiff("discs.tif").1);
        -10.0 * pairs.map(|(a, b)| (a - b).powi(2)).sum::<f64>().log10()
    };
    let [lanczos, plain, denoised] = ["lanczos3", "neural", "neural --denoise"].map(decibels);
    assert!(denoised > lanczos + 0.5 && denoised > plain + 0.3, "{lanczos} {plain} {denoised}");
}

#[test]
fn antiring_keeps_an_upscale_within_its_sources_levels() {
    let folder = Folder::with("step.pgm", b"P2 6 1 255 50 50 50 200 200 200\n");
    let most = |flags: &str| {
        folder.succeed(&format!("resize step.pgm -o large.tif --scale 4 --method lanczos3{flags}"));
        folder.tiff("large.tif").1.into_iter().fold(0.0, f64::max)
    };
    assert!(most("") > 210.0 && most(" --antiring") == 200.0);
}

#[test]
fn what_neural_cannot_do_is_refused_by_name() {
    let folder = Folder::with("a.pgm", b"P2 2 2 255 0 50 100 200\n");
    folder.refuse("rotate a.pgm -o b.png --degrees 9 --method neural", 2, "neural");
    folder.refuse("resize a.pgm -o b.png --scale 2 --nodata 0 --method neural", 1, "neural");
    folder.refuse("sample a.pgm --at 0,0 --method neural", 1, "neural");
    folder.refuse("compare a.pgm --nodata 0 --method neural", 1, "neural");
    assert!(folder.succeed("compare a.pgm").0.contains("neural"));
    assert!(!folder.succeed("compare a.pgm --nodata 0").0.contains("neural"));
}
