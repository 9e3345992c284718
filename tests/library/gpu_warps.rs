//! Warps whose boxes, matrices or maps lie on the device.

use fastrand::Rng;
use wgpu::{TextureFormat as F, TextureUsages as U};
use wgpu_resample::gpu::{Changes, Gpu, GpuImage, GpuWarp};
use wgpu_resample::{Crop, Edge, Image, Method, SampleType, TensorFormat, Warp, wgpu};

use crate::on_device::*;
use crate::reference::{Rules, warp_methods};
use crate::support::*;

const SIZE: [u32; 2] = [19, 13];
/// What an error of 1/2000 pixel can do to noise from 0 to 1.
const MARGIN: f64 = 2e-3;

/// The crops of a batch in planes, with a score after each box or matrix, and the commands that they took.
fn batch(gpu: &Gpu, source: &Image<f32>, crops: &[Crop], rules: Rules) -> (Vec<Image<f32>>, usize) {
    let numbers = |crop: &Crop| match crop {
        Crop::Box(edges) => [&edges[..], &[0.9]].concat(),
        Crop::Matrix(rows) => [rows.as_flattened(), &[0.9]].concat(),
        _ => unreachable!(),
    };
    let rows =
        buffer(gpu, bytemuck::cast_slice(&Vec::from_iter([0.0; 2].into_iter().chain(crops.iter().flat_map(numbers)))));
    let (count, format) = (crops.len() as u32, TensorFormat::planar(source.channels()));
    let warp = if matches!(crops[0], Crop::Box(_)) {
        GpuWarp::boxes(&rows, count).layout(8, 20)
    } else {
        GpuWarp::matrices(&rows, count).layout(8, 28)
    };
    let room = buffer(gpu, &vec![7; crops.len() * format.bytes(SIZE[0], SIZE[1]) as usize]);
    let item = |index: u32| {
        GpuImage::tensor(&room, SIZE[0], SIZE[1], &format).offset(u64::from(index) * format.bytes(SIZE[0], SIZE[1]))
    };
    let prepared =
        recorder(gpu).prepare_warp(&buffer_of(gpu, source), &warp.sampling(rules.sampling()), &item(0)).unwrap();
    submit(gpu, &[&prepared]);
    ((0..count).map(|index| gpu.read(&item(index)).unwrap()).collect(), prepared.cost().commands)
}

fn on_cpu(source: &Image<f32>, crop: Crop, rules: Rules) -> Image<f32> {
    PORTABLE.run(source, &Warp::crop(crop, SIZE[0], SIZE[1]).sampling(rules.sampling()))
}

#[test]
fn boxes_give_antialiased_crops_in_one_dispatch() {
    let mut rng = Rng::with_seed(1);
    let source = noise::<f32>(&mut rng, [90, 70], 1);
    let plane = crate::reference::Plane { samples: values(&source), width: 90, background: 0.0 };
    for (turn, method) in warp_methods().filter(|&method| method != Method::Nearest).enumerate() {
        let mut any_box = || {
            let [x, y, width, height] = [30, 20, 240, 200].map(|quarters| rng.u32(1..quarters) as f32 / 4.0);
            [x, y, x + width, y + height]
        };
        let (boxes, rules) = (Vec::from_iter((0..24).map(|_| any_box())), Rules::new(method));
        for gpu in [&*VULKAN, [&*OPENGL, &*TINY][turn % 2]] {
            let (crops, commands) = batch(gpu, &source, &Vec::from_iter(boxes.iter().copied().map(Crop::Box)), rules);
            assert_eq!(commands, if std::ptr::eq(gpu, &*TINY) { 3 } else { 1 });
            for (crop, &edges) in crops.iter().zip(&boxes) {
                let [left, top, right, bottom] = edges.map(f64::from);
                let exact = rules.resize_plane(&plane, [left, top, right - left, bottom - top], SIZE);
                assert_near(crop, &exact, MARGIN, (gpu, method, edges));
                assert_near(&on_cpu(&source, Crop::Box(edges), rules), &exact, MARGIN, (method, edges));
            }
        }
    }
}

