//! The shaders, and the pipelines compiled from them. Each is compiled once for a device, when first needed.

use std::collections::HashMap;
use std::sync::Mutex;

use super::image::Format;
use super::tiling::Addressing;
use super::walk::ROW_VECTORS;
use crate::plan::{Fold, Geometry, Plan};
use crate::{Error, Result, lock};

macro_rules! shader {
    ($($file:literal),+) => { concat!($(include_str!(concat!("../../shaders/", $file, ".wgsl"))),+) };
}

const RESIZE: &str = shader!("job", "pixels", "resize", "walk");
const WARP: &str = shader!("job", "pixels", "warp");
const DELIVER: &str = shader!("job", "deliver");

/// In the order of the shader's constants.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Stage {
    Walk,
    CloseWalk,
    FirstPass,
    SecondPass,
    Warp,
}

/// In the order of the shader's constants.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum SourceKind {
    Uploaded,
    Buffer,
    Planes,
    Texture,
    Layers,
}

/// An entry point with the values of its `override` constants.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct Variant {
    shader: &'static str,
    entry: &'static str,
    constants: Vec<(&'static str, u32)>,
}

/// How both ends of a job are stored.
#[derive(Clone, Copy)]
pub(super) struct Ends {
    pub kind: SourceKind,
    pub addressing: Addressing,
    pub source: Format,
    pub target: Format,
    pub planar_target: bool,
}

impl Variant {
    pub fn deliver(entry: &'static str) -> Self {
        Self { shader: "deliver", entry, constants: Vec::new() }
    }

    pub fn new(plan: &Plan, stage: Stage, Ends { kind, addressing, source, target, planar_target }: Ends) -> Self {
        let (shader, fixed, mut constants) = match &plan.geometry {
            Geometry::Resize(resize) => {
                let constants = vec![("STAGE", stage as u32), ("DOWN_FIRST", resize.down_first.into())];
                ("resize", resize.fixed, constants)
            }
            Geometry::Warp(warp) => (
                "warp",
                false,
                vec![
                    ("RENORMALIZES", warp.renormalizes.into()),
                    ("PHASE_BITS", crate::plan::PHASE_BITS),
                    ("SPARSE_TAPS", crate::plan::SPARSE_TAPS.len() as u32),
                ],
            ),
        };
        let is_whole = addressing == Addressing::Whole;
        // An axis whose taps all lie inside the picture is served by any fold.
        let fold = plan.borders().iter().map(|border| border.fold).find(|&fold| is_whole && fold != Fold::Clamp);
        let colour = &plan.colour;
        constants.extend([
            ("SOURCE", kind as u32),
            ("CHANNELS", source.channels as u32),
            ("SAMPLE_BYTES", source.sample.bytes() as u32),
            ("SOURCE_IS_SRGB", source.is_srgb.into()),
            ("TARGET_CHANNELS", target.channels as u32),
            ("TARGET_BYTES", target.sample_bytes as u32),
            ("TARGET_IS_FLOAT", target.is_float().into()),
            ("TARGET_IS_BGRA", target.is_bgra.into()),
            ("TARGET_IS_PLANAR", planar_target.into()),
            ("FOLD", fold.unwrap_or(Fold::Clamp) as u32),
            ("SHOWS_BACKGROUND", (is_whole && plan.may_show_background()).into()),
            ("FIXED", fixed.into()),
            ("WEIGHS_ALPHA", colour.weighs_alpha.into()),
            ("UNPREMULTIPLIES", colour.unpremultiplies.into()),
            ("DECODES", colour.decodes.into()),
            ("ENCODES", colour.encodes.into()),
        ]);
        Self { shader, entry: plan.method.name(), constants }
    }
}

fn source_text(shader: &str) -> &'static str {
    match shader {
        "resize" => RESIZE,
        "warp" => WARP,
        _ => DELIVER,
    }
}

/// What is bound where a variant reads nothing. Every binding of the layout must be filled.
pub(super) struct Placeholders {
    pub buffer: wgpu::Buffer,
    pub uploaded: wgpu::TextureView,
    pub texture: wgpu::TextureView,
    pub layers: wgpu::TextureView,
}

pub(super) struct Pipelines {
    pub device: wgpu::Device,
    pub limits: wgpu::Limits,
    pub layout: wgpu::BindGroupLayout,
    pub placeholders: Placeholders,
    modules: Mutex<HashMap<&'static str, wgpu::ShaderModule>>,
    compiled: Mutex<HashMap<Variant, wgpu::ComputePipeline>>,
}

