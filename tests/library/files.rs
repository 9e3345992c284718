//! Files through the library. The formats themselves are tested through the command.

use std::io::Cursor;
use std::sync::mpsc;

use fastrand::Rng;
use wgpu_resample::files::{Compression, Error, Format, Input, Output, PaperSize, Unit};
use wgpu_resample::{
    Alpha, Edge, Fit, Image, Like, Method, PixelFormat, Resampler, Resize, SampleType, Sampling, Source, Transfer,
};

use crate::support::*;

fn copy() -> Resize {
    Resize::by(1.0).sampling(Method::Nearest)
}

#[test]
fn one_file_is_resized_into_another_with_its_losses_named() {
    let (folder, mut resampler) = (tempfile::tempdir().unwrap(), Resampler::new());
    let (source, [png, tiff, jpeg]) = (
        noise::<u16>(&mut Rng::with_seed(1), [30, 20], 4),
        ["a.png", "b.TIF", "c"].map(|name| folder.path().join(name)),
    );
    assert!(Output::new(&png).write_from(&mut resampler, &source, &copy()).unwrap().warnings.is_empty());
    let (input, (sender, progress)) = (Input::open(&png).unwrap(), mpsc::channel());
    assert_eq!((input.file_format(), input.size(), input.format()), (Format::Png, (30, 20), source.format()));

    let output = Output::new(&tiff).compression(Compression::Best).on_progress(move |done| sender.send(done).unwrap());
    output.write(&mut resampler, &input, &Resize::by(9.0)).unwrap();
    assert_eq!(
        Input::open(&tiff).unwrap().into_image::<u16>().unwrap(),
        resampler.run(&source, &Resize::by(9.0)).unwrap()
    );
    let progress = Vec::from_iter(progress.try_iter());
    assert!(progress.len() > 1 && progress.is_sorted() && progress.ends_with(&[1.0]), "{progress:?}");

    let written = Output::new(jpeg).format(Format::Jpeg).write(&mut resampler, &input, &copy()).unwrap();
    let [depth, alpha] = &written.warnings[..] else { panic!("{written:?}") };
    assert!(depth.to_string().contains("16-bit") && alpha.to_string().contains("alpha"), "{written:?}");
}

#[test]
fn a_pixel_format_survives_a_file_that_can_state_it() {
    let (folder, floats) = (tempfile::tempdir().unwrap(), PixelFormat::new(SampleType::F32, 4));
    let light = floats.with_alpha(3, Alpha::Premultiplied).with_transfer(Transfer::Linear);
    for (name, written, read) in [("a.exr", light, light), ("a.tif", floats, floats.with_alpha(3, Alpha::None))] {
        let (source, path) =
            (noise::<f32>(&mut Rng::with_seed(2), [5, 4], 4).with_format(written).unwrap(), folder.path().join(name));
        assert!(Output::new(&path).write_from(&mut Resampler::new(), &source, &copy()).unwrap().warnings.is_empty());
        assert_eq!(Input::open(path).unwrap().into_image().unwrap(), source.with_format(read).unwrap());
    }
}

#[test]
fn each_kind_of_failure_has_its_own_error_and_leaves_no_file() {
    let read = |bytes: &'static [u8]| Input::options().max_bytes(99).read(Cursor::new(bytes));
    assert!(matches!(Input::open("no such file"), Err(Error::Read(_))));
    assert!(matches!(read(b"P5 4 4 255 abc"), Err(Error::Damaged { .. })));
    assert!(matches!(read(b"a text"), Err(Error::Unsupported { .. })));
    assert!(matches!(read(b"P5 10 10 255 "), Err(Error::SourceTooLarge { bytes: 100, limit: 99, .. })));
    assert!(matches!(read(b"P5 1 1 255 a").unwrap().into_image::<f32>(), Err(Error::Resample(_))));

    let (folder, dot) = (tempfile::tempdir().unwrap(), Image::<u8>::new(1, 1, 1).unwrap());
    let to = |name| Output::new(folder.path().join(name));
    let write = |output: Output, source: &dyn Source, width| {
        output.write_from(&mut Resampler::new(), source, &Resize::to(width, 1))
    };
    assert!(matches!(write(to("a.webp"), &dot, 20_000), Err(Error::CannotHold { .. })));
    assert!(matches!(write(to("a.txt"), &dot, 1), Err(Error::CannotHold { .. })));
    assert!(matches!(write(to("a.png"), &Image::<u8>::new(1, 1, 5).unwrap(), 1), Err(Error::CannotHold { .. })));
    assert!(matches!(write(to("no/a.png"), &dot, 1), Err(Error::Write(_))));
    assert!(matches!(write(to("a.jpg").quality(0), &dot, 1), Err(Error::Resample(_))));
    assert_eq!(folder.path().read_dir().unwrap().count(), 0);
}

