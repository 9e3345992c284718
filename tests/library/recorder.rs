//! Work recorded between a caller's textures and buffers.

use fastrand::Rng;
use wgpu::{TextureFormat as F, TextureUsages as U};
use wgpu_resample::gpu::{GpuImage, Recorder};
use wgpu_resample::{Alpha, Edge, Error, Fit, Image, Method, Rect, Resize, SampleType, Sampling, Warp, wgpu};

use crate::on_device::*;
use crate::reference::to_linear;
use crate::support::*;

fn plain() -> Sampling {
    Sampling::new().alpha(Alpha::None)
}

#[test]
fn eight_bit_textures_give_the_cpus_bytes() {
    let mut rng = Rng::with_seed(1);
    for gpu in [&*VULKAN, &*OPENGL] {
        for (format, channels) in [(F::R8Unorm, 1), (F::Rg8Unorm, 2), (F::Rgba8Unorm, 4), (F::Bgra8Unorm, 4)] {
            let source = noise::<u8>(&mut rng, [13, 9], channels);
            let mut stored = source.as_slice().to_vec();
            if format == F::Bgra8Unorm {
                stored.chunks_mut(4).for_each(|pixel| pixel.swap(0, 2));
            }
            let destination = GpuImage::texture(&texture(gpu, [31, 22, 1], 1, format, READ_WRITE));
            // Two channels of a texture are data even when alpha is left straight.
            let resize = Resize::to(31, 22).sampling(if channels == 2 { Sampling::new() } else { plain() });
            let result = run::<u8>(gpu, &texture_of(gpu, format, [13, 9], &stored), &resize, &destination);
            assert_eq!(result, PORTABLE.run(&source, &resize.sampling(plain())), "{gpu:?} {format:?}");
        }
    }
}

#[test]
fn float_textures_are_written_by_copy_and_as_storage() {
    let mut rng = Rng::with_seed(2);
    for (format, channels) in [
        (F::R16Float, 1),
        (F::Rg16Float, 2),
        (F::Rgba16Float, 4),
        (F::R32Float, 1),
        (F::Rg32Float, 2),
        (F::Rgba32Float, 4),
    ] {
        let halves: Vec<_> = (0..35 * channels).map(|_| half::f16::from_f32(rng.f32())).collect();
        let source = Image::from_vec(halves.iter().map(|it| it.to_f32()).collect(), 7, 5, channels).unwrap();
        let is_half = format.block_copy_size(None) == Some(2 * channels as u32);
        let bytes = if is_half {
            halves.iter().flat_map(|it| it.to_le_bytes()).collect()
        } else {
            bytemuck::cast_slice(source.as_slice()).to_vec()
        };
        let resize = Resize::to(11, 12).sampling(plain());
        for usage in [U::COPY_DST, U::STORAGE_BINDING].into_iter().take(if is_half && channels < 4 { 1 } else { 2 }) {
            let destination = GpuImage::texture(&texture(&VULKAN, [11, 12, 1], 1, format, usage | U::COPY_SRC));
            let result = run::<f32>(&VULKAN, &texture_of(&VULKAN, format, [7, 5], &bytes), &resize, &destination);
            assert_near(
                &result,
                &values(&PORTABLE.run(&source, &resize)),
                4e-6 + if is_half { 0.5f64.powi(11) } else { 0.0 },
                (format, usage),
            );
        }
    }
}

#[test]
fn half_floats_are_rounded_to_nearest() {
    let mut rng = Rng::with_seed(9);
    let mut floats = vec![
        0.0,
        -0.0,
        0.999_999_94,
        65_519.0,
        65_520.0,
        1e9,
        f32::NEG_INFINITY,
        2.9e-8,
        3e-8,
        6.1e-5,
        1.000_488_3,
        1.001_464_8,
    ];
    floats.resize_with(4096, || f32::from_bits(rng.u32(0x3300_0000..0x4790_0000) | u32::from(rng.bool()) << 31));
    let nearest: Vec<_> = floats.iter().map(|&it| half::f16::from_f32(it).to_f32()).collect();
    for (gpu, usage) in [(&*VULKAN, U::COPY_DST), (&*VULKAN, U::STORAGE_BINDING), (&*OPENGL, U::STORAGE_BINDING)] {
        let from = GpuImage::buffer(&buffer(gpu, bytemuck::cast_slice(&floats)), 32, 32, 4, SampleType::F32);
        let to = GpuImage::texture(&texture(gpu, [32, 32, 1], 1, F::Rgba16Float, usage | U::COPY_SRC));
        assert_eq!(
            run::<f32>(gpu, &from, &Resize::by(1.0).sampling(Method::Nearest), &to).as_slice(),
            nearest,
            "{gpu:?} {usage:?}"
        );
    }
}

