//! Every shader must translate for the APIs that no test here can run, and every formula must equal its twin.

use naga::back::{glsl, hlsl, msl, pipeline_constants, spv};
use naga::valid::{Capabilities, ModuleInfo, ValidationFlags, Validator};
use wgpu::TextureFormat as F;
use wgpu::util::DeviceExt;

use super::*;
use crate::gpu::shader::StoredFormat;
use crate::gpu::{Gpu, GpuImage};
use crate::methods::Formula;
use crate::options::Request;
use crate::pixels::Layout;
use crate::{Edge, PixelFormat, Resize, SampleType, Sampling, Warp};

/// The program with its constants filled in, as wgpu gives it to a back end.
pub(super) fn to_module(program: &Program, stage: naga::ShaderStage, entry: &str) -> (naga::Module, ModuleInfo) {
    let text = program.text();
    let module = naga::front::wgsl::parse_str(&text).unwrap_or_else(|error| panic!("{}", error.emit_to_string(&text)));
    let capabilities = Capabilities::default() | Capabilities::SHADER_FLOAT16_IN_FLOAT32;
    let info = Validator::new(ValidationFlags::all(), capabilities).validate(&module).unwrap();
    let constants = program.constants(&text).into_iter().map(|(name, value)| (name.to_owned(), value)).collect();
    let (module, info) =
        pipeline_constants::process_overrides(&module, &info, Some((stage, entry)), &constants).unwrap();
    (module.into_owned(), info.into_owned())
}

/// Metal may move a read of workgroup memory across a barrier, if its address is always the same.
fn assert_shares_no_plain_scalar(module: &naga::Module) {
    for (_, variable) in module.global_variables.iter().filter(|(_, it)| it.space == naga::AddressSpace::WorkGroup) {
        let is_safe =
            matches!(module.types[variable.ty].inner, naga::TypeInner::Array { .. } | naga::TypeInner::Atomic(_));
        assert!(is_safe, "{:?} must be an array or an atomic", variable.name);
    }
}

fn translate(program: &Program, stage: naga::ShaderStage, entry: &str) {
    let (module, info) = to_module(program, stage, entry);
    assert_shares_no_plain_scalar(&module);
    assert!(!spv::write_vec(&module, &info, &spv::Options::default(), None).unwrap().is_empty());
    let metal = msl::Options { lang_version: (2, 0), ..Default::default() };
    let (_, written) = msl::write_string(&module, &info, &metal, &Default::default()).unwrap();
    assert!(written.entry_point_names.iter().all(Result::is_ok), "{program:?}");
    let mut text = String::new();
    let written =
        hlsl::Writer::new(&mut text, &Default::default(), &Default::default()).write(&module, &info, None).unwrap();
    assert!(written.entry_point_names.iter().all(Result::is_ok), "{program:?}");
    let options = glsl::Options { version: glsl::Version::new_gles(310), ..Default::default() };
    let pipeline = glsl::PipelineOptions { shader_stage: stage, entry_point: entry.into(), multiview: None };
    glsl::Writer::new(&mut text, &module, &info, &options, &pipeline, Default::default()).unwrap().write().unwrap();
}

