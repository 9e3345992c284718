//! `Sampling::antiring`. The random jobs hold it to the reference too.

use fastrand::Rng;
use wgpu_resample::{Edge, Fit, Image, Method, Rect, Resize, Sample, Sampling, Warp};

use crate::reference::Rules;
use crate::resize::check;
use crate::support::*;

fn lanczos() -> Sampling {
    Sampling::from(Method::Lanczos3).antiring(true)
}

/// Both axes grow, or one grows while the other shrinks a little, much or steeply. Each takes another kernel.
fn every_order_of_passes<T: Sample>(seed: usize) {
    let mut rng = Rng::with_seed(seed as u64);
    let shapes = [
        ([40, 9], [93, 31]),
        ([40, 9], [37, 31]),
        ([9, 40], [31, 37]),
        ([60, 9], [9, 31]),
        ([9, 300], [31, 7]),
        ([300, 9], [7, 31]),
    ];
    for (turn, (from, to)) in (seed..).zip(shapes) {
        for (index, method) in
            [Method::Bicubic, Method::Lanczos3, Method::Lanczos4, Method::Spline].into_iter().enumerate()
        {
            let rules =
                Rules { antiring: true, edge: Edge::ALL[(turn + index) % 5], background: 0.2, ..Rules::new(method) };
            let backends = if (turn + index) % 2 == 0 { cpus_and_a_gpu(turn) } else { cpus() };
            check(&noise::<T>(&mut rng, from, 1 + (turn + index) % 4), to, rules, &backends);
        }
    }
}

#[test]
fn bytes_meet_the_reference() {
    every_order_of_passes::<u8>(0);
}

#[test]
fn floats_meet_the_reference() {
    every_order_of_passes::<f32>(1);
}

#[test]
fn a_highlight_leaves_its_ground_alone_and_a_nan_still_spreads_by_its_weights() {
    let mut samples = [0.2f32; 81];
    samples[40] = 50.0;
    let highlight = grey(9, &samples);
    samples[40] = f32::NAN;
    let least = |image: Image<f32>| image.as_slice().iter().copied().fold(f32::MAX, f32::min);
    assert!(least(PORTABLE.run(&highlight, &Resize::by(2.0).sampling(Method::Lanczos3))) < -3.0);
    for on in cpus_and_drivers() {
        assert_eq!(least(on.run(&highlight, &Resize::by(2.0).sampling(lanczos()))), 0.2, "{on:?}");
        // Every third pixel lies on one of the source, and gives its neighbours no weight.
        let nans = |sampling| {
            values(&on.run(&grey(9, &samples), &Resize::by(3.0).sampling(sampling))).into_iter().map(f64::is_nan)
        };
        assert!(nans(lanczos()).eq(nans(lanczos().antiring(false))), "{on:?}");
    }
}

#[test]
fn padding_is_the_background_and_leaves_the_picture_as_it_is() {
    let source = noise::<u8>(&mut Rng::with_seed(2), [6, 6], 3);
    for (turn, &edge) in Edge::ALL.iter().enumerate() {
        let sampling = lanczos().edge(edge).background([0.2; 4]);
        let picture = PORTABLE.run(&source, &Resize::to(20, 20).sampling(sampling.clone()));
        for (on, [x, y]) in cpus_and_a_gpu(turn).into_iter().flat_map(|on| [(on, [15, 0]), (on, [0, 15])]) {
            let padded =
                on.run(&source, &Resize::to(20 + 2 * x, 20 + 2 * y).fit(Fit::Contain).sampling(sampling.clone()));
            assert_eq!(cut(&padded, Rect::new(x, y, 20, 20)), picture, "{on:?} {edge}");
            let count = |image: &Image<u8>| image.as_slice().iter().filter(|&&level| level != 51).count();
            assert_eq!(count(&padded), count(&picture), "{on:?} {edge}");
        }
    }
}

#[test]
fn it_has_no_effect_on_a_downscale_a_warp_or_missing_samples() {
    let source = noise::<u8>(&mut Rng::with_seed(3), [20, 20], 1);
    let results = |sampling: Sampling| {
        [
            PORTABLE.run(&source, &Resize::by(0.7).sampling(sampling.clone())),
            PORTABLE.run(&source, &Warp::affine([[3.0, 0.0, 0.0], [0.0, 3.0, 0.0]]).sampling(sampling.clone())),
            PORTABLE.run(&source, &Resize::by(3.0).sampling(sampling.no_data(0.0))),
        ]
    };
    assert_eq!(results(lanczos()), results(lanczos().antiring(false)));
}
