//! What can be counted without a card: commands, scratch, traffic, submissions and devices. Alone in its process, since it
//! reads wgpu's log.

mod jobs;
mod trace;
mod upscale;

use std::sync::Barrier;

use trace::{Call, Trace};
use upscale::{Feeding, upscale};
use wgpu_resample::gpu::{Gpu, Recorder, adapters};
use wgpu_resample::{Backend, Image, Resampler, Resize};

#[test]
fn usual_jobs_keep_their_limits_and_wgpu_counts_the_same() {
    let trace = Trace::start();
    let gpu = Gpu::open().unwrap();
    let (device, recorder) = (gpu.device(), Recorder::new(gpu.device()).unwrap());
    let allocated = || device.generate_allocator_report().expect("Vulkan reports").total_allocated_bytes as f64 / 1e6;
    for job in jobs::jobs(device) {
        let before = allocated();
        let prepared = job.prepare(&recorder);
        let (scratch, cost, mut encoder) =
            (allocated() - before, job.cost(&prepared), device.create_command_encoder(&Default::default()));
        println!("{}: {cost:.3?}, and {scratch:.3} MB by wgpu", job.name);
        assert!(cost.iter().zip(job.limits).all(|(cost, limit)| *cost <= limit), "{}: {cost:?}", job.name);
        // Each buffer that starts with contents has a twin to upload them from, until the next submission.
        assert!(cost[2] >= 1.0 && (cost[1]..=job.limits[1]).contains(&scratch), "{}: {scratch} MB", job.name);

        trace.take();
        prepared.iter().for_each(|step| step.record(&mut encoder));
        encoder.finish();
        assert_eq!(trace.take().len() as f64, cost[0], "{}", job.name);
    }
}

/// One test, since either part opens the device that the process keeps.
#[test]
fn eight_threads_open_one_device_and_a_large_upscale_feeds_it_well() {
    let (trace, start, name) = (Trace::start(), Barrier::new(8), adapters()[0].name.clone());
    std::thread::scope(|scope| {
        for thread in 0..8 {
            let builder = match thread % 3 {
                0 => Resampler::builder().backend(Backend::Gpu),
                1 => Resampler::builder().backend(Backend::Both),
                _ => Resampler::builder().adapter(&name),
            };
            scope.spawn(|| {
                start.wait();
                let mut resampler = builder.build().unwrap();
                resampler.run(&Image::<u8>::new(9, 9, 3).unwrap(), &Resize::by(8.0)).unwrap();
                assert!(resampler.report().unwrap().gpu_rows > 0);
            });
        }
    });
    assert_eq!(trace.take().iter().filter(|&&call| call == Call::OpenDevice).count(), 1);

    // The fewest rows whose bundles are of the full size. All 4,000 then take 201 submissions.
    assert!(upscale(320, Backend::Gpu) == upscale(320, Backend::Cpu));
    let Feeding { submissions, overlapping, fewest_invocations } = Feeding::of(&trace.take());
    assert_eq!((submissions, overlapping), (17, 15));
    assert!(fewest_invocations >= 100_000, "{fewest_invocations}");
}
