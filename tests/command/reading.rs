use crate::samples::{self, exif, png, tiff};
use crate::support::*;

#[test]
fn every_kind_of_file_gives_its_samples() {
    for sample in samples::all() {
        // The name says nothing of the format.
        let (values, warnings) = Folder::with("Ünï写真.JPG", &sample.bytes).decoded("Ünï写真.JPG");
        assert_close(&values, &sample.values, sample.tolerance, sample.name);
        assert!(
            warnings.contains(sample.warning) && warnings.is_empty() == sample.warning.is_empty(),
            "{}: {warnings}",
            sample.name
        );
    }
}

#[test]
fn every_orientation_is_applied() {
    let upright = [
        [1, 2, 3, 4, 5, 6],
        [3, 2, 1, 6, 5, 4],
        [6, 5, 4, 3, 2, 1],
        [4, 5, 6, 1, 2, 3],
        [1, 4, 2, 5, 3, 6],
        [4, 1, 5, 2, 6, 3],
        [6, 3, 5, 2, 4, 1],
        [3, 6, 2, 5, 1, 4],
    ];
    for (orientation, expected) in (1..).zip(upright) {
        let stored = [1, 2, 3, 4, 5, 6];
        let folder =
            Folder::with("a.tif", &tiff([3, 2], &[(258, &[8]), (262, &[1]), (274, &[orientation.into()])], &[&stored]));
        folder.write(
            "a.png",
            &png([3, 2], png::ColorType::Grayscale, png::BitDepth::Eight, &stored, |it| {
                it.exif_metadata = Some(exif(orientation).into())
            }),
        );
        let digits: String = exif(orientation).iter().map(|byte| format!("{byte:02x}")).collect();
        let chunk = png::text_metadata::TEXtChunk::new("Raw profile type exif", format!("\nexif\n 38\n{digits}\n"));
        folder.write(
            "text.png",
            &png([3, 2], png::ColorType::Grayscale, png::BitDepth::Eight, &stored, |it| {
                it.uncompressed_latin1_text.push(chunk)
            }),
        );
        for name in ["a.tif", "a.png", "text.png"] {
            assert_eq!(folder.decoded(name).0, expected.map(f64::from), "{name} {orientation}");
        }
    }
}

#[test]
fn rare_forms_are_refused_by_name() {
    let grey = |more: samples::Fields<'_>| tiff([1, 1], &[&[(258, &[8][..]), (262, &[1])], more].concat(), &[&[0; 8]]);
    for (bytes, naming) in [
        (b"FUJIFILMCCD-RAW ".to_vec(), "raw file"),
        (grey(&[(262, &[32845]), (277, &[3])]), "photometric interpretation 32845"),
        (grey(&[(262, &[6]), (277, &[4])]), "YCbCr"),
        (grey(&[(259, &[34925])]), "LZMA"),
        (b"notes".to_vec(), "not a PNG"),
        (Vec::new(), "empty"),
    ] {
        Folder::with("a.png", &bytes).refuse("resize a.png -o b.png --scale 2", 1, naming);
    }
}

#[test]
fn a_source_past_the_limit_names_the_flag_that_raises_it() {
    let folder = Folder::with("a.png", &samples::gradient_png(40, 40));
    folder.write("huge.pgm", b"P5\n2000000 1000000\n255\n");
    folder.refuse("resize huge.pgm -o b.png --size 1x1", 1, "--max-source");
    folder.refuse("resize a.png -o b.png --size 1x1 --max-source 4K", 1, "--max-source");
    folder.succeed("resize a.png -o b.png --size 1x1 --max-source 5K");
}
