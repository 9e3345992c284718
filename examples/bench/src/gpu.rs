//! Our shader beside others on the best adapter, what usual jobs cost, a job that is shared with a slow adapter, and how a
//! huge upscale feeds its device.

use std::sync::{Arc, Weak};
use std::time::Duration;

use wgpu::util::DeviceExt;
use wgpu_resample::gpu::{Changes, Gpu, GpuImage, Prepared, Recorder};
use wgpu_resample::{Alpha, Backend, Image, Method, Resampler, Resize, SampleType, Sampling, Warp, wgpu};

use crate::jobs::{TURN, buffer, jobs};
use crate::milliseconds;
use crate::trace::Trace;
use crate::upscale::{Feeding, upscale};

const ROUNDS: usize = 15;
const FROM: [u32; 2] = [1920, 1080];
const TO: [u32; 2] = [7680, 4320];

struct Bench {
    gpu: Gpu,
    picture: Image<u8>,
    source: wgpu::Texture,
    output: wgpu::Buffer,
    resize: Resize,
    ours: Prepared,
}

fn texture(device: &wgpu::Device, size: [u32; 2], usage: wgpu::TextureUsages) -> wgpu::Texture {
    crate::jobs::texture(device, size, 1, wgpu::TextureFormat::Rgba8Unorm, usage)
}

impl Bench {
    fn new() -> Self {
        let instance = wgpu::Instance::new(wgpu::InstanceDescriptor::new_without_display_handle_from_env());
        let options = wgpu::RequestAdapterOptions {
            power_preference: wgpu::PowerPreference::HighPerformance,
            ..Default::default()
        };
        let adapter = pollster::block_on(instance.request_adapter(&options)).expect("an adapter");

        let (device, queue) = pollster::block_on(adapter.request_device(&Default::default())).unwrap();
        let noise = (0..FROM[0] * FROM[1] * 4).map(|index| (index.wrapping_mul(0x9e37_79b9) >> 24) as u8).collect();
        let (source, output) = (
            texture(&device, FROM, wgpu::TextureUsages::TEXTURE_BINDING),
            buffer(&device, u64::from(TO[0] * TO[1] * 4)),
        );
        let resize = Resize::by(4.0).sampling(Sampling::new().alpha(Alpha::None));
        let ours = Recorder::new(&device).unwrap().prepare(
            &GpuImage::texture(&source),
            &resize,
            &GpuImage::buffer(&output, TO[0], TO[1], 4, SampleType::U8),
        );
        let (gpu, picture) =
            (Gpu::from_device(&device, &queue).unwrap(), Image::from_vec(noise, FROM[0], FROM[1], 4).unwrap());
        Self { gpu, picture, source, output, resize, ours: ours.unwrap() }
    }

    fn adapter(&self) -> String {
        let info = self.gpu.device().adapter_info();
        let kind = if info.device_type == wgpu::DeviceType::Cpu { "a software adapter" } else { "hardware" };
        format!("{}, {}, {}: {kind}", info.name, info.backend, info.driver_info)
    }

    fn upload(&self) {
        let layout = wgpu::TexelCopyBufferLayout { bytes_per_row: Some(4 * FROM[0]), ..Default::default() };
        self.gpu.queue().write_texture(
            self.source.as_image_copy(),
            self.picture.as_slice(),
            layout,
            self.source.size(),
        );
        self.finish(|_| ());
    }

    fn finish(&self, record: impl FnOnce(&mut wgpu::CommandEncoder)) {
        let mut encoder = self.gpu.device().create_command_encoder(&Default::default());
        record(&mut encoder);
        self.gpu.queue().submit([encoder.finish()]);
        self.gpu.device().poll(wgpu::PollType::wait_indefinitely()).unwrap();
    }

    fn read(&self) -> Image<u8> {
        self.gpu.read(&GpuImage::buffer(&self.output, TO[0], TO[1], 4, SampleType::U8)).unwrap()
    }

    fn on_cpu(&self) -> Image<u8> {
        Resampler::builder().backend(Backend::Cpu).build().unwrap().run(&self.picture, &self.resize).unwrap()
    }

