//! The library in a browser, whose shader compiler is not wgpu's. Each check returns how many cases it tried.

use wasm_bindgen::prelude::*;
use wgpu_resample::gpu::{Changes, Gpu, GpuImage, GpuWarp, Prepared, Recorder};
use wgpu_resample::wgpu::util::DeviceExt;
use wgpu_resample::wgpu::{BufferUsages, TextureUsages};
use wgpu_resample::*;

type Checked<T = u32> = Result<T, JsError>;

fn ensure(holds: bool, what: impl std::fmt::Debug) -> Checked<()> {
    holds.then_some(()).ok_or_else(|| JsError::new(&format!("{what:?}")))
}

/// `tolerance` is in the samples' own units.
fn compare<T: Sample>(gpu: &Image<T>, cpu: &Image<T>, tolerance: f64, job: impl std::fmt::Debug) -> Checked<()> {
    let differences = gpu.as_slice().iter().zip(cpu.as_slice()).map(|(&a, &b)| (a.into() - b.into()).abs());
    let worst = differences.max_by(f64::total_cmp);
    ensure(gpu.as_slice().len() == cpu.as_slice().len() && worst <= Some(tolerance), (worst, job))
}

fn noise(width: u32, height: u32, channels: usize) -> Result<Image<u8>> {
    let byte = |index: u32| (index.wrapping_mul(index).wrapping_mul(0x9e37_79b9) >> 24) as u8;
    Image::from_vec((0..width * height * channels as u32).map(byte).collect(), width, height, channels)
}

struct Bench {
    gpu: Gpu,
    recorder: Recorder,
}

impl Bench {
    async fn open() -> Checked<Self> {
        let gpu = Gpu::open_async().await?;
        ensure(gpu.device().adapter_info().backend == wgpu::Backend::BrowserWebGpu, &gpu)?;
        Ok(Self { recorder: Recorder::new(gpu.device())?, gpu })
    }

    fn buffer(&self, contents: &[u8]) -> wgpu::Buffer {
        let usage = BufferUsages::STORAGE | BufferUsages::COPY_SRC;
        self.gpu.device().create_buffer_init(&wgpu::util::BufferInitDescriptor { label: None, contents, usage })
    }

    fn upload<T: Sample>(&self, image: &Image<T>) -> GpuImage {
        let buffer = self.buffer(bytemuck::cast_slice(image.as_slice()));
        GpuImage::buffer(&buffer, image.width(), image.height(), image.channels(), T::TYPE)
    }

    fn texture(&self, top: &Image<u8>, mip_level_count: u32, usage: TextureUsages) -> wgpu::Texture {
        let descriptor = wgpu::TextureDescriptor {
            label: None,
            size: wgpu::Extent3d { width: top.width(), height: top.height(), depth_or_array_layers: 1 },
            mip_level_count,
            sample_count: 1,
            dimension: wgpu::TextureDimension::D2,
            format: wgpu::TextureFormat::Rgba8Unorm,
            usage: usage | TextureUsages::TEXTURE_BINDING | TextureUsages::COPY_SRC,
            view_formats: &[],
        };
        let levels = top.as_slice().repeat(2);
        self.gpu.device().create_texture_with_data(self.gpu.queue(), &descriptor, Default::default(), &levels)
    }

    async fn run<T: Sample>(&self, prepared: &Prepared, result: &GpuImage) -> Result<Image<T>> {
        let mut encoder = self.gpu.device().create_command_encoder(&Default::default());
        prepared.record(&mut encoder);
        self.gpu.queue().submit([encoder.finish()]);
        self.gpu.read_async(result).await
    }

    async fn against_cpu<T: Sample>(
        &self,
        source: &Image<T>,
        operation: &(impl Operation + std::fmt::Debug),
        tolerance: f64,
    ) -> Checked {
        let cpu = resample(source, operation)?;
        let result = self.upload(&Image::<T>::new(cpu.width(), cpu.height(), cpu.channels())?);
        let gpu = self.run(&self.recorder.prepare(&self.upload(source), operation, &result)?, &result).await?;
        compare(&gpu, &cpu, tolerance, operation).map(|()| 1)
    }
}

