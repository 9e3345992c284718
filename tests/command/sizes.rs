//! Sizes on paper and on the ground.

use tiff::tags::Tag;

use crate::samples::gradient_png;
use crate::science::map;
use crate::support::*;

#[test]
fn a_size_on_paper_is_at_the_given_resolution_or_else_the_sources() {
    let folder = Folder::with("a.png", &gradient_png(30, 20));
    folder.succeed("resize a.png -o 300.png --scale 1 --dpi 300");
    for (words, size) in [
        ("a.png --size 3x2cm --dpi 150", (177, 118)),
        ("a.png --size 10xmm --dpi 254", (100, 67)),
        ("a.png --size x0.5in --dpi 40", (30, 20)),
        ("a.png --size 2x2in --dpi 30 --fit inside", (60, 40)),
        // Both sides end in exactly half a pixel, which floats would round down.
        ("a.png --size 1.15x2.05in --dpi 10", (12, 21)),
        ("300.png --size 1x1in", (300, 300)),
        ("300.png --size 1x1in --dpi 20", (20, 20)),
    ] {
        folder.succeed(&format!("resize {words} -o b.tif"));
        assert_eq!(folder.tiff("b.tif").0, size, "{words}");
    }
    assert_eq!(folder.tiff_decoder("b.tif").get_tag_u32_vec(Tag::XResolution).unwrap(), [20, 1]);
    folder.refuse("resize a.png -o c.tif --size 3x2cm", 1, "--dpi");
    folder.refuse("resize 300.png -o c.tif --size 3x2cm --strip", 2, "--dpi");
    folder.refuse("resize a.png -o c.tif --size 1e9x1in --dpi 300", 1, "limit");
    for size in ["3cm", "3cmx2cm", "0x2cm", "xcm", "3x2m", "nanx1in"] {
        folder.refuse(&format!("resize a.png -o c.tif --dpi 9 --size {size}"), 2, "mm, cm or in");
    }
}

#[test]
fn a_pixel_size_is_exact_and_keeps_the_corner() {
    let folder = Folder::with("area.tif", &map(1, false));
    folder.write("point.tif", &map(2, false));
    for (words, size, scale, corner) in [
        ("area.tif --pixel-size 50", (4, 2), [50.0, 50.0], [1000.0, 5000.0]),
        ("area.tif --pixel-size 0.7,10", (257, 8), [0.7, 10.0], [1000.0, 5000.0]),
        ("area.tif --pixel-size 10,40 --no-enlarge", (6, 2), [30.0, 40.0], [1000.0, 5000.0]),
        ("area.tif --pixel-size 40 --crop 1,1,4,3", (3, 2), [40.0, 40.0], [1030.0, 4980.0]),
        ("point.tif --pixel-size 10", (18, 8), [10.0, 10.0], [990.0, 5005.0]),
    ] {
        assert_eq!(folder.succeed(&format!("resize {words} -o b.tif")).1, "");
        let numbers = |tag| folder.tiff_decoder("b.tif").get_tag_f64_vec(tag).unwrap();
        assert_eq!((folder.tiff("b.tif").0, &numbers(Tag::ModelPixelScaleTag)[..2]), (size, &scale[..]), "{words}");
        assert_close(&numbers(Tag::ModelTiepointTag)[3..5], &corner, 1e-9, words);
    }
    folder.write("points.tif", &map(1, true));
    folder.write("a.png", &gradient_png(3, 2));
    folder.refuse("resize points.tif -o c.tif --pixel-size 30", 1, "--pixel-size takes a GeoTIFF");
    folder.refuse("resize a.png -o c.tif --pixel-size 30", 1, "--pixel-size takes a GeoTIFF");
    folder.refuse("resize area.tif -o c.tif --pixel-size 0", 2, "above 0");
    folder.refuse("resize area.tif -o c.tif --pixel-size 1e-20", 1, "same unit");
    folder.refuse("resize area.tif -o c.tif --pixel-size 30 --grid align-corners", 1, "half-pixel");
}

#[test]
fn pixels_are_read_at_the_exact_step_even_where_the_sides_are_rounded() {
    let mut ramp = map(1, false);
    let start = ramp.windows(48).position(|samples| samples == [9, 0].repeat(24)).unwrap();
    ramp[start..][..48].copy_from_slice(&[0, 0, 10, 0, 20, 0, 30, 0, 40, 0, 50, 0].repeat(4));
    let folder = Folder::with("a.tif", &ramp);
    // Two and a half pixels become one, so the sixth is left over.
    folder.succeed("resize a.tif -o b.tif --pixel-size 75,80 --method area");
    assert_eq!(folder.tiff("b.tif"), ((2, 1), vec![8.0, 32.0]));
    // The last pixel's centre lies on the edge.
    folder.succeed("resize a.tif -o b.tif --pixel-size 24,80 --method area --like pillow");
    assert_eq!(folder.tiff("b.tif").1[7], 50.0);
}
