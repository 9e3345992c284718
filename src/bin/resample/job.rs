//! One input becomes one output: decode, resample in bands, encode, write.

use std::path::Path;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};

use wgpu_resample::{Band, Error, ImageView, Operation, Resampler, Resize, Sample, SampleType, Warp};

use crate::args::{Files, SamplingFlags, Writing};
use crate::batch::is_standard;
use crate::console::{Console, Failure, Progress};
use crate::io::write::{Encoded, Target, Wishes, Writer};
use crate::io::{self, Format, Picture, with_pixels};
use crate::source;

/// Files and outputs beyond these take turns, each on all threads, rather than fill memory side by side.
const LARGE_FILE_BYTES: u64 = 8 << 20;
const LARGE_OUTPUT_PIXELS: u64 = 8 << 20;

pub enum Change {
    Resize(Resize),
    Warp { warp: Warp, keeps_size: bool },
}

pub struct Job<'a> {
    pub files: &'a Files,
    pub change: &'a Change,
    pub console: &'a Console,
    pub large_turn: &'a Mutex<()>,
    pub input: &'a Path,
    pub output: &'a Path,
}

impl Job<'_> {
    pub fn run(&self, resampler: &mut Resampler) -> Result<(), Failure> {
        let wait_for_turn = || self.large_turn.lock().unwrap_or_else(PoisonError::into_inner);
        let mut turn = self.input.metadata().is_ok_and(|it| it.len() > LARGE_FILE_BYTES).then(wait_for_turn);
        let started = Instant::now();
        let (picture, own_format) = source::open(self.input, &self.files.running)?;
        let (decoding, [width, height]) = (started.elapsed(), picture.pixels.size());
        let (sampling, region) = (self.files.sampling.for_picture(&picture), self.files.region);
        let saving = Saving {
            console: self.console,
            writing: &self.files.writing,
            flags: &self.files.sampling,
            input: self.input,
            output: self.output,
            own_format,
        };
        let mut on_size = |pixels| {
            if pixels > LARGE_OUTPUT_PIXELS {
                turn.get_or_insert_with(wait_for_turn);
            }
        };
        let times = match self.change {
            Change::Resize(resize) => saving.save(
                resampler,
                &picture,
                &region.into_iter().fold(resize.clone(), Resize::region).sampling(sampling),
                &mut on_size,
            ),
            Change::Warp { warp, keeps_size } => {
                let warp = if *keeps_size { warp.clone().size(width, height) } else { warp.clone() };
                saving.save(
                    resampler,
                    &picture,
                    &region.into_iter().fold(warp, Warp::region).sampling(sampling),
                    &mut on_size,
                )
            }
        }?;
        let Some(report) = resampler.report() else { return Ok(()) };
        self.console.detail(|| {
            let gpu = report.adapter.as_ref().map(|it| format!("gpu, {} ({})", it.name, it.backend));
            let cpu =
                report.instruction_set.map(|set| format!("cpu, {set}, threads: {}", self.files.running.threads()));
            let stages = [
                ("decode", decoding),
                ("plan", report.setup_time),
                ("resample", report.resample_time),
                ("encode", times.encoding),
                ("write", times.writing),
                ("in all", started.elapsed()),
            ];
            format!(
                "{} ({width}x{height}) -> {} ({}x{})\n  backend: {}\n  {}",
                self.input.display(),
                self.output.display(),
                times.size[0],
                times.size[1],
                gpu.into_iter().chain(cpu).collect::<Vec<_>>().join(", then "),
                stages.map(|(stage, time)| format!("{stage} {:.3} s", time.as_secs_f64())).join(", "),
            )
        });
        Ok(())
    }
}

/// Where a result goes, and how.
pub struct Saving<'a> {
    pub console: &'a Console,
    pub writing: &'a Writing,
    pub flags: &'a SamplingFlags,
    pub input: &'a Path,
    pub output: &'a Path,
    /// For an output whose name tells no format.
    pub own_format: Option<Format>,
}

/// The times are summed over the threads.
pub struct Saved {
    size: [u32; 2],
    encoding: Duration,
    writing: Duration,
}

