//! Warps whose geometry the host does not know as it plans: a map or crops on the device, and a matrix that comes later.

use super::bound::{Bound, Kind, binding};
use super::checked::{Checked, Place};
use super::composer::Composer;
use super::conversion::plan_between;
use super::image::GpuImage;
use super::images::CheckedImages;
use super::parameters::LiveWarping;
use super::program::{Live, Stage};
use super::route::Route;
use super::step::{Budget, PER_PIXEL_GROUP, Step};
use super::table::Tables;
use super::tiling::Steps;
use crate::options::Request;
use crate::plan::{Geometry, Plan, SPARSE_TAPS, WarpPlan, footprint};
use crate::{Crop, Error, Rect, Result, SampleType, Sampling, Warp};

/// A warp whose geometry lies on the device, for [`Recorder::prepare_warp`](super::Recorder::prepare_warp). It is read
/// each time the job runs, so an earlier pass of the same submission can write it. Positions are as exact as `f32`.
#[derive(Clone, Debug)]
#[must_use]
pub struct GpuWarp {
    pub(super) geometry: GpuImage,
    form: Form,
    sampling: Sampling,
}

#[derive(Clone, Copy, Debug)]
enum Form {
    Map { is_flow: bool },
    Crops { is_box: bool, count: u32 },
}

impl GpuWarp {
    fn new(geometry: GpuImage, form: Form) -> Self {
        Self { geometry, form, sampling: Sampling::new() }
    }

    /// As [`Warp::map`]: the first two channels of a float image hold the source x and y of each output pixel.
    pub fn map(positions: GpuImage) -> Self {
        Self::new(positions, Form::Map { is_flow: false })
    }

    /// As [`map`](Self::map), for displacements that are added to each output pixel's own x and y, as optical flow is.
    pub fn flow(displacements: GpuImage) -> Self {
        Self::new(displacements, Form::Map { is_flow: true })
    }

    /// A batch of crops, each as [`Warp::crop`] makes it of a [`Crop::Box`]: four `f32` in the buffer.
    pub fn boxes(buffer: &wgpu::Buffer, count: u32) -> Self {
        Self::new(GpuImage::buffer(buffer, 1, count, 4, SampleType::F32), Form::Crops { is_box: true, count })
    }

    /// As [`boxes`](Self::boxes), for a [`Crop::Matrix`] of six `f32` each.
    pub fn matrices(buffer: &wgpu::Buffer, count: u32) -> Self {
        Self::new(GpuImage::buffer(buffer, 1, count, 6, SampleType::F32), Form::Crops { is_box: false, count })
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
        if let Form::Crops { count, .. } = self.form { count } else { 1 }
    }
}