#[test]
fn an_srgb_texture_holds_premultiplied_light() {
    let (gpu, half_covered) = (&*VULKAN, [188, 188, 188, 128]);
    let from = texture_of(gpu, F::Rgba8UnormSrgb, [2, 1], &[255, 255, 255, 255, 0, 0, 0, 0]);
    let to = GpuImage::texture(&texture(gpu, [1, 1, 1], 1, F::Rgba8UnormSrgb, READ_WRITE));
    let sampling = Sampling::from(Method::Area).alpha(Alpha::Premultiplied).linear(true);
    assert_eq!(run::<u8>(gpu, &from, &Resize::to(1, 1).sampling(sampling), &to).as_slice(), half_covered);
}

#[test]
fn six_square_layers_are_read_or_refused_by_name() {
    let layer = |gpu, size| {
        let texture = texture(gpu, size, 1, F::R8Unorm, READ_WRITE);
        upload(gpu, &texture, 4, &vec![77; (size[0] * size[1]) as usize]);
        GpuImage::texture(&texture).layer(4)
    };
    let to = |gpu| GpuImage::buffer(&buffer(gpu, &[0; 4]), 2, 2, 1, SampleType::U8);
    for (gpu, size) in [(&*VULKAN, [4, 4, 6]), (&*OPENGL, [4, 4, 7]), (&*OPENGL, [4, 3, 6])] {
        assert_eq!(run::<u8>(gpu, &layer(gpu, size), &Resize::to(2, 2), &to(gpu)).as_slice(), [77; 4]);
    }
    for layers in [6, 12] {
        let refusal = Recorder::new(OPENGL.device()).unwrap().prepare(
            &layer(&OPENGL, [4, 4, layers]),
            &Resize::to(2, 2),
            &to(&OPENGL),
        );
        assert!(refusal.unwrap_err().to_string().contains("cube map"));
    }
}

#[test]
fn srgb_is_decoded_once_and_encoded_once() {
    let mut source = noise::<u8>(&mut Rng::with_seed(3), [32, 32], 4);
    source.as_mut_slice().chunks_mut(4).for_each(|pixel| pixel[3] |= 128);
    for gpu in [&*VULKAN, &*OPENGL] {
        let from = texture_of(gpu, F::Rgba8UnormSrgb, [32, 32], source.as_slice());
        let to = |side, format| GpuImage::texture(&texture(gpu, [side, side, 1], 1, format, READ_WRITE));
        let exact = PORTABLE.convert::<_, f32>(&source, &Resize::to(9, 9).sampling(Sampling::new().linear(true)));
        let exact: Vec<_> = values(&exact).iter().map(|value| value * 255.0).collect();
        for format in [F::Rgba8UnormSrgb, F::Bgra8UnormSrgb, F::Rgba8Unorm] {
            assert_near(&run::<u8>(gpu, &from, &Resize::to(9, 9), &to(9, format)), &exact, 0.6, (gpu, format));
        }
        let (light, same) = (to(32, F::Rgba32Float), Resize::by(1.0));
        let decoded = values(&source)
            .iter()
            .enumerate()
            .map(|(i, it)| if i % 4 == 3 { it / 255.0 } else { to_linear(it / 255.0) })
            .collect::<Vec<_>>();
        assert_near(&run::<f32>(gpu, &from, &same, &light), &decoded, 4e-6, gpu);
        assert_eq!(run::<u8>(gpu, &light, &same, &to(32, F::Rgba8UnormSrgb)), source);
    }
}

