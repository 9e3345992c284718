//! TIFF pyramids: their levels, their layout, and what they refuse.

use std::collections::HashMap;

use fastrand::Rng;
use png::{BitDepth, ColorType};

use crate::samples::{Fields, gradient_png, png, tiff, widened, with_directory};
use crate::science::{map, stack};
use crate::support::*;

const SUBFILE_TYPE: u16 = 254;
const TILE_OFFSETS: u16 = 324;
const TILE_BYTES: u16 = 325;

/// A directory of a little-endian TIFF, with those of its fields that are whole numbers.
struct Directory {
    offset: usize,
    fields: HashMap<u16, Vec<usize>>,
}

impl Directory {
    fn size(&self) -> [usize; 2] {
        [256, 257].map(|tag| self.fields[&tag][0])
    }

    fn tiles(&self) -> Vec<std::ops::Range<usize>> {
        self.fields[&TILE_OFFSETS].iter().zip(&self.fields[&TILE_BYTES]).map(|(&at, &len)| at..at + len).collect()
    }
}

fn directories(file: &[u8]) -> Vec<Directory> {
    let number =
        |at: usize, len: usize| file[at..][..len].iter().rev().fold(0, |sum, &byte| sum << 8 | usize::from(byte));
    let field = |entry: usize| {
        let (size, count) =
            ([(3, 2), (4, 4)].into_iter().find(|it| it.0 == number(entry + 2, 2))?.1, number(entry + 4, 4));
        let start = if size * count > 4 { number(entry + 8, 4) } else { entry + 8 };
        Some((number(entry, 2) as u16, (0..count).map(|index| number(start + index * size, size)).collect()))
    };
    let next = |&at: &usize| Some(number(at + 2 + 12 * number(at, 2), 4)).filter(|&next| next > 0);
    let directory = |offset: usize| Directory {
        offset,
        fields: (0..number(offset, 2)).filter_map(|index| field(offset + 2 + 12 * index)).collect(),
    };
    std::iter::successors(Some(number(4, 4)), next).map(directory).collect()
}

/// The same file, starting at another of its directories.
fn starting_at(file: &[u8], directory: &Directory) -> Vec<u8> {
    [&file[..4], &(directory.offset as u32).to_le_bytes(), &file[8..]].concat()
}

fn noise(rng: &mut Rng, len: usize) -> Vec<u8> {
    (0..len).map(|_| rng.u8(..)).collect()
}

