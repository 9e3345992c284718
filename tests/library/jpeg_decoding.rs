//! Our JPEG decoder, beside the port of libjpeg-turbo. `DAMAGE_ROUNDS` turns the quick fuzzing into a long one.

use std::io::Cursor;

use fastrand::Rng;
use libjpeg_turbo_rs::common::tables::ZIGZAG_ORDER;
use libjpeg_turbo_rs::{ColorSpace, Encoder, PixelFormat, Subsampling, decompress, read_coefficients};
use wgpu_resample::files::{Input, InputOptions, Output};
use wgpu_resample::{Access, Image, Rect, Resampler, Resize, Source};

use crate::support::*;

/// Enough pixels for three threads, and few enough to be held.
const SHARED_SIZE: [u32; 2] = [1203, 1011];

/// The samples and the warnings, or the error.
fn decoded(jpeg: &[u8], options: InputOptions) -> Result<(Vec<u8>, Vec<String>), String> {
    let input = options.max_bytes(16 << 20).read(Cursor::new(jpeg.to_vec())).map_err(|error| error.to_string())?;
    let warnings = input.warnings().iter().map(ToString::to_string).collect();
    Ok((input.into_image::<u8>().map_err(|error| error.to_string())?.into_vec(), warnings))
}

fn on_threads(jpeg: &[u8], threads: usize) -> Result<(Vec<u8>, Vec<String>), String> {
    decoded(jpeg, Input::options().threads(threads))
}

/// Grain of some size, with a flat stretch that gives a guess nothing to lock on to.
fn picture(rng: &mut Rng, [width, height]: [u32; 2], channels: usize) -> Image<u8> {
    let grain = [1, 3, 9, 40][rng.usize(..4)];
    let coarse = noise::<u8>(rng, [width.div_ceil(grain), height.div_ceil(grain)], channels);
    let mut picture = Resampler::new().run(&coarse, &Resize::to(width, height)).unwrap();
    let len = picture.as_slice().len();
    picture.as_mut_slice()[len / 4..len / 2].fill(255);
    picture
}

fn random_jpeg(rng: &mut Rng, size: [u32; 2]) -> Vec<u8> {
    use Subsampling::*;
    let (format, channels) = if rng.u8(..6) == 0 { (PixelFormat::Grayscale, 1) } else { (PixelFormat::Rgb, 3) };
    let picture = picture(rng, size, channels);
    let encoder = Encoder::new(picture.as_slice(), size[0] as usize, size[1] as usize, format)
        .quality([5, 50, 75, 90, 100][rng.usize(..5)])
        .optimize_huffman(rng.bool());
    let encoder = match rng.u8(..8) {
        _ if channels == 1 => encoder,
        0 => encoder.subsampling(S444).colorspace(ColorSpace::Rgb),
        _ => encoder.subsampling([S444, S422, S420, S420, S440, S411, S441][rng.usize(..7)]),
    };
    let encoder = match rng.u8(..6) {
        0 => encoder.restart_blocks(rng.u16(1..20)),
        1 => encoder.restart_rows(1),
        2 => encoder.restart_rows(rng.u16(2..40)),
        _ => encoder,
    };
    encoder.encode().unwrap()
}

#[test]
fn it_gives_the_references_pixels_on_any_number_of_threads() {
    let mut rng = Rng::with_seed(1);
    for turn in 0..240 {
        let size = match turn % 12 {
            0 => SHARED_SIZE.map(|side| side + rng.u32(..17)),
            1..6 => [rng.u32(1..20), rng.u32(1..20)],
            _ => [rng.u32(1..300), rng.u32(1..100)],
        };
        let jpeg = random_jpeg(&mut rng, size);
        let expected = Ok((decompress(&jpeg).unwrap().data, Vec::new()));
        for threads in [1, 2, 7] {
            assert!(on_threads(&jpeg, threads) == expected, "turn {turn}, {size:?}, {threads} threads");
        }
        // A reduced decode that lost its place would find too little data or too much.
        for divisor in [2, 4, 8] {
            let thumbnail = Resize::thumbnail((size[0] / divisor / 2).max(1), 9999);
            let warnings = decoded(&jpeg, Input::options().reduce_for(&thumbnail)).map(|(_, warnings)| warnings);
            assert_eq!(warnings, Ok(Vec::new()), "turn {turn} at 1/{divisor}");
        }
    }
}