#[test]
fn buffers_take_any_offset_and_stride_and_keep_their_other_bytes() {
    let mut rng = Rng::with_seed(4);
    for gpu in [&*VULKAN, &*OPENGL, &*TINY] {
        for (channels, offset, padding) in [(3, 261, 0), (1, 2, 5), (4, 512, 8), (4, 3, 1)] {
            let (source, resize) = (noise::<u8>(&mut rng, [13, 9], channels), Resize::to(21, 30).sampling(plain()));
            let spread = |image: &Image<u8>| {
                let rows = image.view().rows().flat_map(|row| [row, &[9; 8][..padding]].concat());
                let mut bytes: Vec<_> = std::iter::repeat_n(9, offset).chain(rows).collect();
                bytes.resize(bytes.len().next_multiple_of(4) + 4, 9);
                bytes
            };
            let describe = |buffer: &wgpu::Buffer, [width, height]: [u32; 2]| {
                GpuImage::buffer(buffer, width, height, channels, SampleType::U8)
                    .offset(offset as u64)
                    .bytes_per_row(width * channels as u32 + padding as u32)
            };
            let expected = PORTABLE.run(&source, &resize);
            let target = buffer(gpu, &spread(&noise(&mut rng, [21, 30], channels)));
            assert_eq!(
                run::<u8>(
                    gpu,
                    &describe(&buffer(gpu, &spread(&source)), [13, 9]),
                    &resize,
                    &describe(&target, [21, 30])
                ),
                expected
            );
            let all = gpu.read::<u8>(&GpuImage::buffer(&target, target.size() as u32, 1, 1, SampleType::U8)).unwrap();
            assert_eq!(all.into_vec(), spread(&expected), "{gpu:?} {channels} {offset}");
        }
    }
}

#[test]
fn a_texture_fills_a_batch_of_tensors_and_planes_are_a_source() {
    let (gpu, mut source) = (&*VULKAN, noise::<u8>(&mut Rng::with_seed(5), [40, 30], 4));
    source.as_mut_slice().chunks_mut(4).for_each(|pixel| pixel[3] = 255);
    let (batch, resize) = (buffer(gpu, &[0; 2 * 3 * 16 * 16 * 4]), Resize::to(16, 16));
    let second = GpuImage::planes(&batch, 16, 16, 3).offset(3 * 16 * 16 * 4);
    let result = run::<f32>(gpu, &texture_of(gpu, F::Rgba8Unorm, [40, 30], source.as_slice()), &resize, &second);
    let rgba = values(&PORTABLE.convert::<_, f32>(&source, &resize));
    assert_near(
        &result,
        &rgba.chunks(4).flat_map(|pixel| &pixel[..3]).copied().collect::<Vec<_>>(),
        4e-6,
        "interleaved",
    );
    let planes: Vec<_> = (0..3).flat_map(|channel| rgba.iter().skip(channel).step_by(4)).copied().collect();
    let raw = gpu.read::<f32>(&GpuImage::buffer(&batch, 1536, 1, 1, SampleType::F32)).unwrap();
    assert_near(&raw, &[vec![0.0; 768], planes].concat(), 4e-6, "as stored");
    let back = run::<u8>(
        gpu,
        &second,
        &Resize::by(1.0),
        &GpuImage::texture(&texture(gpu, [16, 16, 1], 1, F::Rgba8Unorm, U::STORAGE_BINDING | U::COPY_SRC)),
    );
    assert_near(&back, &rgba.iter().map(|value| value * 255.0).collect::<Vec<_>>(), 0.6, "back");
}

#[test]
fn one_encoder_fills_a_mip_chain_and_an_atlas() {
    for (gpu, usage) in [(&*VULKAN, READ_WRITE), (&*OPENGL, READ_WRITE)] {
        let mut levels = vec![noise::<u8>(&mut Rng::with_seed(6), [40, 24], 4)];
        let texture = texture(gpu, [40, 24, 2], 4, F::Rgba8Unorm, usage);
        upload(gpu, &texture, 1, levels[0].as_slice());
        let (recorder, mut encoder) =
            (Recorder::new(gpu.device()).unwrap(), gpu.device().create_command_encoder(&Default::default()));
        let (level, half) =
            (|index| GpuImage::texture(&texture).layer(1).mip_level(index), Resize::by(0.5).sampling(plain()));
        for index in 0..3 {
            recorder.prepare(&level(index), &half, &level(index + 1)).unwrap().record(&mut encoder);
            levels.push(PORTABLE.run(&levels[index as usize], &half));
        }
        let (from, to) = (Rect::new(2, 4, 14, 6), Rect::new(9, 5, 7, 3));
        recorder
            .prepare(&level(1).rect(from), &half, &GpuImage::texture(&texture).rect(to))
            .unwrap()
            .record(&mut encoder);
        gpu.queue().submit([encoder.finish()]);
        assert_eq!(gpu.read::<u8>(&level(3)).unwrap(), levels[3], "{gpu:?}");
        let atlas = gpu.read::<u8>(&GpuImage::texture(&texture)).unwrap();
        assert_eq!(cut(&atlas, to), PORTABLE.run(&cut(&levels[1], from), &half));
        assert_eq!(values(&atlas).iter().sum::<f64>(), values(&cut(&atlas, to)).iter().sum::<f64>());
    }
}

