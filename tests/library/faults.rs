//! A device that is really destroyed in mid-job.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use fastrand::Rng;
use wgpu_resample::gpu::GpuImage;
use wgpu_resample::{Backend, Band, Error, Image, Resampler, Resize, SampleType, wgpu};

use crate::support::*;

/// Streams a job and destroys the device at the third of its forty bands.
fn destroyed_midway(backend: Backend) -> (Resampler, Result<(), Error>, Vec<u8>, Image<u8>) {
    let gpu = open(wgpu::Backends::PRIMARY, wgpu::Limits::downlevel_defaults());
    let losses = Arc::new(AtomicUsize::new(0));
    let counter = losses.clone();
    gpu.device().set_device_lost_callback(move |_, _| _ = counter.fetch_add(1, Ordering::Relaxed));
    gpu.device().on_uncaptured_error(Arc::new(|error| panic!("the caller's handler got {error}")));
    let (source, resize) = (noise::<u8>(&mut Rng::with_seed(1), [50, 50], 3), Resize::by(8.0));
    let (mut resampler, mut joined) =
        (Resampler::builder().backend(backend).gpu(gpu.clone()).build().unwrap(), Vec::new());
    let sink = |band: Band<'_, u8>, ()| {
        if band.top() == 20 {
            gpu.device().destroy();
        }
        joined.extend(band.as_slice());
        Ok(())
    };
    let result = resampler.stream_encoded(&source, &resize, 10, |_| (), sink);
    drop(gpu.device().poll(wgpu::PollType::wait_indefinitely()));
    assert_eq!(losses.load(Ordering::Relaxed), 1, "the caller's callback still works");
    (resampler, result, joined, PORTABLE.run(&source, &resize))
}

#[test]
fn auto_finishes_on_the_cpu_with_the_same_bytes() {
    let (resampler, result, joined, whole) = destroyed_midway(Backend::Auto);
    let report = resampler.report().unwrap();
    result.unwrap();
    assert_eq!(joined, whole.as_slice());
    assert!(report.adapter.is_some() && report.instruction_set.is_some());
    assert!(matches!(report.gpu_failure, Some(Error::GpuFailed { .. })), "{report:?}");
}

#[test]
fn gpu_fails_and_hands_over_no_wrong_band() {
    let (mut resampler, result, joined, whole) = destroyed_midway(Backend::Gpu);
    assert!(matches!(result, Err(Error::GpuFailed { .. })), "{result:?}");
    assert!(joined.len() < whole.as_slice().len() && whole.as_slice().starts_with(&joined));
    assert!(matches!(resampler.run(&whole, &Resize::by(0.5)), Err(Error::GpuFailed { .. })));
}

#[test]
fn reading_from_a_lost_device_is_an_error() {
    let gpu = open(wgpu::Backends::PRIMARY, wgpu::Limits::downlevel_defaults());
    let image = GpuImage::buffer(&crate::on_device::buffer(&gpu, &[0; 64]), 4, 4, 4, SampleType::U8);
    gpu.device().destroy();
    assert!(matches!(gpu.read::<u8>(&image), Err(Error::GpuFailed { .. })));
}

#[test]
fn an_unknown_adapter_is_refused_with_the_names_of_those_that_there_are() {
    let error = Resampler::builder().adapter("no such card").build().unwrap_err();
    let (message, adapters) = (error.to_string(), wgpu_resample::gpu::adapters());
    assert!(matches!(error, Error::NoAdapter { .. }) && message.contains("no such card"), "{message}");
    assert!(!adapters.is_empty() && adapters.iter().all(|adapter| message.contains(&adapter.name)), "{message}");
}
