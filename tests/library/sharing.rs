//! The CPU and a GPU on one job.

use std::sync::mpsc;
use std::time::Duration;

use fastrand::Rng;
use wgpu_resample::gpu::Gpu;
use wgpu_resample::{Backend, Band, Error, Report, Resampler, Resize, Warp, wgpu};

use crate::support::*;

/// Streams 200 strips of 10 rows, and checks their bytes. `on_strip` hears the number of each.
fn shared(gpu: &Gpu, mut on_strip: impl FnMut(u32) + Send) -> Report {
    let (source, resize) = (noise::<u8>(&mut Rng::with_seed(1), [50, 250], 3), Resize::by(8.0));
    let (mut resampler, mut joined) =
        (Resampler::builder().backend(Backend::Both).gpu(gpu.clone()).threads(2).build().unwrap(), Vec::<u8>::new());
    let sink = |strip: Band<'_, u8>, ()| {
        on_strip(strip.top() / 10);
        joined.extend(strip.as_slice());
        Ok(())
    };
    resampler.stream_encoded(&source, &resize, 10, |_| (), sink).unwrap();
    let report = resampler.report().unwrap().clone();
    assert!(joined == PORTABLE.run(&source, &resize).into_vec() && report.gpu_rows + report.cpu_rows == 2000);
    report
}

#[test]
fn both_take_part_and_a_gpu_that_keeps_up_does_most() {
    for gpu in [&*VULKAN, &*OPENGL] {
        let report = shared(gpu, |_| ());
        assert!(report.gpu_rows > 0 && report.cpu_rows > 0 && !report.stayed_on_one_backend, "{report:?}");
    }
    let gpu = open(wgpu::Backends::PRIMARY, wgpu::Limits::downlevel_defaults());
    shared(&gpu, |_| ());
    let report = shared(&gpu, |_| std::thread::sleep(Duration::from_millis(10)));
    assert!(report.gpu_rows > 1000, "{report:?}");
}

#[test]
fn the_cpu_redoes_the_strips_of_a_gpu_that_stalls() {
    let (gpu, (release, released)) =
        (open(wgpu::Backends::PRIMARY, wgpu::Limits::downlevel_defaults()), mpsc::channel());
    // Whoever polls the device first is stuck here until the job is nearly done.
    gpu.queue().submit([]);
    gpu.queue().on_submitted_work_done(move || released.recv_timeout(Duration::from_secs(60)).unwrap());
    let report = shared(&gpu, |strip| {
        if strip == 196 {
            release.send(()).unwrap()
        }
    });
    assert!((10..=30).contains(&report.gpu_rows) && report.gpu_failure.is_none(), "{report:?}");
}

#[test]
fn the_cpu_finishes_for_a_gpu_that_fails() {
    let gpu = open(wgpu::Backends::PRIMARY, wgpu::Limits::downlevel_defaults());
    gpu.device().destroy();
    let report = shared(&gpu, |_| ());
    assert!(report.gpu_rows == 0 && matches!(report.gpu_failure, Some(Error::GpuFailed { .. })), "{report:?}");

    let gpu = open(wgpu::Backends::PRIMARY, wgpu::Limits::downlevel_defaults());
    shared(&gpu, |_| ());
    let report = shared(&gpu, |strip| match strip {
        ..50 => std::thread::sleep(Duration::from_millis(10)),
        50 => gpu.device().destroy(),
        _ => std::thread::sleep(Duration::from_millis(1)),
    });
    assert!((10..1000).contains(&report.gpu_rows) && report.gpu_failure.is_some(), "{report:?}");
}

#[test]
fn a_result_that_depends_on_the_backend_stays_on_one() {
    let mut resampler = Resampler::builder().backend(Backend::Both).build().unwrap();
    let source = noise::<u8>(&mut Rng::with_seed(2), [40, 40], 3);
    resampler.run(&source, &Warp::rotation(9.0)).unwrap();
    let report = resampler.report().unwrap();
    assert!(report.stayed_on_one_backend && report.gpu_rows.min(report.cpu_rows) == 0, "{report:?}");
}

#[test]
fn a_huge_upscale_uploads_next_to_nothing() {
    let (source, mut resampler) =
        (noise::<u8>(&mut Rng::with_seed(3), [384, 16], 3), On::Gpu("Vulkan", &VULKAN).resampler());
    resampler.stream(&source, &Resize::by(64.0), |_| Ok(())).unwrap();
    let (uploaded, read_back) = (resampler.report().unwrap().uploaded_bytes, 384 * 16 * 3 * 64 * 64);
    assert!((384 * 16 * 3..read_back / 50).contains(&uploaded), "{uploaded} bytes");
}