impl Saving<'_> {
    /// `on_size` hears how many pixels will be written, before any is.
    pub fn save(
        &self,
        resampler: &mut Resampler,
        picture: &Picture,
        operation: &impl Operation,
        on_size: &mut dyn FnMut(u64),
    ) -> Result<Saved, Failure> {
        let [width, height] = picture.pixels.size();
        let size: [u32; 2] =
            operation.output_size(width, height).map_err(|error| Failure::about(self.input, error))?.into();
        let Writing { format, compression, quality, depth, strip, .. } = *self.writing;
        let Some(format) = format.or(Format::of_name(self.output)).or(self.own_format) else {
            return Err(Failure::about(self.input, "its format cannot be written; choose another with --format"));
        };
        if is_standard(self.output) && std::io::IsTerminal::is_terminal(&std::io::stdout()) {
            return Err(Failure::Usage("standard output is a terminal; redirect it, or name a file".into()));
        }
        let wishes =
            Wishes { compression, quality, depth, strip, alpha: self.flags.alpha, background: self.flags.background };
        let (mut warnings, about_output) = (picture.warnings.clone(), |error| Failure::about(self.output, error));
        let target = Target::new(picture, size, format, wishes, &mut warnings).map_err(about_output)?;
        on_size(u64::from(size[0]) * u64::from(size[1]));
        let progress = self.console.progress(self.output.display().to_string(), size[1].into());
        let writer = Writer::create(self.output, &target).map_err(about_output)?;
        let mut pipe = Pipe {
            target: &target,
            writer,
            progress,
            encoding_nanoseconds: AtomicU64::new(0),
            writing: Duration::ZERO,
        };
        let streamed = with_pixels!(&picture.pixels, image => match target.working_sample() {
            SampleType::U8 => pipe.pump::<_, u8>(resampler, image.view(), operation),
            SampleType::U16 => pipe.pump::<_, u16>(resampler, image.view(), operation),
            _ => pipe.pump::<_, f32>(resampler, image.view(), operation),
        });
        streamed.map_err(|error| match error {
            Error::Stopped { cause, .. } => Failure::caused_by(&*cause).at(self.output),
            other => Failure::about(self.input, other),
        })?;
        let started = Instant::now();
        pipe.writer.finish().map_err(about_output)?;

        let gpu_failure = resampler.report().and_then(|report| report.gpu_failure.as_ref());
        warnings.extend(gpu_failure.map(|error| format!("{error}; the CPU finished the job")));
        warnings.extend(
            target.has_cut_values_off().then(|| "values outside 0 to 1 were cut off; a float TIFF keeps them".into()),
        );
        self.console.warn_all(self.input, &warnings);
        Ok(Saved {
            size,
            encoding: Duration::from_nanos(pipe.encoding_nanoseconds.into_inner()),
            writing: pipe.writing + started.elapsed(),
        })
    }
}

/// Carries bands from the resampler to the file.
struct Pipe<'a> {
    target: &'a Target,
    writer: Writer<'a>,
    progress: Progress,
    encoding_nanoseconds: AtomicU64,
    writing: Duration,
}

impl Pipe<'_> {
    fn pump<S: Sample, T: Sample>(
        &mut self,
        resampler: &mut Resampler,
        source: ImageView<'_, S>,
        operation: &impl Operation,
    ) -> wgpu_resample::Result<()> {
        let encode = |band: Band<'_, T>| {
            let started = Instant::now();
            let encoded = self.target.encode(band.top(), bytemuck::cast_slice(band.as_slice()));
            self.encoding_nanoseconds.fetch_add(started.elapsed().as_nanos() as u64, Ordering::Relaxed);
            encoded
        };
        let write = |band: Band<'_, T>, encoded: io::Result<Encoded>| {
            let started = Instant::now();
            self.writer.write(bytemuck::cast_slice(band.as_slice()), &encoded?)?;
            self.writing += started.elapsed();
            self.progress.advance(band.view().height().into());
            Ok(())
        };
        resampler.stream_encoded(source, operation, self.target.band_rows, encode, write)
    }
}
