//! The pipelines of a device. Each is compiled once, when it is first needed.

use std::collections::HashMap;
use std::sync::{Arc, Mutex};

use super::binding::BindingKind;
use super::program::Program;
use crate::gpu::device::{LABEL, error_scopes, stopped, with_error_scopes};
use crate::sync::{StopSignal, lock};
use crate::{Error, Result};

#[derive(Clone)]
pub(crate) enum Pipeline {
    Compute(wgpu::ComputePipeline),
    Render(wgpu::RenderPipeline),
}

#[derive(Clone)]
pub(crate) struct CompiledProgram {
    pub pipeline: Pipeline,
    pub layout: wgpu::BindGroupLayout,
}

pub(crate) struct Pipelines {
    pub device: wgpu::Device,
    pub limits: wgpu::Limits,
    pub is_opengl: bool,
    pub is_hardware: bool,
    compiled: Mutex<HashMap<Program, CompiledProgram>>,
}

impl Pipelines {
    pub fn new(device: &wgpu::Device) -> Result<Self> {
        let limits = device.limits();
        let needs = [
            ("max_storage_buffers_per_shader_stage", limits.max_storage_buffers_per_shader_stage, 4),
            ("max_storage_textures_per_shader_stage", limits.max_storage_textures_per_shader_stage, 1),
            ("max_compute_invocations_per_workgroup", limits.max_compute_invocations_per_workgroup, 128),
        ];
        if let Some((name, has, needs)) = needs.into_iter().find(|(_, has, needs)| has < needs) {
            let reason = format!("the device's {name} is {has}, below {needs}; request Limits::downlevel_defaults()");
            return Err(Error::CannotBind { reason });
        }
        let adapter = device.adapter_info();
        let is_opengl = adapter.backend == wgpu::Backend::Gl;
        let is_hardware = adapter.device_type != wgpu::DeviceType::Cpu;
        Ok(Self { device: device.clone(), limits, is_opengl, is_hardware, compiled: Mutex::default() })
    }

    /// `bindings` are the number and the type of each, which are the same whenever the program is.
    pub fn get(&self, program: Program, bindings: &[(u32, wgpu::BindingType)]) -> Result<CompiledProgram> {
        let mut compiled = lock(&self.compiled);
        if let Some(found) = compiled.get(&program) {
            return Ok(found.clone());
        }
        // In error scopes of its own, so that a pipeline that failed is not kept.
        let new = with_error_scopes(&self.device, || Ok(self.compile(&program, bindings)))?;
        Ok(compiled.entry(program).or_insert(new).clone())
    }

    /// As [`Self::get`], but gives up at the signal. The compiler then goes on, and a later job finds the pipeline ready.
    pub fn get_unless_stopped(
        self: &Arc<Self>,
        program: Program,
        bindings: Vec<(u32, wgpu::BindingType)>,
        stop: &StopSignal,
    ) -> Result<CompiledProgram> {
        // Whoever holds the lock may be compiling.
        if let Ok(compiled) = self.compiled.try_lock()
            && let Some(found) = compiled.get(&program)
        {
            return Ok(found.clone());
        }
        let pipelines = self.clone();
        let compiled = stop.wait_for(move || pipelines.get(program, &bindings)).map_err(Error::gpu_failed)?;
        compiled.ok_or_else(stopped)?
    }

    /// Holds every compilation up, as a slow one does, until the result is dropped.
    #[cfg(test)]
    pub fn stall_compiler(&self) -> impl Drop {
        lock(&self.compiled)
    }

    /// Waits for a browser's late errors. After one, all pipelines are compiled anew, since any may have failed.
    pub async fn check(&self) -> Result<()> {
        error_scopes::wait(&self.device).await.inspect_err(|_| lock(&self.compiled).clear())
    }

    fn compile(&self, program: &Program, bindings: &[(u32, wgpu::BindingType)]) -> CompiledProgram {
        let (device, text, label) = (&self.device, program.text(), Some(program.entry_point()));
        let attachment = if let BindingKind::Attachment(format) = program.target { Some(format) } else { None };
        let visibility = if attachment.is_some() { wgpu::ShaderStages::FRAGMENT } else { wgpu::ShaderStages::COMPUTE };
        let entries = &Vec::from_iter(bindings.iter().map(|&(binding, ty)| wgpu::BindGroupLayoutEntry {
            binding,
            visibility,
            ty,
            count: None,
        }));
        let group = device.create_bind_group_layout(&wgpu::BindGroupLayoutDescriptor { label: LABEL, entries });
        let layout = device.create_pipeline_layout(&wgpu::PipelineLayoutDescriptor {
            label: LABEL,
            bind_group_layouts: &[Some(&group)],
            immediate_size: 0,
        });
        let constants = &program.constants(&text);
        let module = &device.create_shader_module(wgpu::ShaderModuleDescriptor {
            label,
            source: wgpu::ShaderSource::Wgsl(text.into()),
        });
        // No shader reads workgroup memory that it has not written.
        let options = || wgpu::PipelineCompilationOptions { constants, zero_initialize_workgroup_memory: false };
        let pipeline = match attachment {
            None => Pipeline::Compute(device.create_compute_pipeline(&wgpu::ComputePipelineDescriptor {
                label,
                layout: Some(&layout),
                module,
                entry_point: label,
                compilation_options: options(),
                cache: None,
            })),
            Some(format) => Pipeline::Render(device.create_render_pipeline(&wgpu::RenderPipelineDescriptor {
                label,
                layout: Some(&layout),
                vertex: wgpu::VertexState {
                    module,
                    entry_point: Some("cover"),
                    compilation_options: options(),
                    buffers: &[],
                },
                fragment: Some(wgpu::FragmentState {
                    module,
                    entry_point: Some("draw"),
                    compilation_options: options(),
                    targets: &[Some(format.into())],
                }),
                primitive: Default::default(),
                depth_stencil: None,
                multisample: Default::default(),
                multiview_mask: None,
                cache: None,
            })),
        };
        CompiledProgram { pipeline, layout: group }
    }
}