#[test]
fn matrices_give_the_warps_of_the_cpu_under_every_edge_rule() {
    let mut rng = Rng::with_seed(2);
    for (turn, &edge) in Edge::ALL.iter().enumerate() {
        let (source, rules) = (
            noise::<f32>(&mut rng, [40, 30], [3, 6][turn % 2]),
            Rules { edge, background: 0.2, ..Rules::new(Method::Bilinear) },
        );
        let mut any_matrix = |scale: f32| {
            let (sin, cos) = (7.0 * rng.f32()).sin_cos();
            [[scale * cos, scale * sin, 5.0 * rng.f32()], [-1.3 * scale * sin, 1.3 * scale * cos, 5.0 * rng.f32()]]
        };
        let matrices = [1.5, 1.0, 0.6, 0.3].map(&mut any_matrix);
        for gpu in [&*VULKAN, &*OPENGL] {
            let (crops, _) = batch(gpu, &source, &matrices.map(Crop::Matrix), rules);
            for (crop, rows) in crops.iter().zip(matrices) {
                let planned =
                    Warp::affine(rows.map(|row| row.map(f64::from))).size(SIZE[0], SIZE[1]).sampling(rules.sampling());
                let exact = values(&PORTABLE.run(&source, &planned));
                assert_near(crop, &exact, MARGIN, (gpu, edge, rows));
                assert_near(&on_cpu(&source, Crop::Matrix(rows), rules), &exact, MARGIN, (edge, rows));
            }
        }
    }
}

#[test]
fn nonsense_gives_the_background_and_a_huge_crop_the_mean() {
    let (source, nan, inf) = (noise::<f32>(&mut Rng::with_seed(3), [61, 47], 1), f32::NAN, f32::INFINITY);
    let rules = Rules { edge: Edge::Wrap, background: 9.0, ..Rules::new(Method::Bicubic) };
    let boxes = [[5.0, 5.0, 5.0, 9.0], [9.0, 9.0, 2.0, 2.0], [nan, 0.0, 9.0, 9.0], [0.0, 0.0, 9.0, inf], [-inf; 4]];
    let matrices = [
        [[0.0; 3]; 2],
        [[1.0, 2.0, 0.0], [2.0, 4.0, 0.0]],
        [[1.0, 0.0, nan], [0.0, 1.0, 0.0]],
        [[inf, 0.0, 0.0], [0.0, 1.0, 0.0]],
    ];
    let huge = [[0.0, 0.0, 900.0, 700.0], [-1e6, -1e6, 1e6, 1e6], [0.0, 0.0, 1e30, 1e30], [-3e38, 0.0, 3e38, 9.0]]
        .map(Crop::Box);
    for gpu in [&*VULKAN, &*OPENGL] {
        for crops in [&boxes.map(Crop::Box)[..], &matrices.map(Crop::Matrix)] {
            for (result, &crop) in batch(gpu, &source, crops, rules).0.iter().zip(crops) {
                assert!(
                    values(result).into_iter().chain(values(&on_cpu(&source, crop, rules))).all(|value| value == 9.0),
                    "{crop:?}"
                );
            }
        }
        // The last is too wide for `f32`, and only a few rows high.
        for (index, (result, crop)) in batch(gpu, &source, &huge, rules).0.iter().zip(huge).enumerate() {
            let all = values(result).into_iter().chain(values(&on_cpu(&source, crop, rules)));
            assert!(
                all.into_iter()
                    .all(|value| (value - 0.5).abs() < 0.07
                        || index == 3 && ((0.0..1.0).contains(&value) || value == 9.0)),
                "{crop:?}"
            );
        }
    }
}

