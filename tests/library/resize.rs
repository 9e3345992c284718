//! Resizing against the reference, and its properties.

use fastrand::Rng;
use wgpu_resample::{Edge, Grid, Image, Method, Rect, Resize, Rounding, Sample, SampleType, Sampling};

use crate::reference::{Rules, formula_methods, interpolates};
use crate::support::*;

fn any_rules(rng: &mut Rng, method: Method) -> Rules {
    let (grid, edge, rounding) = (pick(rng, Grid::ALL), pick(rng, Edge::ALL), pick(rng, Rounding::ALL));
    Rules {
        method,
        grid,
        edge,
        rounding,
        antialias: rng.u8(..4) > 0,
        antiring: false,
        cubic_a: pick(rng, &[-0.5, -0.75, -2.0, 0.0]),
        background: 0.2,
        leaves_picture: false,
    }
}

/// Each backend meets the reference, and in 8 bits they all give the same bytes.
pub fn check<T: Sample>(source: &Image<T>, size: [u32; 2], rules: Rules, backends: &[On]) {
    let (resize, exact) = (Resize::to(size[0], size[1]).sampling(rules.sampling()), rules.resize(source, size));
    let portable = PORTABLE.run(source, &resize);
    for on in backends {
        let result = on.run(source, &resize);
        assert_near(&result, &exact, tolerance::<T>(), (on, source, rules));
        assert!(T::TYPE != SampleType::U8 || result == portable, "{on:?} differs: {source:?} {size:?} {rules:?}");
    }
}

fn every_method_and_grid<T: Sample>(seed: u64) {
    let mut rng = Rng::with_seed(seed);
    for (index, method) in formula_methods().into_iter().enumerate() {
        // One channel count a method, so that the grids share their shaders.
        let channels = 1 + (index + seed as usize) % 4;
        for &grid in Grid::ALL {
            for sides in [1..30, 50..90] {
                let source = noise::<T>(&mut rng, [47, 31], channels);
                let rules = Rules { grid, ..any_rules(&mut rng, method) };
                // The tiny device sums a float spline one pixel at a time, which takes a minute for the larger size.
                let is_slow = method == Method::Spline && T::TYPE == SampleType::F32 && sides.start > 1;
                let backends = if is_slow { cpus_and_drivers() } else { everywhere() };
                check(&source, size(&mut rng, sides), rules, &backends);
            }
        }
    }
}

#[test]
fn bytes_meet_the_reference_everywhere() {
    every_method_and_grid::<u8>(1);
}

#[test]
fn words_meet_the_reference_everywhere() {
    every_method_and_grid::<u16>(2);
}

#[test]
fn floats_meet_the_reference_everywhere() {
    every_method_and_grid::<f32>(3);
}

#[test]
fn flat_stays_flat_where_weights_have_more_bits_than_usual() {
    for (method, from, to) in
        [(Method::Lanczos4, [6, 4], [2, 4]), (Method::Lanczos3, [5, 3], [1, 9]), (Method::Lanczos4, [8, 2], [1, 2])]
    {
        let flat = grey(from[0], &vec![100u8; (from[0] * from[1]) as usize]);
        check(&flat, to, Rules::new(method), &everywhere());
    }
}

#[test]
fn every_edge_holds_where_the_kernel_is_wider_than_the_picture() {
    let mut rng = Rng::with_seed(5);
    for &edge in Edge::ALL {
        for (from, to) in [([2, 3], [9, 7]), ([1, 1], [3, 2]), ([31, 17], [2, 3]), ([70, 90], [1, 2])] {
            let rules = Rules { edge, background: 0.2, ..Rules::new(Method::Lanczos3) };
            check(&noise::<u8>(&mut rng, from, 3), to, rules, &everywhere());
        }
    }
}

#[test]
fn steep_reductions_keep_their_precision() {
    let mut rng = Rng::with_seed(6);
    let backends = cpus_and_a_gpu(0);
    for (from, to) in [
        ([90_000, 2], [1, 1]),
        ([2, 90_000], [3, 2]),
        ([30_000, 3], [7, 2]),
        ([2500, 300], [1, 2]),
        ([600, 700], [19, 23]),
    ] {
        for grid in [Grid::HalfPixel, Grid::Asymmetric] {
            let rules = Rules { grid, ..any_rules(&mut rng, Method::Bicubic) };
            let mut extremes = noise::<u8>(&mut rng, from, 1);
            extremes.as_mut_slice().iter_mut().for_each(|sample| *sample = *sample / 128 * 255);
            check(&extremes, to, Rules { antialias: true, ..rules }, &backends);
            check(&noise::<u16>(&mut rng, from, 1), to, Rules { antialias: true, ..rules }, &backends);
        }
    }
}

#[test]
fn a_tall_enlargement_has_no_seams() {
    let mut rng = Rng::with_seed(10);
    check(&noise::<u8>(&mut rng, [3, 700], 3), [5, 2500], Rules::new(Method::Bicubic), &everywhere());
    check(&noise::<f32>(&mut rng, [9, 700], 1), [9, 1100], Rules::new(Method::Lanczos4), &everywhere());
}

