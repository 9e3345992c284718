//! Resampling between a caller's own textures and buffers, recorded into the caller's encoder.

use std::fmt;
use std::sync::Arc;

use super::commands::{self, Bound, Dispatch, TileBuilder, Workspace, bind_group, filled};
use super::guard::guarded;
use super::image::{Checked, GpuImage, Place, TexturePlace};
use super::params::Job;
use super::pipelines::{Ends, Pipelines, SourceKind, Variant};
use super::tiling::{Addressing, Budget, Tiles};
use crate::options::Request;
use crate::pixels::Layout;
use crate::plan::{Colour, Plan};
use crate::{Alpha, Error, Method, Operation, Rect, Result};

/// Prepares work for your own device, and keeps the pipelines that it compiles. Clones share them.
///
/// The device needs no optional feature, and `Limits::downlevel_defaults()` is enough.
#[derive(Clone)]
pub struct Recorder {
    pipelines: Arc<Pipelines>,
}

/// One operation between two images on a device, ready to be recorded. It owns its parameters, so any number of
/// them can go into one encoder.
pub struct Prepared {
    /// Each run of dispatches is one compute pass, and may be followed by a copy.
    passes: Vec<(Vec<Dispatch>, Option<TextureCopy>)>,
}

struct TextureCopy {
    buffer: wgpu::Buffer,
    stride: u32,
    to: wgpu::TexelCopyTextureInfoBase<wgpu::Texture>,
    size: wgpu::Extent3d,
}

impl Prepared {
    /// Records the work into an encoder of the same device. This never submits, waits, compiles or creates a
    /// resource. Once submitted the work is yours to watch: a lost device is reported to your handlers, not here.
    pub fn record(&self, encoder: &mut wgpu::CommandEncoder) {
        for (dispatches, copy) in &self.passes {
            commands::record(encoder, dispatches);
            if let Some(TextureCopy { buffer, stride, to, size }) = copy {
                let layout =
                    wgpu::TexelCopyBufferLayout { offset: 0, bytes_per_row: Some(*stride), rows_per_image: None };
                let to = wgpu::TexelCopyTextureInfo {
                    texture: &to.texture,
                    mip_level: to.mip_level,
                    origin: to.origin,
                    aspect: to.aspect,
                };
                encoder.copy_buffer_to_texture(wgpu::TexelCopyBufferInfo { buffer, layout }, to, *size);
            }
        }
    }
}

impl Recorder {
    /// A recorder for this device, whose error handler and device-lost callback are left alone.
    ///
    /// # Errors
    /// [`Error::CannotBind`] if the device's limits leave no room for a compute shader.
    pub fn new(device: &wgpu::Device) -> Result<Self> {
        Ok(Self { pipelines: Arc::new(Pipelines::new(device)?) })
    }

    /// Plans `operation` from `source` to `destination`, which must have the size of the result.
    ///
    /// The two may differ in sample type and layout. Alpha is dropped or filled in as opaque, and one channel is
    /// repeated into three. An sRGB source is filtered in linear light. Values keep their encoding, except that a
    /// float texture opposite an sRGB one holds linear light. R and RG textures have no alpha.
    ///
    /// # Errors
    /// Those of [`Operation::output_size`]; [`Error::UnsupportedFormat`], [`Error::MissingUsage`],
    /// [`Error::DestinationMismatch`], [`Error::BufferTooShort`] and [`Error::CannotBind`], each saying what to
    /// change; and [`Error::GpuOutOfMemory`] or [`Error::GpuFailed`] from the device.
    pub fn prepare(&self, source: &GpuImage, operation: &impl Operation, destination: &GpuImage) -> Result<Prepared> {
        let (source, destination) = (source.checked()?, destination.checked()?);
        check_usages(
            source.place,
            destination.place,
            self.pipelines.device.adapter_info().backend == wgpu::Backend::Gl,
        )?;
        let plan = plan(&operation.request(), &source, &destination)?;
        guarded(&self.pipelines.device, || self.build(&plan, &source, &destination))
    }

