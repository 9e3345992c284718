//! Steps become bind groups and dispatches, for the host's jobs and for a caller's encoder alike.

use super::guard::lost;
use super::params::Job;
use super::pipelines::{Ends, LABEL, Pipelines, Variant, buffer};
use super::tiling::Step;
use crate::Result;
use crate::plan::Plan;

pub(super) struct Dispatch {
    pub pipeline: wgpu::ComputePipeline,
    pub bindings: wgpu::BindGroup,
    pub groups: [u32; 2],
}

pub(super) fn record(encoder: &mut wgpu::CommandEncoder, dispatches: &[Dispatch]) {
    let mut pass = encoder.begin_compute_pass(&wgpu::ComputePassDescriptor { label: LABEL, timestamp_writes: None });
    for Dispatch { pipeline, bindings, groups } in dispatches {
        pass.set_pipeline(pipeline);
        pass.set_bind_group(0, bindings, &[]);
        pass.dispatch_workgroups(groups[0], groups[1], 1);
    }
}

/// Where the shader reads.
#[derive(Clone)]
pub(super) enum Bound<'a> {
    Uploaded(&'a wgpu::TextureView),
    Buffer(wgpu::BufferBinding<'a>),
    Texture(&'a wgpu::TextureView),
    Layers(&'a wgpu::TextureView),
}

/// Rows of pixels in a buffer. All numbers are bytes.
#[derive(Clone)]
pub(super) struct Rows<'a> {
    pub binding: wgpu::BufferBinding<'a>,
    pub offset: u32,
    pub stride: u32,
    pub plane: u32,
}

impl<'a> Rows<'a> {
    pub fn whole(buffer: &'a wgpu::Buffer, stride: u32) -> Self {
        Self { binding: buffer.as_entire_buffer_binding(), offset: 0, stride, plane: 0 }
    }
}

/// A buffer that is replaced by a larger one when it must be, and otherwise reused.
#[derive(Default)]
pub(super) struct Growing(Option<wgpu::Buffer>);

impl Growing {
    pub const STORAGE: wgpu::BufferUsages =
        wgpu::BufferUsages::STORAGE.union(wgpu::BufferUsages::COPY_SRC).union(wgpu::BufferUsages::COPY_DST);

    pub fn at_least(&mut self, device: &wgpu::Device, size: u64, usage: wgpu::BufferUsages) -> wgpu::Buffer {
        self.0.take_if(|kept| kept.size() < size);
        self.0.get_or_insert_with(|| buffer(device, size, usage)).clone()
    }
}

/// The buffers that tiles use one after another.
#[derive(Default)]
pub(super) struct Workspace {
    scratch: Growing,
    /// A tile with every pixel in whole words.
    staged: Growing,
    /// A tile with the gaps closed.
    packed: Growing,
}

/// Builds the dispatches of one tile.
pub(super) struct TileBuilder<'a> {
    pipelines: &'a Pipelines,
    plan: &'a Plan,
    ends: Ends,
    size: [u32; 2],
    pub scratch: wgpu::Buffer,
    /// Where the steps write, if not straight to the destination, and its stride.
    pub staged: Option<(wgpu::Buffer, u32)>,
}

impl<'a> TileBuilder<'a> {
    pub fn new(
        pipelines: &'a Pipelines,
        plan: &'a Plan,
        ends: Ends,
        steps: &[Step],
        is_direct: bool,
        workspace: &mut Workspace,
    ) -> Self {
        let (device, size) = (&pipelines.device, steps[0].job.size);
        let scratch = workspace.scratch.at_least(device, 16 + 16 * steps[0].scratch_values.max(1), Growing::STORAGE);
        let stride = copy_stride(size[0] * ends.target.pixel_bytes().next_multiple_of(4));
        let staged = (!is_direct)
            .then(|| (workspace.staged.at_least(device, (stride * size[1]).into(), Growing::STORAGE), stride));
        Self { pipelines, plan, ends, size, scratch, staged }
    }

    /// `direct` is the destination, for a tile that is not staged.
    pub fn step(&self, step: &Step, source: Bound<'_>, direct: Option<Rows<'_>>) -> Result<Vec<Dispatch>> {
        let staged = self.staged.as_ref().map(|(buffer, stride)| Rows::whole(buffer, *stride));
        let Some(target) = staged.or(direct) else { return Ok(Vec::new()) };
        let bindings = self.bind(step.job, [Some(&step.tables), step.row_entries.as_deref()], source, target)?;
        let dispatch = |&(stage, groups)| {
            Ok(Dispatch {
                pipeline: self.pipelines.get(Variant::new(self.plan, stage, self.ends))?,
                bindings: bindings.clone(),
                groups,
            })
        };
        step.dispatches.iter().map(dispatch).collect()
    }

    /// What the entry points of `deliver.wgsl` need to know of the staged tile.
    pub fn delivery_job(&self, stride: u32) -> Job {
        Job { size: self.size, source_stride: stride, pixel_bytes: self.ends.target.pixel_bytes(), ..Job::default() }
    }

    pub fn pack(&self, (staged, stride): &(wgpu::Buffer, u32), target: Rows<'_>) -> Result<Dispatch> {
        let bindings =
            self.bind(self.delivery_job(*stride), [None; 2], Bound::Buffer(staged.as_entire_buffer_binding()), target)?;
        // A row that starts in mid-word reaches into one more.
        let words = (self.size[0] * self.ends.target.pixel_bytes()).div_ceil(4) + 1;
        Ok(Dispatch {
            pipeline: self.pipelines.get(Variant::deliver("pack"))?,
            bindings,
            groups: [words.div_ceil(64), self.size[1]],
        })
    }

    /// The staged tile without gaps and its stride, ready to be copied once `dispatches` have run.
    pub fn without_gaps(
        &self,
        staged: &(wgpu::Buffer, u32),
        workspace: &mut Workspace,
        dispatches: &mut Vec<Dispatch>,
    ) -> Result<(wgpu::Buffer, u32)> {
        if self.ends.target.pixel_bytes().is_multiple_of(4) {
            return Ok(staged.clone());
        }
        let stride = copy_stride(self.size[0] * self.ends.target.pixel_bytes());
        let packed =
            workspace.packed.at_least(&self.pipelines.device, (stride * self.size[1]).into(), Growing::STORAGE);
        dispatches.push(self.pack(staged, Rows::whole(&packed, stride))?);
        Ok((packed, stride))
    }

    fn bind(
        &self,
        job: Job,
        [tables, row_entries]: [Option<&[u32]>; 2],
        source: Bound<'_>,
        target: Rows<'_>,
    ) -> Result<wgpu::BindGroup> {
        use wgpu::BindingResource::{Buffer, TextureView};
        let Pipelines { device, layout, placeholders, .. } = self.pipelines;
        let job = Job { target_offset: target.offset, target_stride: target.stride, target_plane: target.plane, ..job };
        let job = filled(device, bytemuck::bytes_of(&job), wgpu::BufferUsages::UNIFORM)?;
        let upload = |words: Option<&[u32]>, usage| {
            words.map(|words| filled(device, bytemuck::cast_slice(words), usage)).transpose()
        };
        let tables = upload(tables, wgpu::BufferUsages::STORAGE)?;
        let row_entries = upload(row_entries, wgpu::BufferUsages::UNIFORM)?;
        let mut resources = [
            job.as_entire_binding(),
            placeholders.buffer.as_entire_binding(),
            Buffer(target.binding),
            self.scratch.as_entire_binding(),
            tables.as_ref().unwrap_or(&placeholders.buffer).as_entire_binding(),
            TextureView(&placeholders.uploaded),
            TextureView(&placeholders.texture),
            TextureView(&placeholders.layers),
            row_entries.as_ref().unwrap_or(&placeholders.buffer).as_entire_binding(),
        ];
        match source {
            Bound::Buffer(binding) => resources[1] = Buffer(binding),
            Bound::Uploaded(view) => resources[5] = TextureView(view),
            Bound::Texture(view) => resources[6] = TextureView(view),
            Bound::Layers(view) => resources[7] = TextureView(view),
        }
        Ok(bind_group(device, layout, (0..).zip(resources)))
    }
}

pub(super) fn bind_group<'a>(
    device: &wgpu::Device,
    layout: &wgpu::BindGroupLayout,
    resources: impl IntoIterator<Item = (u32, wgpu::BindingResource<'a>)>,
) -> wgpu::BindGroup {
    let entries: Vec<_> =
        resources.into_iter().map(|(binding, resource)| wgpu::BindGroupEntry { binding, resource }).collect();
    device.create_bind_group(&wgpu::BindGroupDescriptor { label: LABEL, layout, entries: &entries })
}

pub(super) fn copy_stride(row_bytes: u32) -> u32 {
    row_bytes.next_multiple_of(wgpu::COPY_BYTES_PER_ROW_ALIGNMENT)
}

/// A buffer with these contents. It needs no queue, and unlike wgpu's own helper it survives a lost device.
pub(super) fn filled(device: &wgpu::Device, bytes: &[u8], usage: wgpu::BufferUsages) -> Result<wgpu::Buffer> {
    let buffer = device.create_buffer(&wgpu::BufferDescriptor {
        label: LABEL,
        size: bytes.len() as u64,
        usage,
        mapped_at_creation: true,
    });
    buffer.get_mapped_range_mut(..).map_err(lost)?.copy_from_slice(bytes);
    buffer.unmap();
    Ok(buffer)
}
