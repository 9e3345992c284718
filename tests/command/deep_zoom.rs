//! Deep Zoom: its tiles, and how its descriptor and folder replace the old ones.

use std::os::unix::process::ExitStatusExt;

use crate::samples::{gradient_png, png, tiff};
use crate::support::*;
use crate::writing::open_png;

#[test]
fn each_tile_is_a_cut_of_its_level_with_a_pixel_of_its_neighbours() {
    let mut noise = [0; 9 * 7 * 4];
    fastrand::Rng::with_seed(1).fill(&mut noise);
    let folder = Folder::with("a.png", &png([9, 7], png::ColorType::Rgba, png::BitDepth::Eight, &noise, |_| ()));
    assert_eq!(folder.succeed("resize a.png -o b.dzi --size 91x61 --tile 32").1, "");
    let descriptor = text(&folder.read("b.dzi"));
    assert!(descriptor.contains(r#"Format="png" Overlap="1" TileSize="30""#), "{descriptor}");
    assert!(descriptor.contains(r#"<Size Width="91" Height="61"/>"#), "{descriptor}");
    assert_eq!(folder.names("b_files").len(), 8);

    folder.succeed("resize a.png -o level.png --size 91x61");
    for number in (0..8).rev() {
        let (info, level) = open_png(folder.read("level.png"));
        let [width, height] = [info.width, info.height].map(|side| side as usize);
        assert_eq!(folder.names(&format!("b_files/{number}")).len(), width.div_ceil(30) * height.div_ceil(30));
        let span = |index: usize, len: usize| (30 * index).saturating_sub(1)..len.min(30 * index + 31);
        for (column, row) in
            (0..width.div_ceil(30)).flat_map(|column| (0..height.div_ceil(30)).map(move |row| (column, row)))
        {
            let (info, tile) = open_png(folder.read(&format!("b_files/{number}/{column}_{row}.png")));
            let columns = span(column, width);
            let cut = span(row, height).flat_map(|y| &level[4 * (y * width + columns.start)..][..4 * columns.len()]);
            assert!(info.width as usize == columns.len() && cut.eq(&tile), "{number}/{column}_{row}");
        }
        let half = format!("{}x{}", width.div_ceil(2), height.div_ceil(2));
        folder.succeed(&format!("resize level.png -o level.png --size {half} --method area --overwrite"));
    }
}

#[test]
fn tiles_are_in_any_format_that_a_browser_shows_and_keep_the_profile() {
    let folder = Folder::with("a.png", &gradient_png(20, 10));
    folder.succeed("resize a.png -o corner.tif --size 40x21 --region 29,0,11,21");
    for (flags, extension) in [("--quality 95", "jpg"), ("--format webp", "webp"), ("--format avif", "avif")] {
        folder.succeed(&format!("resize a.png -o b.dzi --size 40x21 --tile 32 {flags}"));
        let tile = folder.decoded(&format!("b_files/6/1_0.{extension}")).0;
        assert_close(&tile, &folder.tiff("corner.tif").1, 6.0, flags);
    }
    folder.refuse("resize a.png -o c.dzi --scale 1 --format exr", 1, "JPEG, PNG, WebP or AVIF");

    folder.write("inks.tif", &tiff([1, 1], &[(258, &[8; 4]), (262, &[5]), (277, &[4])], &[&[1, 2, 3, 4]]));
    assert!(folder.succeed("resize inks.tif -o c.dzi --scale 1 --depth keep").1.contains("CMYK samples are not kept"));

    folder.write("tagged.png", &crate::writing::tagged_png());
    let warnings = folder.succeed("resize tagged.png -o c.dzi --scale 1").1;
    assert!(
        warnings.contains("resolution, EXIF") && contains(&folder.read("c_files/0/0_0.jpg"), b"ICC_PROFILE"),
        "{warnings}"
    );
}

#[test]
fn only_a_folder_of_tiles_is_replaced_and_only_by_a_whole_one() {
    let folder = Folder::with("a.png", &gradient_png(8, 8));
    folder.succeed("resize a.png -o b.dzi --scale 4");
    folder.succeed("resize a.png -o b.dzi --scale 1 --format png");
    assert_eq!((folder.names("b_files").len(), folder.names("b_files/3")), (4, vec!["0_0.png".into()]));
    let descriptor = folder.read("b.dzi");

    for other in ["b_files/notes.txt", "b_files/3/cat.png", "b_files/3/0_0.txt", "b_files/3/20230101_120000.jpg"] {
        folder.write(other, b"mine");
        folder.refuse("resize a.png -o b.dzi --scale 2", 1, other);
        std::fs::remove_file(folder.path(other)).unwrap();
    }
    folder.refuse("resize b_files/3/0_0.png -o b.dzi --scale 2", 2, "--overwrite");
    folder.shell("mkdir -p d_files/12; touch d_files/12/1_2.jpg");
    folder.refuse("resize a.png -o d.dzi --scale 2", 1, "d_files/12");
    folder.refuse("resize a.png a.png -o e.dzi --scale 2", 2, "one input");
    folder.write("c_files", b"mine");
    folder.refuse("resize a.png -o c.dzi --scale 2", 1, "c_files");

    // The second is cut short only after all the rows that are needed.
    let source = "(printf 'P5 4000 4000 255 '; head -c 9000000 /dev/zero)";
    for flags in ["--scale 0.2", "--scale 1 --region 0,0,9,9"] {
        let output = folder.shell(&format!("{source} | resample resize - -o b.dzi {flags}"));
        assert!(text(&output.stderr).contains("cut short"), "{output:?}");
    }
    assert_eq!(folder.names("."), ["a.png", "b.dzi", "b_files", "c_files", "d_files"]);
    assert_eq!((folder.read("b.dzi"), folder.names("b_files").len()), (descriptor, 4));
}

#[test]
fn a_signal_leaves_no_tiles_behind() {
    let folder = Folder::with("a.png", &gradient_png(8, 8));
    let mut job = folder.command("resize a.png -o b.dzi --size 500x5000000 --tile 16 --threads 4").spawn().unwrap();
    while !folder.shell("ls .resample-*/new/23/9_9.jpg").status.success() {
        assert!(job.try_wait().unwrap().is_none());
    }
    folder.shell(&format!("kill {}", job.id()));
    assert_eq!((job.wait().unwrap().signal(), folder.names(".")), (Some(15), vec!["a.png".into()]));
}
