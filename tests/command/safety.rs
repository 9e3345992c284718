//! Nothing is lost: inputs, earlier outputs, links, permissions and pipes.

use std::os::unix::fs::{FileTypeExt, MetadataExt, PermissionsExt, symlink};
use std::os::unix::process::ExitStatusExt;

use crate::samples::gradient_png;
use crate::support::*;

fn folder() -> Folder {
    Folder::with("a.png", &gradient_png(8, 8))
}

#[test]
fn an_input_is_replaced_only_when_asked() {
    let folder = folder();
    symlink("a.png", folder.path("soft.png")).unwrap();
    std::fs::hard_link(folder.path("a.png"), folder.path("hard.png")).unwrap();
    for spelling in ["a.png", "./a.png", "soft.png", "hard.png", "."] {
        folder.refuse(&format!("resize a.png -o {spelling} --scale 2"), 2, "--overwrite");
    }
    folder.refuse("compare a.png -o soft.png", 2, "--overwrite");
    assert_eq!(folder.shell("resample resize - -o a.png --scale 2 < a.png").status.code(), Some(2));
    folder.succeed("resize a.png -o soft.png --scale 2 --overwrite");
    assert!(folder.path("soft.png").is_symlink() && folder.decoded("a.png").0.len() == 16 * 16 * 3);
}

#[test]
fn a_batch_goes_on_past_a_bad_file_and_never_shares_an_output() {
    let folder = folder();
    folder.write("bad.png", b"notes");
    folder.succeed("resize a.png -o a.tif --scale 1");
    folder.refuse("resize a.png a.tif -o out/ --scale 2 --format jpeg", 2, "out/a.jpg");
    folder.refuse("resize a.png a.tif -o b.png --scale 2", 2, "folder");
    let output = folder.command("resize bad.png a.png gone.png a.tif -o out/deep/ --scale 2").output().unwrap();
    assert!(
        output.status.code() == Some(1)
            && ["bad.png", "gone.png"].iter().all(|name| text(&output.stderr).contains(name))
    );
    assert_eq!(folder.names("out/deep"), ["a.png", "a.tif"]);
}

#[test]
fn a_signal_leaves_the_earlier_output_and_no_other_file() {
    for signal in [15, 9] {
        let folder = folder();
        folder.write("b.png", b"earlier");
        let mut job = folder.command("resize a.png -o b.png --scale 30000").spawn().unwrap();
        while folder.names(".").len() < 3 {
            assert!(job.try_wait().unwrap().is_none());
            std::thread::sleep(std::time::Duration::from_millis(5));
        }
        folder.shell(&format!("kill -{signal} {}", job.id()));
        assert_eq!((job.wait().unwrap().signal(), folder.read("b.png")), (Some(signal), b"earlier".to_vec()));
        assert!(signal == 9 || folder.names(".") == ["a.png", "b.png"]);
    }
}

#[test]
fn a_failed_write_leaves_the_earlier_output() {
    let folder = folder();
    folder.write("b.tif", b"earlier");
    let output = folder.shell("ulimit -f 50; resample resize a.png -o b.tif --scale 99 --compression none");
    assert!(output.status.code() == Some(1) && text(&output.stderr).contains("b.tif"), "{output:?}");
    assert_eq!((folder.read("b.tif"), folder.names(".").len()), (b"earlier".to_vec(), 2));
}

#[test]
fn permissions_follow_the_umask_or_the_earlier_file() {
    let folder = folder();
    folder.shell("umask 027; touch old.png; chmod 604 old.png; chgrp $(id -G | sed 's/.* //; s/^0$/1234/') old.png; stat -c %g old.png > group; for it in new old; do resample resize a.png -o $it.png --scale 2; done");
    assert_eq!(
        ["new.png", "old.png"].map(|name| folder.path(name).metadata().unwrap().permissions().mode() & 0o777),
        [0o640, 0o604]
    );
    assert_eq!(folder.path("old.png").metadata().unwrap().gid().to_string(), text(&folder.read("group")).trim());
}

#[test]
fn pipes_carry_the_same_bytes_as_files() {
    let folder = folder();
    let script = "mkfifo pipe; for format in png tiff exr; do
        resample resize a.png -o file --format $format --scale 3
        cat a.png | resample resize - -o - --format $format --scale 3 | cmp - file
        resample resize a.png -o pipe --format $format --scale 3 & cmp pipe file; wait $!
    done";
    let output = folder.shell(script);
    assert!(output.status.success() && folder.path("pipe").metadata().unwrap().file_type().is_fifo(), "{output:?}");
}

#[test]
fn an_open_file_that_is_named_by_its_descriptor_is_written_in_place() {
    let folder = folder();
    let script = "resample resize a.png -o one.ppm --scale 2
        for name in /dev/stdout /dev/fd/3; do resample resize a.png -o $name --format pnm --scale 2; done >> both 3>> both
        cat one.ppm one.ppm | cmp - both";
    let output = folder.shell(script);
    assert!(output.status.success() && folder.names(".") == ["a.png", "both", "one.ppm"], "{output:?}");
}

#[test]
fn short_memory_is_an_error_that_leaves_no_file() {
    let folder = folder();
    let frame = b"GIF89a\x40\x1f\x40\x1f\x80\0\0\0\0\0\x01\x02\x03,\0\0\0\0\x01\0\x01\0\0\x02\x02\x44\x01\0;";
    folder.write("vast.gif", frame);
    folder.write("long.pgm", b"P5 130000000 1 255 ");
    std::fs::File::options().append(true).open(folder.path("long.pgm")).unwrap().set_len(130_000_100).unwrap();
    for job in [
        "a.png -o b.webp --size 9000x9000",
        "vast.gif -o b.png --size 10x",
        // The table of weights, the rows between the passes, and the encoder's copies.
        "long.pgm -o b.png --size 1x1 --linear",
        "a.png -o b.tif --size 30000000x1 --method bilinear",
        "a.png -o b.tif --size 60000000x1 --method nearest --compression best",
    ] {
        let output = folder.shell(&format!("ulimit -v 500000; resample resize {job} --backend cpu --threads 2"));
        assert!(output.status.code() == Some(1) && text(&output.stderr).contains("memory"), "{job}: {output:?}");
        assert_eq!(folder.names(".").len(), 3, "{job}");
    }
}
