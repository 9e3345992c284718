//! Steps become tasks: each gets its pipeline, its parameters and its bindings.

use std::sync::Arc;

use super::step_source::StepSource;
use super::task::{ShaderTask, Task};
use crate::Result;
use crate::gpu::image::{BufferPlace, Place, ValidatedImage};
use crate::gpu::passes::{Addressing, Step, Tables};
use crate::gpu::shader::{
    Binding, BindingKind, CompiledProgram, PackParameters, Pipelines, Program, Stage, StoredFormat, TileParameters,
    buffer_type, padded, slot,
};
use crate::pixels::Layout;
use crate::sync::StopSignal;

/// Builds tasks, and keeps the buffers that they use one after another.
pub(crate) struct TaskBuilder {
    pub pipelines: Arc<Pipelines>,
    pub tables: Tables,
    /// Set where the host reads the result back.
    pub completion_counter: Option<wgpu::Buffer>,
    /// Set where the job must not wait for the shader compiler, once this signal has come.
    pub stop_compiling: Option<StopSignal>,
    pub tasks: Vec<Task>,
    /// The bytes that the tasks so far read and write.
    pub traffic: u64,
    scratch: Option<wgpu::Buffer>,
    staged: Option<wgpu::Buffer>,
    packed: Option<wgpu::Buffer>,
}

impl TaskBuilder {
    pub fn new(pipelines: Arc<Pipelines>) -> Self {
        let tables = Tables::new(&pipelines.device);
        Self {
            pipelines,
            tables,
            completion_counter: None,
            stop_compiling: None,
            tasks: Vec::new(),
            traffic: 0,
            scratch: None,
            staged: None,
            packed: None,
        }
    }

    /// Adds a step of a tile of this size.
    pub fn add(&mut self, step: &Step, size: [u32; 2], source: &StepSource<'_>, target: &Binding) -> Result<()> {
        let [scale, offset] = target.normalization.unwrap_or_default();
        let (colour, invisible_alpha) = (&source.plan.colour, source.plan.colour.invisible_alpha());
        let [first_channel_weights, second_channel_weights] = colour.video_levels.unwrap_or_default();
        let tile =
            TileParameters { scale, offset, first_channel_weights, second_channel_weights, size, invisible_alpha };
        let reading = source.parameters(colour, source.plan.borders(), &step.read);
        let parameters = [padded(reading), padded(tile), step.parameters.clone()].concat();
        let mut bindings = step.others.clone();
        bindings
            .extend((slot::FIRST_TABLE..).zip(step.tables.iter().map(|it| Binding::plain(BindingKind::Buffer, it))));
        self.traffic += step.other_traffic + step.tables.iter().map(wgpu::Buffer::size).sum::<u64>();
        if step.stage != Stage::SecondPass {
            bindings.extend(source.bindings());
            self.traffic += source.bytes_in(step.pixels_read);
        }
        if step.stage != Stage::FirstPass {
            bindings.push((slot::TARGET, target.clone()));
            self.traffic += u64::from(size[0]) * u64::from(size[1]) * u64::from(target.format.pixel_bytes());
        }
        if step.scratch_bytes > 0 {
            bindings.push(self.scratch(step.scratch_bytes));
        }
        let (maps_edges, is_counted) = (source.addressing == Addressing::Whole, self.completion_counter.is_some());
        let program = Program::new(source.plan, step.stage, &source.planes, target, maps_edges, is_counted);
        self.push(program, step.groups, size, bindings, parameters)
    }

    pub(super) fn scratch(&mut self, bytes: u64) -> (u32, Binding) {
        (slot::SCRATCH, Binding::plain(BindingKind::Words, &self.tables.memory.at_least(&mut self.scratch, bytes)))
    }

