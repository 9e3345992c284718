//! Where the parts of the output go: into their places in the caller's memory, or to a sink in order.

use std::sync::Mutex;

use web_time::Instant;

use super::run::Run;
use crate::gpu::GpuJob;
use crate::pixels::RawMut;
use crate::sync::lock;
use crate::{Error, Image, ImageView, ImageViewMut, Result, Sample};

/// What a stream's sink returns. Any error ends the job, and comes back in [`Error::Stopped`].
pub type SinkResult = Result<(), Box<dyn std::error::Error + Send + Sync>>;

/// Some whole rows of a result.
#[derive(Clone, Copy, Debug)]
pub struct Band<'a, T: Sample> {
    top: u32,
    view: ImageView<'a, T>,
    samples: &'a [T],
}

impl<'a, T: Sample> Band<'a, T> {
    pub(super) fn whole(result: &'a Image<T>) -> Self {
        Self { top: 0, view: result.view(), samples: result.as_slice() }
    }

    /// How many rows of the result come before these.
    pub fn top(&self) -> u32 {
        self.top
    }

    /// The rows as an image.
    pub fn view(&self) -> ImageView<'a, T> {
        self.view
    }

    /// The rows' samples, with no padding.
    pub fn as_slice(&self) -> &'a [T] {
        self.samples
    }
}

impl Run<'_> {
    pub fn fill_memory(&self, gpu_job: &mut Option<GpuJob>, out: RawMut<'_>) -> Result<()> {
        let (started, strips) = (Instant::now(), &self.schedule.strips);
        let rest = Mutex::new((0..strips.part_count(), out));
        let take_part = || {
            let (parts, out) = &mut *lock(&rest);
            let part = parts.next()?;
            Some((part, out.split_off(strips.part(part).height)))
        };
        self.on_workers(gpu_job, || {
            while !self.should_stop()
                && let Some((part, out)) = take_part()
            {
                self.fill_part(part, out)?;
            }
            Ok(())
        })?;
        lock(&self.report).resample_time = started.elapsed();
        Ok(())
    }

    /// Each part is a band. Its worker takes it all the way, so the pixels never leave that core's cache, and a slow sink
    /// holds everything back without a queue.
    pub fn stream_bands<T: Sample, E>(
        &self,
        gpu_job: &mut Option<GpuJob>,
        encode: impl Fn(Band<'_, T>) -> E + Sync,
        sink: impl FnMut(Band<'_, T>, E) -> SinkResult + Send,
    ) -> Result<()> {
        let (strips, format) = (&self.schedule.strips, self.plan.output().format);
        let (parts, sink) = (Mutex::new(0..strips.part_count()), Mutex::new(sink));
        let take_part = || lock(&parts).next();
        self.on_workers(gpu_job, || {
            let mut buffer = Image::<T>::new(strips.part(0).width, strips.part(0).height, format.channels)?;
            while let Some(part) = take_part() {
                let (started, rect) = (Instant::now(), strips.part(part));
                let samples = &mut buffer.as_mut_slice()[..rect.area() as usize * format.channels];
                let (_, out) = ImageViewMut::new(samples, rect.width, rect.height, format.channels)?.into_raw();
                self.fill_part(part, out)?;
                lock(&self.report).resample_time += started.elapsed();
                if self.should_stop() {
                    break;
                }
                let view = ImageView::new(samples, rect.width, rect.height, format.channels)?.with_format(format)?;
                let band = Band { top: rect.y - self.plan.region.y, view, samples };
                let encoded = encode(band);
                if !self.sink_turns.wait_for(part) {
                    break;
                }
                lock(&sink)(band, encoded).map_err(sink_failed)?;
                self.sink_turns.pass_on();
            }
            Ok(())
        })
    }
}

pub(super) fn sink_failed(cause: Box<dyn std::error::Error + Send + Sync>) -> Error {
    Error::Stopped { cause: cause.into() }
}
