//! Steps become commands: each gets its pipeline, its parameters and its bind group.

use std::ops::Range;
use std::sync::Arc;

use super::bound::{Bindable, Bound, Kind, buffer_type};
use super::command::Command;
use super::format::Format;
use super::memory::LABEL;
use super::parameters::{Packing, Source, Tile, padded};
use super::pipelines::{Pipeline, Pipelines};
use super::program::{Program, Stage};
use super::step::{Addressing, Budget, Step};
use super::table::Tables;
use crate::plan::Plan;
use crate::{Rect, Result, SampleType};

/// The shaders' binding numbers. The parameters are 0.
const SOURCE: u32 = 1;
const TARGET: u32 = 2;
const FIRST_TABLE: u32 = 3;
const SCRATCH: u32 = 5;
const COMPLETION_COUNTER: u32 = 6;

/// Builds the commands of one plan, and keeps the buffers that its tiles use one after another.
pub(super) struct Builder {
    pipelines: Arc<Pipelines>,
    pub plan: Arc<Plan>,
    pub budget: Budget,
    pub tables: Tables,
    /// Set where the host reads the result back.
    pub completion_counter: Option<wgpu::Buffer>,
    pub commands: Vec<Command>,
    /// The bytes that the commands so far read and write.
    pub traffic: u64,
    scratch: Option<wgpu::Buffer>,
    staged: Option<wgpu::Buffer>,
    packed: Option<wgpu::Buffer>,
}

impl Builder {
    pub fn new(pipelines: Arc<Pipelines>, plan: Arc<Plan>, budget: Budget) -> Self {
        let tables = Tables::new(&pipelines.device);
        Self {
            pipelines,
            plan,
            budget,
            tables,
            completion_counter: None,
            commands: Vec::new(),
            traffic: 0,
            scratch: None,
            staged: None,
            packed: None,
        }
    }

    /// Adds a step of a tile of this size. `source` holds the indices of `window`.
    pub fn add(
        &mut self,
        step: &Step,
        size: [u32; 2],
        source: &Bound,
        window: &[Range<i64>; 2],
        target: &Bound,
    ) -> Result<()> {
        let Bound { channels, origin, strides, .. } = *target;
        let tile = Tile { channels, size, origin, strides, invisible_alpha: self.plan.colour.invisible_alpha() };
        let parameters = [padded(self.describe(source, window, step)), padded(tile), step.parameters.clone()].concat();
        let mut bindings =
            Vec::from_iter((FIRST_TABLE..).zip(&step.tables).map(|(at, it)| (at, Kind::Buffer, Bindable::whole(it))));
        self.traffic += step.scratch_traffic + step.tables.iter().map(wgpu::Buffer::size).sum::<u64>();
        if step.stage != Stage::SecondPass {
            bindings.push((SOURCE, source.kind, source.bindable.clone()));
            self.traffic += step.pixels_read * u64::from(source.format.pixel_bytes());
        }
        if step.stage != Stage::FirstPass {
            bindings.push((TARGET, target.kind, target.bindable.clone()));
            self.traffic += u64::from(size[0]) * u64::from(size[1]) * u64::from(target.format.pixel_bytes());
        }
        if step.scratch_bytes > 0 {
            bindings.push((
                SCRATCH,
                Kind::Words,
                Bindable::whole(&self.tables.memory.at_least(&mut self.scratch, step.scratch_bytes)),
            ));
        }
        let (formats, maps_edges) =
            ([source, target].map(|it| (it.kind, it.format)), self.budget.addressing == Addressing::Whole);
        let program = Program::new(&self.plan, step.stage, formats, maps_edges, self.completion_counter.is_some());
        let command = match (self.bind(program, &parameters, bindings)?, &target.bindable) {
            ((Pipeline::Compute(pipeline), bindings), _) => {
                Command::Dispatch { pipeline, bindings, groups: step.groups }
            }
            ((Pipeline::Render(pipeline), bindings), Bindable::View(view)) => Command::Draw {
                pipeline,
                bindings,
                view: view.clone(),
                rect: Rect::new(origin[0] as u32, origin[1] as u32, size[0], size[1]),
            },
            _ => unreachable!("only a texture is drawn to"),
        };
        self.commands.push(command);
        Ok(())
    }