#[test]
fn a_large_one_streams_and_gives_any_rectangle_in_any_order() {
    let (mut rng, [width, height]) = (Rng::with_seed(2), [2101, 2003]);
    for threads in [1, 3] {
        let jpeg = random_jpeg(&mut rng, [width, height]);
        let expected = decompress(&jpeg).unwrap().data;
        let input = Input::options().threads(threads).max_bytes(u64::MAX).read(Cursor::new(jpeg)).unwrap();
        assert_eq!(input.access(), Access::Restartable);
        let channels = input.format().channels();
        for y in [1500, 1503, 15, 16, 2000, 0] {
            let mut ours = vec![0; 3 * 50 * channels];
            input.read(Rect::new(2051, y, 50, 3), &mut ours).unwrap();
            let rows = expected.chunks(width as usize * channels).skip(y as usize).take(3);
            assert_eq!(ours, Vec::from_iter(rows.map(|row| &row[2051 * channels..])).concat(), "row {y}");
        }
    }
}

#[test]
fn a_thumbnail_is_near_the_exact_one_and_the_same_on_any_number_of_threads() {
    let (mut rng, folder) = (Rng::with_seed(3), tempfile::tempdir().unwrap());
    let source = Resampler::new().run(&noise::<u8>(&mut rng, [60, 50], 3), &Resize::to(1203, 1011)).unwrap();
    for subsampling in [Subsampling::S420, Subsampling::S422, Subsampling::S444] {
        let jpeg = Encoder::new(source.as_slice(), 1203, 1011, PixelFormat::Rgb).quality(95).subsampling(subsampling);
        let jpeg = jpeg.encode().unwrap();
        for (side, divisor) in [(300, 2), (150, 4), (75, 8)] {
            let resize = Resize::thumbnail(side, side);
            let made = |options: InputOptions, width: u32| {
                let (input, path) = (options.read(Cursor::new(jpeg.clone())).unwrap(), folder.path().join("a.ppm"));
                assert_eq!(input.size().0, width);
                Output::new(&path).write(&mut Resampler::new(), &input, &resize).unwrap();
                std::fs::read(path).unwrap()
            };
            let [one, three] = [1, 3]
                .map(|count| made(Input::options().threads(count).reduce_for(&resize), 1203u32.div_ceil(divisor)));
            let squares =
                made(Input::options(), 1203).into_iter().zip(&one).map(|(a, &b)| f64::from(a.abs_diff(b)).powi(2));
            let error = (squares.sum::<f64>() / one.len() as f64).sqrt();
            assert!(one == three && error < 1.0 + f64::from(divisor) / 4.0, "{subsampling:?} at 1/{divisor}: {error}");
        }
    }
}

