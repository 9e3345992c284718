//! Pictures in textures and buffers, and jobs recorded between them.

use std::sync::LazyLock;

use fastrand::Rng;
use wgpu::util::DeviceExt;
use wgpu::{TextureFormat as F, TextureUsages as U};
use wgpu_resample::gpu::{Gpu, GpuImage, Recorder};
use wgpu_resample::{Image, Operation, Sample, SampleType, wgpu};

use crate::support::*;

pub const READ_WRITE: U = U::TEXTURE_BINDING.union(U::COPY_DST).union(U::COPY_SRC);

pub fn buffer(gpu: &Gpu, bytes: &[u8]) -> wgpu::Buffer {
    let usage = wgpu::BufferUsages::STORAGE | wgpu::BufferUsages::COPY_SRC;
    gpu.device().create_buffer_init(&wgpu::util::BufferInitDescriptor { label: None, contents: bytes, usage })
}

pub fn texture(
    gpu: &Gpu,
    [width, height, layers]: [u32; 3],
    mip_level_count: u32,
    format: F,
    usage: U,
) -> wgpu::Texture {
    let (size, dimension) =
        (wgpu::Extent3d { width, height, depth_or_array_layers: layers }, wgpu::TextureDimension::D2);
    gpu.device().create_texture(&wgpu::TextureDescriptor {
        label: None,
        size,
        mip_level_count,
        sample_count: 1,
        dimension,
        format,
        usage,
        view_formats: &[],
    })
}

pub fn upload(gpu: &Gpu, texture: &wgpu::Texture, layer: u32, bytes: &[u8]) {
    let to = wgpu::TexelCopyTextureInfo { origin: wgpu::Origin3d { x: 0, y: 0, z: layer }, ..texture.as_image_copy() };
    let layout = wgpu::TexelCopyBufferLayout {
        bytes_per_row: Some(bytes.len() as u32 / texture.height()),
        ..Default::default()
    };
    gpu.queue().write_texture(to, bytes, layout, wgpu::Extent3d { depth_or_array_layers: 1, ..texture.size() });
}

pub fn texture_of(gpu: &Gpu, format: F, size: [u32; 2], bytes: &[u8]) -> GpuImage {
    let texture = texture(gpu, [size[0], size[1], 1], 1, format, READ_WRITE);
    upload(gpu, &texture, 0, bytes);
    GpuImage::texture(&texture)
}

pub fn run<T: Sample>(gpu: &Gpu, source: &GpuImage, operation: &impl Operation, destination: &GpuImage) -> Image<T> {
    let mut encoder = gpu.device().create_command_encoder(&Default::default());
    // Shared, so that each pipeline is compiled once.
    static RECORDERS: LazyLock<[Recorder; 3]> =
        LazyLock::new(|| [&VULKAN, &OPENGL, &TINY].map(|gpu| Recorder::new(gpu.device()).unwrap()));
    let index = [&*VULKAN, &*OPENGL, &*TINY].iter().position(|&it| std::ptr::eq(it, gpu)).unwrap();
    RECORDERS[index].prepare(source, operation, destination).unwrap().record(&mut encoder);
    gpu.queue().submit([encoder.finish()]);
    gpu.read(destination).unwrap()
}

/// The device, and how the two images lie on it where their format allows a choice.
#[derive(Clone, Copy, Debug)]
pub struct Route {
    is_opengl: bool,
    from_texture: bool,
    /// The usage of a target texture. Without one, the target is a buffer.
    to_texture: Option<U>,
}

impl Route {
    pub const BUFFERS: Self = Self { is_opengl: false, from_texture: false, to_texture: None };

    pub fn any(rng: &mut Rng) -> Self {
        Self {
            is_opengl: rng.bool(),
            from_texture: rng.bool(),
            to_texture: pick(rng, &[None, Some(U::COPY_DST), Some(U::STORAGE_BINDING), Some(U::RENDER_ATTACHMENT)]),
        }
    }
}

pub fn recorded<S: Sample, T: Sample>(route: Route, source: &Image<S>, operation: &impl Operation) -> Image<T> {
    let (gpu, channels, size) =
        (if route.is_opengl { &*OPENGL } else { &*VULKAN }, source.channels(), [source.width(), source.height()]);
    let format = |sample| match (sample, channels) {
        (SampleType::U8, 1) => Some(F::R8Unorm),
        (SampleType::U8, 4) => Some(F::Rgba8Unorm),
        (SampleType::F32, 1) => Some(F::R32Float),
        (SampleType::F32, 4) => Some(F::Rgba32Float),
        _ => None,
    };
    let bytes = bytemuck::cast_slice(source.as_slice());
    let from = match format(S::TYPE).filter(|_| route.from_texture) {
        Some(format) => texture_of(gpu, format, size, bytes),
        None => GpuImage::buffer(&buffer(gpu, bytes), size[0], size[1], channels, S::TYPE),
    };
    let (width, height) = operation.output_size(size[0], size[1]).unwrap();
    let to = match format(T::TYPE).zip(route.to_texture).filter(|&target| target != (F::R8Unorm, U::STORAGE_BINDING)) {
        Some((format, usage)) => GpuImage::texture(&texture(gpu, [width, height, 1], 1, format, usage | U::COPY_SRC)),
        None => GpuImage::buffer(
            &buffer(gpu, &vec![0; (width * height) as usize * channels * size_of::<T>()]),
            width,
            height,
            channels,
            T::TYPE,
        ),
    };
    run(gpu, &from, operation, &to)
}
