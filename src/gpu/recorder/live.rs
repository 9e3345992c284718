//! Warps whose geometry the host does not know as it plans: a map or crops on the device, and a matrix that comes later.

use super::composer::{Composer, StepsForTile};
use super::conversion::plan_between;
use super::frame::through_rgb;
use super::route::TargetRoute;
use crate::gpu::image::{GpuImage, JobImages, Place, ValidatedImage};
use crate::gpu::passes::{Budget, PER_PIXEL_GROUP, Step, Steps};
use crate::gpu::shader::{Binding, BindingKind, LiveGeometry, LiveWarpParameters, Stage, slot};
use crate::options::Request;
use crate::plan::{Plan, PlanKind, SPARSE_TAPS, WarpPlan, footprint};
use crate::{Crop, Error, Rect, Result, SampleType, Sampling, Warp};

/// A warp whose geometry lies on the device, for [`Recorder::prepare_warp`](crate::gpu::Recorder::prepare_warp). It is read
/// each time the job runs, so an earlier pass of the same submission can write it. Positions are as exact as `f32`.
#[derive(Clone, Debug)]
#[must_use]
pub struct GpuWarp {
    pub(super) geometry: GpuImage,
    form: WarpForm,
    sampling: Sampling,
}

#[derive(Clone, Copy, Debug)]
enum WarpForm {
    Map { is_flow: bool },
    Crops { is_box: bool, count: u32 },
}

impl GpuWarp {
    fn new(geometry: GpuImage, form: WarpForm) -> Self {
        Self { geometry, form, sampling: Sampling::new() }
    }

    /// As [`Warp::map`]: the first two channels of a float image hold the source x and y of each output pixel.
    pub fn map(positions: GpuImage) -> Self {
        Self::new(positions, WarpForm::Map { is_flow: false })
    }

    /// As [`map`](Self::map), for displacements that are added to each output pixel's own x and y, as optical flow is.
    pub fn flow(displacements: GpuImage) -> Self {
        Self::new(displacements, WarpForm::Map { is_flow: true })
    }

    /// A batch of crops, each as [`Warp::crop`] makes it of a [`Crop::Box`]: four `f32` in the buffer.
    pub fn boxes(buffer: &wgpu::Buffer, count: u32) -> Self {
        Self::new(GpuImage::buffer(buffer, 1, count, 4, SampleType::F32), WarpForm::Crops { is_box: true, count })
    }

    /// As [`boxes`](Self::boxes), for a [`Crop::Matrix`] of six `f32` each.
    pub fn matrices(buffer: &wgpu::Buffer, count: u32) -> Self {
        Self::new(GpuImage::buffer(buffer, 1, count, 6, SampleType::F32), WarpForm::Crops { is_box: false, count })
    }

    /// The bytes before the first box or matrix, and from one to the next, for a detector that leaves a score and a class
    /// between them. Default: they follow each other from the buffer's start.
    pub fn layout(self, offset: u64, stride: u32) -> Self {
        Self { geometry: self.geometry.offset(offset).bytes_per_row(stride), ..self }
    }

    /// How pixels are filtered. Default: [`Sampling::new`].
    pub fn sampling(self, sampling: impl Into<Sampling>) -> Self {
        Self { sampling: sampling.into(), ..self }
    }

    /// How many pictures it makes.
    pub(super) fn count(&self) -> u32 {
        if let WarpForm::Crops { count, .. } = self.form { count } else { 1 }
    }
}

pub(super) fn add_warp(composer: &mut Composer, warp: &GpuWarp, images: &JobImages) -> Result<()> {
    let geometry = images.geometry.as_ref().expect("a warp has geometry");
    let [width, height] = images.target().layout.size();
    // Any warp of the same kind has the same kernel and edges.
    let stand_in = match warp.form {
        WarpForm::Crops { is_box: true, .. } => Warp::crop(Crop::Box([0.0; 4]), width, height),
        _ => Warp::rotation(0.0).size(width, height),
    };
    let request = Request::Warp(stand_in.sampling(warp.sampling.clone()));
    let plan = |images: &JobImages| plan_between(&request, &images.source, images.target());
    match warp.form {
        WarpForm::Map { is_flow } => through_rgb(composer, images, |composer, images| {
            add_map(composer, &plan(images)?, images, geometry, is_flow)
        }),
        WarpForm::Crops { .. } if images.destination.yuv.is_some() => {
            Err(Error::cannot_bind("a batch of crops goes to a buffer, not to a video frame"))
        }
        WarpForm::Crops { is_box, .. } => add_crops(composer, &plan(images)?, images, geometry, is_box),
    }
}

fn add_map(
    composer: &mut Composer,
    plan: &Plan,
    images: &JobImages,
    map: &ValidatedImage,
    is_flow: bool,
) -> Result<()> {
    let (layout, format, [width, height]) = (map.layout, map.format, images.target().layout.size());
    if layout.size() != [width, height] || format.channels < 2 || !format.is_float() {
        let given = format!("of {}x{} with {} x {:?}", layout.width, layout.height, format.channels, format.sample);
        let reason = format!("it needs the destination's size, {width}x{height}, and two float channels");
        return Err(Error::invalid("map", given, reason));
    }
    let is_texture = matches!(map.place, Place::Texture(_));
    if !is_texture && format.sample_bytes != 4 {
        return Err(Error::invalid("map", "of half floats", "in a buffer it must hold f32"));
    }
    let live_steps = LiveSteps::new(composer, plan, images.target())?;
    let map = map.bind(map.source_kind(false), None, &composer.pipelines().limits)?;
    composer.add_job(plan, images, &mut |plan, tile, budget, _| {
        live_steps.for_tile(plan, tile, budget, LiveGeometry::Map { is_flow, is_texture }, Some(&map), 1)
    })
}

