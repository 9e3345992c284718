//! `Method::Neural`: its definition, its properties and what it gains. The random jobs hold every executor to the plain loops.

use fastrand::Rng;
use wgpu_resample::gpu::GpuImage;
use wgpu_resample::{
    Alpha, Edge, Fit, Image, Method, Mipmaps, PixelFormat, Rect, Resampler, Resize, SampleType, Sampling, Warp,
    resample, sample, wgpu,
};

use crate::on_device::{READ_WRITE, Route, assert_refused, recorded, recorder, run, texture, texture_of};
use crate::support::*;

fn neural() -> Sampling {
    Method::Neural.into()
}

fn scaled(source: &Image<u8>, factor: f64, sampling: impl Into<Sampling>) -> Image<u8> {
    fastest_cpu(2).run(source, &Resize::by(factor).sampling(sampling))
}

#[test]
fn it_doubles_once_or_twice_and_lanczos_does_the_rest() {
    let source = noise::<u8>(&mut Rng::with_seed(1), [10, 8], 1);
    for &edge in Edge::ALL {
        let (plain, rest) = (neural().edge(edge).background([0.4; 4]), |it: &Sampling| {
            it.clone().method(Method::Lanczos3).antiring(true)
        });
        let (denoise, rest) = (plain.clone().denoise(true), rest(&plain));
        let once = scaled(&source, 2.0, denoise.clone());
        let twice = scaled(&once, 2.0, plain.clone());
        assert_ne!(once, scaled(&source, 2.0, plain));
        for (factor, from, left) in
            [(0.5, &source, 0.5), (1.0, &source, 1.0), (1.5, &once, 0.75), (2.5, &twice, 0.625), (9.0, &twice, 2.25)]
        {
            assert_eq!(scaled(&source, factor, denoise.clone()), scaled(from, left, rest.clone()), "{edge} {factor}");
        }
        // The smaller factor decides.
        let stretched =
            |source, [x, y]: [f64; 2], sampling| fastest_cpu(1).run(source, &Resize::by_xy(x, y).sampling(sampling));
        assert_eq!(stretched(&source, [6.0, 2.0], denoise.clone()), stretched(&once, [3.0, 1.0], rest.clone()));
        assert_eq!(stretched(&source, [1.0, 6.0], denoise), stretched(&source, [1.0, 6.0], rest));
    }
}

#[test]
fn the_network_reads_past_the_picture_by_the_edge_rule() {
    let source = noise::<u8>(&mut Rng::with_seed(2), [7, 5], 1);
    for edge in [Edge::Clamp, Edge::Reflect, Edge::Wrap, Edge::Constant] {
        let sampling = neural().edge(edge).background([0.4; 4]);
        let shift = Warp::affine([[1.0, 0.0, 9.0], [0.0, 1.0, 9.0]]).size(25, 23);
        let extended = PORTABLE.run(&source, &shift.sampling(sampling.clone().method(Method::Nearest)));
        assert_eq!(
            scaled(&source, 2.0, sampling),
            cut(&scaled(&extended, 2.0, neural()), Rect::new(18, 18, 14, 10)),
            "{edge}"
        );
    }
}

/// Black and white noise drives the activations furthest.
#[test]
fn every_executor_has_the_same_bytes_at_the_extremes() {
    let mut rng = Rng::with_seed(3);
    let source = grey(24, &Vec::from_iter((0..24 * 10).map(|_| 255 * u8::from(rng.bool()))));
    for denoise in [false, true] {
        let resize = Resize::by(2.0).sampling(neural().denoise(denoise));
        let expected = SCALAR.run(&source, &resize);
        everywhere().into_iter().for_each(|on| assert_eq!(on.run(&source, &resize), expected, "{on:?}"));
    }
}

