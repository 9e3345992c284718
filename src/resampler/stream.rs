//! Bands are computed and encoded on all threads, and reach the sink in order.
//!
//! Each thread takes one band all the way, so the pixels never leave its cache, and a slow sink holds everything
//! back without a queue.

use std::sync::{Condvar, Mutex, PoisonError};
use std::time::Instant;

use super::Run;
use crate::cpu::CpuJob;
use crate::pixels::Raw;
use crate::plan::Plan;
use crate::{Error, Image, ImageView, ImageViewMut, Result, Sample, lock};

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

/// Whose turn it is at the sink.
struct Turn<F> {
    sink: F,
    band: u32,
    failure: Option<Error>,
}

/// Ends the job for the other threads if this one unwinds, so that none waits for its band for ever.
struct StopOnPanic<'a, F>(&'a Mutex<Turn<F>>, &'a Condvar);

impl<F> Drop for StopOnPanic<'_, F> {
    fn drop(&mut self) {
        if std::thread::panicking() {
            lock(self.0).failure = Some(Error::Stopped {
                cause: Box::<dyn std::error::Error + Send + Sync>::from("a thread panicked").into(),
            });
            self.1.notify_all();
        }
    }
}

pub(super) fn in_order<T: Sample, E>(
    plan: &Plan,
    cpu: &CpuJob,
    run: Run<'_>,
    source: Raw<'_>,
    rows: u32,
    encode: &(impl Fn(Band<'_, T>) -> E + Sync),
    sink: impl FnMut(Band<'_, T>, E) -> SinkResult + Send,
) -> Result<()> {
    let (region, channels) = (plan.region, plan.source.channels);
    let (bands, threads) = (region.height.div_ceil(rows), run.setup.threads);
    let (queue, turn, changed) =
        (Mutex::new((0..bands, run)), Mutex::new(Turn { sink, band: 0, failure: None }), Condvar::new());
    let take_bands = || -> Result<()> {
        let mut buffer = Image::<T>::new(region.width, rows.min(region.height), channels)?;
        loop {
            // The GPU hands over its bands in order, so they are fetched while the queue is held.
            let mut next = lock(&queue);
            let (Some(index), started) = (next.0.next(), Instant::now()) else { return Ok(()) };
            let rect = region.band(index, rows);
            let samples = &mut buffer.as_mut_slice()[..rect.area() as usize * channels];
            let (_, mut out) = ImageViewMut::new(samples, rect.width, rect.height, channels)?.into_raw();
            let is_filled = next.1.fill_on_gpu(source, rect, &mut out).inspect_err(|_| next.0 = 0..0)?;
            drop(next);
            if !is_filled {
                cpu.fill(source, rect, out, false)?;
            }
            let elapsed = started.elapsed();
            let band = Band {
                top: rect.y - region.y,
                view: ImageView::new(samples, rect.width, rect.height, channels)?,
                samples,
            };
            let encoded = encode(band);
            let waits = |turn: &mut Turn<_>| turn.band != index && turn.failure.is_none();
            let mut turn = changed.wait_while(lock(&turn), waits).unwrap_or_else(PoisonError::into_inner);
            if turn.failure.is_none() {
                // Set while the turn is held, so that the sink is not called again.
                turn.failure = (turn.sink)(band, encoded).err().map(|cause| Error::Stopped { cause: cause.into() });
            }
            turn.failure.clone().map_or(Ok(()), Err)?;
            turn.band += 1;
            drop(turn);
            changed.notify_all();
            lock(&queue).1.report.resample_time += elapsed;
        }
    };
    let work = || {
        let _guard = StopOnPanic(&turn, &changed);
        if let Err(error) = take_bands() {
            lock(&turn).failure.get_or_insert(error);
            changed.notify_all();
        }
    };
    // Threads of its own, because they block, which would starve a shared pool. Fewer will do if some cannot start.
    std::thread::scope(|scope| {
        for _ in 1..threads.min(bands as usize) {
            drop(std::thread::Builder::new().spawn_scoped(scope, work));
        }
        work();
    });
    lock(&turn).failure.take().map_or(Ok(()), Err)
}