#[wasm_bindgen]
pub async fn resizes() -> Checked {
    let (bench, rgb, rgba, mut cases) = (Bench::open().await?, noise(150, 131, 3)?, noise(61, 47, 4)?, 0);
    // An upscale, a downscale and a steep one have a stage each.
    for (&method, (width, height)) in Method::ALL
        .iter()
        .filter(|&&it| it != Method::Neural)
        .flat_map(|it| [(301, 200), (47, 60), (3, 2)].map(|to| (it, to)))
    {
        cases += bench.against_cpu(&rgb, &Resize::to(width, height).sampling(method), 0.0).await?;
    }
    // The network is slow in a browser that has no card. Its last step is antiringing.
    cases += bench.against_cpu(&noise(12, 9, 3)?, &Resize::by(5.0).sampling(Method::Neural), 0.0).await?;
    cases += bench.against_cpu(&rgba, &Resize::by(0.4).sampling(Sampling::new().linear(true)), 1.0).await?;
    let heights =
        Image::from_vec(noise(40, 30, 1)?.as_slice().iter().map(|&it| f32::from(it / 16)).collect(), 40, 30, 1)?;
    cases += bench.against_cpu(&heights, &Resize::by(2.5), 1e-4).await?;
    cases += bench.against_cpu(&heights, &Resize::by(0.5).sampling(Sampling::new().no_data(3.0)), 1e-4).await?;
    Ok(cases)
}

#[wasm_bindgen]
pub async fn warps() -> Checked {
    let (bench, rgb, mut cases) = (Bench::open().await?, noise(60, 41, 3)?, 0);
    let tilt = [[1.0, 0.2, 0.0], [0.0, 1.1, 0.0], [0.0, 0.004, 1.0]];
    for method in [Method::Nearest, Method::Bilinear, Method::Bicubic, Method::Mitchell, Method::Lanczos3] {
        cases += bench.against_cpu(&rgb, &Warp::rotation(17.0).sampling(method), 1.0).await?;
    }
    cases += bench.against_cpu(&rgb, &Warp::perspective(tilt), 1.0).await?;
    let result = bench.upload(&Image::<u8>::new(60, 41, 3)?);
    let planned = bench.recorder.prepare(&bench.upload(&rgb), &Warp::rotation(0.0), &result)?;
    let moved = bench.run(&planned.with(Changes::new().matrix(tilt))?, &result).await?;
    compare(&moved, &resample(&rgb, &Warp::perspective(tilt))?, 1.0, "a new matrix").map(|()| cases + 1)
}

#[wasm_bindgen]
pub async fn mipmaps() -> Checked {
    let (bench, top, mut cases) = (Bench::open().await?, noise(32, 32, 4)?, 0);
    let plain = Mipmaps::new().sampling(Sampling::from(Method::Area).alpha(Alpha::None));
    for usage in [TextureUsages::STORAGE_BINDING, TextureUsages::RENDER_ATTACHMENT, TextureUsages::COPY_DST] {
        for (mipmaps, tolerance) in [(&plain, 0.0), (&Mipmaps::new().keep_coverage(0.6), 3.0)] {
            let texture = bench.texture(&top, 6, usage);
            let prepared = bench.recorder.prepare_mipmaps(&texture, mipmaps)?;
            let second = bench.run(&prepared, &GpuImage::texture(&texture).mip_level(2)).await?;
            compare(&second, &Resampler::new().mipmaps(&top, mipmaps)?[1], tolerance, (usage, mipmaps))?;
            cases += 1;
        }
    }
    Ok(cases)
}

#[wasm_bindgen]
pub async fn video_and_crops() -> Checked {
    let (bench, luma, chroma) = (Bench::open().await?, noise(64, 48, 1)?, noise(32, 24, 2)?);
    let (corners, mut cpu) = ([4.0f32, 6.0, 50.0, 40.0], Image::<f32>::new(16, 16, 3)?);
    let frame = GpuImage::nv12(bench.upload(&luma), bench.upload(&chroma), YuvMatrix::Bt709);
    let (boxes, result) = (GpuWarp::boxes(&bench.buffer(bytemuck::bytes_of(&corners)), 1), bench.upload(&cpu));
    let gpu = bench.run(&bench.recorder.prepare_warp(&frame, &boxes, &result)?, &result).await?;
    let frame = VideoFrame::nv12(luma.view(), chroma.view(), YuvMatrix::Bt709)?;
    Resampler::new().run_from(&frame, &Warp::crop(Crop::Box(corners), 16, 16), &mut cpu)?;
    compare(&gpu, &cpu, 1e-3, "a crop of a frame").map(|()| 1)
}

/// Only the browser can tell that an image is another device's.
#[wasm_bindgen]
pub async fn late_errors() -> Checked {
    let (bench, other, picture) = (Bench::open().await?, Bench::open().await?, noise(8, 8, 4)?);
    let (foreign, own) = (other.upload(&picture), bench.upload(&picture));
    bench.recorder.prepare(&foreign, &Resize::by(1.0), &own)?;
    other.recorder.check().await?;
    let verdict = bench.recorder.check().await;
    ensure(matches!(&verdict, Err(Error::GpuFailed { reason, .. }) if reason.contains("Device")), verdict.clone())?;
    bench.recorder.check().await?;

    let read = bench.run::<u8>(&bench.recorder.prepare(&foreign, &Resize::by(1.0), &own)?, &own).await;
    ensure(matches!(read, Err(Error::GpuFailed { .. })), &read)?;
    bench.against_cpu(&picture, &Resize::by(2.0), 1.0).await?;
    bench.gpu.device().destroy();
    let read = bench.gpu.read_async::<u8>(&own).await;
    ensure(matches!(read, Err(Error::GpuFailed { .. })), &read).map(|()| 3)
}