/// A JPEG of 45 by 37 pixels, with any sampling factors and any grouping of its components into scans. Each component is given
/// as the seed of its blocks, and its factors. Their ids say that they are red, green and blue.
fn handmade(components: [(u64, [usize; 2]); 3], scans: &[&[usize]]) -> Vec<u8> {
    let segment = |marker: u8, body: &[u8]| [&[0xff, marker], &(body.len() as u16 + 2).to_be_bytes(), body].concat();
    let declared = components.iter().zip(*b"RGB").flat_map(|((_, [x, y]), id)| [id, (16 * x + y) as u8, 0]);
    // Each code has four bits. Those of DC are its sizes, and those of AC end the block or stand for one coefficient.
    let table = |class: u8| [&[class, 0, 0, 0, 9], &[0; 12][..], &[0, 1, 2, 3, 4, 5, 6, 7, 8]].concat();
    let mut jpeg = [
        vec![0xff, 0xd8],
        segment(0xdb, &[&[0], &[8; 64][..]].concat()),
        segment(0xc0, &[&[8, 0, 37, 0, 45, 3], &Vec::from_iter(declared)[..]].concat()),
        segment(0xc4, &[table(0), table(16)].concat()),
    ]
    .concat();
    let finest = [0, 1].map(|axis| components.iter().map(|it| it.1[axis]).max().unwrap());
    for &scan in scans {
        let per_mcu = if let &[only] = scan { components[only].1 } else { [1, 1] };
        let [columns, rows] = [0, 1].map(|axis| ([45, 37][axis] * per_mcu[axis]).div_ceil(8 * finest[axis]));
        let (mut bits, mut last_dc) = (String::new(), [0; 3]);
        for (mcu, &component) in (0..columns * rows).flat_map(|mcu| scan.iter().map(move |it| (mcu, it))) {
            let (seed, factors) = components[component];
            let [wide, high] = if scan.len() == 1 { [1, 1] } else { factors };
            for block in 0..wide * high {
                let [x, y] = [mcu % columns * wide + block % wide, mcu / columns * high + block / wide];
                let mut rng = Rng::with_seed(seed << 16 | (y << 8 | x) as u64);
                let dc = rng.i32(-90..90);
                for value in [dc - std::mem::replace(&mut last_dc[component], dc), rng.i32(1..9), rng.i32(-9..0)] {
                    let size = (32 - value.unsigned_abs().leading_zeros()) as usize;
                    let amplitude = format!("{:032b}", if value < 0 { value - 1 } else { value });
                    bits += &format!("{size:04b}{}", &amplitude[32 - size..]);
                }
                bits += "0000";
            }
        }
        let selectors = Vec::from_iter(scan.iter().flat_map(|&component| [b"RGB"[component], 0]));
        jpeg.extend(segment(0xda, &[&[scan.len() as u8], &selectors[..], &[0, 63, 0]].concat()));
        for byte in bits.as_bytes().chunks(8) {
            let byte = u8::from_str_radix(&format!("{:1<8}", str::from_utf8(byte).unwrap()), 2).unwrap();
            jpeg.extend(if byte == 0xff { &[0xff, 0][..] } else { std::slice::from_ref(&byte) });
        }
    }
    [jpeg, vec![0xff, 0xd9]].concat()
}

#[test]
fn components_may_come_in_any_scans_and_the_first_may_be_the_coarsest() {
    for factors in [[1, 1], [2, 1], [1, 2], [2, 2], [3, 2]] {
        let [fine, second, third] = [(1, factors), (2, [1, 1]), (3, [1, 1])];
        let expected = decompress(&handmade([fine, second, third], &[&[0, 1, 2]])).unwrap().data;
        let swapped = Vec::from_iter(expected.chunks(3).flat_map(|pixel| [pixel[1], pixel[0], pixel[2]]));
        for scans in [&[&[0, 1, 2][..]][..], &[&[0], &[1, 2]], &[&[2], &[0, 1]], &[&[1], &[0], &[2]]] {
            let ours = |components| on_threads(&handmade(components, scans), 1).unwrap();
            assert_eq!(ours([fine, second, third]), (expected.clone(), Vec::new()), "{factors:?} {scans:?}");
            assert_eq!(ours([second, fine, third]), (swapped.clone(), Vec::new()), "{factors:?} {scans:?}");
        }
    }
}

fn position(jpeg: &[u8], marker: u8) -> usize {
    jpeg.windows(2).rposition(|pair| pair == [0xff, marker]).unwrap()
}