    fn peer(&self, entry: &str) -> Peer {
        let device = self.gpu.device();
        let module = &device.create_shader_module(wgpu::include_wgsl!("peers.wgsl"));
        let pipeline = device.create_compute_pipeline(&wgpu::ComputePipelineDescriptor {
            label: None,
            layout: None,
            module,
            entry_point: Some(entry),
            compilation_options: Default::default(),
            cache: None,
        });
        let layout = pipeline.get_bind_group_layout(0);
        Peer { bindings: self.bindings(&layout), layout, pipeline }
    }

    fn bindings(&self, layout: &wgpu::BindGroupLayout) -> wgpu::BindGroup {
        let view = self.source.create_view(&Default::default());
        let entries = &[
            wgpu::BindGroupEntry { binding: 0, resource: wgpu::BindingResource::TextureView(&view) },
            wgpu::BindGroupEntry { binding: 1, resource: self.output.as_entire_binding() },
        ];
        self.gpu.device().create_bind_group(&wgpu::BindGroupDescriptor { label: None, layout, entries })
    }

    /// The host's time for one frame. wgpu does most of the work of recording in `finish`.
    fn recording_time(&self, record: Recording<'_>) -> f64 {
        let frame = |_| {
            let mut encoder = self.gpu.device().create_command_encoder(&Default::default());
            record(&mut encoder);
            encoder.finish();
        };
        let time = milliseconds(|| (0..500).for_each(frame)) / 500.0;
        self.finish(|_| ());
        time
    }
}

/// A shader as a caller would write and dispatch it.
struct Peer {
    pipeline: wgpu::ComputePipeline,
    layout: wgpu::BindGroupLayout,
    bindings: wgpu::BindGroup,
}

impl Peer {
    fn record(&self, encoder: &mut wgpu::CommandEncoder, bindings: Option<&wgpu::BindGroup>) {
        let mut pass = encoder.begin_compute_pass(&Default::default());
        pass.set_pipeline(&self.pipeline);
        pass.set_bind_group(0, bindings.unwrap_or(&self.bindings), &[]);
        pass.dispatch_workgroups(TO[0] / 64, TO[1], 1);
    }
}

type Recording<'a> = &'a dyn Fn(&mut wgpu::CommandEncoder);