    fn describe(&self, source: &Bound, window: &[Range<i64>; 2], step: &Step) -> Source {
        let (colour, borders) = (&self.plan.colour, self.plan.borders());
        let Bound { channels, origin, strides, layer, .. } = *source;
        let relative = |axis: usize, index: i64| {
            index.saturating_sub(step.read[axis].start).clamp(i32::MIN.into(), i32::MAX.into()) as i32
        };
        Source {
            background: colour
                .background
                .map(|it| if colour.source == SampleType::F32 { it.to_bits() } else { it as u32 }),
            channels,
            start: [0, 1].map(|axis| (step.read[axis].start - window[axis].start) as i32),
            size: window.each_ref().map(|span| (span.end - span.start) as i32),
            shown_start: [0, 1].map(|axis| relative(axis, borders[axis].shown.start)),
            shown_end: [0, 1].map(|axis| relative(axis, borders[axis].shown.end)),
            origin,
            strides,
            layer,
        }
    }

    /// A buffer for a tile, in which each pixel takes whole words and each row a multiple of `alignment` bytes.
    pub fn staging(&mut self, [width, height]: [u32; 2], format: Format, alignment: u32) -> Staged {
        let pixel = format.pixel_bytes().next_multiple_of(4);
        let stride = (width * pixel).next_multiple_of(alignment);
        let buffer = self.tables.memory.at_least(&mut self.staged, (stride * height).into());
        Staged { bound: Bound::rows(&buffer, format, [pixel, stride]), buffer, size: [width, height], alignment }
    }

    /// Adds the dispatch that moves a staged tile to a buffer whose pixels have no gaps.
    pub fn pack(&mut self, Staged { bound: staged, size, .. }: &Staged, target: &Bound) -> Result<()> {
        let pixel_bytes = staged.format.pixel_bytes();
        let packing = Packing {
            size: *size,
            pixel_bytes,
            staged_stride: staged.strides[1],
            offset: target.channels[0],
            stride: target.strides[1],
        };
        let bindings =
            vec![(SOURCE, Kind::Buffer, staged.bindable.clone()), (TARGET, Kind::Words, target.bindable.clone())];
        let program = Program::pack(self.completion_counter.is_some());
        if let (Pipeline::Compute(pipeline), bindings) = self.bind(program, &padded(packing), bindings)? {
            // A row that starts in mid-word reaches into one more.
            let words = (size[0] * pixel_bytes).div_ceil(4) + 1;
            self.commands.push(Command::Dispatch { pipeline, bindings, groups: [words.div_ceil(64), size[1]] });
        }
        self.traffic += u64::from(size[0] * size[1]) * u64::from(staged.strides[0] + pixel_bytes);
        Ok(())
    }

    /// The staged tile without gaps, and its stride.
    pub fn without_gaps(&mut self, staged: &Staged) -> Result<(wgpu::Buffer, u32)> {
        let (format, [width, height]) = (staged.bound.format, staged.size);
        if format.pixel_bytes().is_multiple_of(4) {
            return Ok((staged.buffer.clone(), staged.bound.strides[1]));
        }
        let stride = (width * format.pixel_bytes()).next_multiple_of(staged.alignment);
        let packed = self.tables.memory.at_least(&mut self.packed, (stride * height).into());
        self.pack(staged, &Bound::rows(&packed, format, [format.pixel_bytes(), stride]))?;
        Ok((packed, stride))
    }

    fn bind(
        &mut self,
        program: Program,
        parameters: &[u8],
        mut bindings: Vec<(u32, Kind, Bindable)>,
    ) -> Result<(Pipeline, wgpu::BindGroup)> {
        bindings
            .extend(self.completion_counter.iter().map(|it| (COMPLETION_COUNTER, Kind::Words, Bindable::whole(it))));
        let uniform = Bindable::whole(&self.tables.memory.filled(parameters, wgpu::BufferUsages::UNIFORM)?);
        let others =
            bindings.iter().filter_map(|(binding, kind, bindable)| Some((*binding, kind.binding_type()?, bindable)));
        let all = others.chain([(0, buffer_type(wgpu::BufferBindingType::Uniform), &uniform)]);
        let (pipeline, layout) = self.pipelines.get(program, all.clone().map(|(binding, ty, _)| (binding, ty)))?;
        let entries =
            &Vec::from_iter(all.map(|(binding, _, it)| wgpu::BindGroupEntry { binding, resource: it.resource() }));
        Ok((
            pipeline,
            self.pipelines.device.create_bind_group(&wgpu::BindGroupDescriptor {
                label: LABEL,
                layout: &layout,
                entries,
            }),
        ))
    }
}

/// A tile on its way to a target that the shader cannot write itself.
pub(super) struct Staged {
    pub bound: Bound,
    buffer: wgpu::Buffer,
    size: [u32; 2],
    alignment: u32,
}