    fn build(&self, plan: &Plan, source: &Checked<'_>, destination: &Checked<'_>) -> Result<Prepared> {
        let (limits, view) = (&self.pipelines.limits, std::cell::OnceCell::new());
        let (kind, bound, located) = match source.place {
            Place::Buffer(place) => {
                let rows = place.bind(limits)?;
                let job = Job {
                    source_offset: rows.offset,
                    source_stride: rows.stride,
                    source_plane: rows.plane,
                    ..Job::default()
                };
                (
                    if place.planes > 1 { SourceKind::Planes } else { SourceKind::Buffer },
                    Bound::Buffer(rows.binding),
                    job,
                )
            }
            Place::Texture(TexturePlace { texture, mip_level, layer, rect }) => {
                // The shader picks the layer, because OpenGL has no view of one layer.
                let usage = Some(wgpu::TextureUsages::TEXTURE_BINDING);
                let level = wgpu::TextureViewDescriptor {
                    usage,
                    base_mip_level: mip_level,
                    mip_level_count: Some(1),
                    ..Default::default()
                };
                let view = view.get_or_init(|| texture.create_view(&level));
                let job = Job { source_origin: [rect.x as i32, rect.y as i32], source_layer: layer, ..Job::default() };
                match texture.depth_or_array_layers() {
                    1 => (SourceKind::Texture, Bound::Texture(view), job),
                    _ => (SourceKind::Layers, Bound::Layers(view), job),
                }
            }
        };
        let planar_target = matches!(destination.place, Place::Buffer(place) if place.planes > 1);
        let ends = Ends {
            kind,
            addressing: Addressing::Whole,
            source: source.format,
            target: destination.format,
            planar_target,
        };
        let (mut tiles, budget) = (Tiles(vec![plan.region]), Budget::for_recording(limits, plan));
        let (mut passes, mut dispatches, mut workspace) = (Vec::new(), Vec::new(), Workspace::default());
        while let Some((tile, mut steps)) = tiles.next(plan, Addressing::Whole, budget)? {
            let tile = Rect { x: tile.x - plan.region.x, y: tile.y - plan.region.y, ..tile };
            let (rows, is_direct) = match destination.place {
                Place::Buffer(place) => {
                    (Some(place.cut(tile).bind(limits)?), (place.offset | place.stride | place.pixel).is_multiple_of(4))
                }
                Place::Texture(_) => (None, false),
            };
            let builder = TileBuilder::new(&self.pipelines, plan, ends, &steps, is_direct, &mut workspace);
            for step in &mut steps {
                let Job { source_origin, source_layer, source_offset, source_stride, source_plane, .. } = located;
                step.job = Job { source_origin, source_layer, source_offset, source_stride, source_plane, ..step.job };
                dispatches.extend(builder.step(step, bound.clone(), rows.clone())?);
            }
            let Some(staged) = &builder.staged else { continue };
            match (destination.place, rows) {
                (Place::Texture(place), _) if place.texture.usage().contains(wgpu::TextureUsages::COPY_DST) => {
                    let (buffer, stride) = builder.without_gaps(staged, &mut workspace, &mut dispatches)?;
                    let size = wgpu::Extent3d { width: tile.width, height: tile.height, depth_or_array_layers: 1 };
                    let copy = TextureCopy { buffer, stride, to: place.at(tile.x, tile.y), size };
                    passes.push((std::mem::take(&mut dispatches), Some(copy)));
                }
                (Place::Texture(place), _) => dispatches.push(self.store(&builder, staged, place, tile)?),
                (_, rows) => dispatches.extend(rows.map(|rows| builder.pack(staged, rows)).transpose()?),
            }
        }
        passes.extend((!dispatches.is_empty()).then_some((dispatches, None)));
        Ok(Prepared { passes })
    }

    /// Writes a staged tile to a storage texture.
    fn store(
        &self,
        builder: &TileBuilder<'_>,
        (staged, stride): &(wgpu::Buffer, u32),
        place: TexturePlace<'_>,
        tile: Rect,
    ) -> Result<Dispatch> {
        let (device, (entry, binding)) = (&self.pipelines.device, storage_entry(place.texture)?);
        let start = [place.rect.x + tile.x, place.rect.y + tile.y].map(|index| index as i32);
        let job = filled(
            device,
            bytemuck::bytes_of(&Job { start, ..builder.delivery_job(*stride) }),
            wgpu::BufferUsages::UNIFORM,
        )?;
        let view = place.texture.create_view(&wgpu::TextureViewDescriptor {
            dimension: Some(wgpu::TextureViewDimension::D2),
            base_mip_level: place.mip_level,
            mip_level_count: Some(1),
            base_array_layer: place.layer,
            array_layer_count: Some(1),
            ..Default::default()
        });
        let pipeline = self.pipelines.get(Variant::deliver(entry))?;
        let resources = [
            (0, job.as_entire_binding()),
            (1, staged.as_entire_binding()),
            (binding, wgpu::BindingResource::TextureView(&view)),
        ];
        let bindings = bind_group(device, &pipeline.get_bind_group_layout(0), resources);
        Ok(Dispatch { pipeline, bindings, groups: [tile.width.div_ceil(64), tile.height] })
    }
}