#[test]
fn every_entry_point_translates_to_spirv_msl_hlsl_and_glsl() {
    let room = crate::gpu::device::buffer(Gpu::open().unwrap().device(), 4, wgpu::BufferUsages::STORAGE);
    let sources = [BindingKind::Uploaded, BindingKind::Buffer, BindingKind::Texture, BindingKind::Layers];
    let targets = [BindingKind::Words, BindingKind::Samples, BindingKind::StorageTexture(F::Rgba16Float)];
    let sliding = Stage::SlidingWindow { taps: 6, columns_are_close: true };
    for (turn, &method) in Method::ALL.iter().filter(|&&method| method != Method::Neural).enumerate() {
        let (channels, sample) = (1 + turn % 4, [SampleType::U8, SampleType::U16, SampleType::F32][turn % 3]);
        let sampling = Sampling::from(method).linear(turn % 2 == 1).edge(Edge::ALL[turn % 5]).antiring(true);
        let (format, layout) = (
            StoredFormat::plain(channels, sample),
            Layout::new(9, 9, PixelFormat::conventional(sample, channels)).unwrap(),
        );
        let live = [
            LiveGeometry::Matrix,
            LiveGeometry::Map { is_flow: turn < 4, is_texture: turn % 2 == 0 },
            LiveGeometry::Crops { is_box: turn % 2 == 0 },
        ];
        let others = [Stage::Copy, Stage::CountAlpha, Stage::KeepCoverage { is_premultiplied: true }, Stage::Halvings];
        let planned = [sliding, Stage::Gather, Stage::Blocks, Stage::FirstPass, Stage::SecondPass, Stage::Warp];
        for stage in planned.into_iter().chain(live.map(Stage::LiveWarp)).chain([others[turn % 4]]) {
            let request = match stage {
                Stage::Warp | Stage::LiveWarp(_) if matches!(method.formula(), Formula::Spline | Formula::Area) => {
                    continue;
                }
                Stage::Warp | Stage::LiveWarp(_) => Request::Warp(Warp::rotation(5.0).sampling(sampling.clone())),
                _ => Request::Resize(Resize::by(2.0).sampling(sampling.clone())),
            };
            let plan = Plan::new(&request, layout, sample).unwrap();
            let binding = |kind| Binding { format, ..Binding::plain(kind, &room) };
            let (planes, target) = match stage {
                Stage::Halvings => (vec![BindingKind::Texture], targets[2]),
                Stage::CountAlpha => (vec![BindingKind::Texture], BindingKind::Samples),
                Stage::Gather if turn % 3 == 2 => {
                    (vec![[BindingKind::Buffer, BindingKind::UintTexture][turn / 3]; 2], BindingKind::Words)
                }
                _ => (vec![sources[turn % 4]], targets[turn % 3]),
            };
            let planes = Vec::from_iter(planes.into_iter().map(binding));
            let program = |target, is_counted| Program::new(&plan, stage, &planes, &binding(target), true, is_counted);
            translate(&program(target, turn < 4), naga::ShaderStage::Compute, method.name());
            if matches!(stage, Stage::Gather | Stage::Warp) {
                let drawn = program(BindingKind::Attachment(F::Bgra8UnormSrgb), false);
                translate(&drawn, naga::ShaderStage::Vertex, "cover");
                translate(&drawn, naga::ShaderStage::Fragment, "draw");
            }
        }
    }
    translate(&Program::pack(true), naga::ShaderStage::Compute, "pack");
}

#[test]
fn a_plane_of_whole_numbers_is_read_and_drawn_in_each_language() {
    let room = crate::gpu::device::buffer(Gpu::open().unwrap().device(), 4, wgpu::BufferUsages::STORAGE);
    let layout = Layout::new(9, 9, PixelFormat::new(SampleType::U16, 2)).unwrap();
    let mut plan = Plan::new(&Request::Resize(Resize::by(2.0)), layout, SampleType::F32).unwrap();
    plan.colour.video_levels = Some(Default::default());
    let binding =
        |kind| Binding { format: StoredFormat::of_plane(F::Rg16Uint).unwrap(), ..Binding::plain(kind, &room) };
    let (source, target) = (binding(BindingKind::UintTexture), binding(BindingKind::Attachment(F::Rg16Uint)));
    translate(
        &Program::new(&plan, Stage::Gather, &[source], &target, true, false),
        naga::ShaderStage::Fragment,
        "draw",
    );
}

