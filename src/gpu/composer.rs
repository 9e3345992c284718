//! Puts together the tasks of a job on a caller's images, by whichever route each target can be written.

use std::sync::Arc;

use super::bound::{Bound, Kind};
use super::builder::{Builder, Input};
use super::checked::{Checked, Picture, Place, TexturePlace};
use super::conversion::plan_copy;
use super::format::Format;
use super::guard::guarded;
use super::image::GpuImage;
use super::images::CheckedImages;
use super::parameters::Copying;
use super::pipelines::Pipelines;
use super::program::Stage;
use super::route::Route;
use super::step::{Budget, PER_PIXEL_GROUP, Step};
use super::table::Tables;
use super::task::Task;
use super::tiling::{Steps, Tiles};
use crate::plan::Plan;
use crate::{Rect, Result, SampleType};

/// Three planes, two tables and a target.
const VIDEO_BUFFERS: u32 = 6;

/// The tasks of a whole job, with the bytes that they hold and that they move.
pub(super) struct Work {
    pub tasks: Vec<Task>,
    pub scratch_bytes: u64,
    pub traffic_bytes: u64,
}

/// Makes the steps of one tile.
pub(super) type Stepper<'a> = &'a mut dyn FnMut(&Plan, Rect, Budget, &mut Tables) -> Steps;

pub(super) struct Composer {
    pub builder: Builder,
    /// The RGB of a video frame, on a device that cannot bind its planes beside the tables.
    converted: Option<wgpu::Buffer>,
}

pub(super) fn compose(pipelines: &Arc<Pipelines>, add: impl FnOnce(&mut Composer) -> Result<()>) -> Result<Work> {
    let mut composer = Composer { builder: Builder::new(pipelines.clone()), converted: None };
    guarded(&pipelines.device, || add(&mut composer))?;
    let Builder { tasks, tables, traffic, .. } = composer.builder;
    Ok(Work { tasks, scratch_bytes: tables.memory.allocated_bytes, traffic_bytes: traffic })
}

impl Composer {
    pub fn pipelines(&self) -> Arc<Pipelines> {
        self.builder.pipelines.clone()
    }

    /// A storage buffer of ours.
    pub fn buffer(&mut self, size: u64) -> wgpu::Buffer {
        self.builder.tables.memory.at_least(&mut None, size)
    }

    pub fn add_job(&mut self, plan: &Plan, images: &CheckedImages<'_>, steps: Stepper<'_>) -> Result<()> {
        let route =
            Route::new(plan, &images.destination, images.destination_is_read(self.builder.pipelines.is_opengl))?;
        self.add(plan, &images.source, images.destination, route, steps)
    }

    /// Adds the tasks of one plan.
    pub fn add(
        &mut self,
        plan: &Plan,
        source: &Picture<'_>,
        destination: Checked<'_>,
        route: Route,
        steps: Stepper<'_>,
    ) -> Result<()> {
        let (pipelines, layout) = (self.pipelines(), source.layout());
        if let (Some(_), Place::Buffer(_)) = (source.yuv, source.planes[0].place)
            && pipelines.limits.max_storage_buffers_per_shader_stage < VIDEO_BUFFERS
        {
            let is_new = self.converted.is_none();
            let room = self
                .builder
                .tables
                .memory
                .at_least(&mut self.converted, layout.row_bytes() as u64 * u64::from(layout.height));
            let rgb = GpuImage::buffer(&room, layout.width, layout.height, 3, SampleType::F32);
            if is_new {
                self.add_bound(
                    &plan_copy(layout, SampleType::F32)?,
                    source,
                    rgb.checked()?,
                    Route::Direct(Kind::Words),
                    &mut copied,
                )?;
            }
            return self.add_bound(plan, &rgb.picture()?, destination, route, steps);
        }
        self.add_bound(plan, source, destination, route, steps)
    }

