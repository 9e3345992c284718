//! Pictures in textures and buffers, and jobs recorded between them.

use std::sync::Mutex;

use fastrand::Rng;
use wgpu::util::DeviceExt;
use wgpu::{TextureFormat as F, TextureUsages as U};
use wgpu_resample::gpu::{Gpu, GpuImage, Prepared, Recorder};
use wgpu_resample::{Image, Operation, Sample, SampleType, wgpu};

use crate::packing::{Packing, assert_ten_bits_of};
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

/// It is shared, so that each pipeline is compiled once.
pub fn recorder(gpu: &Gpu) -> Recorder {
    static RECORDERS: Mutex<Vec<(usize, Recorder)>> = Mutex::new(Vec::new());
    let (mut all, key) = (RECORDERS.lock().unwrap(), std::ptr::from_ref(gpu).addr());
    if all.iter().all(|(own, _)| *own != key) {
        all.push((key, Recorder::new(gpu.device()).unwrap()));
    }
    all.iter().find(|(own, _)| *own == key).unwrap().1.clone()
}

/// Records the jobs into one encoder.
pub fn submit(gpu: &Gpu, jobs: &[&Prepared]) {
    let mut encoder = gpu.device().create_command_encoder(&Default::default());
    jobs.iter().for_each(|job| job.record(&mut encoder));
    gpu.queue().submit([encoder.finish()]);
}

pub fn run<T: Sample>(gpu: &Gpu, source: &GpuImage, operation: &impl Operation, destination: &GpuImage) -> Image<T> {
    submit(gpu, &[&recorder(gpu).prepare(source, operation, destination).unwrap()]);
    gpu.read(destination).unwrap()
}

/// The picture in a buffer of its own.
pub fn buffer_of<T: Sample>(gpu: &Gpu, image: &Image<T>) -> GpuImage {
    GpuImage::buffer(
        &buffer(gpu, bytemuck::cast_slice(image.as_slice())),
        image.width(),
        image.height(),
        image.channels(),
        T::TYPE,
    )
}

pub fn blank<T: Sample>(gpu: &Gpu, [width, height]: [u32; 2], channels: usize) -> GpuImage {
    buffer_of(gpu, &Image::<T>::new(width, height, channels).unwrap())
}

/// The call fails with a message that has these words.
#[track_caller]
pub fn assert_refused<T: std::fmt::Debug>(result: wgpu_resample::Result<T>, words: &str) {
    let message = result.unwrap_err().to_string();
    assert!(message.contains(words), "{message}");
}

/// The device, and how the two images lie on it where their format allows a choice.
#[derive(Clone, Copy, Debug)]
pub struct Route {
    is_opengl: bool,
    pub from_texture: bool,
    /// The usage of a target texture. Without one, the target is a buffer.
    pub to_texture: Option<U>,
    /// Whether float textures with colour are the packed ones.
    is_packed: bool,
}

impl Route {
    pub const BUFFERS: Self = Self { is_opengl: false, from_texture: false, to_texture: None, is_packed: false };

    pub fn any(rng: &mut Rng) -> Self {
        Self {
            is_opengl: rng.bool(),
            from_texture: rng.bool(),
            to_texture: pick(rng, &[None, Some(U::COPY_DST), Some(U::STORAGE_BINDING), Some(U::RENDER_ATTACHMENT)]),
            is_packed: rng.bool(),
        }
    }

    pub fn gpu(self) -> &'static Gpu {
        if self.is_opengl { &OPENGL } else { &VULKAN }
    }

    /// The packed format that this source is read from, if any.
    fn packing<S: Sample>(self, source: &Image<S>) -> Option<Packing> {
        Packing::with_channels(source.channels())
            .filter(|_| self.is_packed && self.from_texture && S::TYPE == SampleType::F32)
    }

    /// Rounds the source to values that its texture can hold.
    pub fn make_storable<S: Sample>(self, source: &mut Image<S>) {
        if let Some(packing) = self.packing(source) {
            packing.pack(bytemuck::cast_slice_mut(source.as_mut_slice()));
        }
    }
}

pub fn recorded<S: Sample, T: Sample>(route: Route, source: &Image<S>, operation: &impl Operation) -> Image<T> {
    let (gpu, channels, size) = (route.gpu(), source.channels(), [source.width(), source.height()]);
    let format = |sample| match (sample, channels) {
        (SampleType::U8, 1) => Some(F::R8Unorm),
        (SampleType::U8, 4) => Some(F::Rgba8Unorm),
        (SampleType::F32, 1) => Some(F::R32Float),
        (SampleType::F32, 4) => Some(F::Rgba32Float),
        _ => None,
    };
    let bytes = bytemuck::cast_slice(source.as_slice());
    let from = match (route.packing(source), format(S::TYPE).filter(|_| route.from_texture)) {
        (Some(packing), _) => {
            let words = packing.pack(&mut bytemuck::pod_collect_to_vec(bytes));
            texture_of(gpu, packing.format(), size, bytemuck::cast_slice(&words))
        }
        (None, Some(format)) => texture_of(gpu, format, size, bytes),
        (None, None) => buffer_of(gpu, source),
    };
    let (width, height) = operation.output_size(size[0], size[1]).unwrap();
    let is_allowed = |target: &(F, U)| match *target {
        (F::R8Unorm, U::STORAGE_BINDING) => false,
        (F::R32Float | F::Rgba32Float, U::RENDER_ATTACHMENT) => !route.is_opengl,
        _ => true,
    };
    let to = match format(T::TYPE).zip(route.to_texture).filter(is_allowed) {
        Some((format, usage)) => GpuImage::texture(&texture(gpu, [width, height, 1], 1, format, usage | U::COPY_SRC)),
        None => blank::<T>(gpu, [width, height], channels),
    };
    let result = run(gpu, &from, operation, &to);
    if route.is_packed && T::TYPE == SampleType::F32 && channels == 4 {
        let usage = route.to_texture.filter(|&usage| usage != U::STORAGE_BINDING).unwrap_or(U::COPY_DST);
        let to = GpuImage::texture(&texture(gpu, [width, height, 1], 1, F::Rgb10a2Unorm, usage | U::COPY_SRC));
        assert_ten_bits_of(&run(gpu, &from, operation, &to), &values(&result), route);
    }
    result
}