/// Prints one JSON object: the adapter, each contestant's times, and each job's cost, limits, and time to record
/// over that of as many bare dispatches.
pub fn against_peers() {
    let bench = Bench::new();
    let (device, textbook, store_only) = (bench.gpu.device(), bench.peer("textbook"), bench.peer("store_only"));
    bench.upload();
    bench.finish(|encoder| textbook.record(encoder, None));
    let (theirs, exact) = (bench.read(), bench.on_cpu());
    bench.finish(|encoder| bench.ours.record(encoder));
    assert!(
        bench.read() == exact && theirs.as_slice().iter().zip(exact.as_slice()).all(|(a, b)| a.abs_diff(*b) <= 1),
        "the shaders disagree"
    );

    let screen = texture(device, [3840, 2160], wgpu::TextureUsages::RENDER_ATTACHMENT);
    let blitter =
        wgpu::util::TextureBlitterBuilder::new(device, screen.format()).sample_type(wgpu::FilterMode::Linear).build();
    let [from, to] = [&bench.source, &screen].map(|texture| texture.create_view(&Default::default()));
    let bilinear = Resize::by(2.0).sampling(Sampling::from(Method::Bilinear).alpha(Alpha::None));
    let prepare =
        |to| Recorder::new(device).unwrap().prepare(&GpuImage::texture(&bench.source), &bilinear, &to).unwrap();
    let (to_texture, to_buffer) =
        (prepare(GpuImage::texture(&screen)), prepare(GpuImage::buffer(&bench.output, 3840, 2160, 4, SampleType::U8)));
    let run: [(_, Recording<'_>); 5] = [
        ("ours", &|encoder| bench.ours.record(encoder)),
        ("textbook", &|encoder| textbook.record(encoder, None)),
        ("store only", &|encoder| store_only.record(encoder, None)),
        ("ours to texture", &|encoder| to_texture.record(encoder)),
        ("blitter", &|encoder| blitter.copy(device, encoder, &from, &to)),
    ];
    let recorder = Recorder::new(device).unwrap();
    let (source, output) =
        (GpuImage::texture(&bench.source), GpuImage::buffer(&bench.output, FROM[0], FROM[1], 4, SampleType::U8));
    let turned = recorder.prepare(&source, &Warp::rotation(0.0), &output).unwrap();
    let with_uniform = |encoder: &mut wgpu::CommandEncoder| {
        let usage = wgpu::BufferUsages::UNIFORM;
        device.create_buffer_init(&wgpu::util::BufferInitDescriptor { label: None, contents: &[0; 48], usage });
        store_only.record(encoder, Some(&bench.bindings(&store_only.layout)));
    };
    let recorded: [(_, Recording<'_>); 7] = [
        ("record to texture", run[3].1),
        ("record to buffer", &|encoder| to_buffer.record(encoder)),
        ("record bare", run[2].1),
        ("new source", &|encoder| to_buffer.with(Changes::new().source(source.clone())).unwrap().record(encoder)),
        ("bare with a bind group", &|encoder| store_only.record(encoder, Some(&bench.bindings(&store_only.layout)))),
        ("new matrix", &|encoder| turned.with(Changes::new().matrix(TURN)).unwrap().record(encoder)),
        ("bare with a uniform", &with_uniform),
    ];
    let mut times = std::collections::BTreeMap::<_, Vec<_>>::new();
    for _ in 0..ROUNDS {
        for (name, record) in run {
            times.entry(name).or_default().push(milliseconds(|| bench.finish(record)));
        }
        for (name, record) in recorded {
            times.entry(name).or_default().push(bench.recording_time(record));
        }
    }
    for _ in 0..5 {
        for (name, backend) in [("cpu alone", Backend::Cpu), ("with a slow adapter", Backend::Both)] {
            times.entry(name).or_default().push(beside_a_slow_adapter(&bench, backend));
        }
    }
    let cost = |job: &crate::jobs::CostJob| {
        let prepared = job.prepare(&recorder);
        let cost = job.cost(&prepared);
        let ratio = |_| {
            let ours = bench.recording_time(&|encoder| prepared.iter().for_each(|it| it.record(encoder)));
            ours / bench.recording_time(&|encoder| (0..cost[0] as usize).for_each(|_| store_only.record(encoder, None)))
        };
        format!("{:?}: [{cost:?}, {:?}, {:?}]", job.name, job.limits, Vec::from_iter((0..ROUNDS).map(ratio)))
    };
    let costs = Vec::from_iter(jobs(device).iter().map(cost));
    println!(r#"{{"adapter": {:?}, "times": {times:?}, "costs": {{{}}}}}"#, bench.adapter(), costs.join(", "));
}

/// The time of a 48× upscale. Whoever polls the device meanwhile is put to sleep, again and again.
fn beside_a_slow_adapter(bench: &Bench, backend: Backend) -> f64 {
    fn stall(queue: wgpu::Queue, is_running: Weak<()>) {
        queue.clone().on_submitted_work_done(move || {
            if is_running.strong_count() > 0 {
                std::thread::sleep(Duration::from_millis(50));
                queue.submit([]);
                stall(queue, is_running);
            }
        });
    }
    let builder = Resampler::builder().backend(backend).gpu(bench.gpu.clone()).threads(crate::THREADS);
    let (mut resampler, running) = (builder.build().unwrap(), Arc::new(()));
    bench.gpu.queue().submit([]);
    stall(bench.gpu.queue().clone(), Arc::downgrade(&running));
    let resize = Resize::by(48.0).sampling(Sampling::new().alpha(Alpha::None));
    let time = milliseconds(|| resampler.stream(&bench.picture, &resize, |_| Ok(())).unwrap());
    drop(running);
    bench.finish(|_| ());
    time
}

/// Prints one JSON object about an 8× upscale of 24 megapixels.
pub fn feeding() {
    let trace = Trace::start();
    let time = milliseconds(|| drop(upscale(4000, Backend::Gpu)));
    let Feeding { submissions, overlapping, fewest_invocations } = Feeding::of(&trace.take());
    let counts =
        format!(r#""submissions": {submissions}, "overlapping": {overlapping}, "invocations": {fewest_invocations}"#);
    println!(r#"{{{counts}, "milliseconds": {}}}"#, time / submissions as f64);
}