    /// A buffer for a tile, in which each pixel takes whole words and each row a multiple of `alignment` bytes.
    pub fn staging(&mut self, [width, height]: [u32; 2], format: StoredFormat, alignment: u32) -> StagedTile {
        let pixel = format.pixel_bytes().next_multiple_of(4);
        let stride = (width * pixel).next_multiple_of(alignment);
        let buffer = self.tables.memory.at_least(&mut self.staged, (stride * height).into());
        StagedTile {
            binding: Binding::rows(&buffer, format, [pixel, stride]),
            buffer,
            size: [width, height],
            alignment,
        }
    }

    /// Adds the dispatch that moves a staged tile to a buffer whose pixels have no gaps.
    pub fn pack(&mut self, StagedTile { binding: staged, size, .. }: &StagedTile, target: &Binding) -> Result<()> {
        let pixel_bytes = staged.format.pixel_bytes();
        let bindings = vec![
            (slot::SOURCE, Binding { kind: BindingKind::Buffer, ..staged.clone() }),
            (slot::TARGET, target.clone()),
        ];
        // A row that starts in mid-word reaches into one more.
        let groups = [((size[0] * pixel_bytes).div_ceil(4) + 1).div_ceil(64), size[1]];
        self.traffic += u64::from(size[0] * size[1]) * u64::from(staged.address.strides[0] + pixel_bytes);
        let program = Program::pack(self.completion_counter.is_some());
        self.push(program, groups, *size, bindings, padded(PackParameters { size: *size, pixel_bytes }))
    }

    /// The staged tile without gaps, and its stride.
    pub fn without_gaps(&mut self, staged: &StagedTile) -> Result<(wgpu::Buffer, u32)> {
        let (format, [width, height]) = (staged.binding.format, staged.size);
        if format.pixel_bytes().is_multiple_of(4) {
            return Ok((staged.buffer.clone(), staged.binding.address.strides[1]));
        }
        let stride = (width * format.pixel_bytes()).next_multiple_of(staged.alignment);
        let packed = self.tables.memory.at_least(&mut self.packed, (stride * height).into());
        self.pack(staged, &Binding::rows(&packed, format, [format.pixel_bytes(), stride]))?;
        Ok((packed, stride))
    }

    pub(super) fn push(
        &mut self,
        program: Program,
        groups: [u32; 2],
        size: [u32; 2],
        mut bindings: Vec<(u32, Binding)>,
        parameters: Vec<u8>,
    ) -> Result<()> {
        bindings.extend(
            self.completion_counter.iter().map(|it| (slot::COMPLETION_COUNTER, Binding::plain(BindingKind::Words, it))),
        );
        let types = bindings.iter().filter_map(|(number, binding)| Some((*number, binding.kind.binding_type()?)));
        let uniform = (slot::PARAMETERS, buffer_type(wgpu::BufferBindingType::Uniform));
        let types = Vec::from_iter(types.chain([uniform]));
        let CompiledProgram { pipeline, layout } = match &self.stop_compiling {
            Some(stop) => self.pipelines.get_unless_stopped(program, types, stop)?,
            None => self.pipelines.get(program, &types)?,
        };
        self.tasks.push(Task::Shader(ShaderTask { pipeline, layout, groups, size, bindings, parameters }));
        Ok(())
    }
}

/// A tile on its way to a target that the shader cannot write itself.
pub(crate) struct StagedTile {
    pub binding: Binding,
    buffer: wgpu::Buffer,
    size: [u32; 2],
    alignment: u32,
}

impl StagedTile {
    /// As the source of a further command.
    pub fn image(&self, layout: Layout) -> ValidatedImage {
        let (size, [pixel, stride]) = (self.size, self.binding.address.strides.map(u64::from));
        let plane = stride * u64::from(size[1]);
        let place = BufferPlace {
            buffer: self.buffer.clone(),
            offset: 0,
            stride,
            pixel,
            plane,
            planes: 1,
            size,
            items: 1,
            tensor: None,
        };
        ValidatedImage { layout, format: self.binding.format, place: Place::Buffer(place), part: None }
    }
}
