//! OpenEXR's channels, parts and windows.

use std::io::Cursor;

use exr::prelude::*;

use crate::support::*;

type Parts = Image<Layers<AnyChannels<FlatSamples>>>;

/// A display window of four by two. One part has overscan, and the other covers a corner.
pub fn render() -> Vec<u8> {
    let part = |name: &str, corner: Vec2<i32>, size: (usize, usize), channels: Vec<(&str, FlatSamples)>| {
        let channels =
            AnyChannels::sort(channels.into_iter().map(|(name, samples)| AnyChannel::new(name, samples)).collect());
        Layer::new(size, LayerAttributes::named(name).with_position(corner), Encoding::UNCOMPRESSED, channels)
    };
    let ramp = || (0..12u8).map(|at| f32::from(at % 6));
    let beauty = vec![
        ("Y", FlatSamples::F16(ramp().map(f16::from_f32).collect())),
        ("normal.X", FlatSamples::F32(ramp().map(|it| -it).collect())),
        ("id", FlatSamples::U32((0..12).map(|at| u32::MAX - at % 6).collect())),
    ];
    let parts = vec![
        part("beauty", Vec2(-2, 0), (6, 2), beauty),
        part("depth", Vec2(2, 0), (2, 2), vec![("Z", FlatSamples::F32(vec![900.0; 4]))]),
    ];
    let mut bytes = Cursor::new(Vec::new());
    Image::from_layers(ImageAttributes::with_size((4, 2)), parts).write().to_buffered(&mut bytes).unwrap();
    bytes.into_inner()
}

fn resampled(words: &str) -> Parts {
    let folder = Folder::with("a.exr", &render());
    assert_eq!(folder.succeed(&format!("{words} a.exr -o b.exr")).1, "");
    read_all_flat_layers_from_file(folder.path("b.exr")).unwrap()
}

/// Each part's data window, and its channels by name.
fn describe(image: &Parts) -> Vec<String> {
    let channel = |it: &AnyChannel<FlatSamples>| format!("{} {:?}", it.name, Vec::from_iter(it.sample_data.values()));
    let part = |it: &Layer<AnyChannels<FlatSamples>>| {
        let (Vec2(x, y), Vec2(width, height)) = (it.attributes.layer_position, it.size);
        format!("{x},{y} {width}x{height}: {}", Vec::from_iter(it.channel_data.list.iter().map(channel)).join("; "))
    };
    image.layer_data.iter().map(part).collect()
}

#[test]
fn every_channel_and_part_is_kept_and_the_data_window_follows() {
    let image = resampled("resize --size 2x1 --method area --depth keep");
    assert_eq!((image.attributes.display_window.size, image.attributes.pixel_aspect), (Vec2(2, 1), 1.0));
    let beauty = "-1,0 3x1: Y [F16(0.5), F16(2.5), F16(4.5)]; id [U32(4294967294), U32(4294967292), U32(4294967290)]; \
        normal.X [F32(-0.5), F32(-2.5), F32(-4.5)]";
    assert_eq!(describe(&image), [beauty, "1,0 1x1: Z [F32(900.0)]"]);
}

#[test]
fn a_stretch_a_turn_and_a_crop_move_the_windows() {
    assert_eq!(resampled("resize --scale 2,1").attributes.pixel_aspect, 0.5);
    let windows =
        |words| Vec::from_iter(describe(&resampled(words)).iter().map(|it| it.split(':').next().unwrap().to_owned()));
    assert_eq!(windows("rotate --degrees 90"), ["0,0 2x6", "0,0 2x2"]);
    assert_eq!(windows("resize --scale 2 --crop 1,0,2,2"), ["0,0 4x4", "2,0 2x4"]);
}

#[test]
fn other_formats_get_the_display_window() {
    let folder = Folder::with("a.exr", &render());
    let (values, warnings) = folder.decoded("a.exr");
    assert_eq!(values, [2.0, 3.0, 4.0, 5.0].repeat(2));
    assert!(
        warnings.contains("id, normal.X are left out") && warnings.contains("outside its display window"),
        "{warnings}"
    );
    folder.succeed("resize a.exr -o b.tif --scale 1 --page 1");
    assert_eq!(folder.tiff("b.tif").1, [0.0, 0.0, 900.0, 900.0].repeat(2));
}
