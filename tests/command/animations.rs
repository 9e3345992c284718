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