#[test]
fn data_that_is_left_over_gets_a_warning_and_data_that_is_missing_an_error() {
    let source = noise::<u8>(&mut Rng::with_seed(4), SHARED_SIZE, 1);
    let encoder = || Encoder::new(source.as_slice(), 1203, 1011, PixelFormat::Grayscale).quality(30);
    let (plain, restarted) = (encoder().encode().unwrap(), encoder().restart_rows(1).encode().unwrap());
    let (end, restart, height) = (plain.len() - 2, position(&restarted, 0xd3), position(&plain, 0xc0) + 5);
    let spliced =
        |jpeg: &[u8], at: usize, removed: usize, added: &[u8]| [&jpeg[..at], added, &jpeg[at + removed..]].concat();
    for (case, jpeg, said) in [
        ("bytes at the end", spliced(&plain, end, 0, &[1, 2]), "left over"),
        ("too small a height", spliced(&plain, height, 2, &[3, 0]), "left over"),
        ("bytes before a restart", spliced(&restarted, restart, 0, &[1]), "left over"),
        ("padding before a marker", spliced(&restarted, restart, 0, &[0xff; 70_000]), ""),
        ("too great a height", spliced(&plain, height, 2, &[4, 0]), "cut short"),
        ("a short interval", spliced(&restarted, restart - 9, 9, &[]), "damaged"),
        ("a missing restart", spliced(&restarted, restart, 2, &[]), "damaged"),
        ("a restart out of turn", spliced(&restarted, restart, 2, &[0xff, 0xd4]), "damaged"),
    ] {
        for threads in [1, 3] {
            let outcome = on_threads(&jpeg, threads).map(|(_, warnings)| warnings.concat());
            assert_eq!(outcome.is_ok(), matches!(said, "" | "left over"), "{case}: {outcome:?}");
            let message = outcome.unwrap_or_else(|error| error);
            assert!(message.contains(said) && message.is_empty() == said.is_empty(), "{case}: {message}");
        }
    }
}

/// Whether a block has twice the amplitude that any pixels can give. Its sums then pass 16 bits, and even libjpeg-turbo's own
/// plain and vector code differ.
fn overflows(jpeg: &[u8]) -> bool {
    // This part of the crate lacks the standard tables, and cannot tell for a file that has lost its own.
    let Ok(coded) = read_coefficients(jpeg) else { return true };
    coded.components.iter().any(|component| {
        let steps = ZIGZAG_ORDER.map(|at| coded.quant_tables[usize::from(component.quant_table_index)][at]);
        component.blocks.iter().any(|block| {
            let squares = block.iter().zip(steps).map(|(&value, step)| (f64::from(value) * f64::from(step)).powi(2));
            squares.sum::<f64>().sqrt() >= 2048.0
        })
    })
}

#[test]
fn damage_gives_the_same_on_any_threads_and_what_passes_has_the_references_pixels() {
    let rounds = std::env::var("DAMAGE_ROUNDS").map_or(20, |rounds| rounds.parse().unwrap());
    let (mut rng, mut compared, mut refused) = (Rng::with_seed(5), 0, 0);
    for round in 0..rounds {
        let is_shared = round % 5 == 0;
        let size = if is_shared { SHARED_SIZE } else { [rng.u32(1..90), rng.u32(1..90)] };
        let sound = random_jpeg(&mut rng, size);
        for turn in 0..if is_shared { 4 } else { 60 } {
            let mut jpeg = sound.clone();
            let (at, len) = (rng.usize(2..jpeg.len() - 4), rng.usize(1..4));
            match rng.u8(..6) {
                0 => drop(jpeg.drain(at..at + len)),
                1 => jpeg.insert(at, rng.u8(..)),
                2 => jpeg[at..at + 2].copy_from_slice(&[0xff, rng.u8(0xc0..0xe0)]),
                _ => jpeg[at] ^= 1 << rng.u8(..8),
            }
            let ours = on_threads(&jpeg, 1);
            let name = format!("round {round}, turn {turn}");
            assert!(ours == on_threads(&jpeg, 3), "{name}");
            let reduced = [1, 3].map(|threads| {
                let side = 1 + size[0] / [4, 8, 16][turn % 3];
                decoded(&jpeg, Input::options().threads(threads).reduce_for(&Resize::thumbnail(side, 9999)))
            });
            assert!(reduced[0] == reduced[1], "{name}");
            let is_too_large = ours.as_ref().is_err_and(|error| error.contains("limit"));
            assert!(is_too_large || reduced[0].as_ref().err() == ours.as_ref().err(), "{name}");
            match ours {
                Ok((pixels, _)) if let Ok(reference) = decompress(&jpeg) => {
                    assert!(pixels == reference.data || overflows(&jpeg), "{name}");
                    compared += 1;
                }
                Ok(_) => {}
                Err(error) => {
                    assert!(!error.contains("crashed"), "{name}: {error}");
                    refused += 1;
                }
            }
        }
    }
    assert!(compared > 5 * rounds && refused > 5 * rounds, "{compared} compared, {refused} refused");
}
