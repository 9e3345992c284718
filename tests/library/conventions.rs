//! Presets, framing, alpha, linear light, depth and NaN.

use fastrand::Rng;
use wgpu_resample::{Alpha, Edge, Fit, Image, Like, Method, Operation, Rect, Resize, Sampling, resample};

use crate::reference::{Rules, formula_methods, interpolates, to_linear, to_srgb};
use crate::support::*;

#[test]
fn presets_are_their_libraries_conventions() {
    let source = noise::<f32>(&mut Rng::with_seed(1), [23, 17], 3);
    let like_opencv = Rules { cubic_a: -0.75, antialias: false, ..Rules::new(Method::Bicubic) };
    let like_pillow = Rules { edge: Edge::Renormalize, ..Rules::new(Method::Bicubic) };
    for on in everywhere() {
        for (like, rules) in [(Like::OpenCv, like_opencv), (Like::PyTorch, like_opencv), (Like::Pillow, like_pillow)] {
            assert_near(
                &on.run(&source, &Resize::to(9, 40).sampling(like)),
                &rules.resize(&source, [9, 40]),
                4e-6,
                (on, like),
            );
        }
        let row = grey(5, &[0.0f32, 10.0, 20.0, 30.0, 80.0]);
        let to = |width, height, like, method| {
            on.run(&row, &Resize::to(width, height).sampling(Sampling::from(method).like(like)))
        };
        assert_eq!(to(3, 1, Like::OpenCv, Method::Nearest).as_slice(), [0.0, 10.0, 30.0]);
        assert_eq!(to(3, 1, Like::Pillow, Method::Nearest).as_slice(), [0.0, 20.0, 80.0]);
        assert_near(&to(2, 1, Like::OpenCv, Method::Area), &[8.0, 48.0], 1e-4, on);
        assert_near(&to(2, 2, Like::OpenCv, Method::Area), &[6.0, 28.0, 6.0, 28.0], 1e-4, on);
        assert_near(&to(2, 1, Like::Pillow, Method::Area), &[10.0, 55.0], 1e-4, on);
        assert_near(&to(2, 1, Like::PyTorch, Method::Area), &[10.0, 130.0 / 3.0], 1e-4, on);
    }
}

/// Pixel 9 of 18 lies exactly on pixel 7 of 14, and OpenCV's rounding error falls just short.
#[test]
fn nearest_like_opencv_takes_its_very_pixel_unless_the_positions_are_asked_for() {
    let (row, like) = (grey(14, &Vec::from_iter(0..14u8)), Sampling::from(Method::Nearest).like(Like::OpenCv));
    let (resize, tie) = (Resize::to(18, 1).sampling(like.clone()), wgpu_resample::Rect::new(9, 0, 1, 1));
    for on in everywhere() {
        let at_tie = |resize: Resize| on.run(&row, &resize.region(tie)).as_slice()[0];
        assert_eq!((at_tie(resize.clone()), on.run(&row, &resize).as_slice()[9]), (6, 6), "{on:?}");
        assert_eq!(at_tie(resize.clone().crop(0.0, 0.0, 14.0, 1.0)), 7);
        assert_eq!(at_tie(resize.clone().sampling(like.clone().grid(wgpu_resample::Grid::Asymmetric))), 7);
        assert_eq!(on.run(&row, &Resize::by(1.01).sampling(like.clone())), row);
    }
}

#[test]
fn an_option_overrides_the_preset_in_either_order() {
    let source = noise::<u8>(&mut Rng::with_seed(2), [9, 9], 1);
    let plain = PORTABLE.run(&source, &Resize::by(3.0));
    for sampling in [Sampling::new().cubic_a(-0.5).like(Like::OpenCv), Sampling::from(Like::OpenCv).cubic_a(-0.5)] {
        assert_eq!(PORTABLE.run(&source, &Resize::by(3.0).sampling(sampling)), plain);
    }
}

#[test]
fn sizes_follow_each_rule() {
    assert_eq!(Resize::by(0.7).output_size(45, 5).unwrap(), (32, 4));
    assert_eq!(Resize::by(0.7).sampling(Like::OpenCv).output_size(45, 5).unwrap(), (31, 4));
    assert_eq!(Resize::by(0.7).sampling(Like::PyTorch).output_size(45, 5).unwrap(), (31, 3));
    assert_eq!(Resize::by(1e-300).output_size(45, 5).unwrap(), (1, 1));
    assert_eq!(Resize::to_width(100).output_size(2000, 4).unwrap(), (100, 1));
    assert_eq!(Resize::to_height(50).crop(0.0, 0.0, 7.5, 5.0).output_size(30, 20).unwrap(), (75, 50));
}

