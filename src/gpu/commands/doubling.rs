//! The tasks that make a window of a neural upscale's doubled picture, which stays on the device for the resize to read.

use std::array::from_fn;

use super::builder::TaskBuilder;
use super::step_source::StepSource;
use crate::gpu::passes::{Addressing, Budget, NetworkStep, QUAD, network_tiles, network_weights};
use crate::gpu::shader::{
    Address, Bindable, Binding, BindingKind, LayerParameters, NetworkStage, Program, SourceParameters, StoredFormat,
    TileParameters, padded, slot,
};
use crate::methods::neural::Network;
use crate::plan::{Colour, Doubling, NeuralPlan, Plan, Spans};
use crate::{Rect, Result};

/// A window of a doubled picture, with a plane for each channel of one group.
#[derive(Clone)]
pub(crate) struct DoubledWindow {
    binding: Binding,
    pub window: Spans,
    pub group: Option<[usize; 4]>,
}

impl DoubledWindow {
    /// As the source of the resize. The shader applies the edge rule, since a window ends where the picture does.
    pub fn source<'a>(&self, resize: &'a Plan) -> StepSource<'a> {
        let (planes, window) = (vec![self.binding.clone()], self.window.clone());
        StepSource { plan: resize, planes, group: self.group, yuv: None, window, addressing: Addressing::Whole }
    }

    /// Where the doubling of `rect` of the input writes one channel.
    fn target(&self, rect: Rect, channel: usize) -> Binding {
        let Address { channels, strides, .. } = self.binding.address;
        let start = channels[channel] + 2 * (rect.x * strides[0] + rect.y * strides[1]);
        let address = Address { channels: [start; 4], ..self.binding.address };
        Binding { kind: BindingKind::Words, address, ..self.binding.clone() }
    }
}

/// Adds the doublings of a job, and keeps the buffers that they use again and again.
#[derive(Default)]
pub(crate) struct DoublingBuilder {
    weights: Vec<(Network, wgpu::Buffer)>,
    /// One for each doubling.
    pictures: [Option<wgpu::Buffer>; 2],
}

impl DoublingBuilder {
    /// Adds the tasks that make `window` of the last doubled picture. `source` binds some indices of the job's source.
    pub fn add<'a>(
        &mut self,
        builder: &mut TaskBuilder,
        plan: &'a NeuralPlan,
        (window, group): (Spans, Option<[usize; 4]>),
        budget: Budget,
        mut source: impl FnMut(&Spans) -> Result<StepSource<'a>>,
    ) -> Result<DoubledWindow> {
        let mut before: Option<DoubledWindow> = None;
        for (index, (doubling, window)) in plan.doublings.list.iter().zip(plan.doublings.windows(window)).enumerate() {
            let doubled = allocate(builder, &mut self.pictures[index], &plan.resize.colour, window, group);
            let weights = self.weights(builder, doubling.network)?;
            let budget = if before.is_some() { Budget { addressing: Addressing::Whole, ..budget } } else { budget };
            let corner = Doubling::input_spans(&doubled.window).map(|span| span.start);
            for tile in network_tiles(&doubled.window, doubling.network, doubling.colour.is_fixed(), budget)? {
                let start = [corner[0] + i64::from(tile.rect.x), corner[1] + i64::from(tile.rect.y)];
                let read = from_fn(|axis| start[axis]..start[axis] + i64::from(tile.steps[0].parameters.size[axis]));
                let input = match &before {
                    Some(before) => before.source(&plan.resize),
                    None => source(&read)?,
                };
                let scratch = builder.scratch(tile.scratch_bytes);
                for channel in (0..doubling.colour.channels).filter(|&channel| first_of(group, channel) == channel) {
                    add_input(builder, doubling, &tile.steps[0], (&input, &read, channel), &scratch)?;
                    let target = doubled.target(tile.rect, channel);
                    for step in &tile.steps[1..] {
                        add_layer(builder, doubling, step, vec![scratch.clone(), weights.clone()], &target)?;
                    }
                }
            }
            before = Some(doubled);
        }
        Ok(before.expect("there is a doubling"))
    }

    /// Leaves the last doubled picture to the caller, so that the next window does not overwrite it.
    pub fn give_up_last_picture(&mut self, plan: &NeuralPlan) {
        self.pictures[plan.doublings.list.len() - 1] = None;
    }

    fn weights(&mut self, builder: &mut TaskBuilder, network: Network) -> Result<(u32, Binding)> {
        let index = match self.weights.iter().position(|(kept, _)| *kept == network) {
            Some(index) => index,
            None => {
                let words = network_weights(network);
                let buffer = builder.tables.memory.filled(bytemuck::cast_slice(&words), wgpu::BufferUsages::STORAGE)?;
                self.weights.push((network, buffer));
                self.weights.len() - 1
            }
        };
        Ok((slot::FIRST_TABLE, Binding::plain(BindingKind::Buffer, &self.weights[index].1)))
    }
}