#[test]
fn every_method_and_edge_can_be_recorded() {
    let source = noise::<u8>(&mut Rng::with_seed(7), [30, 11], 4);
    for (turn, &method) in Method::ALL.iter().enumerate() {
        let (gpu, edge) = ([&*VULKAN, &*OPENGL, &*TINY][turn % 3], Edge::ALL[turn % Edge::ALL.len()]);
        let from = texture_of(gpu, F::Rgba8Unorm, [30, 11], source.as_slice());
        let to = |side| GpuImage::buffer(&buffer(gpu, &[0; 50 * 50 * 4]), side, side, 4, SampleType::U8);
        let sampling = plain().method(method).edge(edge).background([0.2, 0.4, 0.6, 1.0]);
        for side in [50, 7] {
            let resize = Resize::to(side, side).fit(Fit::Contain).sampling(sampling.clone());
            assert_eq!(run::<u8>(gpu, &from, &resize, &to(side)), PORTABLE.run(&source, &resize), "{method} {edge}");
        }
        let warp = Warp::rotation(20.0).size(50, 50).sampling(sampling);
        if ![Method::Spline, Method::Area, Method::Neural].contains(&method) {
            assert_near(
                &run::<u8>(gpu, &from, &warp, &to(50)),
                &values(&PORTABLE.run(&source, &warp)),
                1.0,
                (method, edge),
            );
        }
    }
}

#[test]
fn a_tall_enlargement_is_recorded_without_seams() {
    let (source, resize) = (noise::<u8>(&mut Rng::with_seed(8), [3, 700], 4), Resize::to(5, 2040).sampling(plain()));
    for gpu in [&*VULKAN, &*OPENGL] {
        let from = texture_of(gpu, F::Rgba8Unorm, [3, 700], source.as_slice());
        let to = GpuImage::buffer(&buffer(gpu, &[0; 5 * 2040 * 4]), 5, 2040, 4, SampleType::U8);
        assert_eq!(run::<u8>(gpu, &from, &resize, &to), PORTABLE.run(&source, &resize));
    }
}

#[test]
fn mistakes_are_typed_errors_that_say_what_to_change() {
    let gpu = &*VULKAN;
    let image = |format, usage| GpuImage::texture(&texture(gpu, [4, 4, 1], 1, format, usage));
    let (good, words) = (image(F::Rgba8Unorm, READ_WRITE), buffer(gpu, &[0; 128]));
    let in_words = |offset| GpuImage::buffer(&words, 4, 4, 4, SampleType::U8).offset(offset);
    let recorder = Recorder::new(gpu.device()).unwrap();
    let refusal = |from: &GpuImage, to: &GpuImage| recorder.prepare(from, &Resize::by(1.0), to).unwrap_err();
    assert!(matches!(
        refusal(&image(F::Rgba8Uint, READ_WRITE), &good),
        Error::UnsupportedFormat { format: F::Rgba8Uint, .. }
    ));
    assert!(matches!(
        refusal(&image(F::Rgba8Unorm, U::COPY_DST), &good),
        Error::MissingUsage { needed: "TEXTURE_BINDING", .. }
    ));
    assert!(matches!(
        refusal(&good, &image(F::Bgra8Unorm, U::TEXTURE_BINDING)),
        Error::MissingUsage { needed: "COPY_DST", .. }
    ));
    assert!(matches!(refusal(&good, &image(F::R8Unorm, READ_WRITE)), Error::DestinationMismatch { .. }));
    assert!(matches!(refusal(&good, &in_words(0).rect(Rect::new(0, 0, 3, 4))), Error::DestinationMismatch { .. }));
    assert!(matches!(refusal(&good, &in_words(68)), Error::BufferTooShort { needed: 132, .. }));
    assert!(matches!(refusal(&good, &good), Error::CannotBind { .. }));
    assert!(matches!(refusal(&in_words(0), &in_words(64)), Error::CannotBind { .. }));
    assert!(matches!(refusal(&good.clone().mip_level(1), &in_words(0)), Error::InvalidValue { what: "mip level", .. }));
    assert!(matches!(gpu.read::<f32>(&good), Err(Error::InvalidValue { .. })));
}