#[test]
fn a_map_or_a_flow_on_the_device_meets_the_reference_and_can_be_replaced() {
    let mut rng = Rng::with_seed(4);
    let (source, grid) = (
        noise::<f32>(&mut rng, [60, 50], 4),
        Vec::from_iter((0..SIZE[0] * SIZE[1]).map(|at| [(at % SIZE[0]) as f32, (at / SIZE[0]) as f32])),
    );
    for turn in 0..8 {
        let (gpu, is_flow, in_texture) = ([&*VULKAN, &*OPENGL][turn % 2], turn & 2 != 0, turn < 6);
        let rules = Rules { edge: Edge::Constant, ..Rules::new([Method::Bicubic, Method::Nearest][turn / 7]) };
        let maps = [0.7, 2.6].map(|scale| {
            let mut positions = Vec::from_iter(
                grid.iter().map(|&[x, y]| [scale * x + (y / 3.0).sin() + 0.013, scale * y + 0.1 * x - 0.987]),
            );
            positions[40] = [f32::NAN, 1.0];
            positions
        });
        let on_device = maps.each_ref().map(|positions| {
            let entries = Vec::from_iter(
                positions
                    .iter()
                    .zip(&grid)
                    .flat_map(|(to, own)| [0, 1].map(|axis| to[axis] - f32::from(is_flow) * own[axis])),
            );
            match in_texture {
                true => texture_of(gpu, F::Rg32Float, SIZE, bytemuck::cast_slice(&entries)),
                false => buffer_of(gpu, &Image::from_vec(entries, SIZE[0], SIZE[1], 2).unwrap()),
            }
        });
        let (warp, target) =
            (if is_flow { GpuWarp::flow } else { GpuWarp::map }(on_device[0].clone()), blank::<f32>(gpu, SIZE, 4));
        let first =
            recorder(gpu).prepare_warp(&buffer_of(gpu, &source), &warp.sampling(rules.sampling()), &target).unwrap();
        submit(gpu, &[&first]);
        let exact = maps[0]
            .iter()
            .flat_map(|&[x, y]| if x.is_nan() { vec![0.0; 4] } else { rules.at(&source, [x.into(), y.into()]) });
        assert_near(&gpu.read::<f32>(&target).unwrap(), &Vec::from_iter(exact), MARGIN, turn);
        submit(gpu, &[&first.with(Changes::new().geometry(on_device[1].clone())).unwrap()]);
        let shrinking =
            Warp::map(Image::from_vec(maps[1].concat(), SIZE[0], SIZE[1], 2).unwrap()).sampling(rules.sampling());
        assert_near(&gpu.read::<f32>(&target).unwrap(), &values(&PORTABLE.run(&source, &shrinking)), 0.01, turn);
    }
}

#[test]
fn wrong_geometry_is_refused_with_what_to_change() {
    let gpu = &*VULKAN;
    let (source, rows, room) = (blank::<u8>(gpu, [9, 9], 4), buffer(gpu, &[0; 48]), buffer(gpu, &[0; 128]));
    let prepare = |warp: GpuWarp, to: &GpuImage| recorder(gpu).prepare_warp(&source, &warp, to);
    let (item, screen) = (
        GpuImage::buffer(&room, 4, 4, 4, SampleType::U8),
        GpuImage::texture(&texture(gpu, [4, 4, 1], 1, F::Rgba8Unorm, U::COPY_DST)),
    );
    assert_refused(prepare(GpuWarp::boxes(&rows, 3), &item), "needs 192");
    assert_refused(prepare(GpuWarp::matrices(&rows, 3), &item), "needs 72");
    assert_refused(prepare(GpuWarp::boxes(&rows, 0), &item), "at least 1");
    assert_refused(prepare(GpuWarp::boxes(&rows, 1), &screen), "goes to a buffer");
    assert_refused(prepare(GpuWarp::boxes(&room, 1), &item), "use two");
    assert_refused(prepare(GpuWarp::boxes(&rows, 1).sampling(Method::Area), &item), "a warp takes");
    assert_refused(prepare(GpuWarp::map(blank::<f32>(gpu, [5, 4], 2)), &item), "the destination's size, 4x4");
    assert_refused(prepare(GpuWarp::map(blank::<u8>(gpu, [4, 4], 2)), &item), "two float channels");
}
