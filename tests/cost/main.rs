//! Commands, scratch and traffic, which can be counted without a card. Alone in its process, since it reads wgpu's log.

mod jobs;

use std::sync::atomic::{AtomicUsize, Ordering};

use wgpu_resample::gpu::{Gpu, Recorder};

/// Counts the dispatches, draws and copies in wgpu's trace.
struct Commands(AtomicUsize);

impl log::Log for Commands {
    fn enabled(&self, metadata: &log::Metadata<'_>) -> bool {
        metadata.target().starts_with("wgpu_core::command")
    }

    fn log(&self, record: &log::Record<'_>) {
        let starts = ["ComputePass::dispatch", "RenderPass::draw", "CommandEncoder::copy_"];
        if self.enabled(record.metadata()) && starts.iter().any(|start| record.args().to_string().starts_with(start)) {
            self.0.fetch_add(1, Ordering::Relaxed);
        }
    }

    fn flush(&self) {}
}

#[test]
fn usual_jobs_keep_their_limits_and_wgpu_counts_the_same() {
    static COMMANDS: Commands = Commands(AtomicUsize::new(0));
    log::set_logger(&COMMANDS).unwrap();
    log::set_max_level(log::LevelFilter::Trace);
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

        prepared.iter().for_each(|step| step.record(&mut encoder));
        encoder.finish();
        assert_eq!(COMMANDS.0.swap(0, Ordering::Relaxed) as f64, cost[0], "{}", job.name);
    }
}
