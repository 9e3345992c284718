//! Resamples in the middle of a pipeline of its own: draw, resize, invert, all in one submission.
//! It exits with an error if the result differs from the CPU backend's.

use wgpu_resample::gpu::{Gpu, GpuImage, Recorder};
use wgpu_resample::{Alpha, Backend, Method, Resampler, Resize, SampleType, Sampling, wgpu};

const SHADER: &str = "
@group(0) @binding(0) var canvas: texture_storage_2d<rgba8unorm, write>;
@group(0) @binding(1) var resized: texture_2d<f32>;
@group(0) @binding(2) var<storage, read_write> inverted: array<u32>;

@compute @workgroup_size(8, 8)
fn draw(@builtin(global_invocation_id) id: vec3<u32>) {
    let p = vec2<f32>(id.xy) / vec2<f32>(textureDimensions(canvas));
    textureStore(canvas, id.xy, vec4(p, 0.5 + 0.5 * cos(60.0 * dot(p, p)), 1.0));
}

@compute @workgroup_size(8, 8)
fn invert(@builtin(global_invocation_id) id: vec3<u32>) {
    inverted[id.y * textureDimensions(resized).x + id.x] = ~pack4x8unorm(textureLoad(resized, id.xy, 0));
}";

const SMALL: [u32; 2] = [160, 96];
const LARGE: [u32; 2] = [640, 400];

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let instance = wgpu::Instance::new(wgpu::InstanceDescriptor::new_without_display_handle_from_env());
    let adapter = pollster::block_on(instance.request_adapter(&Default::default()))?;
    let descriptor =
        wgpu::DeviceDescriptor { required_limits: wgpu::Limits::downlevel_defaults(), ..Default::default() };
    let (device, queue) = pollster::block_on(adapter.request_device(&descriptor))?;

    let canvas = texture(&device, SMALL, wgpu::TextureUsages::STORAGE_BINDING | wgpu::TextureUsages::COPY_SRC);
    let resized = texture(&device, LARGE, wgpu::TextureUsages::COPY_DST);
    let inverted = device.create_buffer(&wgpu::BufferDescriptor {
        label: None,
        size: u64::from(LARGE[0] * LARGE[1] * 4),
        usage: wgpu::BufferUsages::STORAGE | wgpu::BufferUsages::COPY_SRC,
        mapped_at_creation: false,
    });

    // Once. Without alpha weighting, 8-bit results are the same bytes on every backend.
    let resize = Resize::to(LARGE[0], LARGE[1]).sampling(Sampling::from(Method::Lanczos3).alpha(Alpha::None));
    let prepared =
        Recorder::new(&device)?.prepare(&GpuImage::texture(&canvas), &resize, &GpuImage::texture(&resized))?;

    // Each frame.
    let [canvas_view, resized_view] = [&canvas, &resized].map(|texture| texture.create_view(&Default::default()));
    let mut encoder = device.create_command_encoder(&Default::default());
    own_pass(&device, &mut encoder, "draw", SMALL, &[(0, wgpu::BindingResource::TextureView(&canvas_view))]);
    prepared.record(&mut encoder);
    let bindings = [(1, wgpu::BindingResource::TextureView(&resized_view)), (2, inverted.as_entire_binding())];
    own_pass(&device, &mut encoder, "invert", LARGE, &bindings);
    queue.submit([encoder.finish()]);

    let gpu = Gpu::from_device(&device, &queue)?;
    let drawn = gpu.read::<u8>(&GpuImage::texture(&canvas))?;
    let result = gpu.read::<u8>(&GpuImage::buffer(&inverted, LARGE[0], LARGE[1], 4, SampleType::U8))?;
    let expected = Resampler::builder().backend(Backend::Cpu).build()?.run(&drawn, &resize)?;
    let differing = result.as_slice().iter().zip(expected.as_slice()).filter(|&(&ours, &cpu)| ours != !cpu).count();
    if differing > 0 {
        return Err(format!("{differing} samples differ from the CPU backend's").into());
    }
    println!("{}: all {} samples equal the CPU backend's", adapter.get_info().name, result.as_slice().len());
    Ok(())
}

fn texture(device: &wgpu::Device, [width, height]: [u32; 2], usage: wgpu::TextureUsages) -> wgpu::Texture {
    device.create_texture(&wgpu::TextureDescriptor {
        label: None,
        size: wgpu::Extent3d { width, height, depth_or_array_layers: 1 },
        mip_level_count: 1,
        sample_count: 1,
        dimension: wgpu::TextureDimension::D2,
        format: wgpu::TextureFormat::Rgba8Unorm,
        usage: usage | wgpu::TextureUsages::TEXTURE_BINDING,
        view_formats: &[],
    })
}

fn own_pass(
    device: &wgpu::Device,
    encoder: &mut wgpu::CommandEncoder,
    entry: &str,
    size: [u32; 2],
    bindings: &[(u32, wgpu::BindingResource<'_>)],
) {
    let module = &device.create_shader_module(wgpu::ShaderModuleDescriptor {
        label: None,
        source: wgpu::ShaderSource::Wgsl(SHADER.into()),
    });
    let pipeline = device.create_compute_pipeline(&wgpu::ComputePipelineDescriptor {
        label: Some(entry),
        layout: None,
        module,
        entry_point: Some(entry),
        compilation_options: Default::default(),
        cache: None,
    });
    let entries: Vec<_> =
        bindings.iter().cloned().map(|(binding, resource)| wgpu::BindGroupEntry { binding, resource }).collect();
    let group = device.create_bind_group(&wgpu::BindGroupDescriptor {
        label: None,
        layout: &pipeline.get_bind_group_layout(0),
        entries: &entries,
    });
    let mut pass = encoder.begin_compute_pass(&Default::default());
    pass.set_pipeline(&pipeline);
    pass.set_bind_group(0, &group, &[]);
    pass.dispatch_workgroups(size[0] / 8, size[1] / 8, 1);
}