/// The entry point of `deliver.wgsl` that writes this texture, and its binding.
fn storage_entry(texture: &wgpu::Texture) -> Result<(&'static str, u32)> {
    let missing = |needed| Err(Error::MissingUsage { role: "destination texture", needed });
    let entry = match texture.format() {
        wgpu::TextureFormat::Rgba8Unorm => ("to_rgba8unorm", 8),
        wgpu::TextureFormat::Rgba16Float => ("to_rgba16float", 9),
        wgpu::TextureFormat::R32Float => ("to_r32float", 10),
        wgpu::TextureFormat::Rg32Float => ("to_rg32float", 11),
        wgpu::TextureFormat::Rgba32Float => ("to_rgba32float", 12),
        _ => return missing("COPY_DST"),
    };
    if texture.usage().contains(wgpu::TextureUsages::STORAGE_BINDING) {
        Ok(entry)
    } else {
        missing("COPY_DST or STORAGE_BINDING")
    }
}

fn check_usages(source: Place<'_>, destination: Place<'_>, is_opengl: bool) -> Result<()> {
    let is_taken_for_cube =
        |it: &wgpu::Texture| it.width() == it.height() && it.depth_or_array_layers().is_multiple_of(6);
    let missing = |role, needed| Err(Error::MissingUsage { role, needed });
    let is_storage = |buffer: &wgpu::Buffer| buffer.usage().contains(wgpu::BufferUsages::STORAGE);
    let overlap =
        |a: Rect, b: Rect| a.x < b.columns().end && b.x < a.columns().end && a.y < b.rows().end && b.y < a.rows().end;
    match (source, destination) {
        (Place::Texture(from), _) if !from.texture.usage().contains(wgpu::TextureUsages::TEXTURE_BINDING) => {
            missing("source texture", "TEXTURE_BINDING")
        }
        (Place::Texture(from), _) if is_opengl && is_taken_for_cube(from.texture) => Err(Error::CannotBind {
            reason: "OpenGL takes a square texture of 6, 12 or any multiple of 6 layers for a cube map, which cannot be read as an array; add a layer".into(),
        }),
        (Place::Buffer(from), _) if !is_storage(from.buffer) => missing("source buffer", "STORAGE"),
        (_, Place::Buffer(to)) if !is_storage(to.buffer) => missing("destination buffer", "STORAGE"),
        (Place::Buffer(from), Place::Buffer(to)) if from.buffer == to.buffer => Err(Error::CannotBind {
            reason: "one buffer cannot be both read and written by a dispatch; use two".into(),
        }),
        (Place::Texture(from), Place::Texture(to))
            if (from.texture, from.mip_level, from.layer) == (to.texture, to.mip_level, to.layer)
                && overlap(from.rect, to.rect) =>
        {
            Err(Error::CannotBind {
                reason: "the source and the destination overlap; use another texture, mip level, layer or rect".into(),
            })
        }
        (_, Place::Texture(to)) if !to.texture.usage().contains(wgpu::TextureUsages::COPY_DST) => {
            storage_entry(to.texture).map(drop)
        }
        _ => Ok(()),
    }
}

fn plan(request: &Request, source: &Checked<'_>, destination: &Checked<'_>) -> Result<Plan> {
    let is_texture = |image: &Checked<'_>| matches!(image.place, Place::Texture(_));
    let holds_light = |image: &Checked<'_>| is_texture(image) && image.format.is_float();
    let mut settings = request.settings()?;
    let is_data = is_texture(source) && source.layout.channels == 2;
    if is_data {
        settings.alpha = Alpha::None;
    }
    // An sRGB texture premultiplies light, which can be filtered as it is.
    let multiplies_light = source.format.is_srgb || destination.format.is_srgb && holds_light(source);
    let linear = settings.linear;
    settings.linear &= !multiplies_light;
    let mut colour = Colour::new(&settings, source.layout, destination.layout.sample);
    if is_data {
        colour.set_plain_background(settings.background);
    }
    if source.format.is_srgb {
        (colour.decodes, colour.encodes) = (true, !holds_light(destination));
    } else if destination.format.is_srgb && holds_light(source) {
        (colour.decodes, colour.encodes) = (linear, true);
    }
    if settings.method == Method::Nearest && colour.decodes == colour.encodes {
        (colour.decodes, colour.encodes) = (false, false);
    }
    let plan = Plan::with_colour(request, &settings, source.layout, colour)?;
    let converts = match (source.layout.channels, destination.layout.channels) {
        (1, _) | (3 | 4, 3 | 4) => true,
        (2, _) => !is_data,
        _ => false,
    };
    let channels = if converts { destination.layout.channels } else { source.layout.channels };
    Layout { channels, ..plan.output() }.check_destination(destination.layout)?;
    Ok(plan)
}

impl fmt::Debug for Recorder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Recorder").finish_non_exhaustive()
    }
}

impl fmt::Debug for Prepared {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Prepared").field("passes", &self.passes.len()).finish_non_exhaustive()
    }
}
