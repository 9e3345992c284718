//! Files that are cut short or altered. `DAMAGE_ROUNDS` turns the quick run into a long one.

use fastrand::Rng;

use crate::modern::picture;
use crate::renders::render;
use crate::samples;
use crate::science::{IMAGEJ, OME, map, stack};
use crate::support::*;

#[test]
fn a_file_cut_short_is_an_error() {
    for sample in samples::all() {
        for len in [sample.bytes.len() / 3, sample.bytes.len() / 2] {
            Folder::with("cut", &sample.bytes[..len]).refuse("resize cut -o b.png --scale 2", 1, "cut:");
        }
    }
}

#[test]
fn a_jpeg_whose_data_ends_early_is_an_error_even_with_its_end_marker() {
    let noise: Vec<_> = (0..64 * 64u32).map(|i| (i.wrapping_mul(0x9e37_79b9) >> 24) as u8).collect();
    let jpeg =
        libjpeg_turbo_rs::Encoder::new(&noise, 64, 64, libjpeg_turbo_rs::PixelFormat::Grayscale).encode().unwrap();
    Folder::with("cut", &[&jpeg[..jpeg.len() / 2], b"\xff\xd9"].concat()).refuse(
        "resize cut -o b.png --scale 2",
        1,
        "cut:",
    );
}

/// One change, of the kinds that upset counts, offsets and lengths.
fn mutate(rng: &mut Rng, bytes: &mut Vec<u8>) {
    let (at, other) = (rng.usize(..bytes.len()), rng.usize(..bytes.len()));
    let len = rng.usize(1..=12).min(bytes.len() - at.max(other));
    match rng.u8(..8) {
        0 => bytes.copy_within(other..other + len, at),
        1 => drop(bytes.splice(at..at, bytes[other..other + len].to_vec())),
        2 | 3 => {
            let number =
                [0, 1, 8, 0x7fff, 0xffff, 0x7fff_ffff, u32::MAX, other as u32, bytes.len() as u32][rng.usize(..9)];
            let word = if rng.bool() { number.to_le_bytes() } else { number.to_be_bytes() };
            bytes[at..].iter_mut().zip(word).for_each(|(byte, new)| *byte = new);
        }
        _ => bytes[at] = [0, 255, rng.u8(..), rng.u8(..20), bytes[at] ^ 1 << rng.u8(..8)][rng.usize(..5)],
    }
}

/// An EXIF block is put into a PNG after it is damaged, so that the chunk's checksum lets it through to our parser.
fn wrapped(name: &str, bytes: Vec<u8>) -> Vec<u8> {
    if !name.ends_with(".exif") {
        return bytes;
    }
    samples::png([1, 1], png::ColorType::Grayscale, png::BitDepth::Eight, &[9], |it| {
        it.exif_metadata = Some(bytes.into())
    })
}

#[test]
fn an_altered_file_never_crashes_or_hangs() {
    let rounds = std::env::var("DAMAGE_ROUNDS").map_or(20, |rounds| rounds.parse().unwrap());
    let (mut rng, folder) = (Rng::with_seed(1), Folder::with("tagged.png", &crate::writing::tagged_png()));
    let mut files: Vec<_> = samples::all().into_iter().map(|sample| (sample.name, sample.bytes)).collect();
    for name in ["tagged.tif", "tagged.jpg", "tagged.webp", "tagged.bmp"] {
        folder.succeed(&format!("resize tagged.png -o {name} --scale 1"));
        files.push((name, folder.read(name)));
    }
    folder.write("frames.gif", &crate::animations::gif());
    for name in ["frames.png", "frames.webp", "frames.gif"] {
        folder.succeed(&format!("resize frames.gif -o {name} --scale 2 --overwrite"));
        files.push((name, folder.read(name)));
    }
    files.extend(
        ["grid.avif", "deep.avif", "grid.heic", "alpha.heic", "frames.jxl", "turned.jxl"]
            .map(|name| (name, picture(name))),
    );
    files.extend([
        ("map.tif", map(1, false)),
        ("imagej.tif", stack(IMAGEJ)),
        ("ome.tif", stack(OME)),
        ("parts.exr", render()),
    ]);
    files.push(("tagged.exif", samples::nested_exif()));
    let (mut written, mut refused) = (0, 0);
    for (turn, (name, bytes)) in files.into_iter().enumerate() {
        let names: Vec<_> = (0..rounds).map(|round| format!("{round}-{name}")).collect();
        for name in &names {
            let mut bytes = bytes.clone();
            for _ in 0..rng.usize(1..4) {
                mutate(&mut rng, &mut bytes);
            }
            bytes.truncate(if rng.u8(..8) == 0 { rng.usize(..bytes.len()) } else { bytes.len() });
            folder.write(name, &wrapped(name, bytes));
        }
        // The whole file goes last in the batch, to show that damage alone is what is refused.
        folder.write(&format!("whole-{name}"), &wrapped(name, bytes));
        let format = if name == "parts.exr" { "exr" } else { ["tiff", "jpeg"][turn % 2] };
        let output = folder.shell(&format!(
            "ulimit -v 1000000; timeout {} resample resize [0-9]*-{name} whole-{name} -o out/ --format {format} --size 3x3 \
             --max-source 4M --threads 2 -q",
            20 + rounds / 10,
        ));
        let described = folder.shell(&format!("ulimit -v 1000000; timeout 20 resample info [0-9]*-{name}"));
        assert!(
            matches!(described.status.code(), Some(0 | 1)) && !contains(&described.stderr, b"crashed"),
            "{described:?}"
        );
        let messages = text(&output.stderr);
        let crash = messages
            .lines()
            .find(|line| ["panicked", "crashed", "out of memory"].iter().any(|word| line.contains(word)));
        assert!(matches!(output.status.code(), Some(0 | 1)) && crash.is_none(), "{name}: {} {crash:?}", output.status);
        let outputs = folder.names("out");
        assert!(outputs.iter().any(|output| output.starts_with("whole-")), "{name}: {messages}");
        for (round, input) in names.iter().enumerate() {
            let is_written = outputs.iter().any(|output| output.starts_with(&format!("{round}-")));
            let is_refused = messages.contains(&format!(" {input}:"));
            assert!(is_written != is_refused, "{input} must give either an output or an error: {messages}");
            written += usize::from(is_written);
            refused += usize::from(is_refused);
            std::fs::remove_file(folder.path(input)).unwrap();
        }
        std::fs::remove_dir_all(folder.path("out")).unwrap();
    }
    // Damage must get past the headers often, and must not always go unnoticed.
    assert!(written > refused / 10 && refused > written / 10, "{written} were written, and {refused} refused");
}