    fn add_bound(
        &mut self,
        plan: &Plan,
        source: &Picture<'_>,
        destination: Checked<'_>,
        route: Route,
        steps: Stepper<'_>,
    ) -> Result<()> {
        let (pipelines, format) = (self.pipelines(), destination.format);
        let (limits, can_share) = (&pipelines.limits, !matches!(route, Route::Direct(Kind::Attachment(_))));
        let mut budget = Budget { can_share, ..Budget::for_recording(limits, plan) };
        budget.pixel_bytes = match (route, destination.place) {
            (Route::Direct(_), Place::Texture(_)) => 0,
            _ => budget.pixel_bytes.max(format.pixel_bytes().into()),
        };
        if let Route::Direct(Kind::StorageTexture(_)) = route {
            self.unclamp(destination)?;
        }
        let bind = |group| {
            source.planes.iter().map(|it| it.bind(it.source_kind(pipelines.is_opengl), group, limits)).collect()
        };
        let groups: Vec<Vec<Bound>> = plan.colour.each_group().map(bind).collect::<Result<_>>()?;
        let mut tiles = Tiles::of(plan.region);
        while let Some((tile, steps)) =
            tiles.next(budget, |tile| steps(plan, tile, budget, &mut self.builder.tables))?
        {
            let part = destination.cut(Rect { x: tile.x - plan.region.x, y: tile.y - plan.region.y, ..tile });
            let (builder, size, window) = (&mut self.builder, tile.size(), plan.source.size().map(|len| 0..len.into()));
            let fill = |builder: &mut Builder, planes: &[Bound], target: &Bound| {
                let input =
                    Input { plan, planes, yuv: source.yuv, window: window.clone(), addressing: budget.addressing };
                steps.iter().try_for_each(|step| builder.add(step, size, &input, target))
            };
            match (route, part.place) {
                (Route::Direct(kind), _) => {
                    for (planes, group) in groups.iter().zip(plan.colour.each_group()) {
                        fill(builder, planes, &part.bind(kind, group, limits)?)?;
                    }
                }
                (Route::Staged, Place::Buffer(_)) => {
                    let staged = builder.staging(size, format, 4);
                    fill(builder, &groups[0], &staged.bound)?;
                    builder.pack(&staged, &part.bind(Kind::Words, None, limits)?)?;
                }
                (Route::Staged, Place::Texture(_)) => {
                    let staged = builder.staging(size, format, wgpu::COPY_BYTES_PER_ROW_ALIGNMENT);
                    fill(builder, &groups[0], &staged.bound)?;
                    let (buffer, stride) = builder.without_gaps(&staged)?;
                    builder.tasks.push(Task::copy(buffer, stride, &part)?);
                    builder.traffic += 2 * tile.area() * u64::from(format.pixel_bytes());
                }
                (Route::StagedThen(kind), _) => {
                    let staged = builder.staging(size, Format::plain(format.channels, format.sample), 4);
                    fill(builder, &groups[0], &staged.bound)?;
                    let copy = plan_copy(part.layout, format.sample)?;
                    self.add_bound(&copy, &staged.image(part.layout).into(), part, Route::Direct(kind), &mut copied)?;
                }
            }
        }
        Ok(())
    }

    /// On OpenGL, wgpu leaves a texture clamped to the mip levels that were read last, and a dispatch's writes to any
    /// other are dropped. Reading one pixel of the level moves the clamp there.
    fn unclamp(&mut self, level: Checked<'_>) -> Result<()> {
        let Place::Texture(TexturePlace { texture, .. }) = level.place else { return Ok(()) };
        let is_sampled = texture.usage().contains(wgpu::TextureUsages::TEXTURE_BINDING);
        if !(self.builder.pipelines.is_opengl && texture.mip_level_count() > 1 && is_sampled) {
            return Ok(());
        }
        let pixel = level.cut(Rect::new(0, 0, 1, 1));
        let unused = GpuImage::buffer(&self.buffer(16), 1, 1, pixel.format.channels, SampleType::F32);
        self.add_bound(
            &plan_copy(pixel.layout, SampleType::F32)?,
            &pixel.into(),
            unused.checked()?,
            Route::Direct(Kind::Words),
            &mut copied,
        )
    }
}

fn copied(plan: &Plan, tile: Rect, budget: Budget, _: &mut Tables) -> Steps {
    let groups = budget.groups_for(tile.size(), PER_PIXEL_GROUP)?;
    Ok(vec![Step::new(plan, Stage::Copy, Copying { corner: [tile.x, tile.y] }, tile, groups)])
}
