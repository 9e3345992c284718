//! The reusable object: it plans a job, chooses a backend, and keeps both for the next.

mod builder;
mod report;
mod stream;

use std::fmt;
use std::sync::Arc;
use std::time::Instant;

pub use builder::ResamplerBuilder;
pub use report::Report;
pub use stream::{Band, SinkResult};

use crate::cpu::CpuJob;
use crate::gpu::{Gpu, GpuJob, repays_gpu};
use crate::options::Request;
use crate::pixels::{Layout, Raw, RawMut};
use crate::plan::Plan;
use crate::{Backend, Image, IntoView, IntoViewMut, Operation, Rect, Result, Sample, SampleType};
use builder::Setup;

/// A band of about this size stays in a core's share of the caches, and is still worth a GPU's submission.
const BAND_BYTES: usize = 4 << 20;

/// Runs operations on images in host memory. It keeps its device and pipelines, and while the operation and the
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
    gpu: std::sync::Mutex<Option<GpuJob>>,
}

/// One run of a job: the GPU for as long as it works, else the CPU.
struct Run<'a> {
    gpu: &'a mut Option<GpuJob>,
    setup: &'a Setup,
    instruction_set: crate::InstructionSet,
    report: &'a mut Report,
}

impl Run<'_> {
    /// Whether the GPU filled the band. If not, it is the CPU's.
    fn fill_on_gpu(&mut self, source: Raw<'_>, band: Rect, out: &mut RawMut<'_>) -> Result<bool> {
        if let Some(job) = self.gpu {
            match job.fill(source, band, out) {
                Ok(()) => {
                    self.report.adapter.get_or_insert_with(|| job.gpu().device().adapter_info());
                    return Ok(true);
                }
                Err(error) => {
                    *self.gpu = None;
                    if self.setup.backend == Backend::Gpu {
                        return Err(error);
                    }
                    self.report.gpu_failure = Some(error);
                }
            }
        }
        self.report.instruction_set = Some(self.instruction_set);
        Ok(false)
    }
}

impl Resampler {
    /// A resampler with [`Backend::Auto`] and a thread for each core.
    pub fn new() -> Self {
        Self::default()
    }

    /// Chooses the backend, adapter, threads or instruction set.
    pub fn builder() -> ResamplerBuilder {
        ResamplerBuilder::default()
    }

    /// Runs `operation` into a new image of the source's sample type.
    ///
    /// # Errors
    /// Those of [`run_into`](Self::run_into), and [`Error::OutOfMemory`](crate::Error::OutOfMemory).
    pub fn run<'a, S: IntoView<'a>>(&mut self, source: S, operation: &impl Operation) -> Result<Image<S::Sample>> {
        let source = source.into_view()?;
        let (width, height) = operation.output_size(source.width(), source.height())?;
        let mut result = Image::new(width, height, source.channels())?;
        self.run_into(source, operation, &mut result)?;
        Ok(result)
    }

    /// Runs `operation` into your image, which has the result's size and the source's channels. Its sample type
    /// may be another: an integer's range is then a float's 0 to 1.
    ///
    /// # Errors
    /// Those of [`Operation::output_size`]; [`Error::InvalidValue`](crate::Error::InvalidValue) for the sampling;
    /// [`Error::DestinationMismatch`](crate::Error::DestinationMismatch); and with [`Backend::Gpu`],
    /// [`Error::GpuFailed`](crate::Error::GpuFailed) or [`Error::GpuOutOfMemory`](crate::Error::GpuOutOfMemory).
    pub fn run_into<'a, 'b>(
        &mut self,
        source: impl IntoView<'a>,
        operation: &impl Operation,
        destination: impl IntoViewMut<'b>,
    ) -> Result<()> {
        self.fill(source.into_view()?.raw(), operation.request(), destination.into_view_mut()?.into_raw())
    }