#[test]
fn a_reduction_too_wide_for_the_cache_meets_the_reference_in_any_region() {
    let mut rng = Rng::with_seed(11);
    for edge in [Edge::Constant, Edge::Wrap] {
        let rules = Rules { edge, background: 0.2, ..Rules::new(Method::Bicubic) };
        check(&noise::<u8>(&mut rng, [1001, 1500], 3), [9, 19], rules, &cpus());
        let (floats, resize) = (noise::<f32>(&mut rng, [701, 2100], 1), Resize::to(5, 21).sampling(rules.sampling()));
        check(&floats, [5, 21], rules, &cpus());
        // Starting at an odd row changes which rows are made together.
        let region = Rect::new(1, 3, 3, 17);
        for on in cpus() {
            assert_eq!(
                on.run(&floats, &resize.clone().region(region)),
                cut(&on.run(&floats, &resize), region),
                "{on:?}"
            );
        }
    }
}

#[test]
fn values_worked_by_hand() {
    let square = grey(2, &[10.0f32, 20.0, 30.0, 40.0]);
    for on in everywhere() {
        let doubled = |sampling: Sampling| on.run(&square, &Resize::by(2.0).sampling(sampling)).into_vec();
        assert_eq!(
            doubled(Method::Nearest.into()),
            [[10.0, 10.0, 20.0, 20.0].repeat(2), [30.0, 30.0, 40.0, 40.0].repeat(2)].concat()
        );
        assert_eq!(doubled(Method::Bilinear.into())[..4], [10.0, 12.5, 17.5, 20.0]);
        assert_eq!(doubled(Sampling::new().cubic_a(-0.75))[1], 10.15625);
    }
}

#[test]
fn flat_stays_flat_and_the_same_size_is_the_identity() {
    let mut rng = Rng::with_seed(7);
    for (turn, method) in formula_methods().into_iter().enumerate() {
        for on in cpus_and_a_gpu(turn) {
            let ([width, height], to, level) = (size(&mut rng, 1..80), size(&mut rng, 1..80), rng.u8(..));
            let flat = Image::from_vec(vec![level; (width * height * 3) as usize], width, height, 3).unwrap();
            assert!(on.run(&flat, &Resize::to(to[0], to[1]).sampling(method)).as_slice().iter().all(|&it| it == level));
            let source = noise::<f32>(&mut rng, [width, height], 1);
            assert!(
                !interpolates(method) || on.run(&source, &Resize::by(1.0).sampling(method)) == source,
                "{on:?} {method}"
            );
        }
    }
}

#[test]
fn a_region_equals_its_cut_of_the_whole() {
    let mut rng = Rng::with_seed(8);
    for turn in 0..24 {
        let (method, to) =
            (pick(&mut rng, &[Method::Bicubic, Method::Spline, Method::Nearest]), size(&mut rng, 1..120));
        let resize = Resize::to(to[0], to[1]).sampling(any_rules(&mut rng, method).sampling());
        let (bytes, floats) = (noise::<u8>(&mut rng, [150, 61], 3), noise::<f32>(&mut rng, [150, 61], 1));
        let region = any_region(&mut rng, to);
        for on in cpus_and_a_gpu(turn) {
            let part = resize.clone().region(region);
            assert_eq!(on.run(&bytes, &part), cut(&on.run(&bytes, &resize), region), "{on:?} {part:?}");
            assert_eq!(on.run(&floats, &part), cut(&on.run(&floats, &resize), region), "{on:?} {part:?}");
        }
    }
}

#[test]
fn positions_do_not_drift_in_a_billion_pixels() {
    let source = grey(10_000, &[0u8, 200].repeat(5000));
    let resize = Resize::to(1_000_000_000, 1).region(Rect::new(999_800_000, 0, 3000, 1)).sampling(Method::Bilinear);
    let rules = Rules::new(Method::Bilinear);
    let exact: Vec<_> =
        (999_800_000..999_803_000).map(|x| rules.at(&source, [(f64::from(x) + 0.5) / 1e5 - 0.5, 0.0])[0]).collect();
    for on in everywhere() {
        assert_near(&on.run(&source, &resize), &exact, 0.6, on);
    }
}

#[test]
fn large_outputs_are_the_same_when_written_past_the_caches() {
    let mut rng = Rng::with_seed(9);
    let (bytes, alpha) = (noise::<u8>(&mut rng, [301, 200], 3), noise::<u16>(&mut rng, [301, 200], 4));
    let corner = Rect::new(1500, 2490, 1303, 110);
    for on in cpus() {
        for method in [Method::Nearest, Method::Bicubic] {
            let resize = Resize::to(2803, 2600).sampling(method);
            assert_eq!(cut(&on.run(&bytes, &resize), corner), on.run(&bytes, &resize.clone().region(corner)), "{on:?}");
            assert_eq!(cut(&on.run(&alpha, &resize), corner), on.run(&alpha, &resize.clone().region(corner)), "{on:?}");
        }
    }
}

#[test]
fn weights_that_are_too_many_to_hold_meet_the_reference_under_every_edge_rule() {
    let mut rng = Rng::with_seed(11);
    let column = grey(1, &Vec::from_iter((0..140_000).map(|y| (y / 700) as u8 + rng.u8(..50))));
    for (turn, &edge) in Edge::ALL.iter().enumerate() {
        let method = [Method::Bicubic, Method::Bilinear, Method::Lanczos3][turn % 3];
        check(
            &column,
            [1, 2],
            Rules { edge, ..Rules::new(method) },
            &[cpus(), Vec::from_iter(gpus().first().copied())].concat(),
        );
    }
}
