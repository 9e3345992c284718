//! Puts together the tasks of a job on a caller's images, by whichever route each target can be written.

use std::sync::Arc;

use super::conversion::plan_copy;
use super::route::TargetRoute;
use crate::gpu::commands::{DoublingBuilder, StepSource, Task, TaskBuilder};
use crate::gpu::device::with_error_scopes;
use crate::gpu::image::{GpuImage, JobImages, Place, TexturePlace, ValidatedImage, ValidatedPlanes};
use crate::gpu::passes::{Budget, PER_PIXEL_GROUP, Step, Steps, Tables, TileQueue};
use crate::gpu::shader::{Binding, BindingKind, CopyParameters, Pipelines, Stage, StoredFormat};
use crate::plan::{Plan, PlanKind};
use crate::{Error, Rect, Result, SampleType};

/// Three planes, two tables and a target.
const VIDEO_BUFFERS: u32 = 6;

/// The tasks of a whole job, with the bytes that they hold and that they move.
pub(super) struct TaskList {
    pub tasks: Vec<Task>,
    pub scratch_bytes: u64,
    pub traffic_bytes: u64,
}

/// Makes the steps of one tile.
pub(super) type StepsForTile<'a> = &'a mut dyn FnMut(&Plan, Rect, Budget, &mut Tables) -> Steps;

pub(super) struct Composer {
    pub builder: TaskBuilder,
    /// The RGB of a video frame, on a device that cannot bind its planes beside the tables.
    converted: Option<ValidatedPlanes>,
    doubling_builder: DoublingBuilder,
}

pub(super) fn compose(pipelines: &Arc<Pipelines>, add: impl FnOnce(&mut Composer) -> Result<()>) -> Result<TaskList> {
    let mut composer = Composer {
        builder: TaskBuilder::new(pipelines.clone()),
        converted: None,
        doubling_builder: DoublingBuilder::default(),
    };
    with_error_scopes(&pipelines.device, || add(&mut composer))?;
    let TaskBuilder { tasks, tables, traffic, .. } = composer.builder;
    Ok(TaskList { tasks, scratch_bytes: tables.memory.allocated_bytes, traffic_bytes: traffic })
}

impl Composer {
    pub fn pipelines(&self) -> Arc<Pipelines> {
        self.builder.pipelines.clone()
    }

    /// A storage buffer of ours.
    pub fn buffer(&mut self, size: u64) -> wgpu::Buffer {
        self.builder.tables.memory.at_least(&mut None, size)
    }

    /// A picture without alpha in a buffer of ours. It has a word to spare, so that any channel can be bound alone.
    pub fn image(&mut self, [width, height]: [u32; 2], channels: usize, sample: SampleType) -> Result<ValidatedImage> {
        let bytes = u64::from(width) * u64::from(height) * (channels * sample.bytes()) as u64;
        let (bytes, limits) = (bytes.next_multiple_of(4) + 4, &self.builder.pipelines.limits);
        if bytes > limits.max_buffer_size.min(limits.max_storage_buffer_binding_size) {
            return Err(Error::cannot_bind(format!(
                "this job needs a buffer of {bytes} bytes for a picture between its steps; \
                raise the device's max_storage_buffer_binding_size and max_buffer_size"
            )));
        }
        GpuImage::buffer(&self.buffer(bytes), width, height, channels, sample).validate_plane()
    }

    pub fn add_job(&mut self, plan: &Plan, images: &JobImages, steps: StepsForTile<'_>) -> Result<()> {
        let is_also_read = images.destination_is_read(self.builder.pipelines.is_opengl);
        let route = TargetRoute::new(plan, images.target(), is_also_read)?;
        self.add(plan, &images.source, images.target(), route, steps)
    }

    /// Adds the tasks of one plan.
    pub fn add(
        &mut self,
        plan: &Plan,
        source: &ValidatedPlanes,
        destination: &ValidatedImage,
        route: TargetRoute,
        steps: StepsForTile<'_>,
    ) -> Result<()> {
        let is_video_in_buffers = source.yuv.is_some() && matches!(source.planes[0].place, Place::Buffer(_));
        if is_video_in_buffers && self.builder.pipelines.limits.max_storage_buffers_per_shader_stage < VIDEO_BUFFERS {
            let rgb = self.convert_to_rgb(source)?;
            return self.add_tiles(plan, &rgb, destination, route, steps);
        }
        self.add_tiles(plan, source, destination, route, steps)
    }

    /// The frame is converted once, however many plans read it.
    fn convert_to_rgb(&mut self, frame: &ValidatedPlanes) -> Result<ValidatedPlanes> {
        if let Some(rgb) = &self.converted {
            return Ok(rgb.clone());
        }
        let rgb = self.image(frame.layout().size(), 3, SampleType::F32)?;
        self.add_copy(frame, &rgb, BindingKind::Words)?;
        Ok(self.converted.insert(rgb.into()).clone())
    }

    /// Moves pixels as they are, to a destination that a shader writes as `kind`.
    pub fn add_copy(
        &mut self,
        source: &ValidatedPlanes,
        destination: &ValidatedImage,
        kind: BindingKind,
    ) -> Result<()> {
        let plan = plan_copy(source.layout(), destination.format.sample)?;
        self.add_tiles(&plan, source, destination, TargetRoute::Direct(kind), &mut copy_steps)
    }