#[test]
fn crop_and_cover_read_between_pixels() {
    let source = noise::<f32>(&mut Rng::with_seed(3), [20, 11], 1);
    let exact = |left: f64, top: f64, step: f64| {
        let at = |index: u32, start: f64| start + (f64::from(index) + 0.5) * step - 0.5;
        (0..22 * 22)
            .map(|i| Rules::new(Method::Bicubic).at(&source, [at(i % 22, left), at(i / 22, top)])[0])
            .collect::<Vec<_>>()
    };
    for on in everywhere() {
        assert_near(&on.run(&source, &Resize::by(4.0).crop(3.3, 0.25, 5.5, 5.5)), &exact(3.3, 0.25, 0.25), 4e-6, on);
        assert_near(&on.run(&source, &Resize::to(22, 22).fit(Fit::Cover)), &exact(4.5, 0.0, 0.5), 4e-6, on);
    }
}

#[test]
fn an_area_of_no_width_between_two_pixels_is_their_mean() {
    let sampling = Sampling::from(Method::Area).grid(wgpu_resample::Grid::AlignCorners);
    let between = Resize::to(3, 1).crop(0.5, 0.0, 1.0, 1.0).sampling(sampling);
    assert_eq!(PORTABLE.run(&grey(2, &[10u8, 30]), &between).as_slice(), [20; 3]);
}

#[test]
fn contain_pads_under_every_edge_rule() {
    let mut rng = Rng::with_seed(4);
    let cases = [
        ([6, 2], Rect::new(0, 10, 30, 10)),
        ([200, 600], Rect::new(10, 0, 10, 30)),
        ([600, 200], Rect::new(0, 10, 30, 10)),
    ];
    for (turn, &edge) in Edge::ALL.iter().enumerate() {
        for ((from, placed), method) in
            cases.into_iter().flat_map(|case| [(case, Method::Bicubic), (case, Method::Nearest)])
        {
            let source = noise::<u8>(&mut rng, from, 3);
            let sampling = Sampling::from(method).edge(edge).background([1.0, 0.0, 0.2, 1.0]);
            for on in cpus_and_a_gpu(turn) {
                let padded = on.run(&source, &Resize::to(30, 30).fit(Fit::Contain).sampling(sampling.clone()));
                let picture = on.run(&source, &Resize::to(placed.width, placed.height).sampling(sampling.clone()));
                assert_eq!(cut(&padded, placed), picture, "{on:?} {edge}");
                for (x, y) in [(0, 0), (2 * placed.x, 2 * placed.y)] {
                    assert_eq!(
                        cut(&padded, Rect { x, y, ..placed }).as_slice(),
                        [255, 0, 51].repeat(300),
                        "{on:?} {edge}"
                    );
                }
            }
        }
    }
}

#[test]
fn straight_alpha_weights_colour() {
    let mut rng = Rng::with_seed(5);
    for (channels, to) in [(4, [50, 41]), (2, [50, 41]), (4, [9, 7])] {
        let mut source = noise::<u8>(&mut rng, [21, 19], channels);
        source
            .as_mut_slice()
            .chunks_mut(channels)
            .for_each(|pixel| pixel[channels - 1] = pixel[channels - 1] / 2 + 100);
        let weighted = values(&source)
            .chunks(channels)
            .flat_map(|pixel| {
                (0..channels).map(|i| (pixel[i] * if i + 1 < channels { pixel[channels - 1] } else { 1.0 }) as f32)
            })
            .collect();
        let mut exact = Rules::new(Method::Bicubic).resize(&Image::from_vec(weighted, 21, 19, channels).unwrap(), to);
        exact.chunks_mut(channels).for_each(|pixel| (0..channels - 1).for_each(|i| pixel[i] /= pixel[channels - 1]));
        for on in everywhere() {
            assert_near(&on.run(&source, &Resize::to(to[0], to[1])), &exact, 0.6, on);
        }
    }
}

#[test]
fn hidden_colour_bleeds_only_when_alpha_is_not_straight() {
    let source = Image::from_vec(vec![255u8, 255, 0, 0], 2, 1, 2).unwrap();
    for on in everywhere() {
        let widened = |alpha| {
            on.run(&source, &Resize::to(4, 1).sampling(Sampling::from(Method::Bilinear).alpha(alpha))).into_vec()
        };
        assert_eq!(widened(Alpha::Straight), [255, 255, 255, 191, 255, 64, 0, 0]);
        assert_eq!(widened(Alpha::Premultiplied), [255, 255, 191, 191, 64, 64, 0, 0]);
    }
}

#[test]
fn premultiplied_colour_in_linear_light_never_exceeds_its_alpha() {
    let white_and_clear = Image::from_vec(vec![255u8, 255, 0, 0], 2, 1, 2).unwrap();
    let sampling = Sampling::from(Method::Area).alpha(Alpha::Premultiplied).linear(true);
    for on in everywhere() {
        assert_near(&on.run(&white_and_clear, &Resize::to(1, 1).sampling(sampling.clone())), &[127.5; 2], 0.6, on);
    }
}

