//! What the page calls: an RGBA resize with WebGPU, and the same on the CPU.
#![cfg(target_family = "wasm")]

use wasm_bindgen::prelude::*;
use wgpu_resample::gpu::{Gpu, GpuImage, Recorder};
use wgpu_resample::wgpu::util::DeviceExt;
use wgpu_resample::{Alpha, Image, Method, Operation, Resize, SampleType, Sampling, resample, wgpu};

/// The names of all methods.
#[wasm_bindgen]
pub fn methods() -> Vec<String> {
    Method::ALL.iter().map(Method::to_string).collect()
}

/// The pixels of an `ImageData`.
#[wasm_bindgen]
pub struct Picture(Image<u8>);

#[wasm_bindgen]
impl Picture {
    #[wasm_bindgen(constructor)]
    pub fn new(rgba: Vec<u8>, width: u32, height: u32) -> Result<Self, JsError> {
        Ok(Self(Image::from_vec(rgba, width, height, 4)?))
    }

    #[wasm_bindgen(getter)]
    pub fn width(&self) -> u32 {
        self.0.width()
    }

    /// Gives up the pixels.
    #[wasm_bindgen(js_name = intoRgba)]
    pub fn into_rgba(self) -> Vec<u8> {
        self.0.into_vec()
    }

    #[wasm_bindgen(js_name = resizeOnCpu)]
    pub fn resize_on_cpu(&self, method: &str, scale: f64) -> Result<Self, JsError> {
        Ok(Self(resample(&self.0, &self.resize(method, scale)?)?))
    }

    fn resize(&self, method: &str, scale: f64) -> wgpu_resample::Result<Resize> {
        // An opaque picture needs no alpha weighting, and then has the same bytes everywhere.
        let is_opaque = self.0.as_slice().chunks(4).all(|pixel| pixel[3] == u8::MAX);
        let sampling = Sampling::from(method.parse::<Method>()?);
        Ok(Resize::by(scale).sampling(sampling.alpha(if is_opaque { Alpha::None } else { Alpha::Straight })))
    }
}

/// The browser's WebGPU device.
#[wasm_bindgen]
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

    pub async fn resize(&self, picture: &Picture, method: &str, scale: f64) -> Result<Picture, JsError> {
        let (device, queue) = (self.gpu.device(), self.gpu.queue());
        let (pixels, resize) = (&picture.0, picture.resize(method, scale)?);
        let (width, height) = resize.output_size(pixels.width(), pixels.height())?;
        let (size, limits) = (4 * u64::from(width) * u64::from(height), device.limits());
        if size > limits.max_buffer_size || pixels.width().max(pixels.height()) > limits.max_texture_dimension_2d {
            return Err(JsError::new("the picture is too large for this device"));
        }
        let descriptor = wgpu::TextureDescriptor {
            label: None,
            size: wgpu::Extent3d { width: pixels.width(), height: pixels.height(), depth_or_array_layers: 1 },
            mip_level_count: 1,
            sample_count: 1,
            dimension: wgpu::TextureDimension::D2,
            format: wgpu::TextureFormat::Rgba8Unorm,
            usage: wgpu::TextureUsages::TEXTURE_BINDING,
            view_formats: &[],
        };
        let texture = device.create_texture_with_data(queue, &descriptor, Default::default(), pixels.as_slice());
        let usage = wgpu::BufferUsages::STORAGE | wgpu::BufferUsages::COPY_SRC;
        let buffer =
            device.create_buffer(&wgpu::BufferDescriptor { label: None, size, usage, mapped_at_creation: false });
        let result = GpuImage::buffer(&buffer, width, height, 4, SampleType::U8);

        let mut encoder = device.create_command_encoder(&Default::default());
        self.recorder.prepare(&GpuImage::texture(&texture), &resize, &result)?.record(&mut encoder);
        queue.submit([encoder.finish()]);
        let read = self.gpu.read_async(&result).await;
        // A browser would free them only when it collects garbage.
        texture.destroy();
        buffer.destroy();
        Ok(Picture(read?))
    }
}
