//! Alone in its process, because it measures that process.
#![cfg(target_os = "linux")]

use wgpu_resample::gpu::{Gpu, GpuImage, Recorder};
use wgpu_resample::{Resize, SampleType, wgpu};

fn resident_kilobytes() -> u64 {
    let status = std::fs::read_to_string("/proc/self/status").unwrap();
    status.lines().find_map(|line| line.strip_prefix("VmRSS:")?.trim().strip_suffix(" kB")?.parse().ok()).unwrap()
}

#[test]
fn a_thousand_frames_do_not_grow_memory() {
    let gpu = Gpu::open().unwrap();
    let image = |side: u32| {
        let descriptor = wgpu::BufferDescriptor {
            label: None,
            size: (side * side * 3).into(),
            usage: wgpu::BufferUsages::STORAGE,
            mapped_at_creation: false,
        };
        GpuImage::buffer(&gpu.device().create_buffer(&descriptor), side, side, 3, SampleType::U8)
    };
    let prepared = Recorder::new(gpu.device()).unwrap().prepare(&image(32), &Resize::by(2.0), &image(64)).unwrap();
    let after_frames = |frames| {
        for _ in 0..frames {
            let mut encoder = gpu.device().create_command_encoder(&Default::default());
            prepared.record(&mut encoder);
            gpu.queue().submit([encoder.finish()]);
            gpu.device().poll(wgpu::PollType::wait_indefinitely()).unwrap();
        }
        resident_kilobytes()
    };
    let (warm, later) = (after_frames(100), after_frames(1000));
    assert!(later < warm + 512, "{warm} kB grew to {later} kB");
}
