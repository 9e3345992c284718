//! Many pages, frames or taps take no more memory than a few.

use crate::modern::picture;
use crate::samples::{Fields, widened, with_directory};
use crate::support::*;

#[track_caller]
fn succeed_in_100_megabytes(folder: &Folder, words: &str) {
    let output = folder.shell(&format!("ulimit -d 100000; resample {words} --backend cpu --threads 2"));
    assert!(output.status.success(), "{words}: {output:?}");
}

#[test]
fn a_jpeg_is_not_held() {
    let folder = Folder::with("a.ppm", b"P6 2 1 255\nabcxyz");
    folder.succeed("resize a.ppm -o a.jpg --size 3000x16000 --method nearest");
    succeed_in_100_megabytes(&folder, "resize a.jpg -o b.png --scale 0.01");
}

#[test]
fn a_label_for_each_plane_is_held_once() {
    const PLANES: u32 = 3000;
    let description = widened(format!("ImageJ=1.54\nimages={PLANES}\nslices={PLANES}\n\0").as_bytes());
    let lens = [vec![12], vec![20; PLANES as usize]].concat();
    let labels = widened(&[&b"IJIJlabl"[..], &PLANES.to_be_bytes(), &b"\0z".repeat(10 * PLANES as usize)].concat());
    let grey: Fields<'_> = &[(258, &[8]), (262, &[1])];
    let first = [grey, &[(270, &description), (50838, &lens), (50839, &labels)]].concat();
    let page = |file, index| with_directory(file, [1, 1], if index == 0 { &first } else { grey }, &[&[7]]);
    let folder = Folder::with("a.tif", &(0..PLANES).fold(b"MM\0*\0\0\0\0".to_vec(), page));
    succeed_in_100_megabytes(&folder, "resize a.tif -o b.tif --scale 2");
    assert!(contains(&folder.read("b.tif"), &b"z\0".repeat(10 * PLANES as usize)));
}

#[test]
fn metadata_is_stored_once_for_all_pages() {
    let profile = [moxcms::ColorProfile::new_display_p3().encode().unwrap(), vec![0; 50_000]].concat();
    let xmp = format!("<x>{}</x>", "<li>a note</li>".repeat(4000));
    let (mut bytes, mut info) = (Vec::new(), png::Info::with_size(1, 1));
    (info.color_type, info.icc_profile) = (png::ColorType::Rgb, Some(profile.into()));
    let mut encoder = png::Encoder::with_info(&mut bytes, info).unwrap();
    encoder.set_animated(1500, 0).unwrap();
    encoder.add_itxt_chunk("XML:com.adobe.xmp".into(), xmp).unwrap();
    let mut writer = encoder.write_header().unwrap();
    (0..1500).for_each(|_| writer.write_image_data(&[1, 2, 3]).unwrap());
    writer.finish().unwrap();
    let folder = Folder::with("a.png", &bytes);
    succeed_in_100_megabytes(&folder, "resize a.png -o b.tif --scale 1");
    assert!(folder.read("b.tif").len() < 500_000 && contains(&folder.read("b.tif"), b"a note"));
    let mut decoder = folder.tiff_decoder("b.tif");
    decoder.seek_to_image(1499).unwrap();
    assert!(decoder.get_tag_u8_vec(tiff::tags::Tag::IccProfile).unwrap().len() > 50_000);
}

#[test]
fn a_jpeg_xl_animation_keeps_no_earlier_frames() {
    succeed_in_100_megabytes(&Folder::with("a.jxl", &picture("long.jxl")), "resize a.jxl -o b.png --size 1x1");
}

#[test]
fn a_long_column_becomes_one_pixel() {
    let levels = (0..3_000_000).map(|y| if y < 1_500_000 { 50 } else { 150 });
    let folder = Folder::with("a.pgm", &Vec::from_iter(b"P5 1 3000000 255\n".iter().copied().chain(levels)));
    succeed_in_100_megabytes(&folder, "resize a.pgm -o b.tif --size 1x1");
    assert_eq!(folder.tiff("b.tif").1, [100.0]);
}

#[test]
fn a_palette_in_a_long_pipe_has_its_missing_pixels_found() {
    let mut indices = vec![0; 3000 * 3000];
    fastrand::Rng::with_seed(1).fill(&mut indices);
    let palette = |info: &mut png::Info<'_>| info.palette = Some([vec![0; 3], vec![200; 3 * 255]].concat().into());
    let file = crate::samples::png([3000, 3000], png::ColorType::Indexed, png::BitDepth::Eight, &indices, palette);
    assert!(file.len() > 8 << 20);
    let folder = Folder::with("a.png", &file);
    succeed_in_100_megabytes(&folder, "resize - -o b.tif --crop 0,0,99,99 --size 1x1 --nodata 0 < <(cat a.png)");
    assert_eq!(folder.tiff("b.tif").1, [200.0; 3]);
}
