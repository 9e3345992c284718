//! The calls that run a job, and what is kept from one job to the next.

use std::fmt;
use std::sync::{Arc, Mutex, PoisonError};

use web_time::Instant;

use super::estimate::divide;
use super::report::Report;
use super::run::{Run, strip_rows};
use super::setup::Setup;
use super::stream::{self, Band, SinkResult};
use crate::cpu::CpuJob;
use crate::gpu::GpuJob;
use crate::options::Request;
use crate::pixels::{Layout, RawMut};
use crate::plan::{Division, Plan, Reader};
use crate::{
    Access, Backend, Error, Image, IntoView, IntoViewMut, Operation, Resize, Result, Sample, SampleType, Source,
};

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
    kept: Option<Kept>,
    report: Option<Report>,
}

struct Kept {
    request: Request,
    plan: Arc<Plan>,
    cpu: CpuJob,
    /// In a mutex only to be `Sync`.
    gpu: Mutex<Option<GpuJob>>,
}

impl Resampler {
    /// A resampler with [`Backend::Auto`] and a thread for each core.
    pub fn new() -> Self {
        Self::default()
    }

    pub(super) fn with_setup(setup: Setup) -> Self {
        Self { setup, kept: None, report: None }
    }

    /// Runs `operation` into a new image of the source's format.
    ///
    /// # Errors
    /// Those of [`run_into`](Self::run_into), and [`Error::OutOfMemory`].
    pub fn run<'a, S: IntoView<'a>>(&mut self, source: S, operation: &impl Operation) -> Result<Image<S::Sample>> {
        let source = source.into_view()?;
        let (width, height) = operation.output_size(source.width(), source.height())?;
        let mut result = Image::new(width, height, source.channels())?.with_format(source.format())?;
        self.run_into(source, operation, &mut result)?;
        Ok(result)
    }

    /// Runs `operation` into your image, which has the result's size and the source's channels. Its sample type
    /// may be another: an integer's range is then a float's 0 to 1. The samples mean what the source's do.
    ///
    /// # Errors
    /// Those of [`Operation::output_size`]; [`Error::InvalidValue`] for the sampling;
    /// [`Error::DestinationMismatch`]; and with [`Backend::Gpu`],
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
        self.fill(source, operation.request(), destination.into_view_mut()?.into_raw())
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
        let (width, _) = operation.output_size(source.width(), source.height())?;
        let rows = strip_rows(Layout::new(width, source.height(), source.format())?);
        self.stream_encoded(source, operation, rows, |_| (), |band, ()| sink(band))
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
        if band_rows == 0 {
            return Err(Error::invalid("band height", 0, "a band has at least one row"));
        }
        let (run, gpu) = self.start(source, operation.request(), T::TYPE, None, |_| band_rows)?;
        stream::in_order(&run, gpu, encode, sink)
    }

    /// What ran the latest job. `None` before the first, and after one that could not be planned.
    pub fn report(&self) -> Option<&Report> {
        self.report.as_ref()
    }

    pub(super) fn setup(&self) -> &Setup {
        &self.setup
    }

    fn fill(&mut self, source: &dyn Source, request: Request, (layout, out): (Layout, RawMut<'_>)) -> Result<()> {
        let (run, gpu) = self.start(source, request, layout.format.sample, Some(layout), strip_rows)?;
        run.fill_all(gpu, out)
    }

    fn start<'a>(
        &'a mut self,
        source: &'a dyn Source,
        request: Request,
        target: SampleType,
        destination: Option<Layout>,
        part_rows: impl Fn(Layout) -> u32,
    ) -> Result<(Run<'a>, &'a mut Option<GpuJob>)> {
        let (started, setup, (width, height)) = (Instant::now(), &self.setup, source.size());
        self.report = None;
        let layout = Layout::new(width, height, source.format())?;
        let is_same =
            |kept: &Kept| (&kept.request, kept.plan.source, kept.plan.colour.target) == (&request, layout, target);
        let kept = match self.kept.take().filter(|kept| is_same(kept) && !kept.cpu.has_failed()) {
            Some(kept) => kept,
            None => {
                let plan = Arc::new(Plan::new(&request, layout, target)?);
                Kept { request, cpu: CpuJob::new(plan.clone(), setup.instructions), plan, gpu: Mutex::default() }
            }
        };
        let Kept { plan, cpu, gpu, .. } = self.kept.insert(kept);
        destination.map(|layout| plan.output().check_destination(layout)).transpose()?;
        let division = divide(setup, plan, source.lend().is_none() && source.access() != Access::Random);
        let reader = Reader::new(source, plan, division)?;
        let stayed_on_one_backend = setup.backend == Backend::Both && division != Division::Shared;
        let report =
            self.report.insert(Report { setup_time: started.elapsed(), stayed_on_one_backend, ..Report::default() });
        let run = Run::new(plan, cpu, reader, setup, division, part_rows(plan.output()), report);
        Ok((run, gpu.get_mut().unwrap_or_else(PoisonError::into_inner)))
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
