//! Seeded pictures, devices, and backends that prove that they ran.

use std::sync::LazyLock;

use fastrand::Rng;
use wgpu_resample::gpu::Gpu;
use wgpu_resample::{Backend, Image, InstructionSet, Operation, Resampler, Sample, SampleType, wgpu};

/// A device with validation on and no optional feature. The test fails if there is no adapter.
pub fn open(api: wgpu::Backends, limits: wgpu::Limits) -> Gpu {
    open_with(api, limits, wgpu::Features::empty())
}

pub fn open_with(api: wgpu::Backends, limits: wgpu::Limits, features: wgpu::Features) -> Gpu {
    // Mesa's EGL display is shared by all instances, so they are made once and never dropped.
    static ADAPTERS: LazyLock<Vec<wgpu::Adapter>> = LazyLock::new(|| {
        let descriptor = wgpu::InstanceDescriptor {
            flags: wgpu::InstanceFlags::VALIDATION,
            ..wgpu::InstanceDescriptor::new_without_display_handle()
        };
        pollster::block_on(wgpu::Instance::new(descriptor).enumerate_adapters(wgpu::Backends::all()))
    });
    let adapter = ADAPTERS.iter().find(|it| api.contains(it.get_info().backend.into()));
    let adapter = adapter.unwrap_or_else(|| panic!("no {api:?} adapter: tests/run installs one"));
    let descriptor =
        wgpu::DeviceDescriptor { required_limits: limits, required_features: features, ..Default::default() };
    let (device, queue) = pollster::block_on(adapter.request_device(&descriptor)).unwrap();
    Gpu::from_device(&device, &queue).unwrap()
}

pub static VULKAN: LazyLock<Gpu> = LazyLock::new(|| open(wgpu::Backends::PRIMARY, wgpu::Limits::downlevel_defaults()));
pub static OPENGL: LazyLock<Gpu> = LazyLock::new(|| open(wgpu::Backends::GL, wgpu::Limits::downlevel_defaults()));
/// With as many storage buffers as most devices have.
pub static ROOMY: LazyLock<Gpu> = LazyLock::new(|| open(wgpu::Backends::PRIMARY, wgpu::Limits::default()));
/// So small that every job is tiled, and wide kernels are summed in parts.
pub static TINY: LazyLock<Gpu> = LazyLock::new(|| {
    let limits = wgpu::Limits {
        max_texture_dimension_2d: 48,
        max_storage_buffer_binding_size: 160 << 10,
        max_buffer_size: 160 << 10,
        max_compute_workgroups_per_dimension: 20,
        ..wgpu::Limits::downlevel_defaults()
    };
    open(wgpu::Backends::PRIMARY, limits)
});

#[derive(Clone, Copy, Debug)]
pub enum On {
    Cpu(InstructionSet, usize),
    Gpu(&'static str, &'static Gpu),
}

pub const PORTABLE: On = On::Cpu(InstructionSet::Portable, 1);
pub const SCALAR: On = On::Cpu(InstructionSet::Scalar, 1);

/// Every instruction set that this processor has. On x86-64 and ARM64 that must include a vector one.
pub fn cpus() -> Vec<On> {
    let sets: Vec<_> = InstructionSet::ALL.iter().filter(|set| set.is_available()).collect();
    assert!(
        sets.len() > 2 || !cfg!(any(target_arch = "x86_64", target_arch = "aarch64")),
        "no vector instructions to test"
    );
    sets.into_iter().zip([3, 1, 2].into_iter().cycle()).map(|(&set, threads)| On::Cpu(set, threads)).collect()
}

/// An emulated processor has no adapter, so its script asks for the CPU alone.
pub fn is_cpu_only() -> bool {
    std::env::var_os("TEST_CPU_ONLY").is_some()
}

/// The processor's best, for jobs that would take the others too long.
pub fn fastest_cpu(threads: usize) -> On {
    let vectors = [InstructionSet::Avx512, InstructionSet::Avx2, InstructionSet::Neon, InstructionSet::Portable];
    On::Cpu(vectors.into_iter().find(|set| set.is_available()).unwrap(), threads)
}

pub fn gpus() -> Vec<On> {
    if is_cpu_only() {
        return Vec::new();
    }
    vec![On::Gpu("Vulkan", &VULKAN), On::Gpu("OpenGL", &OPENGL), On::Gpu("tiny", &TINY)]
}

pub fn everywhere() -> Vec<On> {
    [cpus(), gpus()].concat()
}

/// All CPUs and one GPU, by turns, since each new shader variant takes a while to compile.
pub fn cpus_and_a_gpu(turn: usize) -> Vec<On> {
    cpus().into_iter().chain(gpus().get(turn % 3).copied()).collect()
}

