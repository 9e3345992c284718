//! A model's input: its layout, its normalisation, and the way back from a letterbox.

use fastrand::Rng;
use wgpu_resample::gpu::{Gpu, GpuImage};
use wgpu_resample::{Fit, Grid, Image, Method, Operation, Rect, Resize, SampleType, Sampling, TensorFormat, wgpu};

use crate::on_device::*;
use crate::reference::Rules;
use crate::support::*;

fn floats(bytes: &[u8], is_half: bool) -> Vec<f32> {
    match is_half {
        true => bytes.chunks(2).map(|it| half::f16::from_ne_bytes([it[0], it[1]]).to_f32()).collect(),
        false => bytemuck::pod_collect_to_vec(bytes),
    }
}

fn bytes_of(gpu: &Gpu, buffer: &wgpu::Buffer) -> Vec<u8> {
    gpu.read(&GpuImage::buffer(buffer, buffer.size() as u32, 1, 1, SampleType::U8)).unwrap().into_vec()
}

#[test]
fn every_layout_meets_the_reference_in_one_dispatch_and_leaves_its_neighbours() {
    let (mut rng, rules) = (Rng::with_seed(1), Rules::new(Method::Bicubic));
    for turn in 0..12 {
        let ([is_planar, is_half, is_bgr], size) =
            ([1, 2, 4].map(|bit| turn & bit != 0), [2 * rng.u32(1..20) + 1, rng.u32(1..40)]);
        let (from, to) = [(3, 3), (4, 3), (1, 3), (6, 6), (3, 4)][turn % 5];
        let (source, resize) =
            (noise::<u8>(&mut rng, [50, 30], from), Resize::to(size[0], size[1]).sampling(rules.sampling()));
        let [mean, std] = [0.0, 0.2].map(|least| Vec::from_iter((0..to).map(|_| least + rng.f32())));
        let format = if is_planar { TensorFormat::planar(to) } else { TensorFormat::interleaved(to) };
        let (format, resized, pixels) = (
            format.normalize(&mean, &std).half(is_half).bgr(is_bgr),
            rules.resize(&source, size),
            (size[0] * size[1]) as usize,
        );
        let exact = |index: usize| {
            let (pixel, own) = if is_planar { (index % pixels, index / pixels) } else { (index / to, index % to) };
            let channel = if from == 1 {
                0
            } else if is_bgr && own < 3 {
                2 - own
            } else {
                own
            };
            let value = if channel < from { resized[pixel * from + channel] / 255.0 } else { 1.0 };
            (value - f64::from(mean[own])) / f64::from(std[own])
        };
        let (len, mut resampler) = (format.bytes(size[0], size[1]) as usize, PORTABLE.resampler());
        let mut on_cpu = vec![0u32; len.div_ceil(4)];
        match is_half {
            true => resampler.run_to_tensor(
                &source,
                &resize,
                &format,
                &mut bytemuck::cast_slice_mut::<_, u16>(&mut on_cpu)[..len / 2],
            ),
            false => resampler.run_to_tensor(&source, &resize, &format, &mut on_cpu),
        }
        .unwrap();
        let mut results = vec![floats(&bytemuck::cast_slice(&on_cpu)[..len], is_half)];
        for gpu in [&*VULKAN, &*OPENGL] {
            let (room, offset) = (buffer(gpu, &vec![7; len.next_multiple_of(4) + 12]), if is_half { 6 } else { 4 });
            let tensor = GpuImage::tensor(&room, size[0], size[1], &format).offset(offset as u64);
            let prepared = recorder(gpu).prepare(&buffer_of(gpu, &source), &resize, &tensor).unwrap();
            submit(gpu, &[&prepared]);
            let bytes = bytes_of(gpu, &room);
            assert!(bytes[..offset].iter().chain(&bytes[offset + len..]).all(|&byte| byte == 7));
            assert!(prepared.cost().commands == to.div_ceil(4) || size[1] == 1 || size[0] < 5, "{prepared:?}");
            results.push(floats(&bytes[offset..][..len], is_half));
        }
        for (index, ours) in results.iter().flat_map(|result| result.iter().enumerate()) {
            let margin = 2e-5 + if is_half { exact(index).abs() / 2048.0 } else { 0.0 };
            assert!(
                (f64::from(*ours) - exact(index)).abs() <= margin,
                "{index}: {ours} is not {} in {format:?}",
                exact(index)
            );
        }
    }
}

#[test]
fn a_placement_says_where_each_pixel_of_a_ramp_came_from() {
    let ramp = Image::from_vec(
        (0..60 * 40).flat_map(|at| [(at % 60) as f32 + 0.5, (at / 60) as f32 + 0.5]).collect(),
        60,
        40,
        2,
    )
    .unwrap();
    let sampling = Sampling::from(Method::Bilinear).antialias(false).alpha(wgpu_resample::Alpha::None);
    for (&fit, &grid) in Fit::ALL.iter().flat_map(|fit| Grid::ALL.iter().map(move |grid| (fit, grid))) {
        let resize = Resize::to(33, 35)
            .fit(fit)
            .crop(3.5, 2.0, 50.0, 30.25)
            .region(Rect::new(2, 3, 25, 16))
            .sampling(sampling.clone().grid(grid));
        let (placement, result) = (resize.placement(60, 40).unwrap(), PORTABLE.run(&ramp, &resize));
        let (shown, back) = (&result.as_slice()[2 * (12 * 25 + 9)..][..2], placement.to_source([9.5, 12.5]));
        for axis in 0..2 {
            assert!((f64::from(shown[axis]) - back[axis]).abs() < 1e-4, "{fit} {grid}: {shown:?} is not {back:?}");
            assert!((back[axis] * placement.scale()[axis] + placement.offset()[axis] - [9.5, 12.5][axis]).abs() < 1e-9);
        }
    }
    assert!(Resize::to(0, 1).placement(5, 5).is_err() && Resize::to(0, 1).output_size(5, 5).is_err());
}

#[test]
fn a_wrong_tensor_is_refused_with_what_to_change() {
    let (source, same, gpu) = (grey(2, &[0u8; 4]), Resize::by(1.0), &*VULKAN);
    let on_cpu =
        |format: TensorFormat, len| PORTABLE.resampler().run_to_tensor(&source, &same, &format, &mut vec![0f32; len]);
    assert_refused(on_cpu(TensorFormat::planar(3), 11), "the result has 12 of 4");
    assert_refused(on_cpu(TensorFormat::planar(3).half(true), 6), "12 of 2");
    assert_refused(on_cpu(TensorFormat::planar(5), 20), "with 5 channels");
    assert_refused(on_cpu(TensorFormat::planar(1).bgr(true), 4), "BGR");
    assert_refused(on_cpu(TensorFormat::planar(3).normalize(&[0.0], &[1.0]), 12), "give 3");
    assert_refused(on_cpu(TensorFormat::planar(1).normalize(&[0.0], &[0.0]), 4), "standard deviation of 0");
    let (half, picture) = (TensorFormat::planar(3).half(true), buffer_of(gpu, &source));
    let tensor = |len| GpuImage::tensor(&buffer(gpu, &vec![0; len]), 2, 2, &half);
    assert_refused(recorder(gpu).prepare(&picture, &same, &tensor(20)), "needs 24");
    assert_refused(recorder(gpu).prepare(&tensor(24), &same, &picture), "only be a destination");
}