/// The doubled picture has more than one block along an axis, and a region moves their grid.
#[test]
fn blocks_and_tiles_leave_no_seams() {
    let mut rng = Rng::with_seed(4);
    for (turn, (size, edge)) in [([260, 2], Edge::Wrap), ([2, 140], Edge::Reflect)].into_iter().enumerate() {
        let (source, resize) = (noise::<u8>(&mut rng, size, 1), Resize::by(4.0).sampling(neural().edge(edge)));
        let whole = fastest_cpu(3).run(&source, &resize);
        let end = Rect::new(
            whole.width().saturating_sub(201),
            whole.height().saturating_sub(401),
            whole.width().min(201),
            whole.height().min(401),
        );
        assert_eq!(fastest_cpu(1).run(&source, &resize.clone().region(end)), cut(&whole, end));
        if !is_cpu_only() {
            assert_eq!([On::Gpu("roomy", &ROOMY), On::Gpu("tiny", &TINY)][turn].run(&source, &resize), whole);
            assert_eq!(recorded::<u8, u8>(Route::BUFFERS, &source, &resize), whole);
        }
    }
}

#[test]
fn flat_stays_flat_and_floats_may_have_any_range() {
    let picture = noise::<f32>(&mut Rng::with_seed(5), [6, 5], 1);
    let heights = grey(6, &Vec::from_iter(picture.as_slice().iter().map(|value| 4096.0 * value - 1000.0)));
    let resize = Resize::by(3.0).sampling(neural());
    let expected = Vec::from_iter(values(&SCALAR.run(&picture, &resize)).iter().map(|value| 4096.0 * value - 1000.0));
    for on in cpus_and_a_gpu(0) {
        assert_eq!(on.run(&grey(2, &[201u8; 4]), &resize).as_slice(), [201; 36], "{on:?}");
        assert_eq!(on.run(&grey(2, &[54_321u16; 4]), &resize).as_slice(), [54_321; 36], "{on:?}");
        assert_near(&on.run(&heights, &resize), &expected, 4096.0 * 4e-6, on);
    }
}

#[test]
fn a_nan_spreads_as_far_as_the_network_reads() {
    let mut samples = [1.0f32; 30];
    samples[0] = f32::NAN;
    for on in cpus_and_a_gpu(0) {
        let result = on.run(&grey(30, &samples), &Resize::by(2.0).sampling(neural()));
        let (near, far) = result.as_slice()[..60].split_at(20);
        assert!(near.iter().all(|it| it.is_nan()) && far == [1.0; 40], "{on:?}: {near:?} {far:?}");
    }
}

#[test]
fn each_of_many_channels_is_doubled_with_its_alpha_and_padded_with_its_background() {
    let format = PixelFormat::new(SampleType::U8, 5).with_alpha(1, Alpha::Straight);
    let source = noise::<u8>(&mut Rng::with_seed(6), [4, 3], 5).with_format(format).unwrap();
    let pair = |image: &Image<u8>, channel: usize| {
        let samples = image.as_slice().chunks(5).flat_map(|pixel| [pixel[channel], pixel[1]]).collect();
        Image::from_vec(samples, image.width(), image.height(), 2).unwrap()
    };
    for (turn, edge) in [Edge::Wrap, Edge::Constant].into_iter().enumerate() {
        let sampling = neural().edge(edge).linear(turn == 1).background([0.6, 0.6, 0.6, 0.8]);
        let resize = Resize::to(20, 19).fit(Fit::Contain).sampling(sampling);
        for on in [fastest_cpu(2)].into_iter().chain(gpus().get(turn).copied()) {
            let result = on.run(&source, &resize);
            assert_eq!(result.as_slice()[..5], [153, 204, 153, 153, 153], "{on:?}");
            for channel in [0, 4] {
                assert_near(
                    &pair(&result, channel),
                    &values(&fastest_cpu(1).run(&pair(&source, channel), &resize)),
                    1.0,
                    on,
                );
            }
        }
    }
}

