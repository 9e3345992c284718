//! Parts of the output are computed and encoded on all threads, and reach the sink in order.
//!
//! Each thread takes one part all the way, so the pixels never leave its cache, and a slow sink holds everything
//! back without a queue.

use std::sync::Mutex;

use super::run::Run;
use crate::gpu::GpuJob;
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

pub(super) fn in_order<T: Sample, E>(
    run: &Run<'_>,
    gpu: &mut Option<GpuJob>,
    encode: impl Fn(Band<'_, T>) -> E + Sync,
    sink: impl FnMut(Band<'_, T>, E) -> SinkResult + Send,
) -> Result<()> {
    let (format, parts, sink) = (run.plan.output().format, Mutex::new(0..run.parts()), Mutex::new(sink));
    run.on_threads(gpu, || {
        let mut buffer = Image::<T>::new(run.part(0).width, run.part(0).height, format.channels)?;
        while let Some(index) = { lock(&parts).next() } {
            let rect = run.part(index);
            let samples = &mut buffer.as_mut_slice()[..rect.area() as usize * format.channels];
            run.fill(index, ImageViewMut::new(samples, rect.width, rect.height, format.channels)?.into_raw().1, false)?;
            if run.has_failed() {
                break;
            }
            let view = ImageView::new(samples, rect.width, rect.height, format.channels)?.with_format(format)?;
            let band = Band { top: rect.y - run.plan.region.y, view, samples };
            let encoded = encode(band);
            if !run.sinking.wait_for(index) {
                break;
            }
            lock(&sink)(band, encoded).map_err(|cause| Error::Stopped { cause: cause.into() })?;
            run.sinking.pass_on();
        }
        Ok(())
    })
}
