//! `resample thumbnail`, and what it may start from.

use libjpeg_turbo_rs::{Encoder, PixelFormat};
use wgpu_resample::files::Input;
use wgpu_resample::{Resize, Source};

use crate::samples::{exif, gradient_png, tiff, with_directory};
use crate::support::*;

#[test]
fn a_thumbnail_is_a_lanczos_resize_that_fits_its_box_and_never_grows() {
    let folder = Folder::with("a.png", &gradient_png(120, 80));
    let sizes = [("30", (30, 20)), ("30x10", (15, 10)), ("x40", (60, 40)), ("500", (120, 80)), ("500x", (120, 80))];
    let fits = [("30 --fit outside", (45, 30)), ("100 --fit cover", (100, 80)), ("200 --fit contain", (200, 200))];
    for (flags, size) in sizes.into_iter().chain(fits) {
        folder.succeed(&format!("thumbnail a.png -o b.tif --size {flags}"));
        assert_eq!(folder.tiff("b.tif").0, size, "{flags}");
    }
    folder.succeed("thumbnail a.png -o b.tif --size 33");
    folder.succeed("resize a.png -o c.tif --size 33x33 --fit inside --no-enlarge --method lanczos3");
    assert_eq!(folder.read("b.tif"), folder.read("c.tif"));
    folder.refuse("thumbnail a.png -o b.tif --size 30 --fit stretch", 2, "contain");
}

#[test]
fn a_reduced_jpeg_is_not_shifted_whatever_its_sides_and_orientation() {
    // Waves that a shift by a tenth of an output pixel would change by several levels.
    let wave =
        |at: usize| (128.0 + 60.0 * ((at % 1001) as f64 / 40.0).sin() + 60.0 * ((at / 1001) as f64 / 45.0).sin()) as u8;
    let samples = Vec::from_iter((0..1001 * 753).map(wave));
    for (orientation, size) in [(1, "50"), (3, "50"), (6, "50x"), (7, "100 --fit cover"), (2, "240")] {
        let jpeg = Encoder::new(&samples, 1001, 753, PixelFormat::Grayscale)
            .quality(95)
            .exif_data(&exif(orientation))
            .encode()
            .unwrap();
        let folder = Folder::with("a.jpg", &jpeg);
        // The whole picture would pass this limit.
        folder.succeed(&format!("thumbnail a.jpg -o quick.tif --size {size} --max-source 200K"));
        folder.succeed("resize a.jpg -o a.png --scale 1");
        folder.succeed(&format!("thumbnail a.png -o exact.tif --size {size}"));
        let ((size, quick), exact) = (folder.tiff("quick.tif"), folder.tiff("exact.tif"));
        let square = quick.iter().zip(&exact.1).map(|(a, b)| (a - b) * (a - b)).sum::<f64>() / quick.len() as f64;
        assert!(size == exact.0 && square < 0.4, "{orientation}: {square}");
        for flags in ["resize --size 50x", "thumbnail --size 300", "thumbnail --size 50 --linear"] {
            folder.refuse(&format!("{flags} a.jpg -o b.tif --max-source 200K"), 1, "--max-source");
        }
    }
}

#[test]
fn the_smallest_overview_that_leaves_twice_the_size_is_taken() {
    // Each level is flat, and says which it is. The last has another aspect, as a slide's label has.
    let mut file = tiff([80, 40], &[(258, &[8]), (262, &[1])], &[&[1; 3200]]);
    for (level, size) in [(2, [40, 20]), (3, [20, 10]), (4, [16, 16])] {
        file = with_directory(
            file,
            size,
            &[(254, &[1]), (258, &[8]), (262, &[1])],
            &[&vec![level; (size[0] * size[1]) as usize]],
        );
    }
    let folder = Folder::with("a.tif", &file);
    for (flags, level) in [
        ("thumbnail --size 21", 1.0),
        ("thumbnail --size 20", 2.0),
        ("thumbnail --size 4", 3.0),
        ("resize --size 4x", 1.0),
    ] {
        let warnings = folder.succeed(&format!("{flags} a.tif -o b.tif")).1;
        assert_eq!(warnings.is_empty(), flags.starts_with("thumbnail"), "{warnings}");
        assert!(folder.tiff("b.tif").1.iter().all(|&value| value == level), "{flags}");
    }
}

#[test]
fn jpeg_tiles_are_decoded_at_a_smaller_size_and_not_shifted() {
    let wave = |at: usize| {
        (128.0
            + 60.0 * ((at / 3 % 1001) as f64 / 40.0).sin()
            + 20.0 * (at % 3) as f64 * ((at / 3003) as f64 / 45.0).sin()) as u8
    };
    let folder =
        Folder::with("a.ppm", &[b"P6 1001 753 255\n".to_vec(), (0..3 * 1001 * 753).map(wave).collect()].concat());
    folder.succeed("resize a.ppm -o a.tif --scale 1 --pyramid --quality 85 --tile 128");
    // Without the pointer to the next directory, it has no overviews.
    let mut file = folder.read("a.tif");
    let first = u32::from_le_bytes(file[4..8].try_into().unwrap()) as usize;
    let pointer = first + 2 + 12 * usize::from(file[first]);
    file[pointer..pointer + 4].fill(0);
    folder.write("flat.tif", &file);
    for (name, side) in [("flat.tif", 240), ("flat.tif", 110), ("flat.tif", 50), ("a.tif", 20)] {
        folder.succeed(&format!("thumbnail {name} -o quick.tif --size {side}"));
        folder.succeed(&format!("resize {name} -o exact.tif --size {side}x --method lanczos3"));
        let input = Input::options().reduce_for(&Resize::thumbnail(side, side)).open(folder.path(name)).unwrap();
        assert!((2 * side..4 * side).contains(&input.size().0), "{side}: {input:?}");
        let ((size, quick), exact) = (folder.tiff("quick.tif"), folder.tiff("exact.tif"));
        let square = quick.iter().zip(&exact.1).map(|(a, b)| (a - b) * (a - b)).sum::<f64>() / quick.len() as f64;
        assert!(size == exact.0 && square < if side > 20 { 1.0 } else { 4.0 }, "{side}: {square}");
    }
}
