//! Resampling between a caller's own textures and buffers, recorded into the caller's encoder.

use std::fmt;
use std::sync::Arc;

use super::bound::{Bound, Kind};
use super::builder::Builder;
use super::command::Command;
use super::format::Format;
use super::guard::guarded;
use super::image::{Checked, GpuImage, Place, TexturePlace};
use super::memory::buffer;
use super::pipelines::Pipelines;
use super::prepared::Prepared;
use super::route::{Route, check_usages, source_kind};
use super::step::Budget;
use super::tiling::Tiles;
use crate::options::Request;
use crate::pixels::Layout;
use crate::plan::{Colour, Plan, Settings};
use crate::{Method, Operation, Rect, Resize, Result, SampleType};

/// Prepares work for your own device, and keeps the pipelines that it compiles. Clones share them.
///
/// The device needs no optional feature, and `Limits::downlevel_defaults()` is enough.
#[derive(Clone)]
pub struct Recorder {
    pipelines: Arc<Pipelines>,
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
        let is_opengl = self.is_opengl();
        check_usages(source.place, destination.place, is_opengl)?;
        let plan = Arc::new(plan(&operation.request(), &source, &destination)?);
        let route = Route::new(&plan, source.place, &destination, is_opengl)?;
        guarded(&self.pipelines.device, || {
            let bind = |group| source.bind(source_kind(source.place, is_opengl), group, &self.pipelines.limits);
            let (sources, mut prepared) =
                (plan.colour.each_group().map(bind).collect::<Result<Vec<_>>>()?, Prepared::new());
            self.build(&plan, &sources, destination, route, &mut prepared).map(|()| prepared)
        })
    }

    fn is_opengl(&self) -> bool {
        self.pipelines.device.adapter_info().backend == wgpu::Backend::Gl
    }

    /// On OpenGL, wgpu leaves a texture clamped to the mip levels that were read last, and a dispatch's writes to any
    /// other are dropped. Reading one pixel of the level moves the clamp there.
    fn unclamp(&self, level: Checked<'_>, prepared: &mut Prepared) -> Result<()> {
        let (pixel, room) =
            (level.cut(Rect::new(0, 0, 1, 1)), buffer(&self.pipelines.device, 16, wgpu::BufferUsages::STORAGE));
        let unused = GpuImage::buffer(&room, 1, 1, pixel.format.channels, SampleType::F32);
        let source = pixel.bind(source_kind(pixel.place, true), None, &self.pipelines.limits)?;
        self.build(
            &copy(pixel.layout, SampleType::F32)?,
            &[source],
            unused.checked()?,
            Route::Direct(Kind::Words),
            prepared,
        )
    }

    /// Adds the commands of a plan. It has one source for each group of channels.
    fn build(
        &self,
        plan: &Arc<Plan>,
        sources: &[Bound],
        destination: Checked<'_>,
        route: Route,
        prepared: &mut Prepared,
    ) -> Result<()> {
        if let (Route::Direct(Kind::StorageTexture(_)), Place::Texture(TexturePlace { texture, .. })) =
            (route, destination.place)
            && texture.mip_level_count() > 1
            && texture.usage().contains(wgpu::TextureUsages::TEXTURE_BINDING)
            && self.is_opengl()
        {
            self.unclamp(destination, prepared)?;
        }
        let (limits, format, whole) =
            (&self.pipelines.limits, destination.format, plan.source.size().map(|len| 0..len.into()));
        let mut budget = Budget {
            can_share: !matches!(route, Route::Direct(Kind::Attachment(_))),
            ..Budget::for_recording(limits, plan)
        };
        budget.pixel_bytes = match (route, destination.place) {
            (Route::Direct(_), Place::Texture(_)) => 0,
            _ => budget.pixel_bytes.max(format.pixel_bytes().into()),
        };
        let (mut builder, mut tiles) =
            (Builder::new(self.pipelines.clone(), plan.clone(), budget), Tiles::of(plan.region));
        while let Some((tile, steps)) = tiles.next(plan, budget, &mut builder.tables)? {
            let (size, part) =
                (tile.size(), destination.cut(Rect { x: tile.x - plan.region.x, y: tile.y - plan.region.y, ..tile }));
            let fill = |builder: &mut Builder, source, target: &Bound| {
                steps.iter().try_for_each(|step| builder.add(step, size, source, &whole, target))
            };
            match (route, part.place) {
                (Route::Direct(kind), _) => {
                    for (source, group) in sources.iter().zip(plan.colour.each_group()) {
                        fill(&mut builder, source, &part.bind(kind, group, limits)?)?;
                    }
                }
                (Route::Staged, Place::Buffer(_)) => {
                    let staged = builder.staging(size, format, 4);
                    fill(&mut builder, &sources[0], &staged.bound)?;
                    builder.pack(&staged, &part.bind(Kind::Words, None, limits)?)?;
                }
                (Route::Staged, Place::Texture(TexturePlace { texture, mip_level, layer, rect })) => {
                    let staged = builder.staging(size, format, wgpu::COPY_BYTES_PER_ROW_ALIGNMENT);
                    fill(&mut builder, &sources[0], &staged.bound)?;
                    let (buffer, stride) = builder.without_gaps(&staged)?;
                    builder.commands.push(Command::Copy {
                        buffer,
                        stride,
                        texture: texture.clone(),
                        mip_level,
                        layer,
                        rect,
                    });
                    builder.traffic += 2 * tile.area() * u64::from(format.pixel_bytes());
                }
                (Route::StagedThen(kind), _) => {
                    let staged = builder.staging(size, Format::plain(format.channels, format.sample), 4).bound;
                    fill(&mut builder, &sources[0], &staged)?;
                    prepared.append(&mut builder);
                    self.build(
                        &copy(part.layout, format.sample)?,
                        &[Bound { kind: Kind::Buffer, ..staged }],
                        part,
                        Route::Direct(kind),
                        prepared,
                    )?;
                }
            }
        }
        prepared.append(&mut builder);
        Ok(())
    }
}

