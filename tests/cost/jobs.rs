//! Usual jobs of a GPU pipeline, and the most that each may cost. The benchmark reports them too.

use wgpu::{TextureFormat as F, TextureUsages as U};
use wgpu_resample::gpu::{GpuImage, Prepared, Recorder};
use wgpu_resample::{Method, Resize, wgpu};

pub struct Job {
    pub name: &'static str,
    steps: Vec<(GpuImage, Resize, GpuImage)>,
    /// Each source pixel read once, and each output pixel written once.
    pub least_traffic: u64,
    /// The most commands, megabytes of scratch, and traffic as a multiple of the least.
    pub limits: [f64; 3],
}

impl Job {
    pub fn prepare(&self, recorder: &Recorder) -> Vec<Prepared> {
        self.steps.iter().map(|(from, resize, to)| recorder.prepare(from, resize, to).unwrap()).collect()
    }

    /// In the order of `limits`.
    pub fn cost(&self, prepared: &[Prepared]) -> [f64; 3] {
        let sum = |part: fn(&Prepared) -> u64| prepared.iter().map(part).sum::<u64>() as f64;
        [
            sum(|it| it.cost().commands as u64),
            sum(|it| it.cost().scratch_bytes) / 1e6,
            sum(|it| it.cost().traffic_bytes) / self.least_traffic as f64,
        ]
    }
}

pub fn jobs(device: &wgpu::Device) -> Vec<Job> {
    let texture = |[width, height]: [u32; 2], mip_level_count, format, usage| {
        GpuImage::texture(&device.create_texture(&wgpu::TextureDescriptor {
            label: None,
            size: wgpu::Extent3d { width, height, depth_or_array_layers: 1 },
            mip_level_count,
            sample_count: 1,
            dimension: wgpu::TextureDimension::D2,
            format,
            usage: U::TEXTURE_BINDING | U::COPY_DST | usage,
            view_formats: &[],
        }))
    };
    let [hd, uhd] = [[1920, 1080], [3840, 2160]].map(|size| texture(size, 1, F::Rgba8Unorm, U::STORAGE_BINDING));
    let (hd_bytes, uhd_bytes, tensor_bytes) = (1920 * 1080 * 4, 3840 * 2160 * 4, 224 * 224 * 12);
    let screen = texture([3840, 2160], 1, F::Bgra8UnormSrgb, U::RENDER_ATTACHMENT);
    let usage = wgpu::BufferUsages::STORAGE;
    let tensor = device.create_buffer(&wgpu::BufferDescriptor {
        label: None,
        size: tensor_bytes,
        usage,
        mapped_at_creation: false,
    });
    let chain = texture([4096; 2], 13, F::Rgba8Unorm, U::STORAGE_BINDING);
    let level = |index| chain.clone().mip_level(index);
    let one = |name, from: &GpuImage, resize, to: &GpuImage, least_traffic, limits| Job {
        name,
        steps: vec![(from.clone(), resize, to.clone())],
        least_traffic,
        limits,
    };
    vec![
        one("1080p to a 4K storage texture", &hd, Resize::by(2.0), &uhd, hd_bytes + uhd_bytes, [1.0, 4.0, 1.2]),
        one(
            "1080p to a 4K sRGB render attachment",
            &hd,
            Resize::by(2.0),
            &screen,
            hd_bytes + uhd_bytes,
            [1.0, 4.0, 1.5],
        ),
        one("4K to 1080p", &uhd, Resize::by(0.5), &hd, hd_bytes + uhd_bytes, [1.0, 4.0, 1.5]),
        one(
            "4K to a 224x224 planar tensor",
            &uhd,
            Resize::to(224, 224),
            &GpuImage::planes(&tensor, 224, 224, 3),
            uhd_bytes + tensor_bytes,
            [2.0, 8.0, 1.5],
        ),
        Job {
            name: "A 4096x4096 mip chain by area, level by level",
            steps: (0..12).map(|at| (level(at), Resize::by(0.5).sampling(Method::Area), level(at + 1))).collect(),
            least_traffic: (0..12).map(|at| 5 * (4096u64 >> at).pow(2)).sum(),
            limits: [12.0, 4.0, 1.2],
        },
    ]
}
