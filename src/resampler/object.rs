//! The calls that run a job, and what is kept from one job to the next.

use std::fmt;

use web_time::Instant;

use super::destination::{Band, SinkResult};
use super::planned::{PlanKey, PlannedJob, ReadyJob};
use super::report::Report;
use super::schedule::part_rows;
use super::setup::Setup;
use crate::options::Request;
use crate::pixels::Layout;
use crate::plan::Geometry;
#[cfg(doc)]
use crate::{Backend, Error};
use crate::{Cancellation, Image, IntoView, IntoViewMut, Operation, Resize, Result, Sample, SampleType, Source};

/// Resizes to `width` by `height` with the defaults: bicubic, antialiased, with straight alpha.
///
/// # Errors
/// A side of zero, a size past the [limits](crate#limits), or [`Error::OutOfMemory`].
pub fn resize<'a, S: IntoView<'a>>(source: S, width: u32, height: u32) -> Result<Image<S::Sample>> {
    resample(source, &Resize::to(width, height))
}

/// Runs a [`Resize`] or a [`Warp`](crate::Warp) into a new image, with [`Backend::Auto`].
///
/// # Errors
/// As [`Resampler::run`].
pub fn resample<'a, S: IntoView<'a>>(source: S, operation: &impl Operation) -> Result<Image<S::Sample>> {
    Resampler::new().run(source, operation)
}

/// Runs operations on images in host memory and on any other [`Source`].
///
/// It keeps its device and pipelines, and while the operation and the
/// source's shape stay the same, its plan and buffers too.
///
/// A clone shares the device and the pipelines, and can run on another thread.
#[derive(Default)]
pub struct Resampler {
    setup: Setup,
    /// A video frame takes up to three jobs, and any other destination the first.
    latest_jobs: [Option<Box<PlannedJob>>; 3],
    pub(super) report: Option<Report>,
}

impl Resampler {
    /// A resampler with [`Backend::Auto`] and a thread for each core.
    pub fn new() -> Self {
        Self::default()
    }

    /// Lets `cancellation` end all later jobs, also those of later clones, until another is set. `None` takes it away.
    pub fn set_cancellation(&mut self, cancellation: Option<&Cancellation>) {
        self.setup.cancellation = cancellation.cloned().unwrap_or(Cancellation::NEVER);
    }

    pub(super) fn with_setup(setup: Setup) -> Self {
        Self { setup, latest_jobs: Default::default(), report: None }
    }

    /// Runs `operation` into a new image of the source's format.
    ///
    /// # Errors
    /// Those of [`run_into`](Self::run_into), and [`Error::OutOfMemory`].
    pub fn run<'a, S: IntoView<'a>>(&mut self, source: S, operation: &impl Operation) -> Result<Image<S::Sample>> {
        let source = source.into_view()?;
        self.plan(&source, operation.request(), None, S::Sample::TYPE)?.into_image()
    }

    /// Runs `operation` into your image, which has the result's size and the source's channels. Its sample type
    /// may be another: an integer's range is then a float's 0 to 1. The samples mean what the source's do.
    ///
    /// # Errors
    /// Those of [`Operation::output_size`]; [`Error::InvalidValue`] for the sampling;
    /// [`Error::DestinationMismatch`]; [`Error::Cancelled`]; and with [`Backend::Gpu`],
    /// [`Error::GpuFailed`] or [`Error::GpuOutOfMemory`].
    pub fn run_into<'a, 'b>(
        &mut self,
        source: impl IntoView<'a>,
        operation: &impl Operation,
        destination: impl IntoViewMut<'b>,
    ) -> Result<()> {
        self.run_from(&source.into_view()?, operation, destination)
    }

