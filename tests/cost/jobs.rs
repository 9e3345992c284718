//! Usual jobs of a GPU pipeline, and the most that each may cost. The benchmark reports them too.

use wgpu::{TextureFormat as F, TextureUsages as U};
use wgpu_resample::gpu::{Changes, GpuImage, GpuWarp, Prepared, Recorder};
use wgpu_resample::{Alpha, Fit, Method, Mipmaps, Resize, Sampling, TensorFormat, Warp, YuvMatrix, wgpu};

pub const TURN: [[f64; 3]; 3] = [[0.8, 0.6, 0.0], [-0.6, 0.8, 600.0], [0.0, 0.0, 1.0]];

type Preparation = Box<dyn Fn(&Recorder) -> wgpu_resample::Result<Vec<Prepared>>>;

pub struct CostJob {
    pub name: &'static str,
    prepare: Preparation,
    /// Each source pixel read once, and each output pixel written once.
    least_traffic: u64,
    /// The most commands, megabytes of scratch, and traffic as a multiple of the least.
    pub limits: [f64; 3],
}

impl CostJob {
    pub fn prepare(&self, recorder: &Recorder) -> Vec<Prepared> {
        (self.prepare)(recorder).unwrap()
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

pub fn texture(
    device: &wgpu::Device,
    [width, height]: [u32; 2],
    mip_level_count: u32,
    format: F,
    usage: U,
) -> wgpu::Texture {
    device.create_texture(&wgpu::TextureDescriptor {
        label: None,
        size: wgpu::Extent3d { width, height, depth_or_array_layers: 1 },
        mip_level_count,
        sample_count: 1,
        dimension: wgpu::TextureDimension::D2,
        format,
        usage: U::TEXTURE_BINDING | U::COPY_DST | usage,
        view_formats: &[],
    })
}

pub fn buffer(device: &wgpu::Device, size: u64) -> wgpu::Buffer {
    let usage = wgpu::BufferUsages::STORAGE | wgpu::BufferUsages::COPY_SRC;
    device.create_buffer(&wgpu::BufferDescriptor { label: None, size, usage, mapped_at_creation: false })
}

pub fn jobs(device: &wgpu::Device) -> Vec<CostJob> {
    let image = |size, format, usage| GpuImage::texture(&texture(device, size, 1, format, usage));
    let [hd, other_hd, uhd] =
        [[1920, 1080], [1920, 1080], [3840, 2160]].map(|size| image(size, F::Rgba8Unorm, U::STORAGE_BINDING));
    let (hd_bytes, uhd_bytes, crop_bytes) = (1920 * 1080 * 4, 3840 * 2160 * 4, 224 * 224 * 12);
    let screen = image([3840, 2160], F::Bgra8UnormSrgb, U::RENDER_ATTACHMENT);
    let (tensors, format) = (buffer(device, 32 * crop_bytes), TensorFormat::planar(3).normalize(&[0.5; 3], &[0.25; 3]));
    let [crop, letterbox] = [224, 640].map(|side| GpuImage::tensor(&tensors, side, side, &format));
    let [video, small_video] = [[1920, 1080], [1280, 720]].map(|size| {
        let [luma, chroma] = [(1, F::R8Unorm), (2, F::Rg8Unorm)]
            .map(|(spacing, format)| image(size.map(|side| side / spacing), format, U::RENDER_ATTACHMENT));
        GpuImage::nv12(luma, chroma, YuvMatrix::Bt709)
    });
    let chain = texture(device, [4096; 2], 13, F::Rgba8Unorm, U::STORAGE_BINDING);
    let (levels, level_bytes) = (GpuImage::texture(&chain), |level: u32| 4 * (4096u64 >> level).pow(2));

    let resize = |from: &GpuImage, resize: Resize, to: &GpuImage| -> Preparation {
        let (from, to) = (from.clone(), to.clone());
        Box::new(move |recorder| Ok(vec![recorder.prepare(&from, &resize, &to)?]))
    };
    let warp = |warp: GpuWarp, to: &GpuImage| -> Preparation {
        let (from, to) = (hd.clone(), to.clone());
        Box::new(move |recorder| Ok(vec![recorder.prepare_warp(&from, &warp, &to)?]))
    };
    let by_level: Preparation = Box::new(move |recorder| {
        let (level, half) = (|index| levels.clone().mip_level(index), Resize::by(0.5).sampling(Method::Area));
        (0..12).map(|index| recorder.prepare(&level(index), &half, &level(index + 1))).collect()
    });
    let at_once: Preparation = Box::new(move |recorder| Ok(vec![recorder.prepare_mipmaps(&chain, &Mipmaps::new())?]));
    let (from, to) = (hd.clone(), other_hd.clone());
    let turned: Preparation = Box::new(move |recorder| {
        Ok(vec![
            recorder.prepare(&from, &Warp::rotation(0.0).size(1920, 1080), &to)?.with(Changes::new().matrix(TURN))?,
        ])
    });
    let flow = GpuWarp::flow(image([1920, 1080], F::Rg16Float, U::empty()));
    let job = |name, prepare, least_traffic, limits| CostJob { name, prepare, least_traffic, limits };
    vec![
        job("1080p to a 4K storage texture", resize(&hd, Resize::by(2.0), &uhd), hd_bytes + uhd_bytes, [1.0, 4.0, 1.2]),
        job(
            "1080p to a 4K sRGB render attachment",
            resize(&hd, Resize::by(2.0), &screen),
            hd_bytes + uhd_bytes,
            [1.0, 4.0, 1.5],
        ),
        job(
            "1080p to a 4K storage texture by neural",
            resize(&hd, Resize::by(2.0).sampling(Sampling::from(Method::Neural).alpha(Alpha::None)), &uhd),
            hd_bytes + uhd_bytes,
            [330.0, 56.0, 420.0],
        ),
        job("4K to 1080p", resize(&uhd, Resize::by(0.5), &hd), hd_bytes + uhd_bytes, [1.0, 4.0, 1.5]),
        job(
            "4K to a 224x224 planar tensor",
            resize(&uhd, Resize::to(224, 224), &crop),
            uhd_bytes + crop_bytes,
            [2.0, 8.0, 1.5],
        ),
        job(
            "A 4096x4096 mip chain by area, level by level",
            by_level,
            (0..12).map(|it| level_bytes(it) + level_bytes(it + 1)).sum(),
            [12.0, 4.0, 1.2],
        ),
        job("A 4096x4096 mip chain by area, in one call", at_once, (0..13).map(level_bytes).sum(), [3.0, 4.0, 1.2]),
        job(
            "1080p NV12 to a normalised 640x640 letterbox",
            resize(&video, Resize::to(640, 640).fit(Fit::Contain), &letterbox),
            1920 * 1080 * 3 / 2 + 640 * 640 * 12,
            [1.0, 4.0, 1.5],
        ),
        job(
            "1080p NV12 to 720p NV12 in render attachments",
            resize(&video, Resize::to(1280, 720), &small_video),
            (1920 * 1080 + 1280 * 720) * 3 / 2,
            [2.0, 4.0, 2.0],
        ),
        job(
            "1080p to NV12 in render attachments",
            resize(&hd, Resize::by(1.0), &video),
            hd_bytes + 1920 * 1080 * 3 / 2,
            [2.0, 4.0, 3.0],
        ),
        job(
            "32 boxes in a buffer to 224x224 tensors",
            warp(GpuWarp::boxes(&buffer(device, 32 * 16), 32), &crop),
            32 * crop_bytes * 4 / 3,
            [1.0, 4.0, 1.2],
        ),
        job("1080p warped by a new matrix", turned, 2 * hd_bytes, [1.0, 4.0, 1.2]),
        job("1080p warped by a flow texture", warp(flow, &other_hd), 3 * hd_bytes, [1.0, 4.0, 1.2]),
    ]
}
