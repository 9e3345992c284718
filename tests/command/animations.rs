use std::io::Cursor;

use crate::support::*;

/// Four by one. A bar stays, a dot over it is taken back, another is cleared, and the last frame adds nothing.
pub fn gif() -> Vec<u8> {
    use gif::DisposalMethod::{Background, Keep, Previous};
    let mut encoder = gif::Encoder::new(Vec::new(), 4, 1, &[200, 0, 0, 0, 100, 0, 0, 0, 50, 9, 9, 9]).unwrap();
    encoder.set_repeat(gif::Repeat::Finite(2)).unwrap();
    for (left, indices, dispose, delay) in
        [(0, &[0, 0, 0][..], Keep, 4), (1, &[1], Previous, 25), (2, &[2, 3], Background, 7), (0, &[3], Keep, 100)]
    {
        let (width, buffer) = (indices.len() as u16, indices.into());
        let frame =
            gif::Frame { left, width, height: 1, buffer, dispose, delay, transparent: Some(3), ..Default::default() };
        encoder.write_frame(&frame).unwrap();
    }
    encoder.into_inner().unwrap()
}

const RED: [u8; 4] = [200, 0, 0, 255];
const SHOWN: [[[u8; 4]; 4]; 4] = [
    [RED, RED, RED, [0; 4]],
    [RED, [0, 100, 0, 255], RED, [0; 4]],
    [RED, RED, [0, 0, 50, 255], [0; 4]],
    [RED, RED, [0; 4], [0; 4]],
];

/// The plays, and each frame's milliseconds and samples, by the `png` crate.
fn apng(bytes: Vec<u8>) -> (u32, Vec<(u32, Vec<u8>)>) {
    let mut reader = png::Decoder::new(Cursor::new(bytes)).read_info().unwrap();
    let control = reader.info().animation_control.unwrap();
    let frame = |_| {
        let mut samples = vec![0; reader.output_buffer_size().unwrap()];
        reader.next_frame(&mut samples).unwrap();
        let own = reader.info().frame_control.unwrap();
        (1000 * u32::from(own.delay_num) / u32::from(own.delay_den), samples)
    };
    (control.num_plays, (0..control.num_frames).map(frame).collect())
}

#[test]
fn frames_delays_and_plays_pass_through_every_format() {
    let folder = Folder::with("a.gif", &gif());
    let expected = (3, Vec::from_iter([40, 250, 70, 1000].into_iter().zip(SHOWN.map(|frame| frame.concat()))));
    for format in ["gif", "webp", "png"] {
        assert_eq!(folder.succeed(&format!("resize a.gif -o b.{format} --scale 1 --method nearest")).1, "");
        assert!(
            folder
                .shell(&format!("resample resize - -o - --format png --scale 1 --method nearest < b.{format} > c.png"))
                .status
                .success()
        );
        assert_eq!(apng(folder.read("c.png")), expected, "{format}");
        assert_eq!(folder.succeed(&format!("resize b.{format} -o page.png --scale 1 --method nearest --page 2")).1, "");
        assert_eq!(folder.decoded("page.png").0, Vec::from_iter(SHOWN[2].concat().into_iter().map(f64::from)));
        folder.refuse(&format!("resize b.{format} -o none.png --scale 1 --page 4"), 1, "4 pages");
    }
}

#[test]
fn frames_are_put_together_before_they_are_filtered_and_may_have_many_strips() {
    let folder = Folder::with("a.gif", &gif());
    folder.succeed("resize a.gif -o b.png --size 2x1 --method area");
    assert_eq!(apng(folder.read("b.png")).1[1].1, [100, 50, 0, 255, 200, 0, 0, 128]);
    folder.succeed("resize a.gif -o b.png --size 400x300 --method nearest");
    assert_eq!(apng(folder.read("b.png")).1[2].1[4 * (299 * 400 + 250)..][..4], [0, 0, 50, 255]);
}

