//! A job that has been planned, with what each backend derives from the plan. It is kept for the next job that is alike.

use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use web_time::Instant;

use super::destination::{Band, SinkResult, sink_failed};
use super::read_mode::SourceAccess;
use super::reading::OpenSource;
use super::report::Report;
use super::run::Run;
use super::schedule::{Backends, Conditions, Schedule};
use super::setup::Setup;
use crate::cpu::CpuJob;
use crate::gpu::GpuJob;
use crate::options::Request;
use crate::pixels::{Layout, RawMut};
use crate::plan::{Geometry, Plan};
use crate::source::CancellableSource;
use crate::{Backend, Error, Image, Result, Sample, SampleType, Source};

/// All that a plan is made from.
#[derive(PartialEq)]
pub(super) struct PlanKey {
    pub request: Request,
    /// Set if the caller has worked it out already. It then takes the place of the request's own.
    pub geometry: Option<Geometry>,
    pub source: Layout,
    pub target: SampleType,
}

pub(super) struct PlannedJob {
    key: PlanKey,
    plan: Arc<Plan>,
    cpu: CpuJob,
    /// In a mutex only to be `Sync`.
    gpu: Mutex<Option<GpuJob>>,
}

impl PlannedJob {
    pub fn new(key: PlanKey, setup: &Setup) -> Result<Self> {
        let plan = Arc::new(match key.geometry.clone() {
            Some(geometry) => Plan::with_geometry(&key.request, geometry, key.source, key.target)?,
            None => Plan::new(&key.request, key.source, key.target)?,
        });
        Ok(Self { key, cpu: CpuJob::new(plan.clone(), setup.instructions), plan, gpu: Mutex::default() })
    }

    pub fn can_serve(&self, key: &PlanKey) -> bool {
        self.key == *key && !self.cpu.has_failed()
    }
}

/// A planned job with its source, about to run once.
pub(crate) struct ReadyJob<'a> {
    pub(super) job: &'a mut PlannedJob,
    pub(super) source: &'a dyn Source,
    pub(super) setup: &'a Setup,
    pub(super) planning_time: Duration,
    pub(super) report: &'a mut Option<Report>,
}

impl<'a> ReadyJob<'a> {
    pub fn output(&self) -> Layout {
        self.job.plan.output()
    }

    /// `T` is the sample type that was planned for.
    pub fn into_image<T: Sample>(self) -> Result<Image<T>> {
        let Layout { width, height, format } = self.output();
        let mut result = Image::new(width, height, format.channels)?.with_format(format)?;
        self.fill(result.view_mut().into_raw())?;
        Ok(result)
    }

    pub fn fill(self, (layout, out): (Layout, RawMut<'_>)) -> Result<()> {
        self.output().check_destination(layout)?;
        self.run(None, |run, gpu_job| run.fill_memory(gpu_job, out))
    }

    pub fn stream<T: Sample, E>(
        self,
        band_rows: u32,
        encode: impl Fn(Band<'_, T>) -> E + Sync,
        mut sink: impl FnMut(Band<'_, T>, E) -> SinkResult + Send,
    ) -> Result<()> {
        if band_rows == 0 {
            return Err(Error::invalid("band height", 0, "a band has at least one row"));
        }
        // A result of one band is made as any image is, so that the threads share it.
        if band_rows >= self.output().height {
            let cancellation = &self.setup.cancellation;
            let result = self.into_image()?;
            let band = Band::whole(&result);
            return sink(band, encode(band)).map_err(|cause| cancellation.or_cancelled(sink_failed(cause)));
        }
        self.run(Some(band_rows), |run, gpu_job| run.stream_bands(gpu_job, encode, sink))
    }

    fn run(self, band_rows: Option<u32>, work: impl FnOnce(Run<'_>, &mut Option<GpuJob>) -> Result<()>) -> Result<()> {
        let (started, schedule) = (Instant::now(), self.schedule(band_rows));
        let PlannedJob { plan, cpu, gpu, .. } = self.job;
        let cancellation = &self.setup.cancellation;
        let cause = |error| cancellation.or_cancelled(error);
        let source = CancellableSource { source: self.source, cancellation };
        let source = OpenSource::new(&source, plan, schedule.read_mode).map_err(cause)?;
        let report = self.report.insert(Report {
            setup_time: self.planning_time + started.elapsed(),
            stayed_on_one_backend: self.setup.backend == Backend::Both && schedule.backends.max_lead().is_none(),
            ..Report::default()
        });
        let run = Run::new(plan, self.setup, schedule, source, cpu, report);
        work(run, gpu.get_mut().unwrap_or_else(PoisonError::into_inner)).map_err(cause)
    }

    pub(super) fn schedule(&self, band_rows: Option<u32>) -> Schedule {
        let (plan, setup) = (&self.job.plan, self.setup);
        let conditions = Conditions {
            source: if self.source.lend().is_some() {
                SourceAccess::Lent
            } else {
                SourceAccess::Read(self.source.access())
            },
            band_rows,
            backend: setup.backend,
            threads: setup.threads,
            lanes: self.job.cpu.instructions().lanes(),
            prefers_gpu: setup.prefers_gpu,
            may_have_hardware: setup.may_have_hardware(),
        };
        let schedule = Schedule::new(plan, conditions);
        // A job that cannot be shared must know its backend before it starts, so it alone waits for a device to open.
        if schedule.backends == Backends::Gpu && setup.gpu.is_none() && setup.hardware.open().is_none() {
            return Schedule::new(plan, Conditions { may_have_hardware: false, ..conditions });
        }
        schedule
    }
}