    /// As [`run_into`](Self::run_into), from any [`Source`].
    ///
    /// # Errors
    /// Those of [`run_into`](Self::run_into), and [`Error::SourceFailed`].
    pub fn run_from<'a>(
        &mut self,
        source: &dyn Source,
        operation: &impl Operation,
        destination: impl IntoViewMut<'a>,
    ) -> Result<()> {
        let (layout, out) = destination.into_view_mut()?.into_raw();
        self.plan(source, operation.request(), None, layout.format.sample)?.fill((layout, out))
    }

    /// Hands the result to `sink` in bands of rows, from the top. Memory is a band for each thread, whatever the
    /// height. The sink is called from those threads, one at a time.
    ///
    /// # Errors
    /// Those of [`run_into`](Self::run_into), and [`Error::Stopped`] if the sink fails.
    pub fn stream<'a, S: IntoView<'a>>(
        &mut self,
        source: S,
        operation: &impl Operation,
        mut sink: impl FnMut(Band<'_, S::Sample>) -> SinkResult + Send,
    ) -> Result<()> {
        let source = source.into_view()?;
        let job = self.plan(&source, operation.request(), None, S::Sample::TYPE)?;
        let band_rows = part_rows(job.output());
        job.stream(band_rows, |_| (), |band, ()| sink(band))
    }

    /// As [`stream`](Self::stream), with a parallel stage before the sink. Each band has `band_rows` rows (the last
    /// may have fewer) of the sample type `T`. `encode` gets it on the thread that computed it, in any order;
    /// `sink` then gets it with the encoding, in order.
    ///
    /// # Errors
    /// As [`stream`](Self::stream), and [`Error::InvalidValue`] for zero rows.
    pub fn stream_encoded<'a, T: Sample, E>(
        &mut self,
        source: impl IntoView<'a>,
        operation: &impl Operation,
        band_rows: u32,
        encode: impl Fn(Band<'_, T>) -> E + Sync,
        sink: impl FnMut(Band<'_, T>, E) -> SinkResult + Send,
    ) -> Result<()> {
        self.stream_from(&source.into_view()?, operation, band_rows, encode, sink)
    }

    /// As [`stream_encoded`](Self::stream_encoded), from any [`Source`].
    ///
    /// # Errors
    /// Those of [`stream_encoded`](Self::stream_encoded), and [`Error::SourceFailed`].
    pub fn stream_from<T: Sample, E>(
        &mut self,
        source: &dyn Source,
        operation: &impl Operation,
        band_rows: u32,
        encode: impl Fn(Band<'_, T>) -> E + Sync,
        sink: impl FnMut(Band<'_, T>, E) -> SinkResult + Send,
    ) -> Result<()> {
        self.plan(source, operation.request(), None, T::TYPE)?.stream(band_rows, encode, sink)
    }

    /// What ran the latest job. `None` before the first, and after one that could not be planned.
    pub fn report(&self) -> Option<&Report> {
        self.report.as_ref()
    }

    #[cfg(feature = "files")]
    pub(crate) fn threads(&self) -> usize {
        self.setup.threads
    }

    #[cfg(feature = "files")]
    pub(crate) fn instructions(&self) -> crate::cpu::Instructions {
        self.setup.instructions
    }

    #[cfg(feature = "files")]
    pub(crate) fn cancellation(&self) -> &Cancellation {
        &self.setup.cancellation
    }

    /// A forked process has none of the global pool's threads.
    #[cfg(feature = "python")]
    pub(crate) fn use_pool(&mut self, pool: std::sync::Arc<rayon::ThreadPool>) {
        self.setup.pool = Some(pool);
    }

    pub(super) fn setup(&self) -> &Setup {
        &self.setup
    }

    /// Plans a job, unless the latest was alike. `geometry` takes the place of the request's own.
    pub(crate) fn plan<'a>(
        &'a mut self,
        source: &'a dyn Source,
        request: Request,
        geometry: Option<Geometry>,
        target: SampleType,
    ) -> Result<ReadyJob<'a>> {
        self.latest_jobs[1..].fill_with(|| None);
        self.plan_one_of_several(0, source, request, geometry, target)
    }

    /// As [`Self::plan`], but it keeps the latest jobs that have another `index`.
    pub(super) fn plan_one_of_several<'a>(
        &'a mut self,
        index: usize,
        source: &'a dyn Source,
        request: Request,
        geometry: Option<Geometry>,
        target: SampleType,
    ) -> Result<ReadyJob<'a>> {
        let started = Instant::now();
        self.report = None;
        let key = PlanKey { request, geometry, source: Layout::of(source)?, target };
        let job = match self.latest_jobs[index].take().filter(|job| job.can_serve(&key)) {
            Some(job) => job,
            None => Box::new(PlannedJob::new(key, &self.setup)?),
        };
        let job = self.latest_jobs[index].insert(job);
        Ok(ReadyJob { job, source, setup: &self.setup, planning_time: started.elapsed(), report: &mut self.report })
    }
}

impl Clone for Resampler {
    fn clone(&self) -> Self {
        Self::with_setup(self.setup.clone())
    }
}

impl fmt::Debug for Resampler {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Resampler")
            .field("backend", &self.setup.backend)
            .field("threads", &self.setup.threads)
            .finish_non_exhaustive()
    }
}
