//! Missing samples take no part, on every executor.

use fastrand::Rng;
use wgpu_resample::{Edge, Image, Method, Operation, Resize, Sample, SampleType, Sampling, Warp, resample, sample};

use crate::on_device::{Route, recorded};
use crate::reference::{Rules, formula_methods, to_linear, to_srgb};
use crate::support::*;

/// Noise that avoids the marker, with a corner and scattered samples missing.
fn with_holes<T: Sample>(rng: &mut Rng, size: [u32; 2], channels: usize, marker: T) -> Image<T> {
    let mut image = noise::<T>(rng, size, channels);
    for (index, sample) in image.as_mut_slice().iter_mut().enumerate() {
        let (x, y) = ((index / channels) as u32 % size[0], (index / channels) as u32 / size[0]);
        *sample = if rng.u8(..7) == 0 || x < size[0] / 2 && y < size[1] / 3 { marker } else { *sample };
    }
    image
}

fn is_marker(value: f64, marker: f64) -> bool {
    value == marker || value.is_nan() && marker.is_nan()
}

/// `filter` is the plain reference, which knows nothing of missing samples.
fn check<T: Sample>(
    source: &Image<T>,
    (marker, least, linear): (T, f64, bool),
    operation: &(impl Operation + std::fmt::Debug),
    filter: impl Fn(&Image<f32>) -> Vec<f64>,
    turn: usize,
) {
    let (marker, full) = (marker.into(), f64::from(T::TYPE.full_scale()));
    let filtered = |of: &dyn Fn(f64) -> f64| {
        let samples =
            values(source).into_iter().map(|it| if is_marker(it, marker) { 0.0 } else { of(it / full) as f32 });
        filter(&Image::from_vec(samples.collect(), source.width(), source.height(), source.channels()).unwrap())
    };
    let (sums, shares) = (filtered(&|it| if linear { to_linear(it) } else { it }), filtered(&|_| 1.0));
    let mut results =
        Vec::from_iter(cpus_and_a_gpu(turn).into_iter().map(|on| (format!("{on:?}"), on.run(source, operation))));
    results.extend(
        (source.channels() <= 2 && !is_cpu_only())
            .then(|| ("the recorder".into(), recorded::<T, T>(Route::BUFFERS, source, operation))),
    );
    for (executor, result) in results {
        for (at, ((ours, sum), share)) in values(&result).into_iter().zip(&sums).zip(&shares).enumerate() {
            let mean = full * if linear { to_srgb(sum / share) } else { sum / share };
            let (exact, margin) = match T::TYPE {
                SampleType::F32 => (mean, 8e-6 * if linear { 13.0 } else { 1.0 } / share),
                // A valid result steps aside from the marker.
                _ => (
                    mean.clamp(0.0, full),
                    if (mean.clamp(0.0, full) - marker).abs() < 1.0 || linear { 1.01 } else { 0.6 },
                ),
            };
            let is_right = if is_marker(ours, marker) {
                *share < least + 1e-4
            } else {
                *share > least - 1e-4 && (ours - exact).abs() <= margin
            };
            assert!(is_right, "{executor}: sample {at} is {ours}, for {exact} with a share of {share}: {operation:?}");
        }
    }
}

fn random_job<T: Sample>(turn: usize, marker: T) {
    let (rng, methods) = (&mut Rng::with_seed(turn as u64), formula_methods());
    let (method, channels) = (methods[turn % methods.len()], [1, 2, 3, 1, 6][turn % 5]);
    let (least, linear) =
        (pick(rng, &[0.5, 0.5, 0.25, 1.0]), turn % 7 == 3 && channels % 2 == 1 && method != Method::Nearest);
    let rules = Rules { edge: pick(rng, Edge::ALL), ..Rules::new(method) };
    // Outside the picture, samples are missing too.
    let sampling =
        Sampling::from(method).edge(rules.edge).no_data(marker.into() as f32).min_valid(least as f32).linear(linear);
    let (from, to) = (size(rng, 3..40), size(rng, 1..50));
    let source = with_holes(rng, from, channels, marker);
    if turn % 4 == 1 && ![Method::Spline, Method::Area].contains(&method) {
        let shear = Warp::affine([[2.0, 0.5, 0.0], [0.0, 2.0, 0.0]]).size(to[0], to[1]).sampling(sampling);
        let positions = (0..to[0] * to[1])
            .map(|at| [at % to[0], at / to[0]].map(f64::from))
            .map(|[x, y]| [x / 2.0 - y / 8.0, y / 2.0]);
        check(
            &source,
            (marker, least, linear),
            &shear,
            |image| positions.clone().flat_map(|at| rules.at(image, at)).collect(),
            turn,
        );
    } else {
        let resize = Resize::to(to[0], to[1]).sampling(sampling);
        check(&source, (marker, least, linear), &resize, |image| rules.resize(image, to), turn);
    }
}

