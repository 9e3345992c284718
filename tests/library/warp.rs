//! Warps against the reference and each other, single positions, and the comparison of methods.

use fastrand::Rng;
use wgpu_resample::{Edge, Error, Image, Method, Rect, Resampler, Resize, Rounding, Sample, Sampling, Warp, sample};

use crate::reference::{Rules, formula_methods, interpolates, warp_methods};
use crate::support::*;

/// The inverse of a matrix, at a scale and with a sign that mean nothing.
pub fn inverse(m: [[f64; 3]; 3]) -> [[f64; 3]; 3] {
    let minor = |r: usize, c: usize| {
        m[(r + 1) % 3][(c + 1) % 3] * m[(r + 2) % 3][(c + 2) % 3]
            - m[(r + 1) % 3][(c + 2) % 3] * m[(r + 2) % 3][(c + 1) % 3]
    };
    [0, 1, 2].map(|r| [0, 1, 2].map(|c| -minor(c, r)))
}

/// A warp that reads output pixel `(x, y)` through `back`, and those positions.
pub fn through(back: [[f64; 3]; 3], [width, height]: [u32; 2]) -> (Warp, Vec<[f64; 2]>) {
    let position = |i: u32| {
        let [u, v, w] = back.map(|row| row[0] * f64::from(i % width) + row[1] * f64::from(i / width) + row[2]);
        [u / w, v / w]
    };
    (Warp::perspective(inverse(back)).size(width, height), (0..width * height).map(position).collect())
}

/// Each sample lies between the exact values at positions within 1/2000 pixel, give or take the promise.
fn check<T: Sample>(source: &Image<T>, (warp, positions): &(Warp, Vec<[f64; 2]>), rules: Rules, backends: &[On]) {
    // An extreme may lie at either end, or on a pixel's centre between them.
    let near = |x: f64| [x - 5e-4, x.round().clamp(x - 5e-4, x + 5e-4), x, x + 5e-4];
    let around = |&[x, y]: &[f64; 2]| {
        near(x).into_iter().flat_map(|x| near(y).map(|y| rules.at(source, [x, y]))).collect::<Vec<_>>()
    };
    let exact: Vec<_> = positions.iter().map(around).collect();
    let full = if T::TYPE.bytes() == 4 { f64::INFINITY } else { T::TYPE.full_scale().into() };
    for on in backends {
        let result = on.run(source, &warp.clone().sampling(Rules { antialias: false, ..rules }.sampling()));
        for (index, ours) in values(&result).into_iter().enumerate() {
            let near = exact[index / source.channels()].iter().map(|pixel| pixel[index % source.channels()]);
            let near = near.map(|value| if full.is_finite() { value.clamp(0.0, full) } else { value });
            let (low, high) = near.fold((f64::MAX, f64::MIN), |(low, high), value| (low.min(value), high.max(value)));
            let margin = tolerance::<T>();
            assert!(
                (low - margin..=high + margin).contains(&ours),
                "sample {index} is {ours}, not {low} to {high}: {on:?} {rules:?} {source:?}"
            );
        }
    }
}

#[test]
fn every_method_and_edge_meets_the_reference() {
    let (mut rng, mut turn) = (Rng::with_seed(1), 0);
    for method in warp_methods() {
        for &edge in Edge::ALL {
            turn += 1;
            let mut jitter = |size: f64| (rng.f64() * 2.0 - 1.0) * size;
            let slope = if turn % 2 == 0 { 4e-3 } else { 0.0 };
            let back =
                [[1.3, jitter(0.5), jitter(9.0)], [jitter(0.5), 1.4, jitter(9.0)], [jitter(slope), jitter(slope), 1.0]];
            let (case, channels, backends) = (through(back, [37, 29]), 1 + turn % 4, cpus_and_a_gpu(turn));
            let rules = Rules { edge, background: 0.2, ..Rules::new(method) };
            match turn / 3 % 3 {
                0 => check(&noise::<u8>(&mut rng, [41, 35], channels), &case, rules, &backends),
                1 => check(&noise::<u16>(&mut rng, [41, 35], channels), &case, rules, &backends),
                _ => check(&noise::<f32>(&mut rng, [41, 35], channels), &case, rules, &backends),
            }
        }
    }
}

