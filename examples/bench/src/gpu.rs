//! Our shader beside others on the best adapter, what usual jobs cost, and a job that is shared with a slow adapter.

use std::sync::{Arc, Weak};
use std::time::Duration;

use wgpu_resample::gpu::{Gpu, GpuImage, Prepared, Recorder};
use wgpu_resample::{Alpha, Backend, Image, Method, Resampler, Resize, SampleType, Sampling, wgpu};

use crate::milliseconds;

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

fn texture(device: &wgpu::Device, [width, height]: [u32; 2], usage: wgpu::TextureUsages) -> wgpu::Texture {
    device.create_texture(&wgpu::TextureDescriptor {
        label: None,
        size: wgpu::Extent3d { width, height, depth_or_array_layers: 1 },
        mip_level_count: 1,
        sample_count: 1,
        dimension: wgpu::TextureDimension::D2,
        format: wgpu::TextureFormat::Rgba8Unorm,
        usage: usage | wgpu::TextureUsages::COPY_DST,
        view_formats: &[],
    })
}

fn buffer(device: &wgpu::Device, size: u32, usage: wgpu::BufferUsages) -> wgpu::Buffer {
    device.create_buffer(&wgpu::BufferDescriptor {
        label: None,
        size: size.into(),
        usage: usage | wgpu::BufferUsages::COPY_SRC,
        mapped_at_creation: false,
    })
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
            buffer(&device, TO[0] * TO[1] * 4, wgpu::BufferUsages::STORAGE),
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

    fn peer(&self, entry: &str) -> impl Fn(&mut wgpu::CommandEncoder) + use<> {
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
        let view = self.source.create_view(&Default::default());
        let entries = &[
            wgpu::BindGroupEntry { binding: 0, resource: wgpu::BindingResource::TextureView(&view) },
            wgpu::BindGroupEntry { binding: 1, resource: self.output.as_entire_binding() },
        ];
        let bindings = device.create_bind_group(&wgpu::BindGroupDescriptor {
            label: None,
            layout: &pipeline.get_bind_group_layout(0),
            entries,
        });
        move |encoder| {
            let mut pass = encoder.begin_compute_pass(&Default::default());
            pass.set_pipeline(&pipeline);
            pass.set_bind_group(0, &bindings, &[]);
            pass.dispatch_workgroups(TO[0] / 64, TO[1], 1);
        }
    }
}

type Recording<'a> = &'a dyn Fn(&mut wgpu::CommandEncoder);

/// Prints one JSON object: the adapter, each contestant's times, and each job's cost and limits.
pub fn against_peers() {
    let bench = Bench::new();
    let (device, textbook, store_only) = (bench.gpu.device(), bench.peer("textbook"), bench.peer("store_only"));
    bench.upload();
    bench.finish(&textbook);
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
        ("textbook", &textbook),
        ("store only", &store_only),
        ("ours to texture", &|encoder| to_texture.record(encoder)),
        ("blitter", &|encoder| blitter.copy(device, encoder, &from, &to)),
    ];
    let recorded: [(_, Recording<'_>); 3] = [
        ("record to texture", run[3].1),
        ("record to buffer", &|encoder| to_buffer.record(encoder)),
        ("record bare", &store_only),
    ];
    let mut times = std::collections::BTreeMap::<_, Vec<_>>::new();
    for _ in 0..ROUNDS {
        for (name, record) in run {
            times.entry(name).or_default().push(milliseconds(|| bench.finish(record)));
        }
        for (name, record) in recorded {
            // wgpu does most of the work of recording in `finish`.
            let frame = |_| {
                let mut encoder = device.create_command_encoder(&Default::default());
                record(&mut encoder);
                encoder.finish();
            };
            times.entry(name).or_default().push(milliseconds(|| (0..1000).for_each(frame)) / 1000.0);
        }
    }
    for _ in 0..5 {
        for (name, backend) in [("cpu alone", Backend::Cpu), ("with a slow adapter", Backend::Both)] {
            times.entry(name).or_default().push(beside_a_slow_adapter(&bench, backend));
        }
    }
    let recorder = Recorder::new(device).unwrap();
    let cost = |job: &crate::jobs::Job| (job.name, [job.cost(&job.prepare(&recorder)), job.limits]);
    let costs = Vec::from_iter(crate::jobs::jobs(device).iter().map(cost).map(|(name, it)| format!("{name:?}: {it:?}")));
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
