//! The ways in which a texture is written: as storage, by a draw, or through a buffer of ours.

use fastrand::Rng;
use wgpu::{TextureFormat as F, TextureUsages as U};
use wgpu_resample::gpu::{GpuImage, Recorder};
use wgpu_resample::{Alpha, Method, Mipmaps, Rect, Resize, Sampling, Warp, wgpu};

use crate::on_device::*;
use crate::packing::{Packing, assert_ten_bits_of};
use crate::support::*;

fn plain() -> Sampling {
    Sampling::new().alpha(Alpha::None)
}

#[test]
fn a_draw_gives_the_cpus_bytes_in_a_swap_chains_formats_and_leaves_the_rest() {
    let (source, rect) = (noise::<u8>(&mut Rng::with_seed(1), [64, 64], 4), Rect::new(3, 5, 90, 70));
    for gpu in [&*VULKAN, &*OPENGL] {
        let from = texture_of(gpu, F::Rgba8Unorm, [64, 64], source.as_slice());
        for format in [F::Bgra8Unorm, F::Bgra8UnormSrgb, F::Rgba8UnormSrgb] {
            let screen = texture(gpu, [100, 80, 1], 1, format, U::RENDER_ATTACHMENT | READ_WRITE);
            upload(gpu, &screen, 0, &[7; 100 * 80 * 4]);
            let (to, resize) = (GpuImage::texture(&screen), Resize::to(90, 70).sampling(plain()));
            let prepared = Recorder::new(gpu.device()).unwrap().prepare(&from, &resize, &to.clone().rect(rect));
            assert_eq!(prepared.unwrap().cost().commands, 1);
            let drawn = run::<u8>(gpu, &from, &resize, &to.clone().rect(rect));
            assert_eq!(drawn, PORTABLE.run(&source, &resize), "{gpu:?} {format:?}");
            let around = values(&gpu.read::<u8>(&to).unwrap()).iter().sum::<f64>() - values(&drawn).iter().sum::<f64>();
            assert_eq!(around, 7.0 * 4.0 * (8000.0 - 6300.0));
        }
    }
}

#[test]
fn a_footprint_too_wide_for_a_draw_still_reaches_an_attachment() {
    let (source, resize) = (noise::<u8>(&mut Rng::with_seed(2), [300, 200], 4), Resize::to(7, 5).sampling(plain()));
    for gpu in [&*VULKAN, &*OPENGL] {
        let to = GpuImage::texture(&texture(gpu, [7, 5, 1], 1, F::Bgra8UnormSrgb, U::RENDER_ATTACHMENT | U::COPY_SRC));
        let from = texture_of(gpu, F::Rgba8Unorm, [300, 200], source.as_slice());
        assert_eq!(run::<u8>(gpu, &from, &resize, &to), PORTABLE.run(&source, &resize), "{gpu:?}");
    }
}

#[test]
fn one_texture_can_be_both_source_and_target_whatever_its_usage() {
    let (source, half) = (noise::<u8>(&mut Rng::with_seed(3), [40, 24], 4), Resize::by(0.5).sampling(plain()));
    let (left, right) = (Rect::new(0, 0, 20, 24), Rect::new(25, 3, 10, 12));
    for gpu in [&*VULKAN, &*OPENGL] {
        for (layers, usage) in
            [1, 3].into_iter().flat_map(|layers| [U::STORAGE_BINDING, U::RENDER_ATTACHMENT].map(|it| (layers, it)))
        {
            // Without `COPY_DST`, so it is filled by the library too.
            let own = texture(gpu, [40, 24, layers], 3, F::Rgba8Unorm, usage | U::TEXTURE_BINDING | U::COPY_SRC);
            let (level, context) =
                (|index| GpuImage::texture(&own).layer(layers - 1).mip_level(index), (gpu, layers, usage));
            let from = texture_of(gpu, F::Rgba8Unorm, [40, 24], source.as_slice());
            assert_eq!(
                run::<u8>(gpu, &from, &Resize::by(1.0).sampling(Method::Nearest), &level(0)),
                source,
                "{context:?}"
            );
            let second = run::<u8>(gpu, &level(0), &half, &level(1));
            assert_eq!(second, PORTABLE.run(&source, &half), "{context:?}");
            assert_eq!(run::<u8>(gpu, &level(1), &half, &level(2)), PORTABLE.run(&second, &half), "{context:?}");
            let beside = run::<u8>(gpu, &level(0).rect(left), &half, &level(0).rect(right));
            assert_eq!(beside, PORTABLE.run(&cut(&source, left), &half), "{context:?}");
            if layers > 1 {
                let turn = Warp::rotation(180.0).sampling(Method::Nearest);
                assert_eq!(
                    run::<u8>(gpu, &level(1), &turn, &level(1).layer(0)),
                    PORTABLE.run(&second, &turn),
                    "{context:?}"
                );
            }
        }
    }
}

#[test]
fn both_packed_formats_are_sources_and_ten_bits_a_target_by_every_route() {
    let routes = [(U::RENDER_ATTACHMENT, [50, 33]), (U::RENDER_ATTACHMENT, [3, 2]), (U::COPY_DST, [50, 33])];
    for (gpu, packing, channels) in [
        (&*VULKAN, Packing::Rgb10a2, 4),
        (&*OPENGL, Packing::Rgb10a2, 4),
        (&*VULKAN, Packing::Rg11b10, 3),
        (&*OPENGL, Packing::Rg11b10, 3),
    ] {
        let mut source = noise::<f32>(&mut Rng::with_seed(4), [40, 24], channels);
        let words = packing.pack(source.as_mut_slice());
        let from = texture_of(gpu, packing.format(), [40, 24], bytemuck::cast_slice(&words));
        assert_eq!(gpu.read::<f32>(&from).unwrap(), source);
        for (usage, [width, height]) in routes {
            let resize = Resize::to(width, height).sampling(plain());
            let pixels = values(&PORTABLE.run(&source, &resize));
            let exact = Vec::from_iter(
                pixels.chunks(channels).flat_map(|it| [it[0], it[1], it[2], *it.get(3).unwrap_or(&1.0)]),
            );
            let to = GpuImage::texture(&texture(gpu, [width, height, 1], 1, F::Rgb10a2Unorm, usage | U::COPY_SRC));
            assert_ten_bits_of(&run(gpu, &from, &resize, &to), &exact, (gpu, packing, usage));
        }
    }
}

#[test]
fn ten_bits_keep_their_encoding_opposite_srgb_and_eleven_bit_floats_hold_light() {
    let (gpu, copy) = (&*VULKAN, Resize::by(1.0).sampling(Method::Nearest));
    let screen = GpuImage::texture(&texture(gpu, [1, 1, 1], 1, F::Rgba8UnormSrgb, READ_WRITE));
    for (packing, channels, shown) in [(Packing::Rgb10a2, 4, 127), (Packing::Rg11b10, 3, 188)] {
        let words = packing.pack(&mut [0.5, 0.5, 0.5, 1.0][..channels]);
        let from = texture_of(gpu, packing.format(), [1, 1], bytemuck::cast_slice(&words));
        assert_eq!(run::<u8>(gpu, &from, &copy, &screen).as_slice(), [shown, shown, shown, 255]);
    }
    let floats = texture(gpu, [2, 2, 1], 2, F::Rg11b10Ufloat, READ_WRITE);
    assert_refused(recorder(gpu).prepare(&screen, &Resize::by(2.0), &GpuImage::texture(&floats)), "only be a source");
    assert_refused(recorder(gpu).prepare_mipmaps(&floats, &Mipmaps::new()), "only be a source");
}
