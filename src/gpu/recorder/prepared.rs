//! Work that is ready to be recorded, what it costs, and what may change from one frame to the next.

use std::fmt;
use std::sync::{Arc, OnceLock};

use super::composer::{TaskList, compose};
use super::live::add_matrix_warp;
use crate::gpu::commands::{Commands, record};
use crate::gpu::device::{Allocator, with_error_scopes};
use crate::gpu::image::{GpuImage, JobImages, Place};
use crate::gpu::shader::{ImagePart, ImageRole, Pipelines};
use crate::options::Request;
use crate::plan::inverse;
use crate::{Error, Result};

/// One job on a device, ready to be recorded. It owns its parameters, so any number of them can go into one encoder.
pub struct Prepared {
    job: Arc<PreparedJob>,
    /// Since the job was planned.
    changes: Changes,
    /// With those changes.
    images: JobImages,
    commands: Commands,
    cost: Cost,
}

/// What a job's uses share.
struct PreparedJob {
    pipelines: Arc<Pipelines>,
    images: JobImages,
    tasks: TaskList,
    /// A warp by a matrix, and its tasks for any other matrix once one has come.
    matrix_warp: Option<(Request, OnceLock<TaskList>)>,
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

    /// Another map or flow for a [`GpuWarp`](crate::gpu::GpuWarp). Other boxes or matrices are an `f32` buffer image that is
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
        images: JobImages,
        tasks: TaskList,
        matrix_warp: Option<Request>,
        items: u32,
    ) -> Result<Self> {
        let matrix_warp = matrix_warp.map(|request| (request, OnceLock::new()));
        let job = PreparedJob { pipelines: pipelines.clone(), images: images.clone(), tasks, matrix_warp, items };
        Self::bind(Arc::new(job), Changes::new(), images, &Commands::default())
    }

    /// Records the work into an encoder of the same device. This never submits, waits, compiles or creates a
    /// resource. Once submitted the work is yours to watch: a lost device is reported to your handlers, not here.
    pub fn record(&self, encoder: &mut wgpu::CommandEncoder) {
        record(encoder, &self.commands.list);
    }

    /// The same job with other images or another matrix. Nothing is planned. It makes a view of each new texture, a bind
    /// group for each command, and at most one small buffer for every 64 commands. This one stays as it is, and the two
    /// can go into one encoder.
    ///
    /// # Errors
    /// [`Error::CannotBind`] for an image of another shape, or a change that this kind of job does not have;
    /// [`Error::InvalidValue`] for a singular matrix; and those of [`Recorder::prepare`](crate::gpu::Recorder::prepare).
    pub fn with(&self, changes: Changes) -> Result<Self> {
        let (own, job) = (&self.changes, &self.job);
        job.check_has_what_changes(&changes)?;
        let (source, destination, geometry) =
            (changes.source.as_ref(), changes.destination.as_ref(), changes.geometry.as_ref());
        let images = self.images.replace(source, destination, geometry, job.pipelines.is_opengl)?;
        images.check_can_replace(&job.images, job.pipelines.is_opengl)?;
        if let Place::Buffer(batch) = &images.target().place {
            batch.check_batch(job.items)?;
        }
        let all = Changes {
            source: changes.source.or_else(|| own.source.clone()),
            destination: changes.destination.or_else(|| own.destination.clone()),
            geometry: changes.geometry.or_else(|| own.geometry.clone()),
            matrix: changes.matrix.or(own.matrix),
        };
        Self::bind(job.clone(), all, images, &self.commands)
    }

    /// What each recording costs.
    pub fn cost(&self) -> Cost {
        self.cost
    }

    fn bind(job: Arc<PreparedJob>, changes: Changes, images: JobImages, earlier: &Commands) -> Result<Self> {
        let Pipelines { device, limits, .. } = &*job.pipelines;
        let (list, to_source) = match changes.matrix {
            Some(rows) => {
                let to_source = in_columns(inverse(&rows)?);
                (job.tasks_for_any_matrix()?, to_source)
            }
            None => (&job.tasks, Default::default()),
        };
        let replaced = |part: ImagePart| {
            let change = match part.role {
                ImageRole::Source(_) => &changes.source,
                ImageRole::Destination(_) => &changes.destination,
                ImageRole::Geometry => &changes.geometry,
            };
            change.is_some().then(|| images.select(part))
        };
        let commands = with_error_scopes(device, || {
            let tasks = list.tasks.iter().map(|task| task.rebind(replaced, limits)).collect::<Result<Vec<_>>>()?;
            Commands::new(&mut Allocator::new(device), limits, &tasks, to_source, earlier)
        })?;
        let scratch_bytes = list.scratch_bytes + commands.parameter_bytes();
        let cost = Cost { commands: commands.list.len(), scratch_bytes, traffic_bytes: list.traffic_bytes };
        Ok(Self { job, changes, images, commands, cost })
    }
}

impl PreparedJob {
    fn check_has_what_changes(&self, changes: &Changes) -> Result<()> {
        let lacking = if changes.source.is_some() && !self.images.has_source() {
            "source; mipmaps take a new destination"
        } else if changes.geometry.is_some() && self.images.geometry.is_none() {
            "map or boxes on the device"
        } else if changes.matrix.is_some() && self.matrix_warp.is_none() {
            "matrix; prepare a rotation, an affine warp or a perspective"
        } else {
            return Ok(());
        };
        Err(Error::cannot_bind(format!("this job has no {lacking}")))
    }

    /// They are composed when the first new matrix comes.
    fn tasks_for_any_matrix(&self) -> Result<&TaskList> {
        let (request, kept) = self.matrix_warp.as_ref().expect("only a warp by a matrix takes another");
        if let Some(tasks) = kept.get() {
            return Ok(tasks);
        }
        let tasks = compose(&self.pipelines, |composer| add_matrix_warp(composer, request, &self.images))?;
        Ok(kept.get_or_init(|| tasks))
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
