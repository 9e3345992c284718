//! Commands that still lack their bind groups. A task can be bound again to other images, without any planning.

use super::command::Command;
use crate::gpu::device::{Allocator, LABEL};
use crate::gpu::image::{Place, ValidatedImage};
use crate::gpu::shader::{Addresses, Bindable, Binding, ImagePart, Pipeline, slot};
use crate::{Error, Rect, Result};

/// This many tasks share a buffer of parameters, which then fits any device.
const TASKS_IN_A_BUFFER: usize = 64;

#[derive(Clone)]
pub(crate) enum Task {
    Shader(ShaderTask),
    /// A command that needs no bind group, and the part of a caller's texture that it copies to.
    Ready(Command, Option<ImagePart>),
}

#[derive(Clone)]
pub(crate) struct ShaderTask {
    pub pipeline: Pipeline,
    pub layout: wgpu::BindGroupLayout,
    pub groups: [u32; 2],
    /// Of the tile.
    pub size: [u32; 2],
    pub bindings: Vec<(u32, Binding)>,
    /// The bytes that follow the addresses.
    pub parameters: Vec<u8>,
}

impl Task {
    /// Copies rows from a buffer to a texture.
    pub fn copy(buffer: wgpu::Buffer, stride: u32, to: &ValidatedImage) -> Result<Self> {
        match to.place.clone() {
            Place::Texture(place) if place.texture.usage().contains(wgpu::TextureUsages::COPY_DST) => {
                Ok(Self::Ready(Command::Copy { buffer, stride, to: place }, to.part))
            }
            _ => Err(Error::MissingUsage { role: "destination texture", needed: "COPY_DST" }),
        }
    }

    /// The same task on other images. `new` gives the part of each that has been replaced.
    pub fn rebind(&self, new: impl Fn(ImagePart) -> Option<ValidatedImage>, limits: &wgpu::Limits) -> Result<Self> {
        let mut task = self.clone();
        match &mut task {
            Self::Shader(ShaderTask { bindings, .. }) => {
                for (_, binding) in bindings {
                    if let Some(part) = binding.part
                        && let Some(image) = new(part)
                    {
                        check_usage(&image.place, binding.kind.texture_usage())?;
                        *binding = image.bind(binding.kind, part.group, limits)?;
                    }
                }
            }
            Self::Ready(Command::Copy { buffer, stride, .. }, Some(part)) if let Some(image) = new(*part) => {
                return Self::copy(buffer.clone(), *stride, &image);
            }
            Self::Ready(..) => {}
        }
        Ok(task)
    }
}

fn check_usage(place: &Place, usage: wgpu::TextureUsages) -> Result<()> {
    match (place, usage.iter_names().next()) {
        (Place::Texture(to), Some((needed, _))) if !to.texture.usage().contains(usage) => {
            Err(Error::MissingUsage { role: "destination texture", needed })
        }
        _ => Ok(()),
    }
}

impl ShaderTask {
    fn binding(&self, number: u32) -> Option<&Binding> {
        self.bindings.iter().find(|(own, _)| *own == number).map(|(_, binding)| binding)
    }

    fn addresses(&self, to_source: [[f32; 4]; 3]) -> Addresses {
        let numbers = [slot::SOURCE, slot::TARGET, slot::CB, slot::CR, slot::GEOMETRY];
        let [source, output, cb, cr, geometry] =
            numbers.map(|number| self.binding(number).map_or([0; 12], |it| it.address.padded()));
        Addresses { source, output, cb, cr, geometry, to_source }
    }

    fn bind(&self, device: &wgpu::Device, parameters: &Bindable) -> Command {
        let bindables = self
            .bindings
            .iter()
            .filter(|(_, it)| it.kind.binding_type().is_some())
            .map(|(number, it)| (*number, &it.bindable));
        let all = bindables.chain([(slot::PARAMETERS, parameters)]);
        let entries =
            &Vec::from_iter(all.map(|(binding, it)| wgpu::BindGroupEntry { binding, resource: it.resource() }));
        let bindings =
            device.create_bind_group(&wgpu::BindGroupDescriptor { label: LABEL, layout: &self.layout, entries });
        match (self.pipeline.clone(), self.binding(slot::TARGET)) {
            (Pipeline::Compute(pipeline), _) => Command::Dispatch { pipeline, bindings, groups: self.groups },
            (Pipeline::Render(pipeline), Some(Binding { bindable: Bindable::View(view), address, .. })) => {
                let rect = Rect::new(address.origin[0] as u32, address.origin[1] as u32, self.size[0], self.size[1]);
                Command::Draw { pipeline, bindings, view: view.clone(), rect }
            }
            _ => unreachable!("only a texture is drawn to"),
        }
    }
}

/// Commands, and the buffers of their parameters with what those hold.
#[derive(Default)]
pub(crate) struct Commands {
    pub list: Vec<Command>,
    parameters: Vec<(Vec<u8>, wgpu::Buffer)>,
}

impl Commands {
    /// A buffer is never written again, so uses cannot disturb each other, and one of `earlier` that holds the right
    /// bytes is shared.
    pub fn new(
        memory: &mut Allocator,
        limits: &wgpu::Limits,
        tasks: &[Task],
        to_source: [[f32; 4]; 3],
        earlier: &Self,
    ) -> Result<Self> {
        let mut commands = Self::default();
        for (index, tasks) in tasks.chunks(TASKS_IN_A_BUFFER).enumerate() {
            let mut bytes = Vec::new();
            let mut append = |task: &Task| {
                bytes.resize(bytes.len().next_multiple_of(limits.min_uniform_buffer_offset_alignment as usize), 0);
                let start = bytes.len() as u64;
                if let Task::Shader(task) = task {
                    bytes.extend_from_slice(bytemuck::bytes_of(&task.addresses(to_source)));
                    bytes.extend_from_slice(&task.parameters);
                }
                start..bytes.len() as u64
            };
            let ranges = Vec::from_iter(tasks.iter().map(&mut append));
            // A buffer cannot be empty.
            bytes.resize(bytes.len().max(4), 0);
            let buffer = match earlier.parameters.get(index) {
                Some((held, buffer)) if *held == bytes => buffer.clone(),
                _ => memory.filled(&bytes, wgpu::BufferUsages::UNIFORM)?,
            };
            commands.list.extend(tasks.iter().zip(ranges).map(|(task, range)| match task {
                Task::Shader(task) => task.bind(&memory.device, &Bindable::Buffer(buffer.clone(), range)),
                Task::Ready(command, _) => command.clone(),
            }));
            commands.parameters.push((bytes, buffer));
        }
        Ok(commands)
    }

    pub fn parameter_bytes(&self) -> u64 {
        self.parameters.iter().map(|(_, buffer)| buffer.size()).sum()
    }
}