#[test]
fn the_recorder_takes_an_srgb_texture_in_linear_light() {
    let (gpu, format) = (&*VULKAN, wgpu::TextureFormat::Rgba8UnormSrgb);
    let (source, opaque) = (noise::<u8>(&mut Rng::with_seed(7), [5, 4], 4), neural().alpha(Alpha::None));
    let screen =
        GpuImage::texture(&texture(gpu, [15, 12, 1], 1, format, READ_WRITE | wgpu::TextureUsages::RENDER_ATTACHMENT));
    let from = texture_of(gpu, format, [5, 4], source.as_slice());
    let result = run::<u8>(gpu, &from, &Resize::by(3.0).sampling(opaque.clone()), &screen);
    assert_near(&result, &values(&scaled(&source, 3.0, opaque.linear(true))), 1.0, "sRGB");
}

#[test]
fn what_it_cannot_do_is_refused_by_name_and_the_recorder_refuses_it_too() {
    let source = Image::<u8>::new(4, 4, 4).unwrap();
    assert_refused(resample(&source, &Warp::rotation(5.0).sampling(neural())), "neural");
    assert_refused(resample(&source, &Resize::by(0.5).sampling(neural().no_data(0.0))), "neural");
    assert_refused(sample(&source, 1.0, 1.0, neural()), "neural");
    let (mipmaps, mut resampler) = (Mipmaps::new().sampling(neural()), Resampler::new());
    assert_refused(resampler.mipmaps(&source, &mipmaps), "neural");
    let levels = texture(&VULKAN, [4, 4, 1], 3, wgpu::TextureFormat::Rgba8Unorm, READ_WRITE);
    assert_refused(recorder(&VULKAN).prepare_mipmaps(&levels, &mipmaps), "neural");

    let holes = Sampling::new().no_data(9.0);
    assert_eq!(resampler.compare(&source, 2.0, holes.clone()).unwrap().scores().len(), Method::ALL.len() - 1);
    assert_refused(resampler.compare_methods(&source, 2.0, holes, &[Method::Neural]), "neural");
}

/// A grey picture whose every pixel is the mean of 4×4 points of `level`.
fn drawn(side: u32, level: impl Fn(f64, f64) -> u8) -> Image<u8> {
    let points = (0..16 * side * side)
        .map(|index| level(f64::from(index % (4 * side)) / 4.0, f64::from(index / (4 * side)) / 4.0));
    scaled(&grey(4 * side, &Vec::from_iter(points)), 0.25, Method::Area)
}

#[test]
fn the_weights_restore_a_drawing_far_better_than_lanczos() {
    let mut rng = Rng::with_seed(8);
    let rings = [(); 8].map(|()| [96.0 * rng.f64(), 96.0 * rng.f64(), 10.0 + 40.0 * rng.f64(), 1.0 + 2.0 * rng.f64()]);
    let original = drawn(96, |x, y| {
        let is_on = |&[left, top, radius, width]: &[f64; 4]| ((x - left).hypot(y - top) - radius).abs() < width;
        if rings.iter().any(is_on) { 40 } else { 220 }
    });
    for (factor, least_gain) in [(2.0, 7.0), (4.0, 2.0)] {
        let small = scaled(&original, 1.0 / factor, Method::Bicubic);
        let error = |method| {
            let restored = values(&scaled(&small, factor, method));
            restored.iter().zip(values(&original)).map(|(a, b)| (a - b).powi(2)).sum::<f64>()
        };
        let gain = 10.0 * (error(Method::Lanczos3) / error(Method::Neural)).log10();
        assert!(gain > least_gain, "{gain} dB at {factor}x");
    }
}

/// Lanczos overshoots by 12% of the step.
#[test]
fn an_edge_gets_little_halo() {
    for angle in [0.0f64, 0.1, 0.3, 0.6, 0.8] {
        let edge = drawn(24, |x, y| if (x - 12.3) * angle.cos() + (y - 12.0) * angle.sin() > 0.0 { 200 } else { 50 });
        let result = cut(&scaled(&edge, 8.0, neural()), Rect::new(40, 40, 112, 112));
        assert!(result.as_slice().iter().all(|level| (38..=212).contains(level)), "at {angle}");
    }
}
