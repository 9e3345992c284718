//! Views, streams, reuse, and what is refused.

use fastrand::Rng;
use wgpu_resample::gpu::{Gpu, GpuImage, Prepared, Recorder};
use wgpu_resample::*;

use crate::support::*;

#[test]
fn strides_are_honoured_and_padding_is_left_alone() {
    let whole = noise::<u16>(&mut Rng::with_seed(1), [30, 20], 3);
    let inner = ImageView::with_stride(&whole.as_slice()[2 * 90 + 9..], 11, 7, 3, 90).unwrap();
    for on in everywhere() {
        let expected = on.run(&cut(&whole, Rect::new(3, 2, 11, 7)), &Resize::to(25, 9));
        let mut padded = vec![7u16; 80 * 9];
        on.resampler()
            .run_into(inner, &Resize::to(25, 9), ImageViewMut::with_stride(&mut padded, 25, 9, 3, 80).unwrap())
            .unwrap();
        assert!(
            padded
                .chunks(80)
                .zip(expected.view().rows())
                .all(|(row, exact)| &row[..75] == exact && row[75..] == [7; 5])
        );
    }
}

#[cfg(feature = "image")]
#[test]
fn the_image_crates_buffers_go_in_and_come_out() {
    let source = image::RgbImage::from_pixel(5, 4, image::Rgb([1, 2, 3]));
    let result: image::RgbImage = resize(&source, 9, 8).unwrap().try_into().unwrap();
    let mut own = image::RgbImage::new(9, 8);
    Resampler::new().run_into(&source, &Resize::to(9, 8), &mut own).unwrap();
    assert!(result == own && own.pixels().all(|pixel| pixel.0 == [1, 2, 3]));
    assert!(image::GrayImage::try_from(resize(&source, 9, 8).unwrap()).is_err());
}

#[test]
fn bands_arrive_in_order_and_a_sink_can_stop_the_job() {
    let (source, resize) =
        (noise::<u8>(&mut Rng::with_seed(2), [20, 20], 3), Resize::by(5.0).region(Rect::new(3, 9, 70, 80)));
    for on in everywhere() {
        let (mut resampler, mut joined, mut calls) = (on.resampler(), Vec::new(), 0);
        let collect = |band: Band<'_, u8>, copy: Vec<u8>| {
            assert_eq!((band.top() as usize * 210, band.as_slice()), (joined.len(), &copy[..]));
            joined.extend(copy);
            Ok(())
        };
        let stop_early = |_: Band<'_, u8>, ()| {
            calls += 1;
            if calls == 2 { Err(std::fmt::Error.into()) } else { Ok(()) }
        };
        let stopped = resampler.stream_encoded(&source, &resize, 7, |_| (), stop_early);
        assert!(matches!(stopped, Err(Error::Stopped { cause, .. }) if cause.is::<std::fmt::Error>()));
        resampler.stream_encoded(&source, &resize, 7, |band| band.as_slice().to_vec(), collect).unwrap();
        assert_eq!((calls, joined), (2, on.run(&source, &resize).into_vec()), "{on:?}");
    }
}

#[test]
fn a_sink_that_panics_leaves_no_thread_waiting() {
    let (mut resampler, source) = (Resampler::builder().threads(3).build().unwrap(), grey(1, &[0u8]));
    let job = || {
        resampler.stream_encoded::<u8, _>(
            &source,
            &Resize::by(50.0),
            1,
            |band| assert_ne!(band.top(), 4),
            |_, ()| Ok(()),
        )
    };
    let panic = std::panic::catch_unwind(std::panic::AssertUnwindSafe(job)).unwrap_err();
    assert!(panic.downcast_ref::<String>().is_some_and(|message| message.contains("left != right")));
}

#[test]
fn a_reused_resampler_follows_new_pixels_and_new_jobs() {
    let mut rng = Rng::with_seed(3);
    for on in everywhere() {
        let mut resampler = on.resampler();
        for side in [9, 9, 12, 12] {
            let source = noise::<u8>(&mut rng, [side, 8], 3);
            assert_eq!(resampler.run(&source, &Resize::by(2.0)).unwrap(), on.run(&source, &Resize::by(2.0)));
        }
        for _ in 0..2 {
            let source = noise::<u8>(&mut rng, [9, 8], 3);
            assert_eq!(resampler.run(&source, &Warp::rotation(9.0)).unwrap(), on.run(&source, &Warp::rotation(9.0)));
        }
    }
}

