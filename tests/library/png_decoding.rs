//! A large PNG, which on several threads is inflated and unfiltered by our own code, and on one by the `png` crate.

use std::io::{Cursor, Write};

use fastrand::Rng;
use png::{BitDepth, ColorType, Filter};
use wgpu_resample::files::{Input, Output};
use wgpu_resample::{Method, Rect, Resampler, Resize, Source};

/// Just too large to be held. Its rows are short, so that many straddle two inflated pieces.
fn large_png(rng: &mut Rng, colour: ColorType, depth: BitDepth, filter: Filter) -> (Vec<u8>, Vec<u8>) {
    let (width, pixel_bytes) = (rng.usize(100..1000), colour.samples() * depth as usize / 8);
    let height = 4_200_000 / (width * pixel_bytes) + 1;
    // Steps that are small make the predictors tie, and large ones make them wrap.
    let samples = Vec::from_iter((0..width * height * pixel_bytes).map(|at| rng.u8(..4) * [1, 85][at / 9999 % 2]));
    let mut bytes = Vec::new();
    let mut encoder = png::Encoder::new(&mut bytes, width as u32, height as u32);
    encoder.set_color(colour);
    encoder.set_depth(depth);
    encoder.set_compression(png::Compression::Fast);
    encoder.set_filter(filter);
    let mut writer = encoder.write_header().unwrap();
    let mut stream = writer.stream_writer_with_size(rng.usize(1000..900_000)).unwrap();
    stream.write_all(&samples).unwrap();
    stream.finish().unwrap();
    writer.finish().unwrap();
    (bytes, samples)
}

#[test]
fn every_filter_is_undone_for_every_size_of_pixel() {
    use {BitDepth::*, ColorType::*};
    let mut rng = Rng::with_seed(1);
    let kinds =
        [(Grayscale, Eight), (GrayscaleAlpha, Eight), (Rgb, Eight), (Rgba, Eight), (Rgb, Sixteen), (Rgba, Sixteen)];
    for (colour, depth) in kinds {
        for filter in [Filter::NoFilter, Filter::Sub, Filter::Up, Filter::Avg, Filter::Paeth] {
            let (file, mut expected) = large_png(&mut rng, colour, depth, filter);
            if depth == Sixteen {
                expected.as_chunks_mut().0.iter_mut().for_each(|it| *it = u16::from_be_bytes(*it).to_ne_bytes());
            }
            let input = Input::options().threads(2).read(Cursor::new(file)).unwrap();
            let ((width, height), row_bytes) = (input.size(), expected.len() / input.size().1 as usize);
            // The second read starts the file again.
            for rows in [height / 2..height, 0..height / 2] {
                let mut ours = vec![0; rows.len() * row_bytes];
                input.read(Rect::new(0, rows.start, width, rows.len() as u32), &mut ours).unwrap();
                assert!(
                    ours == expected[rows.start as usize * row_bytes..][..ours.len()],
                    "{colour:?} {depth:?} {filter:?}"
                );
            }
        }
    }
}

#[test]
fn damage_has_the_same_outcome_on_one_thread_and_on_two() {
    let (mut rng, folder) = (Rng::with_seed(2), tempfile::tempdir().unwrap());
    let (sound, _) = large_png(&mut rng, ColorType::Rgb, BitDepth::Eight, Filter::Up);
    let end = sound.len() - 12;
    let flipped = |at: usize| [&sound[..at], &[!sound[at]], &sound[at + 1..]].concat();
    let with_chunk = |chunk: &[u8]| [&sound[..end], chunk, &sound[end..]].concat();
    for (case, file, warnings) in [
        ("no end", sound[..end].to_vec(), Some(0)),
        ("a wrong checksum at the end", flipped(sound.len() - 1), Some(0)),
        ("a damaged chunk that is not needed", with_chunk(b"\0\0\0\x01teSt\x07\0\0\0\0"), Some(0)),
        ("a damaged chunk that is", with_chunk(b"\0\0\0\x01TeSt\x07\0\0\0\0"), Some(1)),
        ("a chunk that is cut short", with_chunk(b"\0\0\x01\0teSt"), Some(1)),
        ("damaged pixels", flipped(sound.len() / 2), None),
        ("a wrong checksum of the last pixels", flipped(end - 1), None),
        ("half a file", sound[..sound.len() / 2].to_vec(), None),
    ] {
        for threads in [1, 2] {
            let written = Input::options().threads(threads).read(Cursor::new(file.clone())).and_then(|input| {
                let copy = Resize::by(1.0).sampling(Method::Nearest);
                Output::new(folder.path().join("a.ppm")).write(&mut Resampler::new(), &input, &copy)
            });
            assert_eq!(written.as_ref().ok().map(|it| it.warnings.len()), warnings, "{case}, {threads}: {written:?}");
        }
    }
}
