//! The formulas inside a caller's shader.

use fastrand::Rng;
use wgpu_resample::gpu::{GpuImage, wgsl};
use wgpu_resample::{Method, SampleType, wgpu};

use crate::on_device::*;
use crate::reference::{Rules, warp_methods};
use crate::support::*;

#[test]
fn one_shader_samples_by_every_method_as_the_reference_does() {
    let (mut rng, methods) =
        (Rng::with_seed(1), Vec::from_iter(warp_methods().filter(|&method| method != Method::Nearest)));
    let (source, positions) =
        (noise::<f32>(&mut rng, [16, 8], 4), Vec::from_iter((0..64).map(|_| [(); 4].map(|()| 1.6 * rng.f32() - 0.3))));
    let calls = String::from_iter(
        (0..).zip(&methods).map(|(row, method)| format!("positions[{row} * 64 + id] = {method}_sample(picture, uv);")),
    );
    // It has names of its own that the formulas use too.
    let own = format!(
        "const PI = 3.0; fn weight() {{}}
        @group(0) @binding(0) var picture: texture_2d<f32>;
        @group(0) @binding(1) var<storage, read_write> positions: array<vec4<f32>>;
        @compute @workgroup_size(64) fn main(@builtin(local_invocation_index) id: u32) {{ let uv = positions[id].xy; {calls} }}"
    );
    let text = String::from_iter(methods.iter().map(|&method| wgsl(method).unwrap())) + &own;
    for gpu in [&*VULKAN, &*OPENGL] {
        let (device, picture) =
            (gpu.device(), texture(gpu, [16, 8, 1], 1, wgpu::TextureFormat::Rgba32Float, READ_WRITE));
        upload(gpu, &picture, 0, bytemuck::cast_slice(source.as_slice()));
        let (results, view) = (
            buffer(gpu, bytemuck::cast_slice(&positions.repeat(methods.len()))),
            picture.create_view(&Default::default()),
        );
        let module = &device.create_shader_module(wgpu::ShaderModuleDescriptor {
            label: None,
            source: wgpu::ShaderSource::Wgsl((&text).into()),
        });
        let pipeline = device.create_compute_pipeline(&wgpu::ComputePipelineDescriptor {
            label: None,
            layout: None,
            module,
            entry_point: None,
            compilation_options: Default::default(),
            cache: None,
        });
        let resources = [wgpu::BindingResource::TextureView(&view), results.as_entire_binding()];
        let entries =
            &Vec::from_iter((0..).zip(resources).map(|(binding, resource)| wgpu::BindGroupEntry { binding, resource }));
        let bindings = device.create_bind_group(&wgpu::BindGroupDescriptor {
            label: None,
            layout: &pipeline.get_bind_group_layout(0),
            entries,
        });
        let mut encoder = device.create_command_encoder(&Default::default());
        let mut pass = encoder.begin_compute_pass(&Default::default());
        pass.set_pipeline(&pipeline);
        pass.set_bind_group(0, &bindings, &[]);
        pass.dispatch_workgroups(1, 1, 1);
        drop(pass);
        gpu.queue().submit([encoder.finish()]);
        let at = |method, [u, v, ..]: [f32; 4]| {
            Rules::new(method).at(&source, [f64::from(u) * 16.0 - 0.5, f64::from(v) * 8.0 - 0.5])
        };
        let exact =
            Vec::from_iter(methods.iter().flat_map(|&method| positions.iter().flat_map(move |&uv| at(method, uv))));
        assert_near(
            &gpu.read::<f32>(&GpuImage::buffer(&results, 64, methods.len() as u32, 4, SampleType::F32)).unwrap(),
            &exact,
            4e-6,
            gpu,
        );
    }
    assert_refused(wgsl(Method::Area), "those with a formula are bilinear, bicubic");
}
