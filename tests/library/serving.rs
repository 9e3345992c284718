//! Files in memory, and jobs that are cancelled.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use fastrand::Rng;
use wgpu_resample::files::{self, Format, Input, Output};
use wgpu_resample::{Cancellation, Error, Fit, Image, Method, Resampler, Resize, Sampling, Warp};

use crate::support::*;

/// It takes effect once it has been asked so many times, and counts on.
fn after(questions: usize) -> (Cancellation, Arc<AtomicUsize>) {
    let asked = Arc::new(AtomicUsize::new(0));
    let counter = asked.clone();
    (Cancellation::when(move || counter.fetch_add(1, Ordering::Relaxed) >= questions), asked)
}

fn encoded(picture: &Image<u8>, format: Format) -> Vec<u8> {
    Output::of_format(format).to_vec(&mut Resampler::new(), picture, &Resize::by(1.0)).unwrap().0
}

#[test]
fn bytes_in_memory_are_those_of_a_file() {
    let (folder, resize) = (tempfile::tempdir().unwrap(), Resize::to(300, 31));
    let png = encoded(&noise(&mut Rng::with_seed(1), [40, 30], 3), Format::Png);
    let (input, mut resampler) = (Input::options().read_bytes(&png).unwrap(), Resampler::new());
    for (index, &format) in Format::ALL.iter().enumerate().filter(|(_, it)| !it.extensions().is_empty()) {
        let path = folder.path().join(index.to_string());
        let output = Output::new(&path).format(format);
        if format != Format::Avif {
            output.write(&mut resampler, &input, &resize).unwrap();
            let (bytes, _) = Output::of_format(format).to_vec(&mut resampler, &input, &resize).unwrap();
            assert_eq!(bytes, std::fs::read(path).unwrap(), "{format}");
        }
    }
    let (pyramid, mut bytes) = (Output::new(folder.path().join("levels.tif")).pyramid(true), Vec::new());
    pyramid.write_to(&mut bytes, &mut resampler, &input, &resize).unwrap();
    assert!(!folder.path().join("levels.tif").exists());
    assert_eq!(Input::options().read_info(&bytes[..]).unwrap().overviews, [(150, 16)]);

    let full = Output::of_format(Format::Bmp).write_to(&mut [0; 100][..], &mut resampler, &input, &resize);
    assert!(matches!(full, Err(files::Error::Write(_))));
    assert!(Output::of_format(Format::Png).write(&mut resampler, &input, &resize).is_err());
}

#[test]
fn a_job_ends_at_its_next_strip_on_any_backend_and_the_resampler_goes_on() {
    let source = noise::<u8>(&mut Rng::with_seed(2), [64, 64], 1);
    for on in [fastest_cpu(1), fastest_cpu(3)].into_iter().chain(gpus().into_iter().take(1)) {
        let (cancellation, mut resampler, mut bands) = (Cancellation::new(), on.resampler(), 0);
        resampler.set_cancellation(Some(&cancellation));
        let sink = |_: wgpu_resample::Band<'_, u8>, ()| {
            bands += 1;
            std::thread::scope(|scope| drop(scope.spawn(|| cancellation.cancel())));
            Ok(())
        };
        let result = resampler.stream_encoded(&source, &Resize::by(8.0), 8, |_| (), sink);
        assert!(matches!(result, Err(Error::Cancelled { .. })) && bands <= 3, "{on:?}: {result:?} after {bands}");
        assert!(matches!(resampler.run(&source, &Warp::rotation(5.0)), Err(Error::Cancelled { .. })));
        resampler.set_cancellation(None);
        assert_eq!(resampler.run(&source, &Resize::by(8.0)).unwrap(), PORTABLE.run(&source, &Resize::by(8.0)));
        on.assert_ran(&resampler);
    }
    // One strip, of many blocks.
    let (cancellation, _) = after(3);
    let mut resampler = fastest_cpu(1).resampler();
    resampler.set_cancellation(Some(&cancellation));
    let result = resampler.run(&Image::<u8>::new(4000, 1, 3).unwrap(), &Resize::by(2.0).sampling(Method::Neural));
    assert!(matches!(result, Err(Error::Cancelled { .. })));
}