#[wasm_bindgen]
pub async fn blocking_calls() -> Checked {
    let bench = Bench::open().await?;
    let refusals = [
        Gpu::open().err(),
        bench.gpu.read::<u8>(&bench.upload(&noise(4, 4, 4)?)).err(),
        Resampler::builder().backend(Backend::Gpu).build().err(),
        Resampler::builder().backend(Backend::Both).build().err(),
        Resampler::builder().gpu(bench.gpu).build().err(),
    ];
    ensure(refusals.iter().all(|it| matches!(it, Some(Error::CannotBlock { .. }))), &refusals)?;
    Ok(refusals.len() as u32)
}

fn on_cpu(set: InstructionSet) -> Result<Resampler> {
    Resampler::builder().instruction_set(set).build()
}

fn against_portable<T: Sample>(
    source: &Image<T>,
    operation: &(impl Operation + std::fmt::Debug),
    tolerance: f64,
) -> Checked {
    let mut resampler = Resampler::new();
    let result = resampler.run(source, operation)?;
    let set = resampler.report().and_then(|report| report.instruction_set);
    ensure(set == Some(InstructionSet::Simd128), set)?;
    compare(&result, &on_cpu(InstructionSet::Portable)?.run(source, operation)?, tolerance, operation).map(|()| 1)
}

#[wasm_bindgen]
pub fn vectors_agree_with_portable_code() -> Checked {
    let mut cases = 0;
    for channels in 1..=4 {
        let bytes = noise(150, 131, channels)?;
        let samples = || bytes.as_slice().iter().map(|&byte| u16::from(byte));
        let words = Image::from_vec(samples().map(|it| 257 * it).collect(), 150, 131, channels)?;
        let floats = Image::from_vec(samples().map(|it| f32::from(it) / 255.0).collect(), 150, 131, channels)?;
        for &method in Method::ALL.iter().filter(|&&it| it != Method::Neural) {
            let plain = Sampling::from(method).alpha(Alpha::None);
            for (width, height) in [(401, 200), (170, 140), (100, 140), (107, 90), (29, 33), (3, 2)] {
                let resize = |sampling: &Sampling| Resize::to(width, height).sampling(sampling.clone());
                for sampling in [&plain, &plain.clone().antialias(false).antiring(true)] {
                    cases += against_portable(&bytes, &resize(sampling), 0.0)?;
                    cases += against_portable(&floats, &resize(sampling), 4e-6)?;
                }
                cases += against_portable(&bytes, &resize(&method.into()), 1.0)?;
                cases += against_portable(&words, &resize(&plain.clone().linear(true)), 1.0)?;
            }
        }
        for method in [Method::Nearest, Method::Bilinear, Method::Lanczos3] {
            cases += against_portable(&bytes, &Warp::rotation(17.0).sampling(method), 1.0)?;
        }
    }
    Ok(cases + against_portable(&noise(12, 9, 3)?, &Resize::by(5.0).sampling(Method::Neural), 0.0)?)
}

/// A job for the benchmark to time.
#[wasm_bindgen]
pub struct Timed {
    source: Image<u8>,
    result: Image<u8>,
    resize: Resize,
}

#[wasm_bindgen]
impl Timed {
    #[wasm_bindgen(constructor)]
    pub fn new(method: &str, channels: usize, width: u32, height: u32, scale: f64) -> Checked<Self> {
        let (source, resize) = (noise(width, height, channels)?, Resize::by(scale).sampling(method.parse::<Method>()?));
        Ok(Self { result: resample(&source, &resize)?, source, resize })
    }

    pub fn run(&mut self, instruction_set: &str) -> Checked<()> {
        Ok(on_cpu(instruction_set.parse()?)?.run_into(&self.source, &self.resize, &mut self.result)?)
    }
}

#[wasm_bindgen]
pub fn streams_on_one_thread() -> Checked {
    let (source, resize, mut bytes) = (noise(300, 200, 3)?, Resize::by(8.0), Vec::new());
    let mut resampler = Resampler::builder().threads(4).build()?;
    resampler.stream(&source, &resize, |band| {
        bytes.extend_from_slice(band.as_slice());
        Ok(())
    })?;
    ensure(bytes == resampler.run(&source, &resize)?.as_slice(), "the stream differs")?;
    ensure(resampler.report().is_some_and(|it| it.gpu_failure.is_none() && it.cpu_rows == 1600), resampler.report())?;
    let refusal = resample(&source, &Resize::by(400.0));
    ensure(matches!(refusal, Err(Error::OutOfMemory { .. })), &refusal).map(|()| 2)
}
