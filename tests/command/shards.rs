use crate::samples::{exif, gradient, gradient_png, png};
use crate::support::*;

#[test]
fn shards_resume_after_a_failure_and_join_to_the_whole() {
    let folder = Folder::with("a.png", &gradient_png(37, 23));
    // A `resample` that notes each attempt, and fails on the second shard while the file `broken` exists.
    let flaky = format!(
        "#!/bin/sh\necho \"$*\" >> attempts\ncase \"$*\" in *0,70,*) [ -e broken ] && exit 1;; esac\nexec '{BINARY}' \"$@\"\n"
    );
    folder.write("flaky", flaky.as_bytes());
    let shards = format!(
        "chmod +x flaky; RESAMPLE=./flaky '{}/examples/shards' --rows 70 a.png 300x200 joined.tif --method lanczos3",
        env!("CARGO_MANIFEST_DIR")
    );
    assert!(!folder.shell(&format!("touch broken; {shards}")).status.success() && !folder.path("joined.tif").exists());
    assert_eq!(text(&folder.read("attempts")).lines().count(), 2 + 3, "two shards, and three tries of the other");

    let resumed = folder.shell(&format!("rm broken attempts; {shards}"));
    assert!(resumed.status.success(), "{resumed:?}");
    assert_eq!(
        text(&folder.read("attempts")).lines().count(),
        2,
        "only the shard that failed runs again, and the join"
    );
    folder.succeed("resize a.png -o whole.tif --size 300x200 --method lanczos3");
    assert!(folder.read("joined.tif") == folder.read("whole.tif"));
}

#[test]
fn the_joined_file_is_the_one_that_a_single_run_writes() {
    let with_metadata = |info: &mut png::Info<'_>| {
        info.exif_metadata = Some(exif(6).into());
        info.pixel_dims = Some(png::PixelDimensions { xppu: 11811, yppu: 11811, unit: png::Unit::Meter });
    };
    let folder = Folder::with(
        "a.png",
        &png([37, 23], png::ColorType::Rgb, png::BitDepth::Eight, &gradient(37, 23), with_metadata),
    );
    let shards = format!("'{}/examples/shards' --rows 90", env!("CARGO_MANIFEST_DIR"));
    for (format, flags) in
        [("png", "--compression=best"), ("jpg", "--quality 60"), ("webp", ""), ("tif", "--depth float"), ("exr", "")]
    {
        let output = folder.shell(&format!(
            "{shards} a.png 300x200 joined.{format} {flags}; resample resize a.png -o whole.{format} --size 300x200 {flags}
            cmp joined.{format} whole.{format}"
        ));
        assert!(output.status.success(), "{format}: {output:?}");
    }
    assert!(
        !folder.shell(&format!("cp a.png b.png; {shards} a.png 9x9 ./a.png")).status.success()
            && folder.read("a.png") == folder.read("b.png")
    );
}

#[test]
fn join_names_the_shard_that_does_not_fit() {
    let folder = Folder::with("top.png", &gradient_png(37, 23));
    folder.write("narrow.png", &gradient_png(36, 23));
    folder.succeed("resize top.png -o deep.tif --scale 1 --depth 16");
    folder.refuse("join top.png narrow.png -o b.png", 1, "narrow.png: it is 36 pixels wide");
    folder.refuse("join top.png deep.tif -o b.png", 1, "deep.tif: it is 37 pixels wide (3 channels of 16 bits");
    folder.refuse("join top.png missing.png -o b.png", 1, "missing.png");
    folder.refuse("join top.png narrow.png -o narrow.png", 2, "--overwrite");
}

#[test]
fn a_joined_pyramid_has_the_overviews_of_a_single_run() {
    let folder =
        Folder::with("a.png", &png([9, 6], png::ColorType::Rgba, png::BitDepth::Eight, &gradient(12, 6), |_| ()));
    folder.write("b.png", &crate::samples::gradient_png(9, 6));
    let shards = format!("'{}/examples/shards' --rows 25", env!("CARGO_MANIFEST_DIR"));
    for (input, flags) in [
        ("b.png", ""),
        ("b.png", "--method neural --quality 80"),
        ("b.png", "--method mitchell --linear --depth 16"),
        ("a.png", "--method nearest"),
        ("a.png", "--linear"),
        ("a.png", "--alpha none"),
    ] {
        let flags = format!("--pyramid --tile 16 {flags}");
        let output = folder.shell(&format!(
            "{shards} {input} 60x40 joined.tif {flags}; resample resize {input} -o whole.tif --size 60x40 {flags}
            cmp joined.tif whole.tif"
        ));
        assert!(output.status.success(), "{flags}: {output:?}");
    }
    // No float holds this label, so the join takes nearest by itself.
    let labels = [16_777_217u32, 5].repeat(320).into_iter().flat_map(u32::to_be_bytes).collect::<Vec<_>>();
    folder.write("labels.tif", &crate::samples::tiff([32, 20], &[(258, &[32]), (262, &[1])], &[&labels]));
    folder.succeed("join labels.tif -o joined.tif --pyramid --tile 16");
    folder.succeed("resize labels.tif -o whole.tif --scale 1 --method nearest --pyramid --tile 16");
    assert!(folder.read("joined.tif") == folder.read("whole.tif"));
}