    fn add_tiles(
        &mut self,
        plan: &Plan,
        source: &ValidatedPlanes,
        destination: &ValidatedImage,
        route: TargetRoute,
        steps: StepsForTile<'_>,
    ) -> Result<()> {
        let (pipelines, format) = (self.pipelines(), destination.format);
        let limits = &pipelines.limits;
        let can_share = !matches!(route, TargetRoute::Direct(BindingKind::Attachment(_)));
        let mut budget = Budget { can_share, ..Budget::for_recording(limits, plan) };
        budget.pixel_bytes = match (route, &destination.place) {
            (TargetRoute::Direct(_), Place::Texture(_)) => 0,
            _ => budget.pixel_bytes.max(format.pixel_bytes().into()),
        };
        if let TargetRoute::Direct(BindingKind::StorageTexture(_)) = route {
            self.unclamp(destination)?;
        }
        let bind = |group| {
            source.planes.iter().map(|it| it.bind(it.source_kind(pipelines.is_opengl), group, limits)).collect()
        };
        let groups: Vec<Vec<Binding>> = plan.colour.each_group().map(bind).collect::<Result<_>>()?;
        let groups = Vec::from_iter(plan.colour.each_group().zip(groups));
        let window = plan.source.size().map(|len| 0..len.into());
        let mut tiles = TileQueue::of(plan.region);
        while let Some((tile, steps)) =
            tiles.next(budget, |tile| steps(plan, tile, budget, &mut self.builder.tables))?
        {
            let part = destination.cut(Rect { x: tile.x - plan.region.x, y: tile.y - plan.region.y, ..tile });
            let (builder, doubling_builder, size) = (&mut self.builder, &mut self.doubling_builder, tile.size());
            let mut fill = |builder: &mut TaskBuilder, (group, planes): &(_, Vec<Binding>), target: &Binding| {
                let (yuv, addressing) = (source.yuv, budget.addressing);
                let (planes, group) = (planes.clone(), *group);
                let mut source = StepSource { plan, planes, group, yuv, window: window.clone(), addressing };
                if let PlanKind::Neural(neural) = &plan.kind {
                    let window = neural.doublings.window(&steps[0].read);
                    source = doubling_builder
                        .add(builder, neural, (window, group), budget, |_| Ok(source.clone()))?
                        .source(&neural.resize);
                }
                steps.iter().try_for_each(|step| builder.add(step, size, &source, target))
            };
            match (route, &part.place) {
                (TargetRoute::Direct(kind), _) => {
                    for group_planes @ (group, _) in &groups {
                        fill(builder, group_planes, &part.bind(kind, *group, limits)?)?;
                    }
                }
                (TargetRoute::Staged, Place::Buffer(_)) => {
                    let staged = builder.staging(size, format, 4);
                    fill(builder, &groups[0], &staged.binding)?;
                    builder.pack(&staged, &part.bind(BindingKind::Words, None, limits)?)?;
                }
                (TargetRoute::Staged, Place::Texture(_)) => {
                    let staged = builder.staging(size, format, wgpu::COPY_BYTES_PER_ROW_ALIGNMENT);
                    fill(builder, &groups[0], &staged.binding)?;
                    let (buffer, stride) = builder.without_gaps(&staged)?;
                    builder.tasks.push(Task::copy(buffer, stride, &part)?);
                    builder.traffic += 2 * tile.area() * u64::from(format.pixel_bytes());
                }
                (TargetRoute::StagedThen(kind), _) => {
                    let staged = builder.staging(size, StoredFormat::plain(format.channels, format.sample), 4);
                    fill(builder, &groups[0], &staged.binding)?;
                    self.add_copy(&staged.image(part.layout).into(), &part, kind)?;
                }
            }
        }
        Ok(())
    }

    /// On OpenGL, wgpu leaves a texture clamped to the mip levels that were read last, and a dispatch's writes to any
    /// other are dropped. Reading one pixel of the level moves the clamp there.
    fn unclamp(&mut self, level: &ValidatedImage) -> Result<()> {
        let Place::Texture(TexturePlace { texture, .. }) = &level.place else { return Ok(()) };
        let is_sampled = texture.usage().contains(wgpu::TextureUsages::TEXTURE_BINDING);
        if !(self.builder.pipelines.is_opengl && texture.mip_level_count() > 1 && is_sampled) {
            return Ok(());
        }
        let pixel = level.cut(Rect::new(0, 0, 1, 1));
        let unused = self.image([1, 1], pixel.format.channels, SampleType::F32)?;
        self.add_copy(&pixel.into(), &unused, BindingKind::Words)
    }
}

fn copy_steps(plan: &Plan, tile: Rect, budget: Budget, _: &mut Tables) -> Steps {
    let groups = budget.groups_for(tile.size(), PER_PIXEL_GROUP)?;
    Ok(vec![Step::new(plan, Stage::Copy, CopyParameters { corner: [tile.x, tile.y] }, tile, groups)])
}
