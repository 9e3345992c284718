//! The two ends of a detector: a video frame becomes its letterboxed input, and its boxes become a batch of crops. Each
//! is one dispatch, and is checked against the CPU.

mod common;

use wgpu::util::DeviceExt;
use wgpu_resample::gpu::{Gpu, GpuImage, GpuWarp, Recorder};
use wgpu_resample::{Crop, Fit, Image, Resampler, Resize, Sampling, TensorFormat, VideoFrame, Warp, YuvMatrix, wgpu};

const MEAN: [f32; 3] = [0.485, 0.456, 0.406];
const STD: [f32; 3] = [0.229, 0.224, 0.225];
const INPUT: u32 = 640;
const CROP: u32 = 157;
/// The x, y and radius of each ball in the frame, and its Cb and Cr.
const BALLS: [([f32; 3], [f32; 2]); 4] = [
    ([420.0, 540.0, 330.0], [100.0, 200.0]),
    ([1100.0, 300.0, 170.0], [90.0, 70.0]),
    ([1500.0, 760.0, 240.0], [200.0, 110.0]),
    ([1000.0, 900.0, 50.0], [50.0, 140.0]),
];

/// The planes of a 1080p NV12 frame with striped balls.
fn planes() -> wgpu_resample::Result<[Image<u8>; 2]> {
    let yuv = |x: f32, y: f32| match BALLS.iter().find(|([cx, cy, radius], _)| (x - cx).hypot(y - cy) < *radius) {
        Some(([cx, cy, radius], [cb, cr])) => [130.0 + 40.0 * (20.0 * (x - cx).hypot(y - cy) / radius).cos(), *cb, *cr],
        None => [40.0 + y / 10.0, 128.0, 128.0],
    };
    let luma = (0..1920 * 1080).map(|at| yuv((at % 1920) as f32, (at / 1920) as f32)[0] as u8);
    let chroma = (0..960 * 540).map(|at| yuv((at % 960 * 2) as f32, (at / 960 * 2) as f32 + 0.5));
    let chroma = chroma.flat_map(|[_, cb, cr]| [cb as u8, cr as u8]);
    Ok([Image::from_vec(luma.collect(), 1920, 1080, 1)?, Image::from_vec(chroma.collect(), 960, 540, 2)?])
}

fn main() -> common::Result {
    let (gpu, [luma, chroma]) = (Gpu::open()?, planes()?);
    let (recorder, format) = (Recorder::new(gpu.device())?, TensorFormat::planar(3).normalize(&MEAN, &STD));
    let plane =
        |image, format| GpuImage::texture(&common::texture(&gpu, image, format, 1, wgpu::TextureUsages::empty()));
    let frame = GpuImage::nv12(
        plane(&luma, wgpu::TextureFormat::R8Unorm),
        plane(&chroma, wgpu::TextureFormat::Rg8Unorm),
        YuvMatrix::Bt709,
    );
    let usage = wgpu::BufferUsages::STORAGE | wgpu::BufferUsages::COPY_SRC;
    let buffer = |contents: &[u8]| {
        gpu.device().create_buffer_init(&wgpu::util::BufferInitDescriptor { label: None, contents, usage })
    };

    let letterbox = Resize::to(INPUT, INPUT).fit(Fit::Contain).sampling(Sampling::new().background([0.447; 4]));
    let input = GpuImage::tensor(&buffer(&vec![0; format.bytes(INPUT, INPUT) as usize]), INPUT, INPUT, &format);
    let to_input = recorder.prepare(&frame, &letterbox, &input)?;

    // A detector would find these boxes in the letterbox. Its last pass would then move them back to the frame.
    let placement = letterbox.placement(1920, 1080)?;
    let found = [
        [25.0, 205.0, 255.0, 435.0],
        [305.0, 178.0, 428.0, 301.0],
        [415.0, 308.0, 585.0, 478.0],
        [313.0, 420.0, 353.0, 460.0],
    ];
    let boxes = found.map(|[left, top, right, bottom]| {
        let ([left, top], [right, bottom]) = (placement.to_source([left, top]), placement.to_source([right, bottom]));
        [left, top, right, bottom].map(|edge| edge as f32)
    });
    let batch = buffer(&vec![0; boxes.len() * format.bytes(CROP, CROP) as usize]);
    let crop =
        |index: usize| GpuImage::tensor(&batch, CROP, CROP, &format).offset(index as u64 * format.bytes(CROP, CROP));
    let to_crops =
        recorder.prepare_warp(&frame, &GpuWarp::boxes(&buffer(bytemuck::cast_slice(&boxes)), 4), &crop(0))?;

    let mut encoder = gpu.device().create_command_encoder(&Default::default());
    to_input.record(&mut encoder);
    to_crops.record(&mut encoder);
    gpu.queue().submit([encoder.finish()]);

    // `Gpu::read` interleaves planes, so the CPU does too.
    let (on_host, format) = (
        VideoFrame::nv12(luma.view(), chroma.view(), YuvMatrix::Bt709)?,
        TensorFormat::interleaved(3).normalize(&MEAN, &STD),
    );
    let checked =
        |name: &str, tensor: &GpuImage, operation: &dyn wgpu_resample::Operation| -> common::Result<Image<u8>> {
            let tensor = gpu.read::<f32>(tensor)?;
            let mut on_cpu = vec![0.0; tensor.as_slice().len()];
            Resampler::new().run_to_tensor(&on_host, &operation, &format, &mut on_cpu)?;
            common::check(name, tensor.as_slice(), &on_cpu, 5e-3)?;
            let levels = tensor
                .as_slice()
                .iter()
                .enumerate()
                .map(|(at, value)| ((value * STD[at % 3] + MEAN[at % 3]) * 255.0 + 0.5) as u8);
            Ok(Image::from_vec(levels.collect(), tensor.width(), tensor.height(), 3)?)
        };
    let crops = boxes
        .iter()
        .enumerate()
        .map(|(index, &edges)| checked("A crop", &crop(index), &Warp::crop(Crop::Box(edges), CROP, CROP)));
    common::save("crops.png", &[vec![checked("The letterbox", &input, &letterbox)?], crops.collect::<Result<_, _>>()?])
}