#[test]
fn integers_in_linear_light_are_written_as_they_are() {
    let (folder, format) = (tempfile::tempdir().unwrap(), PixelFormat::new(SampleType::U16, 1));
    let (source, path) =
        (grey(1, &[1000u16]).with_format(format.with_transfer(Transfer::Linear)), folder.path().join("a.png"));
    let written = Output::new(&path).write_from(&mut Resampler::new(), &source.unwrap(), &copy()).unwrap();
    assert!(written.warnings[0].to_string().contains("linear light"), "{written:?}");
    assert_eq!(Input::open(path).unwrap().into_image::<u16>().unwrap().as_slice(), [1000]);
}

#[test]
fn an_input_that_is_given_as_a_plain_source_keeps_its_metadata() {
    let (profile, exif) = (
        moxcms::ColorProfile::new_display_p3().encode().unwrap(),
        b"II*\0\x08\0\0\0\x01\0\x0f\x01\x02\0\x04\0\0\0Cam\0\0\0\0\0",
    );
    let jpeg = libjpeg_turbo_rs::Encoder::new(&[9; 3], 1, 1, libjpeg_turbo_rs::PixelFormat::Rgb);
    let input =
        Input::options().read(Cursor::new(jpeg.icc_profile(&profile).exif_data(exif).encode().unwrap())).unwrap();
    let folder = tempfile::tempdir().unwrap();
    let write =
        |name| Output::new(folder.path().join(name)).write_from(&mut Resampler::new(), &input, &copy()).unwrap();
    assert!(write("a.tif").warnings.is_empty());
    let bytes = std::fs::read(folder.path().join("a.tif")).unwrap();
    assert!([&profile[..], b"Cam"].iter().all(|part| bytes.windows(part.len()).any(|window| window == *part)));
    assert!(write("a.ppm").warnings[0].to_string().contains("colour profile, EXIF"));
}

#[test]
fn a_source_in_memory_becomes_a_pyramid_whose_overviews_serve_a_thumbnail() {
    let (folder, mut resampler) = (tempfile::tempdir().unwrap(), Resampler::new());
    let (source, path) = (noise::<u8>(&mut Rng::with_seed(3), [301, 200], 3), folder.path().join("a.tif"));
    let pyramid = |side| Output::new(&path).pyramid(true).tile(side);
    pyramid(64).write_from(&mut resampler, &source, &copy()).unwrap();
    assert_eq!(Input::open(&path).unwrap().into_image::<u8>().unwrap(), source);
    assert_eq!(Input::options().info(&path).unwrap().overviews, [(151, 100), (76, 50), (38, 25)]);
    assert_eq!(Input::options().reduce_for(&Resize::thumbnail(30, 30)).open(&path).unwrap().size(), (76, 50));

    let input = Input::open(&path).unwrap();
    assert!(matches!(pyramid(0).write(&mut resampler, &input, &copy()), Err(Error::Resample(_))));
    assert!(matches!(
        pyramid(64).format(Format::Png).write(&mut resampler, &input, &copy()),
        Err(Error::CannotHold { .. })
    ));
    assert!(matches!(input.resize_to_paper(PaperSize::width(1.0, Unit::Inch), None), Err(Error::NoResolution { .. })));
    assert!(matches!(
        input.resize_to_paper(PaperSize::width(f64::NAN, Unit::Inch), Some(9.0)),
        Err(Error::Resample(_))
    ));
    assert!(matches!(input.resize_to_pixel_size(1.0, 1.0), Err(Error::NoPixelSize { .. })));
}

#[test]
fn a_file_at_its_own_size_gets_what_the_method_gives_in_memory() {
    let (folder, mut rng) = (tempfile::tempdir().unwrap(), Rng::with_seed(4));
    let path = folder.path().join("a.tif");
    for turn in 0..120 {
        let mut source = noise::<u16>(&mut rng, [9, 7], 1 + turn % 4);
        source.as_mut_slice()[..12].iter_mut().step_by(3).for_each(|sample| *sample = 0);
        let sampling = Sampling::from(rng.choice(Method::ALL).copied().unwrap()).edge(*rng.choice(Edge::ALL).unwrap());
        let sampling = if rng.bool() { sampling.like(*rng.choice(Like::ALL).unwrap()) } else { sampling };
        let resize = match turn % 5 {
            0 => Resize::by(1.0),
            1 => Resize::by(1.0).crop(2.0, 1.0, 5.0, 4.0),
            2 => Resize::by(1.0).crop(2.5, 1.0, 5.0, 4.0),
            3 => Resize::to(9, 7).crop(2.0, 2.0, 5.0, 3.0).fit(Fit::Contain).enlarge(false),
            _ => Resize::to(9, 7).viewport(-2.0, 1.0, 9.0, 7.0),
        };
        let on = if turn % 7 == 0 { gpus()[0] } else { fastest_cpu(2) };
        let (resize, mut resampler) = (resize.sampling(sampling), on.resampler());
        Output::new(&path).pyramid(true).write_from(&mut resampler, &source, &resize).unwrap();
        on.assert_ran(&resampler);
        let written = Input::open(&path).unwrap().into_image::<u16>().unwrap();
        assert_eq!(written.as_slice(), resampler.run(&source, &resize).unwrap().as_slice(), "{resize:?}");
    }
}
