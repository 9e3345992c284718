//! Makes the mip levels of a tuft of grass on the GPU, and checks them against the CPU's.
//!
//! The picture shows each level after an alpha test. In the first row the grass thins out, and in the second it keeps
//! its coverage.

mod common;

use wgpu_resample::gpu::{Gpu, GpuImage, Recorder};
use wgpu_resample::{Image, Method, Mipmaps, Resampler, Resize, Sampling, wgpu};

const SIDE: u32 = 512;
const LEVELS: u32 = 6;

fn grass() -> wgpu_resample::Result<Image<u8>> {
    let pixel = |index: u32| {
        let [x, y] = [index % SIDE, index / SIDE].map(|it| it as f32 / SIDE as f32);
        let (angle, length) = ((x - 0.5).atan2(1.05 - y), (x - 0.5).hypot(1.05 - y));
        let blade = (150.0 * (angle - 0.3 * angle * length) + 4.0 * (17.0 * angle).sin()).sin();
        let is_inside = blade > 0.1 + length * length && angle.abs() < 0.9;
        [(40.0 + 150.0 * length) as u8, (110.0 + 110.0 * length) as u8, 40, if is_inside { 255 } else { 0 }]
    };
    Image::from_vec((0..SIDE * SIDE).flat_map(pixel).collect(), SIDE, SIDE, 4)
}

/// A level as a renderer with an alpha test would show it.
fn tested(level: &Image<u8>) -> wgpu_resample::Result<Image<u8>> {
    let shown =
        level.as_slice().chunks(4).flat_map(|it| if it[3] >= 128 { [it[0], it[1], it[2]] } else { [24, 28, 48] });
    let picture = Image::from_vec(shown.collect(), level.width(), level.height(), 3)?;
    wgpu_resample::resample(&picture, &Resize::to(256, 256).sampling(Method::Nearest))
}

fn main() -> common::Result {
    let (gpu, grass, mut rows) = (Gpu::open()?, grass()?, Vec::new());
    let recorder = Recorder::new(gpu.device())?;
    for mipmaps in [Mipmaps::new(), Mipmaps::new().keep_coverage(0.5)] {
        let usage = wgpu::TextureUsages::RENDER_ATTACHMENT | wgpu::TextureUsages::COPY_SRC;
        let texture = common::texture(&gpu, &grass, wgpu::TextureFormat::Rgba8UnormSrgb, LEVELS, usage);

        let mut encoder = gpu.device().create_command_encoder(&Default::default());
        recorder.prepare_mipmaps(&texture, &mipmaps)?.record(&mut encoder);
        gpu.queue().submit([encoder.finish()]);

        // The GPU filters an sRGB texture in linear light by itself.
        let on_cpu = Resampler::new().mipmaps(&grass, &mipmaps.sampling(Sampling::from(Method::Area).linear(true)))?;
        let mut row = Vec::new();
        for (index, on_cpu) in (1..LEVELS).zip(on_cpu) {
            let level = gpu.read::<u8>(&GpuImage::texture(&texture).mip_level(index))?;
            // Each level may round the other way, and so may the scaled alpha.
            common::check(&format!("Level {index}"), level.as_slice(), on_cpu.as_slice(), 4.0)?;
            row.push(tested(&level)?);
        }
        rows.push(row);
    }
    common::save("mipmaps.png", &rows)
}