/// Nearest, and bilinear on bytes, take cells of many pixels at once. Their sums are exact, so not a level may differ.
#[test]
fn cells_inside_at_the_edge_and_outside_give_what_the_plain_loops_give() {
    fn compare<T: Sample>(rng: &mut Rng, turn: usize, method: Method) {
        let (from, to) = (size(rng, 40..160), [rng.u32(60..150), rng.u32(9..20)]);
        let source = noise::<T>(rng, from, 1 + turn % 4);
        let mut jitter = |size: f64| (rng.f64() * 2.0 - 1.0) * size;
        let ((sin, cos), slope) = (jitter(3.2).sin_cos(), if turn % 3 == 1 { 0.012 } else { 0.0 });
        let mut back = [[cos, -sin, 60.0 - 50.0 * cos], [sin, cos, 60.0 - 50.0 * sin], [jitter(slope), 0.0, 1.0]];
        if turn.is_multiple_of(5) {
            // Halves, so that ties must be broken.
            back[..2].as_flattened_mut().iter_mut().for_each(|it| *it = (*it * 2.0).round() / 2.0);
        }
        let mut case = through(back, to);
        let mut map = Vec::from_iter(case.1.as_flattened().iter().map(|&it| it as f32));
        if turn % 3 == 2 {
            case.1 = map.chunks(2).map(|pair| [pair[0].into(), pair[1].into()]).collect();
            case.0 = Warp::map(Image::from_vec(map.clone(), to[0], to[1], 2).unwrap());
        }
        let (edge, rounding) = (pick(rng, Edge::ALL), pick(rng, Rounding::ALL));
        let rules = Rules { edge, rounding, background: 0.2, antialias: false, ..Rules::new(method) };
        check(&source, &case, rules, gpus().get(turn % 2).copied().as_slice());
        for hole in [f32::NAN, -f32::NAN, f32::INFINITY, -1e30] {
            let at = rng.usize(..map.len());
            map[at] = hole;
        }
        for warp in [case.0, Warp::map(Image::from_vec(map, to[0], to[1], 2).unwrap())] {
            let warp = warp.sampling(rules.sampling());
            // Dividing by the weight that is kept is not exact.
            let margin = f64::from(edge == Edge::Renormalize && method == Method::Bilinear);
            let plain = values(&SCALAR.run(&source, &warp));
            cpus().iter().for_each(|on| assert_near(&on.run(&source, &warp), &plain, margin, (on, turn, rules)));
        }
    }
    let rng = &mut Rng::with_seed(7);
    for turn in 0..30 {
        compare::<u8>(rng, turn, Method::Bilinear);
        if turn < 24 { compare::<u8>(rng, turn, Method::Nearest) } else { compare::<f32>(rng, turn, Method::Nearest) }
    }
}

#[test]
fn positions_stay_precise_far_out_and_across_a_horizon() {
    let mut rng = Rng::with_seed(2);
    let far = through([[1.0007, 0.0, 299_000.37], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]], [300, 2]);
    check(&noise::<u8>(&mut rng, [300_000, 2], 1), &far, Rules::new(Method::Bilinear), &everywhere());
    let horizon = through([[1.0, 0.1, 3.0], [0.0, 1.0, 2.0], [0.0013, -0.05, 1.01]], [40, 40]);
    check(
        &noise::<u8>(&mut rng, [20, 20], 1),
        &horizon,
        Rules { edge: Edge::Reflect, ..Rules::new(Method::Bilinear) },
        &everywhere(),
    );
}

#[test]
fn a_map_gives_positions_and_nan_gives_the_background() {
    let mut rng = Rng::with_seed(3);
    let (source, mut map) = (noise::<u8>(&mut rng, [50, 40], 3), noise::<f32>(&mut rng, [19, 11], 2));
    map.as_mut_slice().iter_mut().for_each(|position| *position = *position * 60.0 - 5.0);
    let positions = values(&map).chunks(2).map(|pair| [pair[0], pair[1]]).collect();
    check(
        &source,
        &(Warp::map(map), positions),
        Rules { edge: Edge::Constant, ..Rules::new(Method::Bicubic) },
        &everywhere(),
    );
    let holes = Warp::map(Image::from_vec(vec![f32::NAN, 1.0, 1.0, f32::INFINITY, 1e30, -1e30], 3, 1, 2).unwrap());
    for on in everywhere() {
        let result = on.run(&source, &holes.clone().sampling(Sampling::new().edge(Edge::Clamp).background([1.0; 4])));
        assert_eq!(result.as_slice(), [&[255; 6], &source.as_slice()[147..150]].concat(), "{on:?}");
    }
}

