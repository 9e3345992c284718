//! Work that is ready to be recorded, what it costs, and what may change from one frame to the next.

use std::fmt;
use std::sync::{Arc, OnceLock};

use super::bound::{Part, Role};
use super::checked::Place;
use super::command;
use super::composer::{Work, compose};
use super::guard::guarded;
use super::image::GpuImage;
use super::images::Images;
use super::live::add_matrix_warp;
use super::memory::Memory;
use super::pipelines::Pipelines;
use super::task::Commands;
use crate::plan::{Plan, inverse};
use crate::{Error, Result};

/// One job on a device, ready to be recorded. It owns its parameters, so any number of them can go into one encoder.
pub struct Prepared {
    job: Arc<Job>,
    /// Since the job was planned.
    changes: Changes,
    commands: Commands,
    cost: Cost,
}

/// What a job's uses share.
struct Job {
    pipelines: Arc<Pipelines>,
    images: Images,
    work: Work,
    /// The plan of a warp by a matrix, and its work for any other matrix once one has come.
    matrix_warp: Option<(Plan, OnceLock<Work>)>,
    /// How many pictures the destination holds.
    items: u32,
}

/// What recording a [`Prepared`] asks of a device. These are counts, which are the same on any card.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Cost {
    /// The dispatches, draws, copies and clears.
    pub commands: usize,
    /// The bytes of the buffers that it holds: tables, parameters and intermediate pixels.
    pub scratch_bytes: u64,
    /// The bytes that its commands read and write. What several workgroups read counts once for each of them. Geometry
    /// that was not planned counts as reading one source pixel for each output pixel.
    pub traffic_bytes: u64,
}

/// What is new in one use of a job, for [`Prepared::with`].
///
/// A new image has the size and the format of the prepared one, and the usage by which that is read or written. Its rect,
/// mip level, layer, offset and bytes per row may differ.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Changes {
    source: Option<GpuImage>,
    destination: Option<GpuImage>,
    geometry: Option<GpuImage>,
    matrix: Option<[[f64; 3]; 3]>,
}

impl Changes {
    /// None yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// Another source, such as the next frame of a decoder's pool.
    pub fn source(self, source: GpuImage) -> Self {
        Self { source: Some(source), ..self }
    }

    /// Another destination, such as the next texture of a swap chain, or another texture to make mipmaps in.
    pub fn destination(self, destination: GpuImage) -> Self {
        Self { destination: Some(destination), ..self }
    }

    /// Another map or flow for a [`GpuWarp`](super::GpuWarp). Other boxes or matrices are an `f32` buffer image that is
    /// one pixel wide, with a row of 4 or 6 channels for each.
    pub fn geometry(self, geometry: GpuImage) -> Self {
        Self { geometry: Some(geometry), ..self }
    }

    /// Another matrix for a rotation, an affine warp or a perspective, as [`Warp::perspective`](crate::Warp::perspective)
    /// takes it. An affine one has the last row 0, 0, 1. Positions are then as exact as `f32`. The first new matrix of a
    /// job compiles the shader that serves them all.
    pub fn matrix(self, rows: [[f64; 3]; 3]) -> Self {
        Self { matrix: Some(rows), ..self }
    }
}

impl Prepared {
    pub(super) fn new(
        pipelines: &Arc<Pipelines>,
        images: Images,
        work: Work,
        matrix_warp: Option<Plan>,
        items: u32,
    ) -> Result<Self> {
        let matrix_warp = matrix_warp.map(|plan| (plan, OnceLock::new()));
        let job = Job { pipelines: pipelines.clone(), images, work, matrix_warp, items };
        Self::bind(Arc::new(job), Changes::new(), &Commands::default())
    }

    /// Records the work into an encoder of the same device. This never submits, waits, compiles or creates a
    /// resource. Once submitted the work is yours to watch: a lost device is reported to your handlers, not here.
    pub fn record(&self, encoder: &mut wgpu::CommandEncoder) {
        command::record(encoder, &self.commands.list);
    }