/// The plan that moves pixels as they are.
fn copy(layout: Layout, target: SampleType) -> Result<Arc<Plan>> {
    Plan::new(&Request::Resize(Resize::by(1.0).sampling(Method::Nearest)), layout, target).map(Arc::new)
}

fn plan(request: &Request, source: &Checked<'_>, destination: &Checked<'_>) -> Result<Plan> {
    let is_texture = |image: &Checked<'_>| matches!(image.place, Place::Texture(_));
    let holds_light = |image: &Checked<'_>| is_texture(image) && image.format.is_float();
    let mut settings = Settings::of(request)?;
    // An sRGB texture premultiplies light, which can be filtered as it is.
    let multiplies_light = source.format.is_srgb || destination.format.is_srgb && holds_light(source);
    let linear = settings.linear;
    settings.linear &= !multiplies_light;
    let mut colour = Colour::new(&settings, source.layout.format, destination.format.sample);
    if source.format.is_srgb {
        (colour.decodes, colour.encodes) = (true, !holds_light(destination));
    } else if destination.format.is_srgb && holds_light(source) {
        (colour.decodes, colour.encodes) = (linear, true);
    }
    if settings.method == Method::Nearest && colour.decodes == colour.encodes {
        (colour.decodes, colour.encodes) = (false, false);
    }
    let plan = Plan::with_colour(request, &settings, source.layout, colour)?;
    let converts = match (source.format.channels, destination.format.channels) {
        (1, ..=4) | (3 | 4, 3 | 4) => true,
        (2, ..=4) => plan.colour.has_alpha,
        _ => false,
    };
    let format = if converts { destination.layout.format } else { source.layout.format };
    Layout { format, ..plan.output() }.check_destination(destination.layout)?;
    Ok(plan)
}

impl fmt::Debug for Recorder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Recorder").finish_non_exhaustive()
    }
}