pub(super) fn add_warp(composer: &mut Composer, warp: &GpuWarp, images: &CheckedImages<'_>) -> Result<()> {
    let (geometry, [width, height]) = (images.geometry.expect("a warp has geometry"), images.destination.layout.size());
    // Any warp of the same kind has the same kernel and edges.
    let stand_in = match warp.form {
        Form::Crops { is_box: true, .. } => Warp::crop(Crop::Box([0.0; 4]), width, height),
        _ => Warp::rotation(0.0).size(width, height),
    };
    let plan =
        plan_between(&Request::Warp(stand_in.sampling(warp.sampling.clone())), &images.source, &images.destination)?;
    let (pipelines, shared) = (composer.pipelines(), Shared::new(composer, &plan, &images.destination)?);
    let bind = |geometry: Checked<'_>| geometry.bind(geometry.source_kind(false), None, &pipelines.limits);
    let (is_box, count, batch) = match (warp.form, images.destination.place) {
        (Form::Map { is_flow }, _) => {
            if geometry.layout.size() != [width, height] || geometry.format.channels < 2 || !geometry.format.is_float()
            {
                let (layout, format) = (geometry.layout, geometry.format);
                let given =
                    format!("of {}x{} with {} x {:?}", layout.width, layout.height, format.channels, format.sample);
                let reason = format!("it needs the destination's size, {width}x{height}, and two float channels");
                return Err(Error::invalid("map", given, reason));
            }
            if matches!(geometry.place, Place::Buffer(_)) && geometry.format.sample_bytes != 4 {
                return Err(Error::invalid("map", "of half floats", "in a buffer it must hold f32"));
            }
            let (live, map) =
                (Live::Map { is_flow, is_texture: matches!(geometry.place, Place::Texture(_)) }, bind(geometry)?);
            return composer.add_job(&plan, images, &mut |plan, tile, budget, _| {
                shared.steps(plan, tile, budget, live, Some(&map), 1)
            });
        }
        (Form::Crops { is_box, count }, Place::Buffer(batch)) => (is_box, count, batch),
        (Form::Crops { .. }, Place::Texture(_)) => {
            return Err(Error::CannotBind { reason: "a batch of crops goes to a buffer, not to a texture".into() });
        }
    };
    batch.check_batch(count)?;
    let route = match Route::new(&plan, &images.destination, false)? {
        Route::Staged => Route::Direct(Kind::Samples),
        direct => direct,
    };
    // As many crops in a dispatch as its workgroups and a binding have room for.
    let limits = &pipelines.limits;
    let room = limits
        .max_storage_buffer_binding_size
        .min(u32::MAX.into())
        .saturating_sub(limits.min_storage_buffer_offset_alignment.into());
    let most = (limits.max_compute_workgroups_per_dimension / height.div_ceil(PER_PIXEL_GROUP[1]))
        .min((room / batch.item_bytes()) as u32)
        .max(1);
    for first in (0..count).step_by(most as usize) {
        let items = most.min(count - first);
        let crops = bind(geometry.cut(Rect::new(0, first, 1, items)))?;
        let steps = &mut |plan: &Plan, tile, budget, _: &mut Tables| {
            shared.steps(plan, tile, budget, Live::Crops { is_box }, Some(&crops), items)
        };
        composer.add(&plan, &images.source, images.destination.items([first, items]), route, steps)?;
    }
    Ok(())
}

/// Adds a planned warp again, in the form that takes its matrix from the addresses.
pub(super) fn add_matrix_warp(composer: &mut Composer, plan: &Plan, images: &CheckedImages<'_>) -> Result<()> {
    let shared = Shared::new(composer, plan, &images.destination)?;
    composer.add_job(plan, images, &mut |plan, tile, budget, _| shared.steps(plan, tile, budget, Live::Matrix, None, 1))
}

/// What all tiles of a warp share.
struct Shared {
    parameters: LiveWarping,
    sparse_taps: Bound,
    target_pixel_bytes: u64,
}

impl Shared {
    fn new(composer: &mut Composer, plan: &Plan, destination: &Checked<'_>) -> Result<Self> {
        let Geometry::Warp(warp) = &plan.geometry else { unreachable!("only a warp has live geometry") };
        let parameters = LiveWarping {
            corner: [0; 2],
            size: plan.region.size(),
            next_from: warp.next_from.map(|phase| phase as i32),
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
        Ok(Self { parameters, sparse_taps: Bound::plain(Kind::Buffer, &taps), target_pixel_bytes })
    }

    /// The step of one tile, in each of `items` pictures.
    fn steps(
        &self,
        plan: &Plan,
        tile: Rect,
        budget: Budget,
        live: Live,
        geometry: Option<&Bound>,
        items: u32,
    ) -> Steps {
        let [columns, rows] = budget.groups_for(tile.size(), PER_PIXEL_GROUP)?;
        let parameters = LiveWarping { corner: [tile.x, tile.y], ..self.parameters };
        let mut step = Step::new(plan, Stage::LiveWarp(live), parameters, tile, [columns, rows * items]);
        step.others.push((binding::SPARSE_TAPS, self.sparse_taps.clone()));
        step.others.extend(geometry.map(|geometry| (binding::GEOMETRY, geometry.clone())));
        step.pixels_read *= u64::from(items);
        step.other_traffic = tile.area()
            * match (live, geometry) {
                (Live::Map { .. }, Some(map)) => map.format.pixel_bytes().into(),
                _ => u64::from(items - 1) * self.target_pixel_bytes,
            };
        Ok(vec![step])
    }
}