/// `crops` has a row for each.
fn add_crops(
    composer: &mut Composer,
    plan: &Plan,
    images: &JobImages,
    crops: &ValidatedImage,
    is_box: bool,
) -> Result<()> {
    let Place::Buffer(batch) = &images.target().place else {
        return Err(Error::cannot_bind("a batch of crops goes to a buffer, not to a texture"));
    };
    let count = crops.layout.height;
    batch.check_batch(count)?;
    let route = match TargetRoute::new(plan, images.target(), false)? {
        TargetRoute::Staged => TargetRoute::Direct(BindingKind::Samples),
        direct => direct,
    };
    let (pipelines, live_steps) = (composer.pipelines(), LiveSteps::new(composer, plan, images.target())?);
    let limits = &pipelines.limits;
    // As many crops in a dispatch as its workgroups and a binding have room for.
    let binding_bytes = limits.max_storage_buffer_binding_size.min(u32::MAX.into());
    let usable_bytes = binding_bytes.saturating_sub(limits.min_storage_buffer_offset_alignment.into());
    let groups_per_crop = plan.region.height.div_ceil(PER_PIXEL_GROUP[1]);
    let by_groups = limits.max_compute_workgroups_per_dimension / groups_per_crop;
    let most = by_groups.min((usable_bytes / batch.item_bytes()) as u32).max(1);
    for first in (0..count).step_by(most as usize) {
        let items = most.min(count - first);
        let own = crops.cut(Rect::new(0, first, 1, items)).bind(crops.source_kind(false), None, limits)?;
        let steps: StepsForTile<'_> = &mut |plan, tile, budget, _| {
            live_steps.for_tile(plan, tile, budget, LiveGeometry::Crops { is_box }, Some(&own), items)
        };
        composer.add(plan, &images.source, &images.target().items([first, items]), route, steps)?;
    }
    Ok(())
}

/// Adds a planned warp again, in the form that takes its matrix from the addresses.
pub(super) fn add_matrix_warp(composer: &mut Composer, request: &Request, images: &JobImages) -> Result<()> {
    through_rgb(composer, images, |composer, images| {
        let plan = plan_between(request, &images.source, images.target())?;
        let live_steps = LiveSteps::new(composer, &plan, images.target())?;
        composer.add_job(&plan, images, &mut |plan, tile, budget, _| {
            live_steps.for_tile(plan, tile, budget, LiveGeometry::Matrix, None, 1)
        })
    })
}

/// What all tiles of a warp share.
struct LiveSteps {
    parameters: LiveWarpParameters,
    sparse_taps: Binding,
    target_pixel_bytes: u64,
}

impl LiveSteps {
    fn new(composer: &mut Composer, plan: &Plan, destination: &ValidatedImage) -> Result<Self> {
        let PlanKind::Warp(warp) = &plan.kind else { unreachable!("only a warp has live geometry") };
        let parameters = LiveWarpParameters {
            corner: [0; 2],
            size: plan.region.size(),
            rounding_thresholds: warp.rounding_thresholds.map(|phase| phase as i32),
            cubic_a: warp.cubic_a as f32,
            least_share: WarpPlan::LEAST_SHARE,
            sparse_taps: SPARSE_TAPS.len() as u32,
            radius: warp.taps.div_ceil(2) as f32,
            threshold: footprint::THRESHOLD as f32,
            max_support: footprint::MAX_SUPPORT as f32,
            max_sparse_widening: footprint::MAX_SPARSE_WIDENING as f32,
            max_dense_taps: footprint::MAX_DENSE_TAPS,
            axis_unit: footprint::AXIS_UNIT as f32,
        };
        let taps =
            composer.builder.tables.memory.filled(bytemuck::cast_slice(&SPARSE_TAPS), wgpu::BufferUsages::STORAGE)?;
        let target_pixel_bytes = destination.format.pixel_bytes().min(16).into();
        Ok(Self { parameters, sparse_taps: Binding::plain(BindingKind::Buffer, &taps), target_pixel_bytes })
    }

    /// The step of one tile, in each of `items` pictures.
    fn for_tile(
        &self,
        plan: &Plan,
        tile: Rect,
        budget: Budget,
        live: LiveGeometry,
        geometry: Option<&Binding>,
        items: u32,
    ) -> Steps {
        let [columns, rows] = budget.groups_for(tile.size(), PER_PIXEL_GROUP)?;
        let parameters = LiveWarpParameters { corner: [tile.x, tile.y], ..self.parameters };
        let mut step = Step::new(plan, Stage::LiveWarp(live), parameters, tile, [columns, rows * items]);
        step.others.push((slot::SPARSE_TAPS, self.sparse_taps.clone()));
        step.others.extend(geometry.map(|geometry| (slot::GEOMETRY, geometry.clone())));
        step.pixels_read *= u64::from(items);
        let other_pixel_bytes = match (live, geometry) {
            (LiveGeometry::Map { .. }, Some(map)) => map.format.pixel_bytes().into(),
            _ => u64::from(items - 1) * self.target_pixel_bytes,
        };
        step.other_traffic = tile.area() * other_pixel_bytes;
        Ok(vec![step])
    }
}