#[test]
fn a_file_that_is_cancelled_at_any_point_leaves_nothing() {
    let (picture, folder) = (noise(&mut Rng::with_seed(3), [1300, 1100], 3), tempfile::tempdir().unwrap());
    let jobs = [
        (Format::Png, "a.tif", 1.0),
        (Format::Jpeg, "a.png", 0.1),
        (Format::Tiff, "a.dzi", 0.3),
        (Format::Bmp, "a.exr", 0.1),
    ];
    for (format, name, scale) in jobs {
        let (file, path) = (encoded(&picture, format), folder.path().join(name));
        let run = |cancellation: &Cancellation| {
            let (input, mut resampler) =
                (Input::options().cancellation(cancellation).read_bytes(&file)?, Resampler::new());
            resampler.set_cancellation(Some(cancellation));
            Output::new(&path).pyramid(scale == 1.0).write(&mut resampler, &input, &Resize::by(scale))
        };
        let (never, asked) = after(usize::MAX);
        run(&never).unwrap();
        std::fs::remove_dir_all(folder.path()).and_then(|()| std::fs::create_dir(folder.path())).unwrap();
        // The count varies a little with the threads' timing.
        let questions = asked.load(Ordering::Relaxed) * 9 / 10;
        for step in 0..=6 {
            let result = run(&after(questions * step / 6).0);
            assert!(matches!(result, Err(files::Error::Cancelled { .. })), "{name} at {step}: {result:?}");
            assert_eq!(folder.path().read_dir().unwrap().count(), 0);
        }
    }
    // The input's own is enough, where it is decoded as it is needed.
    let cancellation = Cancellation::new();
    let input = Input::options().cancellation(&cancellation).read_bytes(&encoded(&picture, Format::Png)).unwrap();
    cancellation.cancel();
    let result = Output::of_format(Format::Png).to_vec(&mut Resampler::new(), &input, &Resize::by(0.5));
    assert!(matches!(result, Err(files::Error::Cancelled { .. })));
}

#[test]
fn slow_strips_held_sources_and_descriptions_are_cancelled_too() {
    let run = |questions, job: &dyn Fn(&mut Resampler) -> wgpu_resample::Result<()>| {
        let mut resampler = fastest_cpu(1).resampler();
        resampler.set_cancellation(Some(&after(questions).0));
        assert!(matches!(job(&mut resampler), Err(Error::Cancelled { .. })));
        resampler.report().map_or(0, |report| report.cpu_rows)
    };
    // A widened warp's band would take a second.
    let (source, shrink) = (Image::<u8>::new(64, 64, 1).unwrap(), Warp::affine([[0.5, 0.0, 0.0], [0.0, 0.5, 0.0]]));
    let rows = run(4, &|it| {
        it.stream_encoded(
            &source,
            &shrink.clone().size(1000, 2000),
            1000,
            |_: wgpu_resample::Band<'_, u8>| (),
            |_, ()| Ok(()),
        )
    });
    assert!((1..500).contains(&rows), "{rows}");
    // One strip that takes in every row.
    let column = Image::<u8>::new(1, 3_000_000, 1).unwrap();
    run(20, &|it| it.run(&column, &Resize::to(1, 1)).map(drop));

    let (cancellation, mut resampler) = (Cancellation::new(), Resampler::new());
    resampler.set_cancellation(Some(&cancellation));
    let only_band = resampler.stream(&source, &Resize::by(1.0), |_| {
        cancellation.cancel();
        Err("the client has gone".into())
    });
    assert!(matches!(only_band, Err(Error::Cancelled { .. })));
    let described = Input::options().cancellation(&cancellation).read_info(&encoded(&source, Format::Png)[..]);
    assert!(matches!(described, Err(files::Error::Cancelled { .. })));
}

#[test]
fn holding_a_large_jpeg_gives_the_warnings_of_decoding() {
    let mut jpeg = encoded(&Image::new(2100, 2100, 1).unwrap(), Format::Jpeg);
    jpeg.splice(jpeg.len() - 2..jpeg.len() - 2, [1, 2]);
    let input = Input::options().read_bytes(&jpeg).unwrap();
    assert!(input.warnings().is_empty());
    assert!(input.hold().unwrap().warnings()[0].to_string().contains("left over"));
}

#[test]
fn flattening_leaves_padding_missing_if_the_operation_has_a_no_data_value() {
    let padded = Resize::to(3, 1).fit(Fit::Contain).sampling(Sampling::new().no_data(7.0));
    let output = Output::of_format(Format::Tiff).flatten(true);
    let (tiff, _) = output.to_vec(&mut Resampler::new(), &grey(1, &[50u8]), &padded).unwrap();
    assert_eq!(Input::options().read_bytes(&tiff).unwrap().into_image::<u8>().unwrap().as_slice(), [7, 50, 7]);
}