impl Pipelines {
    pub fn new(device: &wgpu::Device) -> Result<Self> {
        let limits = device.limits();
        let needs = [
            (
                "max_uniform_buffer_binding_size",
                limits.max_uniform_buffer_binding_size.min(1 << 30) as u32,
                16 * ROW_VECTORS as u32,
            ),
            ("max_storage_buffers_per_shader_stage", limits.max_storage_buffers_per_shader_stage, 4),
            ("max_storage_textures_per_shader_stage", limits.max_storage_textures_per_shader_stage, 1),
            ("max_compute_invocations_per_workgroup", limits.max_compute_invocations_per_workgroup, 128),
        ];
        if let Some((name, has, needs)) = needs.into_iter().find(|(_, has, needs)| has < needs) {
            let reason = format!("the device's {name} is {has}, below {needs}; request Limits::downlevel_defaults()");
            return Err(Error::CannotBind { reason });
        }
        super::guard::guarded(device, || {
            let buffer = |ty| wgpu::BindingType::Buffer { ty, has_dynamic_offset: false, min_binding_size: None };
            let storage = |read_only| buffer(wgpu::BufferBindingType::Storage { read_only });
            let sampled = |view_dimension| wgpu::BindingType::Texture {
                sample_type: wgpu::TextureSampleType::Float { filterable: false },
                view_dimension,
                multisampled: false,
            };
            let uploaded = wgpu::BindingType::StorageTexture {
                access: wgpu::StorageTextureAccess::ReadOnly,
                format: wgpu::TextureFormat::R32Uint,
                view_dimension: wgpu::TextureViewDimension::D2,
            };
            let types = [
                buffer(wgpu::BufferBindingType::Uniform),
                storage(true),
                storage(false),
                storage(false),
                storage(true),
                uploaded,
                sampled(wgpu::TextureViewDimension::D2),
                sampled(wgpu::TextureViewDimension::D2Array),
                buffer(wgpu::BufferBindingType::Uniform),
            ];
            let entry = |(binding, ty)| wgpu::BindGroupLayoutEntry {
                binding,
                visibility: wgpu::ShaderStages::COMPUTE,
                ty,
                count: None,
            };
            let entries: Vec<_> = (0..).zip(types).map(entry).collect();
            let layout =
                device.create_bind_group_layout(&wgpu::BindGroupLayoutDescriptor { label: LABEL, entries: &entries });
            let view =
                |layers, format, usage| texture(device, [1, 1, layers], format, usage).create_view(&Default::default());
            let sampled = |layers| view(layers, wgpu::TextureFormat::Rgba8Unorm, wgpu::TextureUsages::TEXTURE_BINDING);
            let placeholders = Placeholders {
                buffer: self::buffer(
                    device,
                    16 * ROW_VECTORS as u64,
                    wgpu::BufferUsages::STORAGE | wgpu::BufferUsages::UNIFORM,
                ),
                uploaded: view(1, wgpu::TextureFormat::R32Uint, wgpu::TextureUsages::STORAGE_BINDING),
                texture: sampled(1),
                layers: sampled(2),
            };
            Ok(Self {
                device: device.clone(),
                limits,
                layout,
                placeholders,
                modules: Mutex::default(),
                compiled: Mutex::default(),
            })
        })
    }

    pub fn get(&self, variant: Variant) -> Result<wgpu::ComputePipeline> {
        let (device, mut compiled) = (&self.device, lock(&self.compiled));
        if let Some(pipeline) = compiled.get(&variant) {
            return Ok(pipeline.clone());
        }
        // Guarded here, so that a pipeline that failed is not kept.
        let pipeline = super::guard::guarded(device, || {
            let source = wgpu::ShaderSource::Wgsl(source_text(variant.shader).into());
            let compile = || device.create_shader_module(wgpu::ShaderModuleDescriptor { label: LABEL, source });
            let module = lock(&self.modules).entry(variant.shader).or_insert_with(compile).clone();
            // Each storage texture's format needs a layout of its own, which wgpu derives.
            let layout = (!variant.entry.starts_with("to_")).then(|| {
                let bind_group_layouts = &[Some(&self.layout)];
                device.create_pipeline_layout(&wgpu::PipelineLayoutDescriptor {
                    label: LABEL,
                    bind_group_layouts,
                    immediate_size: 0,
                })
            });
            let constants: Vec<_> = variant.constants.iter().map(|&(name, value)| (name, value.into())).collect();
            Ok(device.create_compute_pipeline(&wgpu::ComputePipelineDescriptor {
                label: Some(variant.entry),
                layout: layout.as_ref(),
                module: &module,
                entry_point: Some(variant.entry),
                compilation_options: wgpu::PipelineCompilationOptions { constants: &constants, ..Default::default() },
                cache: None,
            }))
        })?;
        Ok(compiled.entry(variant).or_insert(pipeline).clone())
    }
}

pub(super) const LABEL: Option<&str> = Some("wgpu-resample");

pub(super) fn buffer(device: &wgpu::Device, size: u64, usage: wgpu::BufferUsages) -> wgpu::Buffer {
    device.create_buffer(&wgpu::BufferDescriptor { label: LABEL, size, usage, mapped_at_creation: false })
}

pub(super) fn texture(
    device: &wgpu::Device,
    size: [u32; 3],
    format: wgpu::TextureFormat,
    usage: wgpu::TextureUsages,
) -> wgpu::Texture {
    device.create_texture(&wgpu::TextureDescriptor {
        label: LABEL,
        size: wgpu::Extent3d { width: size[0], height: size[1], depth_or_array_layers: size[2] },
        mip_level_count: 1,
        sample_count: 1,
        dimension: wgpu::TextureDimension::D2,
        format,
        usage,
        view_formats: &[],
    })
}

#[cfg(test)]
mod tests;