    /// Hands the result to `sink` in bands of rows, from the top. Memory is a band for each thread, whatever the
    /// height. The sink is called from those threads, one at a time.
    ///
    /// # Errors
    /// Those of [`run_into`](Self::run_into), and [`Error::Stopped`](crate::Error::Stopped) if the sink fails.
    pub fn stream<'a, S: IntoView<'a>>(
        &mut self,
        source: S,
        operation: &impl Operation,
        mut sink: impl FnMut(Band<'_, S::Sample>) -> SinkResult + Send,
    ) -> Result<()> {
        let source = source.into_view()?;
        let (width, _) = operation.output_size(source.width(), source.height())?;
        let rows = default_band_rows(Layout { width, ..source.raw().layout });
        self.stream_encoded(source, operation, rows, |_| (), |band, ()| sink(band))
    }

    /// As [`stream`](Self::stream), with a parallel stage before the sink. Each band has `band_rows` rows (the last
    /// may have fewer) of the sample type `T`. `encode` gets it on the thread that computed it, in any order;
    /// `sink` then gets it with the encoding, in order.
    ///
    /// # Errors
    /// As [`stream`](Self::stream), and [`Error::InvalidValue`](crate::Error::InvalidValue) for zero rows.
    pub fn stream_encoded<'a, T: Sample, E>(
        &mut self,
        source: impl IntoView<'a>,
        operation: &impl Operation,
        band_rows: u32,
        encode: impl Fn(Band<'_, T>) -> E + Sync,
        sink: impl FnMut(Band<'_, T>, E) -> SinkResult + Send,
    ) -> Result<()> {
        if band_rows == 0 {
            return Err(crate::Error::invalid("band height", 0, "a band has at least one row"));
        }
        let source = source.into_view()?.raw();
        let (plan, cpu, run) = self.start(operation.request(), source.layout, T::TYPE, |_| band_rows)?;
        stream::in_order(plan, cpu, run, source, band_rows, &encode, sink)
    }

    /// What ran the latest job. `None` before the first, and after one that could not be planned.
    pub fn report(&self) -> Option<&Report> {
        self.report.as_ref()
    }

    fn fill(&mut self, source: Raw<'_>, request: Request, (layout, mut out): (Layout, RawMut<'_>)) -> Result<()> {
        let (plan, cpu, mut run) = self.start(request, source.layout, layout.sample, default_band_rows)?;
        plan.output().check_destination(layout)?;
        let (started, rows, mut rest) = (Instant::now(), default_band_rows(layout), plan.region);
        while rest.height > 0 {
            let band = rest.band(0, rows);
            let mut out = out.rows_from(band.y - plan.region.y);
            if !run.fill_on_gpu(source, band, &mut out)? {
                cpu.fill_all(source, rest, out, run.setup.threads)?;
                break;
            }
            rest = Rect { y: rest.y + band.height, height: rest.height - band.height, ..rest };
        }
        run.report.resample_time = started.elapsed();
        Ok(())
    }

    fn start(
        &mut self,
        request: Request,
        source: Layout,
        target: SampleType,
        band_rows: impl Fn(Layout) -> u32,
    ) -> Result<(&Plan, &CpuJob, Run<'_>)> {
        let (started, setup) = (Instant::now(), &self.setup);
        self.report = None;
        let reusable =
            self.kept.take().filter(|kept| !kept.cpu.has_failed()).filter(|kept| {
                (&kept.request, kept.plan.source, kept.plan.colour.target) == (&request, source, target)
            });
        let Kept { plan, cpu, gpu, .. } = self.kept.insert(match reusable {
            Some(kept) => kept,
            None => {
                let plan = Arc::new(Plan::new(&request, source, target)?);
                Kept { request, cpu: CpuJob::new(plan.clone(), setup.instructions), plan, gpu: Default::default() }
            }
        });
        let gpu = gpu.get_mut().unwrap_or_else(std::sync::PoisonError::into_inner);
        let is_open = setup.gpu.get().is_some();
        if gpu.is_none()
            && (setup.prefers_gpu || setup.backend == Backend::Auto && repays_gpu(plan, setup.threads, is_open))
        {
            let device = setup.gpu.get_or_init(|| pollster::block_on(Gpu::find(None, true)).ok());
            *gpu = device.clone().map(|device| GpuJob::new(device, plan.clone()));
        }
        if let Some(job) = gpu {
            job.start(plan.region.y, band_rows(plan.output()));
        }
        let report = self.report.insert(Report { setup_time: started.elapsed(), ..Report::default() });
        Ok((plan, cpu, Run { gpu, setup, report, instruction_set: cpu.instruction_set() }))
    }
}

fn default_band_rows(output: Layout) -> u32 {
    // A narrow band's table of rows would outweigh its pixels.
    (BAND_BYTES / output.row_bytes()).clamp(1, 4096) as u32
}

impl Clone for Resampler {
    fn clone(&self) -> Self {
        Self { setup: self.setup.clone(), kept: None, report: None }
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