#[test]
fn other_formats_take_the_first_frame_or_pages_and_say_so() {
    let folder = Folder::with("a.gif", &gif());
    assert!(folder.succeed("resize a.gif -o b.bmp --scale 1").1.contains("4 pictures; only the first"));
    assert!(folder.succeed("resize a.gif -o b.tif --scale 1").1.contains("delays"));
    assert!(folder.tiff_decoder("b.tif").seek_to_image(3).is_ok());
    folder.write("a.jxl", &crate::modern::picture("frames.jxl"));
    folder.succeed("resize a.jxl -o b.png --size 1x1 --crop 0,0,1,1 --method nearest");
    assert_eq!(
        Vec::from_iter(apng(folder.read("b.png")).1.into_iter().map(|it| it.1)),
        [[0, 0, 200, 255], [255, 255, 55, 0]]
    );
}

#[test]
fn a_poster_is_the_still_and_no_frame() {
    let mut bytes = Vec::new();
    let mut encoder = png::Encoder::new(&mut bytes, 1, 1);
    encoder.set_animated(2, 0).and_then(|()| encoder.set_sep_def_img(true)).unwrap();
    let mut writer = encoder.write_header().unwrap();
    [7, 8, 9].into_iter().try_for_each(|level| writer.write_image_data(&[level])).unwrap();
    writer.finish().unwrap();
    let folder = Folder::with("a.png", &bytes);
    assert_eq!(folder.decoded("a.png").0, [7.0]);
    assert!(folder.succeed("resize a.png -o b.png --scale 1").1.contains("still picture"));
    assert_eq!(Vec::from_iter(apng(folder.read("b.png")).1.into_iter().map(|it| it.1)), [[8], [9]]);
}

#[test]
fn absurdly_many_frames_are_refused() {
    let (start, frame) = (b"\x01\0\x01\0\x80\0\0\0\0\0\0\0\0", b"\x2c\0\0\0\0\x01\0\x01\0\0\x02\x02\x44\x01\0");
    let folder = Folder::with("a.gif", &[b"GIF89a", &start[..], &frame.repeat(70_000)].concat());
    folder.refuse("resize a.gif -o b.gif --scale 1", 1, "70000 frames pass the limit");
    folder.write("a.gif", &[b"GIF89a\0\x40\0\x40", &start[4..], &frame.repeat(2000)].concat());
    folder.refuse("resize a.gif -o b.gif --size 9x9", 1, "--max-source");
}

#[test]
fn frames_with_missing_samples_all_have_the_same_channels() {
    let folder = Folder::with("a.gif", &gif());
    folder.succeed("resize a.gif -o plain.png --scale 1");
    folder.succeed("resize a.gif -o b.png --scale 1 --nodata 1");
    let lengths = |name| Vec::from_iter(apng(folder.read(name)).1.iter().map(|(_, pixels)| pixels.len()));
    assert_eq!(lengths("b.png"), lengths("plain.png"));
}

/// An APNG of RGBA frames that are `width` pixels wide.
fn animation(width: u32, frames: &[Vec<u8>], milliseconds: u16) -> Vec<u8> {
    let mut bytes = Vec::new();
    let mut encoder = png::Encoder::new(&mut bytes, width, frames[0].len() as u32 / 4 / width);
    encoder.set_color(png::ColorType::Rgba);
    encoder.set_animated(frames.len() as u32, 0).and_then(|()| encoder.set_frame_delay(milliseconds, 1000)).unwrap();
    let mut writer = encoder.write_header().unwrap();
    frames.iter().for_each(|frame| writer.write_image_data(frame).unwrap());
    writer.finish().unwrap();
    bytes
}

/// The size of an animation as a GIF, and what that shows.
fn through_gif(source: &[u8]) -> (usize, Vec<(u32, Vec<u8>)>) {
    let folder = Folder::with("a.png", source);
    folder.succeed("resize a.png -o b.gif --scale 1 --method nearest");
    folder.succeed("resize b.gif -o c.png --scale 1 --method nearest");
    (folder.read("b.gif").len(), apng(folder.read("c.png")).1)
}

