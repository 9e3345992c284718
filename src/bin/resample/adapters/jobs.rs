//! Seeded jobs on an adapter, each compared with the CPU.

use fastrand::Rng;
use wgpu::{TextureFormat as F, TextureUsages as U};
use wgpu_resample::gpu::{Gpu, GpuImage, Recorder};
use wgpu_resample::{
    Alpha, Backend, Edge, Image, Method, Operation, Resampler, Resize, Result, Sample, SampleType, Sampling, Warp, wgpu,
};

use super::images::{SOURCE, noise, submit, texture, upload};

/// Jobs of one kind share their shaders, which take longer to compile than to run.
const KINDS: usize = 60;
pub const COUNT: usize = 5 * KINDS;

/// From host memory to host memory, or recorded into a texture of this format and usage.
type Route = (SampleType, Option<(F, U)>);

const ROUTES: [Route; 9] = [
    (SampleType::U8, None),
    (SampleType::U16, None),
    (SampleType::U8, Some((F::Rgba8Unorm, U::STORAGE_BINDING))),
    (SampleType::F32, None),
    (SampleType::U8, Some((F::Bgra8Unorm, U::RENDER_ATTACHMENT))),
    (SampleType::U8, None),
    (SampleType::U8, Some((F::Rgba8UnormSrgb, U::RENDER_ATTACHMENT))),
    (SampleType::F32, Some((F::Rgba32Float, U::STORAGE_BINDING))),
    (SampleType::U8, Some((F::Rgba8Unorm, U::COPY_DST))),
];

/// Each time that a method comes round, it takes another.
fn route_of(kind: usize) -> Route {
    ROUTES[(kind % Method::ALL.len() + kind / Method::ALL.len()) % ROUTES.len()]
}

/// A line for each job that failed or gave other samples than the promises allow.
pub fn mismatches(gpu: &Gpu) -> Result<Vec<String>> {
    let recorder = Recorder::new(gpu.device())?;
    let fault = |job: usize| match route_of(job % KINDS).0 {
        SampleType::U8 => try_job::<u8>(gpu, &recorder, job),
        SampleType::U16 => try_job::<u16>(gpu, &recorder, job),
        _ => try_job::<f32>(gpu, &recorder, job),
    };
    let line = |job| fault(job).unwrap_or_else(|error| Some(error.to_string())).map(|it| format!("job {job}: {it}"));
    Ok((0..COUNT).filter_map(line).collect())
}

fn try_job<T: Sample>(gpu: &Gpu, recorder: &Recorder, job: usize) -> Result<Option<String>> {
    let (kind, mut rng) = (job % KINDS, Rng::with_seed(job as u64));
    let (method, route) = (Method::ALL[kind % Method::ALL.len()], route_of(kind).1);
    let (channels, is_plain) = (if route.is_some() { 4 } else { 1 + kind / 2 % 4 }, kind % 7 < 5);
    let linear = route.is_some_and(|(format, _)| format.is_srgb());
    let sampling = Sampling::from(method).edge(Edge::ALL[kind % 5]).background([0.5; 4]).linear(linear);
    let sampling = sampling.alpha(if is_plain { Alpha::None } else { Alpha::Straight });
    let sampling = sampling.antiring(kind % 4 == 3).denoise(kind % 2 == 1);
    // A software adapter would take seconds to double a larger picture.
    let longest = if method == Method::Neural { 24 } else { 200 };
    let (from, factor) =
        ([(); 2].map(|()| rng.u32(1..longest)), [2.7, 0.45, 1.0, 0.02][kind / 15] * (0.9 + 0.2 * rng.f64()));
    let warps = kind / 15 == 2 && !matches!(method, Method::Spline | Method::Area | Method::Neural | Method::Nearest);
    let operation: &dyn Operation = match warps {
        true => &Warp::rotation(360.0 * rng.f64()).sampling(sampling.edge(Edge::Reflect)),
        false => &Resize::by(factor).sampling(sampling),
    };
    let source = noise::<T>(&mut rng, from, channels)?;
    let on = |backend| Resampler::builder().backend(backend).gpu(gpu.clone()).build()?.run(&source, &operation);
    let exact = on(Backend::Cpu)?;
    let result: Image<T> = match route {
        None => on(Backend::Gpu)?,
        Some((format, usage)) => {
            let input = texture(gpu, from, if format == F::Bgra8Unorm { F::Rgba8Unorm } else { format }, SOURCE);
            let output = GpuImage::texture(&texture(gpu, [exact.width(), exact.height()], format, usage | U::COPY_SRC));
            upload(gpu, &source, &input);
            let prepared = recorder.prepare(&GpuImage::texture(&input), &operation, &output)?;
            submit(gpu, |encoder| prepared.record(encoder));
            gpu.read(&output)?
        }
    };
    // Each backend may round its own way, and a warp's positions may differ by 1/2000 pixel.
    let rounding = match T::TYPE {
        SampleType::U8 if is_plain && !linear && !warps => 0.0,
        SampleType::F32 => 8e-6,
        _ => 1.0,
    };
    let allowed = rounding + if warps { 1e-3 * f64::from(T::TYPE.full_scale()) } else { 0.0 };
    let is_close = |(&ours, &exact): (&T, &T)| (ours.into() - exact.into()).abs() <= allowed;
    Ok(result.as_slice().iter().zip(exact.as_slice()).position(|pair| !is_close(pair)).map(|at| {
        let (ours, exact, what) =
            (result.as_slice()[at], exact.as_slice()[at], if warps { "rotation" } else { "resize" });
        format!(
            "a {method} {what} from {source:?} to {result:?}, by {route:?}, has {ours:?} for {exact:?} at sample {at}"
        )
    }))
}
