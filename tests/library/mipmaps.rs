//! Chains of mip levels, on a device and in host memory.

use fastrand::Rng;
use wgpu::{TextureFormat as F, TextureUsages as U};
use wgpu_resample::gpu::{Changes, Gpu, GpuImage};
use wgpu_resample::{Alpha, Image, Method, Mipmaps, Sample, Sampling, wgpu};

use crate::on_device::*;
use crate::reference::{Rules, formula_methods, to_linear, to_srgb};
use crate::support::*;

fn chain_texture<T: Sample>(gpu: &Gpu, layers: &[Image<T>], format: F, usage: U) -> wgpu::Texture {
    let (width, height) = (layers[0].width(), layers[0].height());
    let texture =
        texture(gpu, [width, height, layers.len() as u32], width.max(height).ilog2() + 1, format, usage | READ_WRITE);
    (0..).zip(layers).for_each(|(layer, top)| upload(gpu, &texture, layer, bytemuck::cast_slice(top.as_slice())));
    texture
}

fn levels<T: Sample>(gpu: &Gpu, texture: &wgpu::Texture, layer: u32) -> Vec<Image<T>> {
    (1..texture.mip_level_count())
        .map(|level| gpu.read(&GpuImage::texture(texture).layer(layer).mip_level(level)).unwrap())
        .collect()
}

/// The levels below the top, and the commands that made them.
fn on_gpu<T: Sample>(gpu: &Gpu, top: &Image<T>, format: F, usage: U, mipmaps: &Mipmaps) -> (Vec<Image<T>>, usize) {
    let texture = chain_texture(gpu, std::slice::from_ref(top), format, usage);
    let prepared = recorder(gpu).prepare_mipmaps(&texture, mipmaps).unwrap();
    submit(gpu, &[&prepared]);
    (levels(gpu, &texture, 0), prepared.cost().commands)
}

fn with_above<'a, T>(top: &'a Image<T>, levels: &'a [Image<T>]) -> impl Iterator<Item = (&'a Image<T>, &'a Image<T>)> {
    [top].into_iter().chain(levels).zip(levels)
}

#[test]
fn any_size_and_method_meets_the_reference_with_the_cpus_bytes() {
    let mut rng = Rng::with_seed(1);
    let sizes = [[64, 64], [96, 40], [1, 32], [48, 2], [37, 23], [1, 1], [80, 1]];
    for (turn, method) in [Method::Area; 7].into_iter().chain(formula_methods()).enumerate() {
        let size = sizes.get(turn).copied().unwrap_or_else(|| size(&mut rng, 1..40));
        let (top, rules) = (noise::<u8>(&mut rng, size, 4), Rules::new(method));
        let mipmaps = Mipmaps::new().sampling(rules.sampling());
        let on_cpu = PORTABLE.resampler().mipmaps(&top, &mipmaps).unwrap();
        assert_eq!(on_cpu.last().unwrap_or(&top).as_slice().len(), 4);
        for (above, level) in with_above(&top, &on_cpu) {
            assert_near(level, &rules.resize(above, [level.width(), level.height()]), 0.6, (method, size));
        }
        for gpu in [&*VULKAN, &*OPENGL].into_iter().filter(|_| turn < 7).chain([[&*VULKAN, &*OPENGL][turn % 2]]) {
            assert_eq!(
                on_gpu(gpu, &top, F::Rgba8Unorm, U::STORAGE_BINDING, &mipmaps).0,
                on_cpu,
                "{method} {size:?} {gpu:?}"
            );
        }
    }
}

#[test]
fn area_makes_four_levels_in_a_dispatch_in_floats_too() {
    let (top, rules) = (noise::<f32>(&mut Rng::with_seed(2), [128, 32], 1), Rules::new(Method::Area));
    let (levels, commands) = on_gpu(&VULKAN, &top, F::R32Float, U::STORAGE_BINDING, &Mipmaps::new());
    assert_eq!((levels.len(), commands), (7, 2));
    for (above, level) in with_above(&top, &levels) {
        assert_near(level, &rules.resize(above, [level.width(), level.height()]), 4e-6, level.width());
    }
}

#[test]
fn colour_is_averaged_in_linear_light_and_weighted_by_alpha() {
    let (mut top, linear) = (
        noise::<u8>(&mut Rng::with_seed(3), [32, 32], 4),
        Mipmaps::new().sampling(Sampling::from(Method::Area).linear(true)),
    );
    top.as_mut_slice().iter_mut().skip(3).step_by(4).for_each(|alpha| *alpha |= 16);
    let exact = |above: &Image<u8>| {
        let (width, samples) = (above.width() as usize, values(above));
        let sample = |index: usize| {
            let corner = 8 * (index / 4 % (width / 2) + index / (2 * width) * width);
            let pixels = [0, 4, 4 * width, 4 * width + 4].map(|at| &samples[corner + at..][..4]);
            let alpha: f64 = pixels.iter().map(|pixel| pixel[3]).sum();
            let light: f64 = pixels.iter().map(|pixel| to_linear(pixel[index % 4] / 255.0) * pixel[3]).sum();
            if index % 4 == 3 { alpha / 4.0 } else { 255.0 * to_srgb(light / alpha) }
        };
        Vec::from_iter((0..width * width).map(sample))
    };
    let mut chains = vec![PORTABLE.resampler().mipmaps(&top, &linear).unwrap()];
    for gpu in [&*VULKAN, &*OPENGL] {
        chains.push(on_gpu(gpu, &top, F::Rgba8UnormSrgb, U::RENDER_ATTACHMENT, &Mipmaps::new()).0);
        chains.push(on_gpu(gpu, &top, F::Rgba8Unorm, U::STORAGE_BINDING, &linear).0);
    }
    for (index, chain) in chains.iter().enumerate() {
        with_above(&top, chain).for_each(|(above, level)| assert_near(level, &exact(above), 0.6, index));
    }
}