#[test]
fn a_gif_shows_every_frame_whatever_appears_and_vanishes() {
    let mut rng = fastrand::Rng::with_seed(1);
    let mut frame = vec![0; 4 * 12 * 9];
    let next = |_| {
        for _ in 0..rng.usize(..4) {
            let pixel = if rng.bool() { [0; 4] } else { [rng.u8(..), 0, 0, 255] };
            frame.as_chunks_mut().0.iter_mut().skip(rng.usize(..108)).take(rng.usize(..20)).for_each(|it| *it = pixel);
        }
        frame.clone()
    };
    let frames = Vec::from_iter((0..60).map(next));
    assert_eq!(Vec::from_iter(through_gif(&animation(12, &frames, 40)).1.into_iter().map(|it| it.1)), frames);
}

#[test]
fn what_stands_still_in_a_gif_stays_still_and_is_stored_once() {
    let mut rng = fastrand::Rng::with_seed(2);
    let ground = Vec::from_iter((0..64 * 64).flat_map(|_| [rng.u8(..), rng.u8(..), rng.u8(..), 255]));
    let with_dot = |x: usize| [&ground[..4 * x], &[255, 8 * x as u8, 0, 255], &ground[4 * x + 4..]].concat();
    let (len, frames) = through_gif(&animation(64, &Vec::from_iter((0..30).map(with_dot)), 40));
    assert!(len < 8000, "{len}");
    for (x, (_, frame)) in frames.iter().enumerate().skip(1) {
        assert!(frame[4 * 30..] == frames[0].1[4 * 30..] && frame[4 * x..][..4] == [255, 8 * x as u8, 0, 255], "{x}");
    }
}

#[test]
fn a_gif_gets_no_delay_that_browsers_stretch() {
    for (given, written) in [(17, 20), (20, 20), (10, 100), (0, 0)] {
        let frames = through_gif(&animation(1, &vec![vec![9; 4]; 6], given)).1;
        assert!(frames.iter().all(|frame| frame.0 == written), "{given}: {frames:?}");
    }
}

#[test]
fn a_gifs_screen_grows_to_hold_its_frames() {
    let mut bytes = gif();
    bytes[6] = 2;
    let folder = Folder::with("a.gif", &bytes);
    folder.succeed("resize a.gif -o b.png --scale 1 --method nearest");
    assert_eq!(apng(folder.read("b.png")).1[2].1, SHOWN[2].concat());
}

#[test]
fn no_frame_is_lost_in_silence() {
    let folder = Folder::with("a.gif", &gif());
    folder.succeed("resize a.gif -o a.webp --scale 1");
    let whole = folder.read("a.webp");
    let frames = Vec::from_iter((0..whole.len()).filter(|&at| whole[at..].starts_with(b"ANMF")));
    let with_length =
        |at: usize, end: usize| [&whole[..at + 4], &((end - at - 8) as u32).to_le_bytes(), &whole[at + 8..]].concat();
    let cuts = [whole.len() - 2, frames[3] + 2, frames[3]].map(|len| whole[..len].to_vec());
    let lengths =
        [(0, frames[2]), (0, frames[2] + 9), (frames[1], frames[3]), (frames[1], frames[2] + 10), (frames[3], 9999)];
    let zeroed = [&whole[..frames[3]], &vec![0; whole.len() - frames[3]]].concat();
    for (index, file) in
        cuts.into_iter().chain([zeroed]).chain(lengths.map(|(at, end)| with_length(at, end))).enumerate()
    {
        folder.write(&format!("{index}.webp"), &file);
        folder.refuse(&format!("resize {index}.webp -o b.webp --scale 1"), 1, "among its frames");
    }

    let mut too_few = animation(1, &vec![vec![9; 4]; 3], 40);
    let at = too_few.windows(4).position(|it| it == b"acTL").unwrap();
    too_few[at + 7] = 2;
    let checksum = crc32fast::hash(&too_few[at..at + 12]);
    too_few[at + 12..][..4].copy_from_slice(&checksum.to_be_bytes());
    folder.write("a.png", &too_few);
    assert!(folder.succeed("resize a.png -o b.png --scale 1").1.contains("2 frames that it announces are read, of 3"));
    folder.write("a.gif", gif().split_last().unwrap().1);
    assert!(folder.succeed("resize a.gif -o b.gif --scale 1").1.contains("no end marker"));
}
