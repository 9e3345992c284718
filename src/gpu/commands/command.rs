//! Commands that are bound and ready to be recorded, for the host's jobs and for a caller's encoder alike.

use crate::Rect;
use crate::gpu::device::LABEL;
use crate::gpu::image::TexturePlace;

#[derive(Clone)]
pub(crate) enum Command {
    Dispatch { pipeline: wgpu::ComputePipeline, bindings: wgpu::BindGroup, groups: [u32; 2] },
    Draw { pipeline: wgpu::RenderPipeline, bindings: wgpu::BindGroup, view: wgpu::TextureView, rect: Rect },
    Copy { buffer: wgpu::Buffer, stride: u32, to: TexturePlace },
    Clear(wgpu::Buffer),
}

pub(crate) fn record(encoder: &mut wgpu::CommandEncoder, commands: &[Command]) {
    let is_dispatch = |command: &Command| matches!(command, Command::Dispatch { .. });
    for run in commands.chunk_by(|a, b| is_dispatch(a) && is_dispatch(b)) {
        match &run[0] {
            Command::Dispatch { .. } => dispatch(encoder, run),
            Command::Clear(buffer) => encoder.clear_buffer(buffer, 0, None),
            Command::Draw { pipeline, bindings, view, rect } => {
                let attachment = wgpu::RenderPassColorAttachment {
                    view,
                    depth_slice: None,
                    resolve_target: None,
                    ops: wgpu::Operations { load: wgpu::LoadOp::Load, store: wgpu::StoreOp::Store },
                };
                let mut pass = encoder.begin_render_pass(&wgpu::RenderPassDescriptor {
                    label: LABEL,
                    color_attachments: &[Some(attachment)],
                    ..Default::default()
                });
                pass.set_pipeline(pipeline);
                pass.set_bind_group(0, bindings, &[]);
                pass.set_scissor_rect(rect.x, rect.y, rect.width, rect.height);
                pass.draw(0..3, 0..1);
            }
            Command::Copy { buffer, stride, to } => {
                let layout = wgpu::TexelCopyBufferLayout { bytes_per_row: Some(*stride), ..Default::default() };
                encoder.copy_buffer_to_texture(
                    wgpu::TexelCopyBufferInfo { buffer, layout },
                    to.at_row(0),
                    wgpu::Extent3d { width: to.rect.width, height: to.rect.height, depth_or_array_layers: 1 },
                );
            }
        }
    }
}

/// Dispatches that follow each other share a pass.
fn dispatch(encoder: &mut wgpu::CommandEncoder, run: &[Command]) {
    let mut pass = encoder.begin_compute_pass(&wgpu::ComputePassDescriptor { label: LABEL, timestamp_writes: None });
    for command in run {
        if let Command::Dispatch { pipeline, bindings, groups } = command {
            pass.set_pipeline(pipeline);
            pass.set_bind_group(0, bindings, &[]);
            pass.dispatch_workgroups(groups[0], groups[1], 1);
        }
    }
}