    /// The same job with other images or another matrix. Nothing is planned. It makes a view of each new texture, a bind
    /// group for each command, and at most one small buffer for every 64 commands. This one stays as it is, and the two
    /// can go into one encoder.
    ///
    /// # Errors
    /// [`Error::CannotBind`] for an image of another shape, or a change that this kind of job does not have;
    /// [`Error::InvalidValue`] for a singular matrix; and those of [`Recorder::prepare`](super::Recorder::prepare).
    pub fn with(&self, changes: Changes) -> Result<Self> {
        let (own, images) = (&self.changes, &self.job.images);
        let lacks = [
            ("source; mipmaps take a new destination", changes.source.is_some() && images.source.is_none()),
            ("map or boxes on the device", changes.geometry.is_some() && images.geometry.is_none()),
            (
                "matrix; prepare a rotation, an affine warp or a perspective",
                changes.matrix.is_some() && self.job.matrix_warp.is_none(),
            ),
        ];
        if let Some((what, _)) = lacks.iter().find(|(_, is_lacking)| *is_lacking) {
            return Err(Error::CannotBind { reason: format!("this job has no {what}") });
        }
        let all = Changes {
            source: changes.source.or_else(|| own.source.clone()),
            destination: changes.destination.or_else(|| own.destination.clone()),
            geometry: changes.geometry.or_else(|| own.geometry.clone()),
            matrix: changes.matrix.or(own.matrix),
        };
        Self::bind(self.job.clone(), all, &self.commands)
    }

    /// What each recording costs.
    pub fn cost(&self) -> Cost {
        self.cost
    }

    fn bind(job: Arc<Job>, changes: Changes, earlier: &Commands) -> Result<Self> {
        let Pipelines { device, limits, is_opengl, .. } = &*job.pipelines;
        let images = Images {
            source: changes.source.as_ref().or(job.images.source.as_ref()).cloned(),
            destination: changes.destination.as_ref().unwrap_or(&job.images.destination).clone(),
            geometry: changes.geometry.as_ref().or(job.images.geometry.as_ref()).cloned(),
        };
        let (new, old) = (images.checked(*is_opengl)?, job.images.checked(*is_opengl)?);
        new.check_can_replace(&old, *is_opengl)?;
        if let Place::Buffer(batch) = new.destination.place {
            batch.check_batch(job.items)?;
        }
        let (work, to_source) = match (changes.matrix, &job.matrix_warp) {
            (Some(rows), Some((plan, kept))) => {
                let to_source = in_columns(inverse(&rows)?);
                let make = || compose(&job.pipelines, |composer| add_matrix_warp(composer, plan, &old));
                (kept.get().map_or_else(|| make().map(|work| kept.get_or_init(|| work)), Ok)?, to_source)
            }
            _ => (&job.work, Default::default()),
        };
        let replaced = |part: Part| {
            let change = match part.role {
                Role::Source(_) => &changes.source,
                Role::Destination => &changes.destination,
                Role::Geometry => &changes.geometry,
            };
            change.as_ref().map(|_| new.select(part))
        };
        let commands = guarded(device, || {
            let tasks = work.tasks.iter().map(|task| task.moved(replaced, limits)).collect::<Result<Vec<_>>>()?;
            Commands::new(&mut Memory::new(device), limits, &tasks, to_source, earlier)
        })?;
        let scratch_bytes = work.scratch_bytes + commands.parameter_bytes();
        let cost = Cost { commands: commands.list.len(), scratch_bytes, traffic_bytes: work.traffic_bytes };
        Ok(Self { job, changes, commands, cost })
    }
}

/// As WGSL lays out a matrix, scaled so that `f32` can hold it. An affine one keeps its last 1.
fn in_columns(rows: [[f64; 3]; 3]) -> [[f32; 4]; 3] {
    let largest = rows[2].iter().fold(0.0, |largest, value| value.abs().max(largest));
    [0, 1, 2]
        .map(|column| [rows[0][column], rows[1][column], rows[2][column], 0.0].map(|value| (value / largest) as f32))
}

impl fmt::Debug for Prepared {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Prepared").field(&self.cost).finish()
    }
}