#[test]
fn linear_light_is_exact_and_leaves_unchanged_pixels_alone() {
    let linear = || Sampling::new().linear(true);
    let source = noise::<u16>(&mut Rng::with_seed(6), [40, 30], 3);
    let light = values(&source).iter().map(|value| to_linear(value / 65535.0) as f32).collect();
    let light = Image::from_vec(light, 40, 30, 3).unwrap();
    let (bytes, words) = (grey(256, &Vec::from_iter(0..=u8::MAX)), grey(256, &Vec::from_iter(0..=u16::MAX)));
    let floats = grey(7, &[-0.5f32, 0.0, 0.002, 0.04, 0.5, 1.0, 3.0]);
    for on in cpus_and_drivers() {
        for to in [[70, 45], [13, 11]] {
            let exact: Vec<_> =
                Rules::new(Method::Bicubic).resize(&light, to).iter().map(|&it| to_srgb(it) * 65535.0).collect();
            assert_near(&on.run(&source, &Resize::to(to[0], to[1]).sampling(linear())), &exact, 1.0, on);
        }
        let same = Resize::by(1.0).sampling(linear());
        assert_eq!((on.run(&bytes, &same), on.run(&words, &same)), (bytes.clone(), words.clone()), "{on:?}");
        assert_near(&on.run(&floats, &same), &values(&floats), 3.0 * 4e-6, on);
    }
}

#[test]
fn sample_types_convert_by_full_scale() {
    let (bytes, floats) = (grey(3, &[0u8, 51, 255]), grey(4, &[-1.0f32, 0.5, 0.2, 7.0]));
    for on in everywhere() {
        for method in [Method::Nearest, Method::Bicubic] {
            let same = Resize::by(1.0).sampling(method);
            assert_eq!(on.convert::<_, u16>(&bytes, &same).as_slice(), [0, 13107, 65535]);
            assert_near(&on.convert::<_, f32>(&bytes, &same), &[0.0, 0.2, 1.0], 2e-7, on);
            assert_eq!(on.convert::<_, u8>(&floats, &same).as_slice(), [0, 128, 51, 255]);
        }
    }
}

#[test]
fn a_nan_reaches_only_the_pixels_that_weigh_it() {
    let mut samples = [1.0f32; 81];
    samples[40] = f32::NAN;
    let source = grey(9, &samples);
    for (turn, method) in formula_methods().into_iter().enumerate().filter(|(_, method)| interpolates(*method)) {
        for on in cpus_and_a_gpu(turn) {
            // By their bits, and no other pixel may have changed.
            let nans = |resize: Resize| {
                let (nans, others): (Vec<f32>, Vec<f32>) =
                    on.run(&source, &resize).as_slice().iter().partition(|it| it.to_bits() << 1 > 0xff << 24);
                assert!(others.iter().all(|it| (it - 1.0).abs() < 4e-6), "{on:?} {method}");
                nans.len()
            };
            assert_eq!(nans(Resize::by(1.0).sampling(method)), 1, "{on:?} {method}");
            // A third of the size reads at 1, 4 and 7, and a kernel three times as wide is zero at 3 and 6 away.
            assert_eq!(nans(Resize::to(3, 3).sampling(method)), 1, "{on:?} {method}");
        }
    }
}

#[test]
fn outside_grows_the_box_and_a_scale_can_be_capped_at_one() {
    let size = |resize: Resize| wgpu_resample::Operation::output_size(&resize, 60, 40).unwrap();
    let capped = |width, height, fit| Resize::to(width, height).fit(fit).enlarge(false);
    // Half a pixel more than the box still has to shrink.
    let (flat, barely) = (Image::from_vec(vec![9u8; 900], 30, 30, 1).unwrap(), capped(10, 20, Fit::Contain));
    assert_eq!(resample(&flat, &barely.crop(0.0, 0.0, 10.5, 21.0)).unwrap().as_slice(), [9; 200]);
    assert_eq!(
        [size(Resize::to(30, 30).fit(Fit::Outside)), size(Resize::to(90, 10).fit(Fit::Outside))],
        [(45, 30), (90, 60)]
    );
    let fits = [Fit::Stretch, Fit::Inside, Fit::Outside, Fit::Cover, Fit::Contain];
    assert_eq!(fits.map(|fit| size(capped(100, 20, fit))), [(60, 20), (30, 20), (60, 40), (60, 20), (100, 20)]);
    assert_eq!(fits.map(|fit| size(capped(100, 90, fit))), [(60, 40), (60, 40), (60, 40), (60, 40), (100, 90)]);
    assert_eq!(
        [Resize::by_xy(3.0, 0.5), Resize::to_height(99), Resize::thumbnail(30, 99)].map(|it| size(it.enlarge(false))),
        [(60, 20), (60, 40), (30, 20)]
    );
    let row = grey(5, &[10u8, 20, 30, 40, 50]);
    assert_eq!(PORTABLE.run(&row, &capped(2, 9, Fit::Cover)).as_slice(), [20, 30]);
    assert_eq!(PORTABLE.run(&row, &capped(8, 1, Fit::Contain)).as_slice(), [0, 10, 20, 30, 40, 50, 0, 0]);
}
