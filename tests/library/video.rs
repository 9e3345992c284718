//! Video frames as a source.

use fastrand::Rng;
use wgpu::TextureFormat as F;
use wgpu_resample::gpu::{Changes, Gpu, GpuImage};
use wgpu_resample::{ChromaSiting, Image, Method, Rect, Resize, Sample, VideoFrame, Warp, Yuv, YuvMatrix, wgpu};

use crate::on_device::*;
use crate::reference::Rules;
use crate::support::*;

#[derive(Clone, Copy, Debug)]
struct Coding(YuvMatrix, bool, ChromaSiting);

impl Coding {
    fn yuv(self) -> Yuv {
        Yuv::new(self.0).full_range(self.1).siting(self.2)
    }

    /// By the standards' own equations.
    fn decode<T: Sample>(self, planes: &[Image<T>]) -> Image<f32> {
        let Self(matrix, is_full, siting) = self;
        let (red, blue) = match matrix {
            YuvMatrix::Bt601 => (0.299, 0.114),
            YuvMatrix::Bt709 => (0.2126, 0.0722),
            _ => (0.2627, 0.0593),
        };
        let (unused, steps) = if size_of::<T>() == 1 { (1.0, 1.0) } else { (64.0, 4.0) };
        let (width, top) = (planes[0].width(), 256.0 * steps - 1.0);
        let pixel = |(index, luma): (u32, f64)| {
            let x = f64::from(index % width) - if siting == ChromaSiting::Center { 0.5 } else { 0.0 };
            let y = f64::from(index / width) - if siting == ChromaSiting::TopLeft { 0.0 } else { 0.5 };
            let chroma =
                planes[1..].iter().flat_map(|plane| Rules::new(Method::Bilinear).at(plane, [x / 2.0, y / 2.0]));
            let chroma = Vec::from_iter(
                chroma.map(|it| (it / unused - 128.0 * steps) / if is_full { top } else { 224.0 * steps }),
            );
            let luma = if is_full { luma / unused / top } else { (luma / unused / steps - 16.0) / 219.0 };
            let (r, b) = (luma + 2.0 * (1.0 - red) * chroma[1], luma + 2.0 * (1.0 - blue) * chroma[0]);
            [r, (luma - red * r - blue * b) / (1.0 - red - blue), b].map(|it| it.clamp(0.0, 1.0) as f32)
        };
        Image::from_vec((0..).zip(values(&planes[0])).flat_map(pixel).collect(), width, planes[0].height(), 3).unwrap()
    }
}

fn planes<T: Sample>(rng: &mut Rng, size: [u32; 2], count: usize) -> Vec<Image<T>> {
    (0..count)
        .map(
            |plane| {
                if plane == 0 { noise(rng, size, 1) } else { noise(rng, size.map(|side| side.div_ceil(2)), 4 - count) }
            },
        )
        .collect()
}

fn frame<T: Sample>(gpu: &Gpu, planes: &[Image<T>], in_textures: bool, yuv: Yuv) -> GpuImage {
    let plane = |index: usize| {
        let plane = &planes[index];
        let format = [[F::R8Unorm, F::Rg8Unorm], [F::R16Uint, F::Rg16Uint]][size_of::<T>() - 1][plane.channels() - 1];
        match in_textures {
            true => texture_of(gpu, format, [plane.width(), plane.height()], bytemuck::cast_slice(plane.as_slice())),
            false => buffer_of(gpu, plane),
        }
    };
    match (planes.len(), size_of::<T>()) {
        (3, _) => GpuImage::i420(plane(0), plane(1), plane(2), yuv),
        (_, 1) => GpuImage::nv12(plane(0), plane(1), yuv),
        _ => GpuImage::p010(plane(0), plane(1), yuv),
    }
}