#[test]
fn every_layer_is_filled_also_in_another_texture_and_opengl_refuses_a_cube() {
    let (mut rng, plain) = (Rng::with_seed(4), Mipmaps::new().sampling(Rules::new(Method::Area).sampling()));
    let faces = Vec::from_iter((0..6).map(|_| noise::<u8>(&mut rng, [24, 24], 4)));
    for (gpu, faces) in [(&*VULKAN, &faces[..]), (&*OPENGL, &faces[..3])] {
        let [first, second] = [(); 2].map(|()| chain_texture(gpu, faces, F::Rgba8Unorm, U::STORAGE_BINDING));
        let prepared = recorder(gpu).prepare_mipmaps(&first, &plain).unwrap();
        submit(gpu, &[&prepared, &prepared.with(Changes::new().destination(GpuImage::texture(&second))).unwrap()]);
        for (layer, face) in (0..).zip(faces) {
            let on_cpu = PORTABLE.resampler().mipmaps(face, &plain).unwrap();
            assert_eq!([levels(gpu, &first, layer), levels(gpu, &second, layer)], [on_cpu.clone(), on_cpu], "{gpu:?}");
        }
        let fewer = GpuImage::texture(&chain_texture(gpu, &faces[..2], F::Rgba8Unorm, U::STORAGE_BINDING));
        assert_refused(prepared.with(Changes::new().destination(fewer)), "mip levels or layers");
    }
    assert_refused(
        recorder(&OPENGL).prepare_mipmaps(&chain_texture(&OPENGL, &faces, F::Rgba8Unorm, U::empty()), &plain),
        "cube map",
    );
}

#[test]
fn thin_leaves_keep_their_coverage() {
    let mut rng = Rng::with_seed(5);
    let alphas = Vec::from_iter((0..160 * 96).map(|_| if rng.f32() < 0.3 { rng.u8(160..) } else { 0 }));
    let coverage = |level: &Image<u8>| {
        level.as_slice().chunks(4).filter(|it| it[3] >= 128).count() as f64 * 4.0 / level.as_slice().len() as f64
    };
    for alpha in [Alpha::None, Alpha::Premultiplied] {
        let top = Image::from_vec(alphas.iter().flat_map(|&it| [0, it / 2, 0, it]).collect(), 160, 96, 4).unwrap();
        let thinning = Mipmaps::new().sampling(Sampling::from(Method::Area).alpha(alpha));
        let (thin, keeping) = (PORTABLE.resampler().mipmaps(&top, &thinning).unwrap(), thinning.keep_coverage(0.5));
        let kept = PORTABLE.resampler().mipmaps(&top, &keeping).unwrap();
        assert!(coverage(&thin[2]) < 0.01);
        for (kept, thin) in kept.iter().zip(&thin).take(4) {
            assert!((coverage(kept) - coverage(&top)).abs() < 0.04, "{kept:?} covers {}", coverage(kept));
            for (kept, thin) in kept.as_slice().chunks(4).zip(thin.as_slice().chunks(4)) {
                let green = if alpha == Alpha::None { thin[1] } else { kept[3] / 2 };
                assert!(kept[1].abs_diff(green) <= if alpha == Alpha::None { 0 } else { 4 }, "{kept:?} from {thin:?}");
            }
        }
        for gpu in [&*VULKAN, &*OPENGL] {
            let texture = chain_texture(gpu, &[top.clone(), top.clone()], F::Rgba8Unorm, U::STORAGE_BINDING);
            let prepared = recorder(gpu).prepare_mipmaps(&texture, &keeping).unwrap();
            submit(gpu, &[&prepared, &prepared]);
            for (ours, on_cpu) in levels::<u8>(gpu, &texture, 1).iter().zip(&kept) {
                assert_near(ours, &values(on_cpu), f64::from(alpha == Alpha::Premultiplied), (gpu, alpha));
            }
        }
    }
    let mut resampler = PORTABLE.resampler();
    assert_refused(resampler.mipmaps(&grey(2, &[0u8; 4]), &Mipmaps::new().keep_coverage(0.5)), "no alpha");
    assert_refused(
        resampler.mipmaps(&noise::<u8>(&mut rng, [2, 2], 4), &Mipmaps::new().keep_coverage(f32::NAN)),
        "above 0",
    );
}
