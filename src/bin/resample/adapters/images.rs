//! Pictures to try an adapter with, and textures to hold them.

use wgpu_resample::gpu::Gpu;
use wgpu_resample::{Image, Result, Sample, SampleType, wgpu};

/// Samples from the upper half of their range, so that no alpha nearly vanishes.
pub fn noise<T: Sample>(rng: &mut fastrand::Rng, [width, height]: [u32; 2], channels: usize) -> Result<Image<T>> {
    let mut image = Image::<T>::new(width, height, channels)?;
    let samples = image.as_mut_slice();
    match T::TYPE {
        SampleType::U8 => bytemuck::cast_slice_mut(samples).fill_with(|| rng.u8(128..)),
        SampleType::U16 => bytemuck::cast_slice_mut(samples).fill_with(|| rng.u16(32768..)),
        _ => bytemuck::cast_slice_mut(samples).fill_with(|| 0.5 + rng.f32() / 2.0),
    }
    Ok(image)
}

pub fn texture(
    gpu: &Gpu,
    [width, height]: [u32; 2],
    format: wgpu::TextureFormat,
    usage: wgpu::TextureUsages,
) -> wgpu::Texture {
    gpu.device().create_texture(&wgpu::TextureDescriptor {
        label: None,
        size: wgpu::Extent3d { width, height, depth_or_array_layers: 1 },
        mip_level_count: 1,
        sample_count: 1,
        dimension: wgpu::TextureDimension::D2,
        format,
        usage,
        view_formats: &[],
    })
}

/// The usages of a texture that is uploaded to and resampled from.
pub const SOURCE: wgpu::TextureUsages = wgpu::TextureUsages::TEXTURE_BINDING.union(wgpu::TextureUsages::COPY_DST);

pub fn upload<T: Sample>(gpu: &Gpu, image: &Image<T>, texture: &wgpu::Texture) {
    let bytes: &[u8] = bytemuck::cast_slice(image.as_slice());
    let layout =
        wgpu::TexelCopyBufferLayout { bytes_per_row: Some(bytes.len() as u32 / image.height()), ..Default::default() };
    gpu.queue().write_texture(texture.as_image_copy(), bytes, layout, texture.size());
}

pub fn submit(gpu: &Gpu, record: impl FnOnce(&mut wgpu::CommandEncoder)) {
    let mut encoder = gpu.device().create_command_encoder(&Default::default());
    record(&mut encoder);
    gpu.queue().submit([encoder.finish()]);
}
