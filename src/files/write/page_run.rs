//! Runs the job of one page, and hands its strips to a writer as they are made.

use std::sync::Mutex;
use std::time::{Duration, Instant};

use super::page_job::PageJob;
use super::progress::WatchedSource;
use crate::files::encode::tiles::{TileWriter, Tiler, encode_tile_row};
use crate::files::encode::{Encoder, Writer, encode};
use crate::files::error::{self, Error};
use crate::pixels::with_sample;
use crate::sync::lock;
use crate::{Access, Band, Resampler, Sample, memory};

pub(super) struct PageRun<'a> {
    pub resampler: &'a mut Resampler,
    /// Is told the share of the page that is done.
    pub on_progress: &'a (dyn Fn(f64) + Sync),
    /// Whether a failure of the source is a file's.
    pub is_file: bool,
    pub encode_time: &'a mut Duration,
    pub write_time: &'a mut Duration,
}

impl PageRun<'_> {
    /// For a page in strips, or in tiles that are as high as those.
    pub fn in_strips(
        &mut self,
        job: &PageJob<'_>,
        encoder: &dyn Encoder,
        writer: &mut Writer<'_>,
    ) -> Result<(), Error> {
        let encode = |top, strip: &[u8]| {
            // The encoders keep a few copies of a strip at once. Room for a usual one is left by all that went before.
            if strip.len() > 4 << 20 {
                memory::ensure(4 * strip.len() as u64)?;
            }
            match job.target.tile {
                Some(tile) => encode_tile_row(encoder, &job.target, tile, strip),
                None => encode(encoder, &job.target, top, strip),
            }
        };
        self.run(job, encode, |strip, encoded| writer.write(strip, &encoded))
    }

    pub fn in_tiles(&mut self, job: &PageJob<'_>, writer: &dyn TileWriter) -> Result<(), Error> {
        let tiler = Tiler::new(self.resampler, &job.target, writer).map_err(Error::of_output)?;
        let is_decoded_in_order = self.is_file && job.source.access() != Access::Random;
        if job.is_copy() && is_decoded_in_order && !self.resampler.must_use_gpu() {
            self.resampler.report_cpu_copy(job.target.size[1]);
            self.copy(job, &tiler)?;
        } else {
            let add = |_: &[u8], strip| {
                tiler.add(strip);
                Ok(())
            };
            self.run(job, |top, strip| tiler.prepare(top, strip), add)?;
        }
        timed(self.encode_time, || tiler.finish()).map_err(Error::of_output)
    }

    fn copy(&mut self, job: &PageJob<'_>, tiler: &Tiler<'_>) -> Result<(), Error> {
        let source = WatchedSource::new(&*job.source, self.on_progress);
        timed(self.encode_time, || tiler.copy(&source, |share| source.set_written(share)))
            .map_err(|cause| source.take_failure().map_or_else(|| Error::of_output(cause), Error::of_input))
    }

    /// `encode` gets each strip's first row and its samples, in any order, and `write` gets them in order with the result.
    fn run<E>(
        &mut self,
        job: &PageJob<'_>,
        encode: impl Fn(u32, &[u8]) -> error::Result<E> + Sync,
        write: impl FnMut(&[u8], E) -> error::Result<()> + Send,
    ) -> Result<(), Error> {
        with_sample!(job.target.working_sample, T => self.run_with::<T, E>(job, encode, write))
    }

    fn run_with<T: Sample, E>(
        &mut self,
        PageJob { source, request, geometry, target, .. }: &PageJob<'_>,
        encode: impl Fn(u32, &[u8]) -> error::Result<E> + Sync,
        mut write: impl FnMut(&[u8], E) -> error::Result<()> + Send,
    ) -> Result<(), Error> {
        let source = WatchedSource::new(&**source, self.on_progress);
        let (encode_time, write_time, mut write_failure) =
            (Mutex::new(&mut *self.encode_time), &mut *self.write_time, None);
        let encode = |strip: Band<'_, T>| {
            let started = Instant::now();
            let encoded = encode(strip.top(), bytemuck::cast_slice(strip.as_slice()));
            **lock(&encode_time) += started.elapsed();
            encoded
        };
        let write = |strip: Band<'_, T>, encoded: error::Result<E>| {
            let result = timed(write_time, || write(bytemuck::cast_slice(strip.as_slice()), encoded?));
            source.set_written(f64::from(strip.top() + strip.view().height()) / f64::from(target.size[1]));
            // The job's error gets a copy of the text, and the cause is kept here.
            result.map_err(|cause| write_failure.insert(cause).to_string().into())
        };
        let job = self.resampler.plan(&source, request.clone(), Some(geometry.clone()), T::TYPE)?;
        job.stream(target.strip_rows, encode, write).map_err(|error| match (write_failure, source.take_failure()) {
            (Some(cause), _) => Error::of_output(cause),
            (None, Some(cause)) if self.is_file => Error::of_input(cause),
            (None, Some(cause)) => crate::Error::SourceFailed { cause: cause.into() }.into(),
            (None, None) => error.into(),
        })
    }
}

/// Adds the time that `work` takes to `sum`.
pub(super) fn timed<T>(sum: &mut Duration, work: impl FnOnce() -> T) -> T {
    let started = Instant::now();
    let result = work();
    *sum += started.elapsed();
    result
}
