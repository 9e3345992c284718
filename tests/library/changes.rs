//! A prepared job with other images or another matrix.

use fastrand::Rng;
use wgpu::{TextureFormat as F, TextureUsages as U};
use wgpu_resample::gpu::{Changes, GpuImage};
use wgpu_resample::{Edge, Method, Rect, Resize, SampleType, Warp, wgpu};

use crate::on_device::*;
use crate::reference::Rules;
use crate::support::*;
use crate::warp::through;

#[test]
fn uses_with_other_images_share_an_encoder_on_every_route() {
    let (mut rng, sampling) = (Rng::with_seed(1), Rules::new(Method::Bicubic).sampling());
    let frames = [(); 3].map(|()| noise::<u8>(&mut rng, [160, 40], 4));
    let usages = [Some(U::STORAGE_BINDING), Some(U::RENDER_ATTACHMENT), Some(U::COPY_DST), None];
    for (gpu, usage) in [&*VULKAN, &*OPENGL].into_iter().flat_map(|gpu| usages.map(|usage| (gpu, usage))) {
        for [width, height] in [[201, 55], [3, 2]] {
            let (resize, pool) =
                (Resize::to(width, height).sampling(sampling.clone()), buffer(gpu, &vec![0; 3 * 40_000]));
            let sources = frames.each_ref().map(|frame| texture_of(gpu, F::Rgba8Unorm, [160, 40], frame.as_slice()));
            let targets = [0, 1, 2].map(|index| match usage {
                Some(usage) => GpuImage::texture(&texture(gpu, [210, 60, 1], 1, F::Rgba8Unorm, usage | U::COPY_SRC))
                    .rect(Rect::new(index, 2 * index, width, height)),
                None => GpuImage::buffer(&pool, width, height, 3, SampleType::U8).offset(u64::from(index) * 35_001),
            });
            let first = recorder(gpu).prepare(&sources[0], &resize, &targets[0]).unwrap();
            let second = first.with(Changes::new().source(sources[1].clone()).destination(targets[1].clone())).unwrap();
            let third = second
                .with(Changes::new().source(sources[2].clone()))
                .unwrap()
                .with(Changes::new().destination(targets[2].clone()))
                .unwrap();
            submit(gpu, &[&third, &first, &second]);
            for (frame, target) in frames.iter().zip(&targets) {
                let (ours, on_cpu) = (gpu.read::<u8>(target).unwrap(), PORTABLE.run(frame, &resize));
                assert!(
                    ours.as_slice()
                        .chunks(ours.channels())
                        .zip(on_cpu.as_slice().chunks(4))
                        .all(|(a, b)| b.starts_with(a)),
                    "{gpu:?} {usage:?} {width}"
                );
            }
        }
    }
}

#[test]
fn a_warp_takes_new_matrices_in_one_encoder() {
    let (source, size) = (noise::<f32>(&mut Rng::with_seed(2), [41, 35], 4), [37, 29]);
    let backs = [
        [[0.8, 0.3, -2.113], [-0.3, 0.8, 7.271], [0.0, 0.0, 1.0]],
        [[-0.7, 0.1, 30.017], [0.05, 0.6, 1.003], [2e-3, -3e-3, 1.0]],
        [[2.5, 0.4, -9.019], [-0.6, 1.7, 3.007], [4e-3, 1e-3, 1.0]],
    ];
    for turn in 0..4 {
        let (gpu, usage) = ([&*VULKAN, &*OPENGL][turn % 2], [U::STORAGE_BINDING, U::RENDER_ATTACHMENT][turn / 2]);
        let rules = Rules {
            edge: [Edge::Constant, Edge::Reflect][turn % 2],
            ..Rules::new([Method::Lanczos3, Method::Bilinear][turn / 2])
        };
        let region = Rect::new(3, 2, 30, 25);
        let targets =
            [(); 3].map(|()| GpuImage::texture(&texture(gpu, [30, 25, 1], 1, F::Rgba16Float, usage | U::COPY_SRC)));
        let planned = Warp::rotation(0.0).size(size[0], size[1]).region(region).sampling(rules.sampling());
        let prepared = recorder(gpu).prepare(&buffer_of(gpu, &source), &planned, &targets[0]).unwrap();
        let uses = [0, 1, 2]
            .map(|index| Changes::new().matrix(crate::warp::inverse(backs[index])).destination(targets[index].clone()));
        submit(gpu, &uses.map(|changes| prepared.with(changes).unwrap()).each_ref());
        for (index, target) in targets.iter().enumerate() {
            let (warp, positions) = through(backs[index], size);
            let inside =
                (0..).zip(positions).filter(|(at, _)| (3..33).contains(&(at % 37)) && (2..27).contains(&(at / 37)));
            // The last shrinks, and so has no exact value.
            let exact = match index {
                2 => values(&PORTABLE.run(&source, &warp.region(region).sampling(rules.sampling()))),
                _ => inside.flat_map(|(_, position)| rules.at(&source, position)).collect(),
            };
            assert_near(&gpu.read::<f32>(target).unwrap(), &exact, 2.5e-3, (turn, index));
        }
    }
}

#[test]
fn an_image_of_another_shape_is_refused_with_what_differs() {
    let gpu = &*VULKAN;
    let image = |side, format, usage| GpuImage::texture(&texture(gpu, [side, side, 1], 1, format, usage));
    let both = U::TEXTURE_BINDING | U::STORAGE_BINDING;
    let (source, target) = (image(8, F::Rgba8Unorm, both), image(4, F::Rgba8Unorm, both));
    let prepared = recorder(gpu).prepare(&source, &Resize::by(0.5), &target).unwrap();
    let (from, to) =
        (|it| prepared.with(Changes::new().source(it)), |it| prepared.with(Changes::new().destination(it)));
    assert_refused(from(image(9, F::Rgba8Unorm, both)), "must be 8x8");
    assert_refused(from(image(8, F::Rgba8UnormSrgb, U::TEXTURE_BINDING)), "must be Rgba8Unorm");
    assert_refused(from(image(8, F::Rgba8Unorm, U::STORAGE_BINDING)), "TEXTURE_BINDING");
    assert_refused(from(blank::<u8>(gpu, [8, 8], 4)), "a texture or a buffer");
    assert_refused(to(image(4, F::Rgba8Unorm, U::RENDER_ATTACHMENT)), "STORAGE_BINDING");
    assert_refused(to(source.clone().rect(Rect::new(0, 0, 4, 4))), "overlap");
    assert_refused(prepared.with(Changes::new().matrix([[1.0; 3]; 3])), "has no matrix");
    assert_refused(prepared.with(Changes::new().geometry(target.clone())), "has no map");
    let warp = recorder(gpu).prepare(&source, &Warp::rotation(5.0).size(4, 4), &target).unwrap();
    assert_refused(warp.with(Changes::new().matrix([[1.0; 3]; 3])), "singular");
}
