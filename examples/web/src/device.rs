//! Resizing with WebGPU.

use wasm_bindgen::prelude::*;
use wgpu_resample::gpu::{Gpu, GpuImage, Recorder};
use wgpu_resample::wgpu::{self, BufferUsages};
use wgpu_resample::{Image, Operation, Resize, Result, SampleType};

/// The browser's WebGPU device.
#[wasm_bindgen]
#[derive(Clone)]
pub struct Device {
    gpu: Gpu,
    recorder: Recorder,
}

#[wasm_bindgen]
impl Device {
    pub async fn open() -> Result<Self, JsError> {
        let gpu = Gpu::open_async().await?;
        Ok(Self { recorder: Recorder::new(gpu.device())?, gpu })
    }

    #[wasm_bindgen(getter = isSoftware)]
    pub fn is_software(&self) -> bool {
        self.gpu.device().adapter_info().device_type == wgpu::DeviceType::Cpu
    }
}

/// An 8-bit picture in a buffer of the device.
pub struct DeviceImage {
    device: Device,
    buffer: wgpu::Buffer,
    size: (u32, u32),
    channels: usize,
}

impl DeviceImage {
    /// Gives `None` if the picture is too large for the device.
    pub fn upload(device: &Device, pixels: &Image<u8>) -> Option<Self> {
        let (bytes, limits) = (pixels.as_slice(), device.gpu.device().limits());
        if bytes.len() as u64 >= limits.max_buffer_size.min(limits.max_storage_buffer_binding_size) {
            return None;
        }
        let image = Self::new(device, (pixels.width(), pixels.height()), pixels.channels());
        // A buffer is written in whole words.
        let (words, rest) = bytes.split_at(bytes.len() / 4 * 4);
        device.gpu.queue().write_buffer(&image.buffer, 0, words);
        if !rest.is_empty() {
            device.gpu.queue().write_buffer(&image.buffer, words.len() as u64, &[rest, &[0; 3]].concat()[..4]);
        }
        Some(image)
    }

    pub async fn resize(&self, resize: &Resize) -> Result<Image<u8>> {
        let Device { gpu, recorder } = &self.device;
        let result = Self::new(&self.device, resize.output_size(self.size.0, self.size.1)?, self.channels);
        let mut encoder = gpu.device().create_command_encoder(&Default::default());
        recorder.prepare(&self.gpu_image(), resize, &result.gpu_image())?.record(&mut encoder);
        gpu.queue().submit([encoder.finish()]);
        gpu.read_async(&result.gpu_image()).await
    }

    fn new(device: &Device, (width, height): (u32, u32), channels: usize) -> Self {
        let buffer = device.gpu.device().create_buffer(&wgpu::BufferDescriptor {
            label: None,
            size: (u64::from(width) * u64::from(height) * channels as u64).next_multiple_of(4),
            usage: BufferUsages::STORAGE | BufferUsages::COPY_SRC | BufferUsages::COPY_DST,
            mapped_at_creation: false,
        });
        Self { device: device.clone(), buffer, size: (width, height), channels }
    }

    fn gpu_image(&self) -> GpuImage {
        GpuImage::buffer(&self.buffer, self.size.0, self.size.1, self.channels, SampleType::U8)
    }
}

impl Drop for DeviceImage {
    /// A browser would free the buffer only when it collects garbage.
    fn drop(&mut self) {
        self.buffer.destroy();
    }
}