#[test]
fn right_angles_and_whole_shifts_copy_pixels() {
    let source = grey(3, &[1.5f32, 2.0, f32::NAN, 4.0, 5.0, 6.0]);
    let bits =
        |samples: &[f32]| samples.iter().map(|it| if it.is_nan() { 0 } else { it.to_bits() + 1 }).collect::<Vec<_>>();
    for (turn, method) in warp_methods().filter(|&method| interpolates(method)).enumerate() {
        for on in cpus_and_a_gpu(turn) {
            let warped = |warp: Warp| bits(on.run(&source, &warp.sampling(method)).as_slice());
            assert_eq!(warped(Warp::rotation(-270.0)), bits(&[f32::NAN, 6.0, 2.0, 5.0, 1.5, 4.0]), "{on:?} {method}");
            assert_eq!(
                warped(Warp::affine([[1.0, 0.0, 1.0], [0.0, 1.0, -1.0]])),
                bits(&[0.0, 4.0, 5.0, 0.0, 0.0, 0.0])
            );
        }
    }
}

#[test]
fn nearest_breaks_ties_as_told() {
    let source = grey(200, &Vec::from_iter(0..200u8));
    for &rounding in Rounding::ALL {
        let rules = Rules { rounding, ..Rules::new(Method::Nearest) };
        let exact: Vec<_> = (0..200).map(|x| rules.at(&source, [f64::from(x) + 2.5, 0.0])[0]).collect();
        for on in everywhere() {
            assert_near(
                &on.run(&source, &Warp::affine([[1.0, 0.0, -2.5], [0.0, 1.0, 0.0]]).sampling(rules.sampling())),
                &exact,
                0.0,
                on,
            );
        }
    }
}

#[test]
fn a_rotated_picture_has_smooth_edges_and_no_dark_fringe() {
    let white = Image::from_vec(vec![255u8; 60 * 40 * 4], 60, 40, 4).unwrap();
    for on in everywhere() {
        let turned = on.run(&white, &Warp::rotation(30.0).sampling(Sampling::from(Method::Bilinear).linear(true)));
        assert_eq!((turned.width(), turned.height()), (72, 65));
        assert!(turned.as_slice().chunks(4).all(|pixel| pixel[3] == 0 || pixel[..3] == [255; 3]), "{on:?}");
        assert!(turned.as_slice().chunks(4).filter(|pixel| (1..255).contains(&pixel[3])).count() > 100);
    }
}

#[test]
fn shrinking_is_antialiased_alike_on_both_backends() {
    let board = grey(120, &Vec::from_iter((0..120 * 120).map(|i| ((i + i / 120) % 2 * 255) as u8)));
    let source = noise::<f32>(&mut Rng::with_seed(4), [60, 60], 3);
    let shrink = Warp::affine([[0.29, 0.03, 0.0], [-0.03, 0.29, 0.0]]).size(20, 20);
    let ground = Warp::perspective([[1.0, 0.2, 0.0], [0.0, 1.0, 0.0], [0.0, 0.04, 1.0]]).size(40, 30);
    for on in cpus_and_drivers() {
        assert_near(
            &on.run(&board, &shrink.clone().sampling(Sampling::new().edge(Edge::Wrap))),
            &[127.5; 400],
            4.0,
            on,
        );
        // Along the axes a warp's widened kernel is a resize's.
        let third = Warp::affine([[1.0 / 3.0, 0.0, -1.0 / 3.0], [0.0, 1.0, 0.0]])
            .size(20, 60)
            .sampling(Sampling::new().edge(Edge::Clamp));
        assert_near(&on.run(&source, &third), &values(&on.run(&source, &Resize::to(20, 60))), 1e-3, on);
        for edge in [Edge::Reflect, Edge::Renormalize] {
            let ground = ground.clone().sampling(Sampling::new().edge(edge));
            assert_near(&on.run(&source, &ground), &values(&PORTABLE.run(&source, &ground)), 1e-3, (on, edge));
        }
    }
}

#[test]
fn detail_near_a_horizon_averages_out_in_any_region() {
    let board = grey(64, &Vec::from_iter((0..64 * 64).map(|i| ((i + i / 64) % 2 * 255) as u8)));
    let stripes = grey(63, &Vec::from_iter((0..63 * 63).map(|i| if i % 7 < 3 { 255u8 } else { 0 })));
    // The horizon is row 50, and these rows shrink the picture 25 to 2,500 times.
    let (ground, far) =
        (Warp::perspective([[1.0, 1.6, 0.0], [0.0, 1.0, 0.0], [0.0, 0.02, 1.0]]).size(60, 70), Rect::new(3, 44, 41, 6));
    let ground = ground.sampling(Sampling::new().edge(Edge::Wrap));
    for on in cpus_and_drivers() {
        assert_near(&on.run(&board, &ground.clone().region(far)), &[127.5; 246], 1.0, on);
        let part = on.run(&stripes, &ground.clone().region(far));
        assert_near(&part, &[255.0 * 3.0 / 7.0; 246], 20.0, on);
        assert_near(&part, &values(&PORTABLE.run(&stripes, &ground.clone().region(far))), 1.0, on);
        assert_eq!(part, cut(&on.run(&stripes, &ground), far), "{on:?}");
    }
}