#[test]
fn the_network_translates_too() {
    let room = crate::gpu::device::buffer(Gpu::open().unwrap().device(), 4, wgpu::BufferUsages::STORAGE);
    for (sample, kind) in [(SampleType::U8, BindingKind::Uploaded), (SampleType::U16, BindingKind::Texture)] {
        let layout = Layout::new(9, 9, PixelFormat::conventional(sample, 3)).unwrap();
        let plan = Plan::new(&Request::Resize(Resize::by(2.0).sampling(Method::Neural)), layout, sample).unwrap();
        let PlanKind::Neural(neural) = &plan.kind else { unreachable!() };
        let source = Binding { format: StoredFormat::plain(3, sample), ..Binding::plain(kind, &room) };
        let layers = [NetworkStage::FirstLayer, NetworkStage::HiddenLayer, NetworkStage::LastLayer]
            .map(|stage| Program::network_layer(stage, plan.is_fixed(), true));
        for program in layers.iter().chain([&Program::network_input(&neural.doublings.list[0], &[source], true, false)])
        {
            translate(program, naga::ShaderStage::Compute, "neural");
        }
    }
}

/// A stage that replaces each pair of a distance and `a` by the weight and the radius.
const EVALUATE: &str = "
    const WORKGROUP_SIZE = 64u;
    @group(0) @binding(0) var<storage, read_write> pairs: array<vec2<f32>>;
    fn resample(group: vec2<u32>, lane: u32) {
        let at = group.x * WORKGROUP_SIZE + lane;
        pairs[at] = vec2(weight(pairs[at].x, pairs[at].y), RADIUS);
    }";

#[test]
fn each_formula_on_the_gpu_equals_its_twin() {
    let gpu = Gpu::open().unwrap();
    let device = gpu.device();
    let pairs = Vec::from_iter(
        [-0.5, -0.75, -2.0].into_iter().flat_map(|a| (0..2560).map(move |step| [step as f32 / 512.0, a])),
    );
    for &method in Method::ALL {
        let Formula::Kernel(kernel) = method.formula() else { continue };
        let source = wgpu::ShaderSource::Wgsl(
            [method.shader(), include_str!("../../../../shaders/sine.wgsl"), EVALUATE].concat().into(),
        );
        let pipeline = device.create_compute_pipeline(&wgpu::ComputePipelineDescriptor {
            label: None,
            layout: None,
            module: &device.create_shader_module(wgpu::ShaderModuleDescriptor { label: None, source }),
            entry_point: Some(method.name()),
            compilation_options: Default::default(),
            cache: None,
        });
        let usage = wgpu::BufferUsages::STORAGE | wgpu::BufferUsages::COPY_SRC;
        let buffer = device.create_buffer_init(&wgpu::util::BufferInitDescriptor {
            label: None,
            contents: bytemuck::cast_slice(&pairs),
            usage,
        });
        let entries = &[wgpu::BindGroupEntry { binding: 0, resource: buffer.as_entire_binding() }];
        let bindings = device.create_bind_group(&wgpu::BindGroupDescriptor {
            label: None,
            layout: &pipeline.get_bind_group_layout(0),
            entries,
        });
        let mut encoder = device.create_command_encoder(&Default::default());
        crate::gpu::commands::record(
            &mut encoder,
            &[crate::gpu::commands::Command::Dispatch { pipeline, bindings, groups: [pairs.len() as u32 / 64, 1] }],
        );
        gpu.queue().submit([encoder.finish()]);
        let results = gpu.read::<f32>(&GpuImage::buffer(&buffer, pairs.len() as u32, 1, 2, SampleType::F32)).unwrap();
        for (&[x, a], result) in pairs.iter().zip(results.as_slice().chunks(2)) {
            let twin = kernel.weight(x.into(), a.into());
            assert!(
                (f64::from(result[0]) - twin).abs() < 5e-7,
                "{method} at {x} with {a}: {} is not {twin}",
                result[0]
            );
            // Zero must be exact, or a NaN would spread.
            assert_eq!((result[0] == 0.0, result[1]), (twin.abs() < 1e-13, kernel.radius as f32), "{method} at {x}");
        }
    }
}