#[test]
fn bad_input_is_refused_with_its_value() {
    let source = grey(4, &[0u8; 12]);
    for (resize, naming) in [
        (Resize::to(0, 10), "0x10"),
        (Resize::to_height(0), "size 0"),
        (Resize::by(-2.0), "scale -2"),
        (Resize::by(f64::NAN), "scale NaN"),
        (Resize::by(1e300), "1e300"),
        (Resize::to(u32::MAX, 1), "4294967295 pixels a side"),
        (Resize::to(1 << 27, 1), "134217728 pixels in a row"),
        (Resize::to(1 << 26, 1 << 26), "pixels in all"),
        (Resize::by(2.0).region(Rect::new(5, 0, 4, 1)), "5,0,4,1"),
        (Resize::by(2.0).region(Rect::new(u32::MAX, 0, 4, 1)), "not inside 8x6"),
        (Resize::by(2.0).crop(1.0, 1.0, 0.0, 1.0), "crop 1,1,0,1"),
        (Resize::by(2.0).crop(1.5, 0.0, 3.0, 1.0), "crop 1.5,0,3,1"),
        (Resize::by(2.0).sampling(Sampling::new().cubic_a(0.5)), "cubic-a 0.5"),
    ] {
        let message = resample(&source, &resize).unwrap_err().to_string();
        assert!(message.contains(naming), "{message}");
    }
    assert!(matches!(ImageView::new(&[0u8; 11], 2, 2, 3), Err(Error::BufferTooShort { needed: 12, actual: 11, .. })));
    assert!(matches!(Image::from_vec(vec![0u8; 16], 2, 2, 3), Err(Error::InvalidValue { .. })));
    assert!(matches!(ImageView::with_stride(&[0u8; 99], 2, 2, 3, 5), Err(Error::InvalidValue { what: "stride", .. })));
    assert!(matches!(ImageView::new(&[0u8; 1025], 1, 1, 1025), Err(Error::InvalidValue { what: "channel count", .. })));
    assert!(matches!(Image::<f32>::new(i32::MAX as u32, i32::MAX as u32, 4), Err(Error::OutOfMemory { .. })));
    let wrong = Resampler::new().run_into(&source, &Resize::by(2.0), &mut grey(4, &[0u8; 12]));
    assert!(matches!(wrong, Err(Error::DestinationMismatch { expected: [8, 6, 1], .. })));
    assert!("cubic".parse::<Method>().unwrap_err().to_string().contains("bilinear, bicubic"));
}

#[test]
fn extreme_numbers_never_panic() {
    let mut rng = Rng::with_seed(4);
    let numbers = [
        0.0,
        1e-300,
        1e-9,
        0.1 + 0.2,
        1.0 / 3.0,
        1.0,
        2.999_999_999_9,
        7.0,
        123_456.789_012_345,
        2e9,
        1e300,
        -1.0,
        f64::NAN,
    ];
    let (source, mut accepted) = (noise::<u8>(&mut rng, [7, 5], 2), 0);
    for _ in 0..4000 {
        let [a, b, c, d, e, f, g, h] = [(); 8].map(|()| pick(&mut rng, &numbers));
        let mut sampling =
            Sampling::from(pick(&mut rng, Method::ALL)).grid(pick(&mut rng, Grid::ALL)).edge(pick(&mut rng, Edge::ALL));
        if rng.bool() {
            sampling = sampling.like(pick(&mut rng, Like::ALL)).antialias(rng.bool());
        }
        let mut resize =
            if rng.bool() { Resize::by_xy(a, b) } else { Resize::to(a as u32, b as u32).fit(pick(&mut rng, Fit::ALL)) };
        if rng.bool() {
            resize = resize.crop(c % 4.0, d % 3.0, e % 3.0, f % 2.0);
        }
        let corner = Rect::new(0, 0, 1, 1);
        accepted += usize::from(resample(&source, &resize.sampling(sampling.clone()).region(corner)).is_ok());
        accepted += usize::from(
            resample(
                &source,
                &Warp::perspective([[a, b, c], [d, e, f], [g, h, 1.0]]).sampling(sampling).region(corner),
            )
            .is_ok(),
        );
    }
    assert!(accepted > 1000);
}

#[test]
fn the_widest_vectors_run_unless_shorter_ones_are_faster() {
    let source = noise::<u8>(&mut Rng::with_seed(5), [200, 9], 4);
    for on in cpus() {
        let (mut resampler, On::Cpu(asked, _)) = (on.resampler(), on) else { unreachable!() };
        let shorter = if asked == InstructionSet::Avx512 { InstructionSet::Avx2 } else { asked };
        for (resize, expected) in
            [(Resize::by(2.0), asked), (Resize::by(0.3), asked), (Resize::to(3, 3).sampling(Method::Nearest), shorter)]
        {
            resampler.run(&source, &resize).unwrap();
            assert_eq!(resampler.report().unwrap().instruction_set, Some(expected));
        }
        resampler.run(&source, &Warp::rotation(9.0)).unwrap();
        assert_eq!(resampler.report().unwrap().instruction_set, Some(asked));
    }
}

/// The compiler checks that these can be shared between threads.
const _: fn() = || {
    fn shareable<T: Send + Sync + std::fmt::Debug>() {}
    shareable::<(Resampler, Gpu, Recorder, Prepared, GpuImage, Error)>();
};
