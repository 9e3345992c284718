//! Upload, compute and readback, timed apart.

use std::time::Instant;

use wgpu_resample::gpu::{Gpu, GpuImage, Recorder};
use wgpu_resample::{Alpha, Backend, Image, Resampler, Resize, SampleType, Sampling, wgpu};

use super::images::{SOURCE, noise, submit, texture, upload};

pub const JOB: &str =
    "RGBA8 bicubic from 1920x1080 to 3840x2160, in milliseconds, as the median of 9 runs, or of 3 slow ones";
/// Once three runs have taken this long, more would only keep the user waiting.
const SLOW_SECONDS: f64 = 1.0;
pub const STAGES: [&str; 6] = ["Upload", "Compute", "Compute timed by", "Readback", "Host to host", "The CPU alone"];

type Timed<T> = Result<T, Box<dyn std::error::Error>>;

/// A cell for each of [`STAGES`].
pub fn measure(gpu: &Gpu) -> Timed<[String; 6]> {
    let (picture, mut result) =
        (noise::<u8>(&mut fastrand::Rng::with_seed(1), [1920, 1080], 4)?, Image::<u8>::new(3840, 2160, 4)?);
    let resize = Resize::by(2.0).sampling(Sampling::new().alpha(Alpha::None));
    let source = texture(gpu, [1920, 1080], wgpu::TextureFormat::Rgba8Unorm, SOURCE);
    let output =
        GpuImage::buffer(&buffer(gpu, 3840 * 2160 * 4, wgpu::BufferUsages::STORAGE), 3840, 2160, 4, SampleType::U8);
    let prepared = Recorder::new(gpu.device())?.prepare(&GpuImage::texture(&source), &resize, &output)?;
    let finish = |record: &dyn Fn(&mut wgpu::CommandEncoder)| {
        submit(gpu, record);
        Ok(gpu.device().poll(wgpu::PollType::wait_indefinitely()).map(drop)?)
    };
    let uploading = by_clock(|| {
        upload(gpu, &picture, &source);
        finish(&|_| ())
    })?;
    // Lavapipe's timestamps do not wait for the work between them.
    let is_software = gpu.device().adapter_info().device_type == wgpu::DeviceType::Cpu;
    let (computing, timer) = if !is_software && gpu.device().features().contains(wgpu::Features::TIMESTAMP_QUERY) {
        (median(|| by_timestamps(gpu, |encoder| prepared.record(encoder)))?, "timestamps")
    } else {
        (by_clock(|| finish(&|encoder| prepared.record(encoder)))?, "the clock")
    };
    let reading = by_clock(|| Ok(gpu.read::<u8>(&output).map(drop)?))?;
    let mut host_to_host = |backend| {
        let mut resampler = Resampler::builder().backend(backend).gpu(gpu.clone()).build()?;
        by_clock(|| Ok(resampler.run_into(&picture, &resize, &mut result)?))
    };
    let cells = [uploading, computing, timer.into(), reading, host_to_host(Backend::Gpu)?, host_to_host(Backend::Cpu)?];
    if gpu.read::<u8>(&output)? == result { Ok(cells) } else { Err("the timed job differs from the CPU".into()) }
}

fn buffer(gpu: &Gpu, size: u64, usage: wgpu::BufferUsages) -> wgpu::Buffer {
    let usage = usage | wgpu::BufferUsages::COPY_SRC;
    gpu.device().create_buffer(&wgpu::BufferDescriptor { label: None, size, usage, mapped_at_creation: false })
}

fn median(mut seconds: impl FnMut() -> Timed<f64>) -> Timed<String> {
    let mut times = vec![seconds()?, seconds()?, seconds()?];
    if times.iter().sum::<f64>() < SLOW_SECONDS {
        for _ in 3..9 {
            times.push(seconds()?);
        }
    }
    times.sort_by(f64::total_cmp);
    Ok(format!("{:.2}", 1e3 * times[times.len() / 2]))
}

fn by_clock(mut work: impl FnMut() -> Timed<()>) -> Timed<String> {
    median(|| {
        let started = Instant::now();
        work().map(|()| started.elapsed().as_secs_f64())
    })
}

fn by_timestamps(gpu: &Gpu, record: impl Fn(&mut wgpu::CommandEncoder)) -> Timed<f64> {
    let query_set = &gpu.device().create_query_set(&wgpu::QuerySetDescriptor {
        label: None,
        ty: wgpu::QueryType::Timestamp,
        count: 2,
    });
    let resolved = buffer(gpu, 16, wgpu::BufferUsages::QUERY_RESOLVE);
    let stamp = |encoder: &mut wgpu::CommandEncoder, index| {
        let writes = wgpu::ComputePassTimestampWrites {
            query_set,
            beginning_of_pass_write_index: None,
            end_of_pass_write_index: Some(index),
        };
        encoder.begin_compute_pass(&wgpu::ComputePassDescriptor { label: None, timestamp_writes: Some(writes) });
    };
    submit(gpu, |encoder| {
        stamp(encoder, 0);
        record(encoder);
        stamp(encoder, 1);
        encoder.resolve_query_set(query_set, 0..2, &resolved, 0);
    });
    let bytes = gpu.read::<u8>(&GpuImage::buffer(&resolved, 16, 1, 1, SampleType::U8))?;
    let [start, end]: [u64; 2] = bytemuck::pod_read_unaligned(bytes.as_slice());
    Ok(end.saturating_sub(start) as f64 * f64::from(gpu.queue().get_timestamp_period()) / 1e9)
}