/// A channel that is repeated to fill a group is doubled only where it comes first.
fn first_of(group: Option<[usize; 4]>, channel: usize) -> usize {
    group.and_then(|group| group.iter().position(|&other| other == group[channel])).unwrap_or(channel)
}

fn allocate(
    builder: &mut TaskBuilder,
    slot: &mut Option<wgpu::Buffer>,
    colour: &Colour,
    window: Spans,
    group: Option<[usize; 4]>,
) -> DoubledWindow {
    let [width, height] = window.each_ref().map(|span| (span.end - span.start) as u32);
    let sample_bytes = colour.source.bytes() as u32;
    let row_bytes = width.next_multiple_of(2 * QUAD) * sample_bytes;
    let buffer = builder.tables.memory.at_least(slot, u64::from(row_bytes * height) * colour.channels as u64);
    let channels = from_fn(|channel| first_of(group, channel) as u32 * row_bytes * height);
    let address = Address { channels, strides: [sample_bytes, row_bytes], ..Address::default() };
    let format = StoredFormat::plain(colour.channels, colour.source);
    let binding = Binding { address, ..Binding::new(BindingKind::Buffer, Bindable::whole(&buffer), format) };
    DoubledWindow { binding, window, group }
}

fn add_input(
    builder: &mut TaskBuilder,
    doubling: &Doubling,
    step: &NetworkStep,
    (source, read, channel): (&StepSource<'_>, &Spans, usize),
    scratch: &(u32, Binding),
) -> Result<()> {
    let (colour, [width, height]) = (&doubling.colour, step.parameters.size);
    // A shader keeps alpha in the last of four lanes.
    let component = if colour.is_alpha(channel) { 3 } else { channel as u32 };
    let reading = source.parameters(colour, doubling.borders.each_ref(), read);
    let (maps_edges, is_counted) = (source.addressing == Addressing::Whole, builder.completion_counter.is_some());
    let program = Program::network_input(doubling, &source.planes, maps_edges, is_counted);
    let bindings = source.bindings().chain([scratch.clone()]).collect();
    builder.traffic += step.traffic + source.bytes_in(u64::from(width) * u64::from(height));
    builder.push(
        program,
        step.groups,
        [width, height],
        bindings,
        uniforms(reading, LayerParameters { component, ..step.parameters }),
    )
}

fn add_layer(
    builder: &mut TaskBuilder,
    doubling: &Doubling,
    step: &NetworkStep,
    mut bindings: Vec<(u32, Binding)>,
    target: &Binding,
) -> Result<()> {
    let [width, height] = step.parameters.size;
    builder.traffic += step.traffic;
    if step.stage == NetworkStage::LastLayer {
        bindings.push((slot::TARGET, target.clone()));
        builder.traffic += 4 * u64::from(width * height) * target.format.sample_bytes as u64;
    }
    let program = Program::network_layer(step.stage, doubling.colour.is_fixed(), builder.completion_counter.is_some());
    builder.push(
        program,
        step.groups,
        [width, height],
        bindings,
        uniforms(SourceParameters::default(), step.parameters),
    )
}

fn uniforms(source: SourceParameters, stage: LayerParameters) -> Vec<u8> {
    [padded(source), padded(TileParameters::default()), padded(stage)].concat()
}