#[test]
fn a_region_equals_its_cut_of_the_whole() {
    let mut rng = Rng::with_seed(5);
    let source = noise::<f32>(&mut rng, [70, 50], 1);
    for warp in [
        Warp::rotation(17.0).size(90, 60),
        Warp::perspective([[1.1, 0.2, 0.0], [0.0, 1.2, 3.0], [0.001, 0.004, 1.0]]).size(90, 60),
    ] {
        for on in everywhere() {
            let region = any_region(&mut rng, [90, 60]);
            assert_eq!(on.run(&source, &warp.clone().region(region)), cut(&on.run(&source, &warp), region), "{on:?}");
        }
    }
}

#[test]
fn bad_warps_are_refused_with_the_cause() {
    let source = grey(2, &[0u8; 4]);
    for (warp, naming) in [
        (Warp::affine([[1.0, 2.0, 0.0], [2.0, 4.0, 0.0]]), "singular"),
        (Warp::affine([[f64::NAN, 0.0, 0.0], [0.0, 1.0, 0.0]]), "finite"),
        (Warp::rotation(f64::INFINITY), "degrees inf"),
        (Warp::rotation(5.0).sampling(Method::Spline), "spline"),
        (Warp::rotation(5.0).sampling(Method::Area), "area"),
        (Warp::map(Image::new(2, 2, 3).unwrap()), "3 channels"),
        (Warp::map(Image::new(2, 2, 2).unwrap()).size(3, 3), "3x3"),
    ] {
        let error = wgpu_resample::resample(&source, &warp).unwrap_err();
        assert!(matches!(error, Error::InvalidValue { .. }) && error.to_string().contains(naming), "{error}");
    }
}

#[test]
fn a_sample_is_the_exact_value() {
    let mut rng = Rng::with_seed(6);
    let source = noise::<u16>(&mut rng, [9, 7], 3);
    for method in formula_methods().into_iter().filter(|&method| method != Method::Spline) {
        for &edge in Edge::ALL {
            let (rules, [x, y]) =
                (Rules { edge, background: 0.2, ..Rules::new(method) }, [(); 2].map(|()| rng.f64() * 14.0 - 3.0));
            for (ours, exact) in
                sample(&source, x, y, rules.sampling()).unwrap().into_iter().zip(rules.at(&source, [x, y]))
            {
                assert!((ours - exact).abs() < 1e-4, "{ours} is not {exact} at {x},{y}: {rules:?}");
            }
        }
    }
    let parabola = sample(&grey(4, &[0u8, 1, 4, 9]), 1.5, 0.0, Method::Spline).unwrap();
    assert!((parabola[0] - 2.25).abs() < 1e-12);
    let white_and_clear = Image::from_vec(vec![255u8, 255, 0, 0], 2, 1, 2).unwrap();
    let in_light = Sampling::from(Method::Bilinear).alpha(wgpu_resample::Alpha::Premultiplied).linear(true);
    assert!(sample(&white_and_clear, 0.5, 0.0, in_light).unwrap().iter().all(|value| (value - 127.5).abs() < 1e-9));
    assert!(sample(&source, f64::NAN, 0.0, Method::Bicubic).is_err());
}

#[test]
fn comparison_scores_every_method() {
    let waves = grey(
        50,
        &Vec::from_iter((0..50 * 43).map(|i| (127.0 + 100.0 * (f64::from(i % 50 + i / 50) / 5.0).sin()) as u8)),
    );
    let comparison = Resampler::new().compare(&waves, 3.0, Sampling::new()).unwrap();
    let score = |method| *comparison.scores().iter().find(|score| score.method == method).unwrap();
    let restored = Rules::new(Method::Bicubic).resize(comparison.reduced(), [50, 43]);
    let square_error: f64 = restored.iter().zip(values(&waves)).map(|(a, b)| (a.round() - b).powi(2)).sum();
    assert!((score(Method::Bicubic).psnr - 10.0 * (255.0 * 255.0 * 2150.0 / square_error).log10()).abs() < 0.05);
    assert!(score(Method::Nearest).ssim < score(Method::Bicubic).ssim && score(Method::Bicubic).ssim < 1.0);
    let dot = Resampler::new().compare(&grey(1, &[9u8]), 4.0, Sampling::new()).unwrap();
    assert_eq!(dot.scores().len(), Method::ALL.len());
    assert!(dot.scores().iter().all(|score| score.psnr == f64::INFINITY && score.ssim == 1.0));
}