#[test]
fn only_valid_samples_count() {
    for turn in 0..54 {
        match turn % 9 / 3 {
            0 => random_job::<u8>(turn, [0, 255, 100][turn % 3]),
            1 => random_job::<u16>(turn, [0, 65535, 4095][turn % 3]),
            _ => random_job::<f32>(turn, [-9999.0, f32::NAN, 0.0][turn % 3]),
        }
    }
}

#[test]
fn a_valid_result_never_lands_on_the_marker_and_half_is_enough() {
    let halved = |marker| Resize::by_xy(0.5, 1.0).sampling(Sampling::from(Method::Area).no_data(marker));
    for on in everywhere() {
        assert_eq!(
            on.run(&grey(6, &[99u8, 101, 100, 7, 100, 100]), &halved(100.0)).as_slice()[1..],
            [7, 100],
            "{on:?}"
        );
        assert_eq!(on.run(&grey(2, &[99u8, 101]), &halved(100.0)).as_slice()[0].abs_diff(100), 1, "{on:?}");
        let mean = on.run(&grey(2, &[-1f32, 1.0]), &halved(0.0)).as_slice()[0];
        assert!(mean != 0.0 && mean.abs() < 1e-30, "{on:?}");
        // Another type has another marker, and NaN that is not the marker still spreads.
        let floats = on.convert::<u8, f32>(&grey(4, &[9u8, 9, 9, 255]), &halved(9.0)).into_vec();
        assert!(floats[0].is_nan() && floats[1] == 1.0, "{on:?}");
        assert!(on.run(&grey(2, &[f32::NAN, 1.0]), &halved(-9999.0)).as_slice()[0].is_nan(), "{on:?}");
    }
}

#[test]
fn a_steep_downscale_of_a_source_in_order_equals_that_of_an_image() {
    struct Rows(Image<u16>);
    impl wgpu_resample::Source for Rows {
        fn size(&self) -> (u32, u32) {
            self.0.size()
        }
        fn format(&self) -> wgpu_resample::PixelFormat {
            self.0.format()
        }
        fn access(&self) -> wgpu_resample::Access {
            wgpu_resample::Access::Forward
        }
        fn read(&self, rect: wgpu_resample::Rect, bytes: &mut [u8]) -> wgpu_resample::SourceResult {
            self.0.read(rect, bytes)
        }
    }
    let source = Rows(with_holes(&mut Rng::with_seed(1), [900, 1500], 5, 0));
    let (resize, mut streamed) =
        (Resize::to(9, 4).sampling(Sampling::new().no_data(0.0)), Image::<u16>::new(9, 4, 5).unwrap());
    for on in cpus().into_iter().filter(|on| !matches!(on, On::Cpu(wgpu_resample::InstructionSet::Scalar, _))) {
        on.resampler().run_from(&source, &resize, &mut streamed).unwrap();
        assert!(streamed == on.run(&source.0, &resize) && streamed.as_slice()[0] == 0, "{on:?}");
    }
}

#[test]
fn one_position_follows_the_same_rule_and_bad_values_are_named() {
    let (row, sampling) = (grey(3, &[10u8, 0, 0]), Sampling::from(Method::Bilinear).no_data(0.0));
    assert_eq!(sample(&row, 0.25, 0.0, sampling.clone()).unwrap(), [10.0]);
    assert!(sample(&row, 0.75, 0.0, sampling.clone()).unwrap()[0].is_nan());
    for (sampling, naming) in
        [(sampling.clone().no_data(-1.0), "no-data value -1"), (sampling.min_valid(2.0), "min-valid 2")]
    {
        let message = resample(&row, &Resize::by(2.0).sampling(sampling)).unwrap_err().to_string();
        assert!(message.contains(naming), "{message}");
    }
}
