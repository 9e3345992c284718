//! Video frames as a source of RGB.

use fastrand::Rng;
use wgpu::TextureFormat as F;
use wgpu_resample::gpu::{Changes, GpuImage};
use wgpu_resample::{ChromaSiting, Image, Method, Rect, Resize, VideoFrame, Warp, YuvMatrix, wgpu};

use crate::frames::{Coding, Frame, Layout};
use crate::on_device::*;
use crate::reference::Rules;
use crate::support::*;

#[test]
fn every_layout_matrix_range_and_siting_meets_the_reference() {
    let (mut rng, rules) = (Rng::with_seed(1), Rules::new(Method::Bilinear));
    for turn in 0..18 {
        let (matrix, siting) = (YuvMatrix::ALL[turn / 3 % 3], ChromaSiting::ALL[turn / 6]);
        let coding = Coding { layout: Layout::ALL[turn % 3], matrix, is_full_range: turn % 2 == 1, siting };
        let size = if turn == 17 { [1, 1] } else { size(&mut rng, 20..44) };
        let (frame, to) = (Frame::noise(&mut rng, coding, size), if turn < 12 { [50, 47] } else { [7, 6] });
        let (resize, exact) = (Resize::to(to[0], to[1]).sampling(rules.sampling()), rules.resize(&frame.to_rgb(), to));
        let mut result = Image::<f32>::new(to[0], to[1], 3).unwrap();
        PORTABLE.resampler().run_from(&*frame.source(), &resize, &mut result).unwrap();
        assert_near(&result, &exact, 4e-6, coding);
        // Planes in buffers are converted first where the device cannot bind them beside the tables.
        let (textures, either) = (Some(READ_WRITE), [&*VULKAN, &*OPENGL][turn % 2]);
        for (gpu, usage, commands) in
            [(&*VULKAN, textures, 1), (&*OPENGL, textures, 1), (&*ROOMY, None, 1), (either, None, 2)]
        {
            let target = blank::<f32>(gpu, to, 3);
            let prepared = recorder(gpu).prepare(&frame.on_device(gpu, usage).image(), &resize, &target).unwrap();
            submit(gpu, &[&prepared]);
            assert_near(&gpu.read::<f32>(&target).unwrap(), &exact, 4e-6, (coding, gpu, usage));
            assert_eq!(prepared.cost().commands, commands);
        }
    }
}

#[test]
fn the_red_colour_bar_is_red_in_a_rect_of_a_frame_from_a_pool() {
    for gpu in [&*VULKAN, &*OPENGL] {
        let bar =
            |levels| Frame::flat(Coding::hd(Layout::Nv12), [8, 6], levels).on_device(gpu, Some(READ_WRITE)).image();
        let [black, red] = [[16, 128, 128], [63, 102, 240]].map(bar);
        let (target, turn) = (blank::<u8>(gpu, [3, 5], 4), Warp::rotation(90.0).sampling(Method::Nearest));
        let prepared = recorder(gpu).prepare(&black.rect(Rect::new(0, 0, 5, 3)), &turn, &target).unwrap();
        submit(gpu, &[&prepared.with(Changes::new().source(red.rect(Rect::new(2, 2, 5, 3)))).unwrap()]);
        assert_near(&gpu.read::<u8>(&target).unwrap(), &[255.0, 0.0, 0.0, 255.0].repeat(15), 1.0, gpu);
    }
}

#[test]
fn a_wrong_plane_is_refused_with_what_to_change() {
    let (gpu, matrix) = (&*VULKAN, YuvMatrix::Bt601);
    let planes = [Image::<u8>::new(7, 5, 1).unwrap(), Image::new(4, 3, 2).unwrap()];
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
    assert_refused(gpu.read::<u8>(&GpuImage::nv12(luma(), chroma(), matrix)), "each plane by itself");
    let other = texture(gpu, [2, 2, 1], 1, F::R8Unorm, READ_WRITE);
    assert_refused(prepare(GpuImage::video_texture(&other, matrix)), "use NV12 or P010");
}