/// Each with the flags that say how it is filtered and stored.
fn sources(rng: &mut Rng) -> Vec<(Vec<u8>, &'static str)> {
    let mut noise_png = |colour: ColorType, depth: BitDepth| {
        let samples = noise(rng, 12 * 9 * colour.samples() * depth as usize / 8);
        png([12, 9], colour, depth, &samples, |_| ())
    };
    let mut sources = vec![
        (noise_png(ColorType::Rgb, BitDepth::Eight), "--edge clamp"),
        (noise_png(ColorType::Rgb, BitDepth::Eight), "--method nearest"),
        (noise_png(ColorType::Rgba, BitDepth::Eight), "--linear"),
        (noise_png(ColorType::Rgba, BitDepth::Eight), "--alpha none"),
        (noise_png(ColorType::GrayscaleAlpha, BitDepth::Sixteen), "--depth float"),
        (noise_png(ColorType::Grayscale, BitDepth::Sixteen), "--depth 8"),
    ];
    let (mut holed, marker) = (noise(rng, 12 * 9 * 8), widened(b"0\0"));
    holed[..400].fill(0);
    let palette = Vec::from_iter((0..768).map(|_| rng.u32(..65536)));
    let profile = widened(&moxcms::ColorProfile::new_adobe_rgb().encode().unwrap());
    let kinds: [(Fields<'_>, usize, _); 8] = [
        (&[(258, &[8]), (42113, &marker)], 8, "--min-valid 0.8"),
        (&[(258, &[16]), (339, &[2]), (42113, &marker)], 16, "--depth keep"),
        (&[(258, &[12])], 12, "--depth keep"),
        (&[(258, &[64])], 64, "--method nearest"),
        (&[(258, &[4]), (262, &[3]), (320, &palette[..48])], 4, "--method nearest --depth keep"),
        (&[(258, &[8; 4]), (262, &[5]), (277, &[4])], 32, "--depth keep"),
        (&[(258, &[8; 7]), (277, &[7])], 56, "--compression best"),
        (&[(258, &[8; 3]), (262, &[2]), (277, &[3]), (34675, &profile)], 24, "--linear"),
    ];
    for (fields, bits, flags) in kinds {
        sources.push((tiff([12, 9], &[&[(262, &[1][..])], fields].concat(), &[&holed[..12 * 9 * bits / 8]]), flags));
    }
    sources
}

#[test]
fn each_level_is_the_one_above_resized_to_half() {
    let (mut rng, folder) = (Rng::with_seed(1), Folder::new());
    for (turn, (source, flags)) in sources(&mut rng).into_iter().enumerate() {
        folder.write("source", &source);
        let backend = if turn % 2 == 0 { "cpu" } else { "gpu" };
        let (tile, size) = (16 * rng.usize(2..5), [rng.usize(130..400), rng.usize(1..700)]);
        let job = format!("resize source --size {}x{} {flags} --backend {backend}", size[0], size[1]);
        folder.succeed(&format!("{job} -o expected.tif"));
        let (_, report) = folder.succeed(&format!("{job} -o b.tif --pyramid --tile {tile} --threads 3 -v"));
        assert!(report.contains(&format!("backend: {backend}")), "{report}");
        folder.succeed(&format!("{job} -o alone.tif --pyramid --tile {tile} --threads 1"));
        let file = folder.read("b.tif");
        assert!(file == folder.read("alone.tif"), "{job}");

        let levels = directories(&file);
        let [.., before_last, last] = &levels[..] else { panic!("{job} has no overview") };
        assert!(before_last.size().iter().any(|&side| side > tile) && last.size().iter().all(|&side| side <= tile));
        let halving = if flags.contains("nearest") { flags.into() } else { format!("--method area {flags}") };
        for level in &levels {
            folder.write("level.tif", &starting_at(&file, level));
            let what = format!("{job}, level of {:?}", level.size());
            assert_close(&folder.decoded("level.tif").0, &folder.decoded("expected.tif").0, 0.0, &what);
            let [width, height] = level.size().map(|side| side.div_ceil(2));
            folder
                .succeed(&format!("resize level.tif -o expected.tif --size {width}x{height} {halving} --backend cpu"));
        }
    }
}

/// Sixty-four by two, whose left half is hidden, but for its last column.
fn masked() -> Vec<u8> {
    let row = [[9; 31].as_slice(), &[200; 33]].concat();
    let picture = tiff([64, 2], &[(258, &[8]), (262, &[1])], &[&row.repeat(2)]);
    let mask = [0, 0, 0, 1, 255, 255, 255, 255].repeat(2);
    with_directory(picture, [64, 2], &[(254, &[4]), (258, &[1]), (262, &[4])], &[&mask])
}

#[test]
fn all_directories_come_first_and_then_the_levels_from_the_smallest_with_their_masks() {
    let folder = Folder::with("a.tif", &masked());
    assert_eq!(folder.succeed("resize a.tif -o b.tif --scale 1 --pyramid --tile 16 --compression none").1, "");
    let file = folder.read("b.tif");
    let all = directories(&file);
    let kinds = Vec::from_iter(all.iter().map(|it| (it.size()[0], it.fields.get(&SUBFILE_TYPE).map_or(0, |it| it[0]))));
    assert_eq!(kinds, [(64, 0), (64, 4), (32, 1), (16, 1), (32, 5), (16, 5)]);
    let note = text(&file[8..all[0].offset]);
    assert!(note.starts_with("GDAL_STRUCTURAL_METADATA_SIZE=000174 bytes\nLAYOUT=IFDS_BEFORE_DATA\n"), "{note}");
    assert!(note[43..][..174].ends_with("MASK_INTERLEAVED_WITH_IMAGERY=YES\n"), "{note}");

    let pairs = [[3, 5], [2, 4], [0, 1]].map(|[level, mask]| all[level].tiles().into_iter().zip(all[mask].tiles()));
    let tiles = Vec::from_iter(pairs.into_iter().flatten().flat_map(|(samples, mask)| [samples, mask]));
    assert!(all.is_sorted_by_key(|it| it.offset) && all[5].offset < tiles[0].start);
    assert!(tiles.windows(2).all(|pair| pair[0].end + 8 == pair[1].start) && tiles[13].end + 4 == file.len());
    for tile in &tiles {
        assert_eq!(file[tile.start - 4..][..4], (tile.len() as u32).to_le_bytes());
        assert_eq!(file[tile.end - 4..][..4], file[tile.end..][..4]);
    }
    // Half of a pixel's weight is enough, and what is hidden takes no part.
    assert_eq!((&file[tiles[0].clone()][7..16], &file[tiles[1].clone()][..2]), (&[200; 9][..], &[1, 255][..]));
}

#[test]
fn a_quality_gives_jpeg_tiles_that_are_true_to_their_edges() {
    let folder = Folder::with("a.png", &gradient_png(20, 10));
    folder.write("grey.pgm", b"P2 2 1 255 200 230");
    for (source, quality) in [("a.png", 80), ("a.png", 95), ("grey.pgm", 80)] {
        folder.succeed(&format!("resize {source} -o plain.tif --size 304x203"));
        let words = format!("resize {source} -o b.tif --size 304x203 --pyramid --tile 128 --quality {quality}");
        assert_eq!(folder.succeed(&words).1, "");
        assert!(directories(&folder.read("b.tif")).iter().all(|level| level.fields[&259] == [7]));
        assert_close(&folder.decoded("b.tif").0, &folder.tiff("plain.tif").1, 4.0, &words);
    }
}

#[test]
fn jpeg_tiles_get_a_mask_for_missing_samples_and_a_warning_for_what_they_lose() {
    let folder = Folder::with("a.pgm", b"P2 2 1 255 0 230");
    folder.succeed("resize a.pgm -o b.tif --size 32x1 --method nearest --nodata 0 --pyramid --quality 70");
    folder.succeed("resize b.tif -o c.tif --scale 1 --depth float --method nearest");
    let values = folder.tiff("c.tif").1;
    assert!(values[..16].iter().all(|it| it.is_nan()) && values[16..].iter().all(|&it| it > 0.8), "{values:?}");

    folder.write("deep.png", &png([1, 1], ColorType::Rgba, BitDepth::Sixteen, &[9; 8], |_| ()));
    let warnings = folder.succeed("resize deep.png -o b.tif --scale 9 --pyramid --quality 70").1;
    assert!(warnings.contains("16-bit") && warnings.contains("alpha"), "{warnings}");
    folder.write("bands.tif", &tiff([1, 1], &[(258, &[8; 5]), (262, &[1]), (277, &[5])], &[&[1; 5]]));
    folder.refuse("resize bands.tif -o d.tif --scale 9 --pyramid --quality 70", 1, "5 channels");
}

#[test]
fn every_command_that_writes_makes_a_pyramid() {
    let folder = Folder::with("a.png", &gradient_png(40, 30));
    folder.write("map.tif", &map(1, false));
    for words in [
        "thumbnail a.png --size 30",
        "rotate a.png --degrees 10",
        "warp a.png --matrix 1,0.1,0,0,1,0",
        "join a.png a.png",
        "compare a.png --method area",
        "resize map.tif --scale 8",
    ] {
        assert_eq!(folder.succeed(&format!("{words} -o b.tif --pyramid --tile 16")).1, "");
        assert!(directories(&folder.read("b.tif")).len() > 1, "{words}");
    }
    assert_eq!(folder.tiff_decoder("b.tif").get_tag_f64_vec(tiff::tags::Tag::ModelPixelScaleTag).unwrap()[0], 3.75);
    // Overviews that are made anew are not lost.
    assert_eq!(folder.succeed("resize b.tif -o c.tif --scale 1 --pyramid").1, "");
    let script = "resample resize a.png -o out/ --scale 9 --pyramid; resample resize a.png -o - --scale 9 --pyramid | cmp - out/a.tif";
    let output = folder.shell(script);
    assert!(output.status.success(), "{output:?}");
}

#[test]
fn what_cannot_be_a_pyramid_is_refused_with_what_to_give() {
    let folder = Folder::with("a.tif", &stack("ImageJ=1.54\n"));
    for output in ["b.tif --pyramid", "b.dzi"] {
        folder.refuse(
            &format!("resize a.tif --scale 2 -o {output}"),
            1,
            "a stack of 2 pages or frames, and a pyramid holds only one; --page",
        );
        folder.refuse(&format!("resize a.tif --scale 2 -o {output} --tile 100"), 2, "multiple of 16");
    }
    folder.refuse("resize a.tif --scale 2 -o b.png --pyramid", 2, ".tif");
    folder.refuse("resize a.tif --scale 2 -o out/ --format png --pyramid", 2, ".tif");
    folder.refuse("resize a.tif --scale 2 -o b.tif --tile 64", 2, "--pyramid");
    folder.succeed("resize a.tif --scale 2 -o b.tif --pyramid --page 1");
}

#[test]
fn a_failed_write_leaves_the_earlier_output_and_no_spool() {
    let folder = Folder::with("a.png", &gradient_png(8, 8));
    folder.write("b.tif", b"earlier");
    let output = folder.shell("ulimit -f 500; resample resize a.png -o b.tif --scale 99 --compression none --pyramid");
    assert!(output.status.code() == Some(1) && text(&output.stderr).contains("b.tif"), "{output:?}");
    assert_eq!((folder.read("b.tif"), folder.names(".").len()), (b"earlier".to_vec(), 2));
}

#[test]
fn memory_does_not_grow_with_the_height() {
    let job = "resample resize a.pgm -o - --size 2000x100000 --method nearest --pyramid --compression none --backend cpu --threads 2";
    let output = Folder::with("a.pgm", b"P2 1 2 255 0 230").shell(&format!("ulimit -d 100000; {job} | wc -c"));
    assert!(text(&output.stdout).trim().parse().is_ok_and(|len: u64| len > 266_000_000), "{output:?}");
}