/// All CPUs and both drivers, but not the tiny device.
pub fn cpus_and_drivers() -> Vec<On> {
    cpus().into_iter().chain(gpus().into_iter().take(2)).collect()
}

impl On {
    pub fn resampler(self) -> Resampler {
        match self {
            Self::Cpu(set, threads) => Resampler::builder().backend(Backend::Cpu).instruction_set(set).threads(threads),
            Self::Gpu(_, gpu) => Resampler::builder().backend(Backend::Gpu).gpu(gpu.clone()),
        }
        .build()
        .unwrap()
    }

    #[track_caller]
    pub fn convert<S: Sample, T: Sample>(self, source: &Image<S>, operation: &impl Operation) -> Image<T> {
        let (width, height) = operation.output_size(source.width(), source.height()).unwrap();
        let (mut resampler, mut result) = (self.resampler(), Image::new(width, height, source.channels()).unwrap());
        resampler.run_into(source, operation, &mut result).unwrap();
        self.assert_ran(&resampler);
        result
    }

    #[track_caller]
    pub fn assert_ran(self, resampler: &Resampler) {
        let report = resampler.report().unwrap();
        match self {
            // The report names the kernels that ran. Some jobs prefer AVX2's shorter vectors, as a test spells out.
            Self::Cpu(InstructionSet::Avx512, _) if report.instruction_set == Some(InstructionSet::Avx2) => {}
            Self::Cpu(set, _) => assert_eq!(report.instruction_set, Some(set)),
            Self::Gpu(name, _) => {
                let is_opengl = report.adapter.as_ref().map(|it| it.backend == wgpu::Backend::Gl);
                assert_eq!((report.instruction_set, is_opengl), (None, Some(name == "OpenGL")));
            }
        }
    }

    #[track_caller]
    pub fn run<T: Sample>(self, source: &Image<T>, operation: &impl Operation) -> Image<T> {
        self.convert(source, operation)
    }
}

pub fn noise<T: Sample>(rng: &mut Rng, [width, height]: [u32; 2], channels: usize) -> Image<T> {
    let mut image = Image::new(width, height, channels).unwrap();
    match T::TYPE {
        SampleType::F32 => bytemuck::cast_slice_mut(image.as_mut_slice()).fill_with(|| rng.f32()),
        _ => rng.fill(bytemuck::cast_slice_mut(image.as_mut_slice())),
    }
    image
}

pub fn size(rng: &mut Rng, sides: std::ops::Range<u32>) -> [u32; 2] {
    [rng.u32(sides.clone()), rng.u32(sides)]
}

pub fn pick<T: Copy>(rng: &mut Rng, all: &[T]) -> T {
    all[rng.usize(..all.len())]
}

pub fn grey<T: Sample>(width: u32, samples: &[T]) -> Image<T> {
    Image::from_vec(samples.to_vec(), width, samples.len() as u32 / width, 1).unwrap()
}

pub fn values<T: Sample>(image: &Image<T>) -> Vec<f64> {
    image.as_slice().iter().map(|&sample| sample.into()).collect()
}

pub fn cut<T: Sample>(image: &Image<T>, rect: wgpu_resample::Rect) -> Image<T> {
    let (left, len) = (rect.x as usize * image.channels(), rect.width as usize * image.channels());
    let rows = image.view().rows().skip(rect.y as usize).take(rect.height as usize);
    Image::from_vec(
        rows.flat_map(|row| &row[left..][..len]).copied().collect(),
        rect.width,
        rect.height,
        image.channels(),
    )
    .unwrap()
}

pub fn any_region(rng: &mut Rng, [width, height]: [u32; 2]) -> wgpu_resample::Rect {
    let (x, y) = (rng.u32(..width), rng.u32(..height));
    wgpu_resample::Rect::new(x, y, rng.u32(1..=width - x), rng.u32(1..=height - y))
}

/// The promise, for floats that are drawn from 0 to 1.
pub fn tolerance<T: Sample>() -> f64 {
    if T::TYPE == SampleType::F32 { 4e-6 } else { 0.6 }
}

/// Every sample, not the mean.
#[track_caller]
pub fn assert_near<T: Sample>(result: &Image<T>, exact: &[f64], tolerance: f64, context: impl std::fmt::Debug) {
    assert_eq!(result.as_slice().len(), exact.len(), "{context:?}");
    for (index, (ours, &exact)) in values(result).into_iter().zip(exact).enumerate() {
        let exact = if T::TYPE == SampleType::F32 { exact } else { exact.clamp(0.0, T::TYPE.full_scale().into()) };
        assert!((ours - exact).abs() <= tolerance, "sample {index} of {result:?} is {ours}, not {exact}: {context:?}");
    }
}