fn check<T: Sample>(planes: &[Image<T>], on_cpu: &VideoFrame<'_, T>, coding: Coding, to: [u32; 2], turn: usize) {
    let rules = Rules::new(Method::Bilinear);
    let (resize, exact) =
        (Resize::to(to[0], to[1]).sampling(rules.sampling()), rules.resize(&coding.decode(planes), to));
    let mut result = Image::<f32>::new(to[0], to[1], 3).unwrap();
    PORTABLE.resampler().run_from(on_cpu, &resize, &mut result).unwrap();
    assert_near(&result, &exact, 4e-6, coding);
    // Planes in buffers are converted first where the device cannot bind them beside the tables.
    let devices =
        [(&*VULKAN, true, 1), (&*OPENGL, true, 1), (&*ROOMY, false, 1), ([&*VULKAN, &*OPENGL][turn % 2], false, 2)];
    for (gpu, in_textures, commands) in devices {
        let target = blank::<f32>(gpu, to, 3);
        let prepared = recorder(gpu).prepare(&frame(gpu, planes, in_textures, coding.yuv()), &resize, &target).unwrap();
        submit(gpu, &[&prepared]);
        assert_near(&gpu.read::<f32>(&target).unwrap(), &exact, 4e-6, (coding, gpu, in_textures));
        assert_eq!(prepared.cost().commands, commands);
    }
}

#[test]
fn every_layout_matrix_range_and_siting_meets_the_reference() {
    let mut rng = Rng::with_seed(1);
    for turn in 0..18 {
        let coding = Coding(YuvMatrix::ALL[turn / 3 % 3], turn % 2 == 1, ChromaSiting::ALL[turn / 6]);
        let size = if turn == 17 { [1, 1] } else { size(&mut rng, 20..44) };
        let (to, yuv) = (if turn < 12 { [50, 47] } else { [7, 6] }, coding.yuv());
        if turn % 3 == 2 {
            let planes = planes::<u16>(&mut rng, size, 2);
            check(&planes, &VideoFrame::p010(planes[0].view(), planes[1].view(), yuv).unwrap(), coding, to, turn);
            continue;
        }
        let planes = planes::<u8>(&mut rng, size, 2 + turn % 3);
        let frame = match &planes[..] {
            [luma, cb, cr] => VideoFrame::i420(luma.view(), cb.view(), cr.view(), yuv),
            _ => VideoFrame::nv12(planes[0].view(), planes[1].view(), yuv),
        };
        check(&planes, &frame.unwrap(), coding, to, turn);
    }
}

#[test]
fn the_red_colour_bar_is_red_in_a_rect_of_a_frame_from_a_pool() {
    let bar = |luma: u8, chroma: [u8; 2]| [grey(8, &[luma; 48]), Image::from_vec(chroma.repeat(12), 4, 3, 2).unwrap()];
    for gpu in [&*VULKAN, &*OPENGL] {
        let [black, red] =
            [bar(16, [128, 128]), bar(63, [102, 240])].map(|planes| frame(gpu, &planes, true, YuvMatrix::Bt709.into()));
        let (target, turn) = (blank::<u8>(gpu, [3, 5], 4), Warp::rotation(90.0).sampling(Method::Nearest));
        let prepared = recorder(gpu).prepare(&black.rect(Rect::new(0, 0, 5, 3)), &turn, &target).unwrap();
        submit(gpu, &[&prepared.with(Changes::new().source(red.rect(Rect::new(2, 2, 5, 3)))).unwrap()]);
        assert_near(&gpu.read::<u8>(&target).unwrap(), &[255.0, 0.0, 0.0, 255.0].repeat(15), 1.0, gpu);
    }
}

#[test]
fn a_wrong_plane_is_refused_with_what_to_change() {
    let (gpu, matrix, planes) = (&*VULKAN, YuvMatrix::Bt601, planes::<u8>(&mut Rng::with_seed(2), [7, 5], 2));
    let prepare = |frame: GpuImage| recorder(gpu).prepare(&frame, &Resize::to(2, 2), &blank::<u8>(gpu, [2, 2], 3));
    let (luma, chroma) = (|| buffer_of(gpu, &planes[0]), || buffer_of(gpu, &planes[1]));
    assert_refused(VideoFrame::nv12(planes[0].view(), planes[0].view(), matrix), "it must be 4x3 with 2 channels");
    assert_refused(prepare(GpuImage::i420(luma(), chroma(), chroma(), matrix)), "it must be 4x3 with 1 channels");
    assert_refused(prepare(GpuImage::p010(luma(), chroma(), matrix)), "hold U16");
    assert_refused(
        prepare(GpuImage::nv12(luma(), texture_of(gpu, F::Rg8Unorm, [4, 3], &[0; 24]), matrix)),
        "all be buffers",
    );
    assert_refused(prepare(GpuImage::nv12(luma(), chroma(), matrix).rect(Rect::new(1, 0, 2, 2))), "even");
    assert_refused(gpu.read::<u8>(&GpuImage::nv12(luma(), chroma(), matrix)), "only be the source");
}
