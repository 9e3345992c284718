//! Commands that still lack their bind groups. A task can be bound again to other images, without any planning.

use super::command::Command;
use crate::gpu::device::LABEL;
use crate::gpu::image::{Place, ValidatedImage};
use crate::gpu::shader::{Addresses, Bindable, Binding, ImagePart, Pipeline, slot};
use crate::{Error, Rect, Result};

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

    pub(super) fn addresses(&self, to_source: [[f32; 4]; 3]) -> Addresses {
        let numbers = [slot::SOURCE, slot::TARGET, slot::CB, slot::CR, slot::GEOMETRY];
        let [source, output, cb, cr, geometry] =
            numbers.map(|number| self.binding(number).map_or([0; 12], |it| it.address.padded()));
        Addresses { source, output, cb, cr, geometry, to_source }
    }

    pub(super) fn bind(&self, device: &wgpu::Device, parameters: &Bindable) -> Command {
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
