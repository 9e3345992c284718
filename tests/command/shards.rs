use crate::samples::gradient_png;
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
    assert_eq!(text(&folder.read("attempts")).lines().count(), 1, "only the shard that failed runs again");
    folder.succeed("resize a.png -o whole.tif --size 300x200 --method lanczos3");
    assert!(folder.tiff("joined.tif") == folder.tiff("whole.tif"));
}
