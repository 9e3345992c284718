//! One input becomes its outputs, with their warnings and, if asked, an account of what ran.

use std::collections::HashSet;
use std::sync::Arc;
use std::time::Instant;

use wgpu_resample::files::{Format, Input};
use wgpu_resample::{Access, Operation, Report, Resampler, Source};

use crate::change::Change;
use crate::console::{Console, Failure, Progress};
use crate::flags::Files;
use crate::open;
use crate::room::Room;
use crate::tasks::{Target, Task};

/// Until a file is opened, its pixels are guessed to take this many times its own size, as a photo's do.
const EXPANSION: u64 = 12;
/// About what the strips of a source that streams take.
const STREAMING_BYTES: u64 = 64 << 20;
/// A larger source that streams is decoded again for each output.
const MAX_HELD_BYTES: u64 = 1 << 30;

/// What all inputs of a run share.
pub struct Converter<'a> {
    pub files: &'a Files,
    pub changes: &'a [Change],
    pub console: &'a Console,
    pub progress: Arc<Progress>,
    pub room: Room,
}

impl Converter<'_> {
    /// An output that fails does not stop the others, but an input that does ends them all.
    pub fn convert(&self, task: &Task, resampler: &mut Resampler, decoding_threads: usize) -> Result<(), Failure> {
        let mut share = self.room.take(task.path.metadata().map_or(0, |it| it.len().saturating_mul(EXPANSION)));
        let (mut held, mut warned, mut outcome) = (None, HashSet::new(), Ok(()));
        for target in &task.outputs {
            let started = Instant::now();
            let mut input = held.take().map_or_else(|| self.open(task, target, decoding_threads), Ok)?;
            let source_bytes = bytes(&input, input.size());
            let most_held = self.files.running.max_source.unwrap_or(u64::MAX).min(MAX_HELD_BYTES);
            let is_shared = self.shares_decode(task) && (source_bytes <= most_held || input.lend().is_some());
            let change = &self.changes[target.change];
            let may_be_held = is_shared || input.access() == Access::Random || matches!(change, Change::Warp(_));
            let ((width, height), operation) = (input.whole_size(), change.operation(self.files, &input));
            let operation = operation.map_err(|error| Failure::of_files(error, &task.path, &target.path))?;
            let size = operation.output_size(width, height).map_err(|error| Failure::about(&task.path, error))?;
            // Some formats hold their output whole, and a few copies of it. A large one keeps all threads busy by itself.
            let source_bytes = if may_be_held { source_bytes } else { STREAMING_BYTES };
            share = share.corrected(source_bytes.saturating_add(bytes(&input, size).saturating_mul(4)));
            if is_shared {
                input = input.hold().map_err(|error| Failure::of_files(error, &task.path, &target.path))?;
            }
            let job = Job { task, target, input: &input, operation: &*operation, size, started };
            match self.write(&job, resampler) {
                Ok(mut warnings) => {
                    warnings.retain(|warning| warned.insert(warning.clone()));
                    self.console.warn_all(&task.path, &warnings);
                }
                Err(failure) if task.outputs.len() == 1 => return Err(failure),
                Err(failure) => {
                    self.console.fail(failure);
                    outcome = Err(Failure::Reported);
                }
            }
            held = is_shared.then_some(input);
        }
        outcome
    }

    /// Each thumbnail starts from the overview that suits it, as it would in a run of its own.
    fn shares_decode(&self, task: &Task) -> bool {
        task.outputs.len() > 1 && !self.takes_overviews(task)
    }

    fn takes_overviews(&self, task: &Task) -> bool {
        task.has_overviews && matches!(self.changes[0], Change::Thumbnail(_))
    }

    /// The file is reduced for all sizes, also those that `--update` skips, so that skipping changes no other output.
    fn open(&self, task: &Task, target: &Target, threads: usize) -> Result<Input, Failure> {
        let changes =
            if self.takes_overviews(task) { &self.changes[target.change..=target.change] } else { self.changes };
        let thumbnails = Vec::from_iter(changes.iter().filter_map(|change| change.thumbnail(self.files)));
        let options = self.files.reading.options().reduce_for_each(&thumbnails).threads(threads);
        let Some(bytes) = &task.bytes else { return open::input(&task.path, options, &self.files.running) };
        let input = open::limited(options, &self.files.running).read_bytes(bytes);
        input.map_err(|error| Failure::of_files(error, &task.path, &target.path))
    }

    /// Returns the warnings.
    fn write(&self, job: &Job<'_>, resampler: &mut Resampler) -> Result<Vec<String>, Failure> {
        let (&Job { input, operation, size, started, .. }, writing) = (job, &self.files.writing);
        let (from, to, decode_time) = (&job.task.path, &job.target.path, started.elapsed());
        let format = open::format(to, job.target.format, writing, input.file_format());
        if format.is_some_and(|format| format.extensions().is_empty()) {
            return Err(Failure::unwritable_format(from));
        }
        let progress = self.progress.next_file();
        let output = open::output(to, job.target.format, writing, input.file_format())?;
        let written = output.on_progress(move |done| progress.set(done)).write(resampler, input, &operation);
        let written = written.map_err(|error| Failure::of_files(error, from, to))?;
        let mut warnings = Vec::from_iter(written.warnings.iter().map(ToString::to_string));
        if format == Some(Format::Webp) && writing.quality.is_none() && input.is_lossy() {
            warnings.push(
                "the source is lossy, and lossless WebP makes it several times as large; give a --quality, such as 80"
                    .into(),
            );
        }
        let Some(report) = resampler.report() else { return Ok(warnings) };
        if report.stayed_on_one_backend {
            let reason = "the backends share only an 8-bit resize without alpha weighting or linear light, of a source that can be held";
            warnings.push(format!("{reason}, so this job stayed on one"));
        }
        self.console.detail(|| {
            let stages = [
                ("decode", decode_time),
                ("plan", report.setup_time),
                ("resample", report.resample_time),
                ("encode", written.encode_time),
                ("write", written.write_time),
                ("in all", started.elapsed()),
            ];
            let (width, height) = input.whole_size();
            [
                format!("{} ({width}x{height}) -> {} ({}x{})", from.display(), to.display(), size.0, size.1),
                format!("  backend: {}", backends(report, self.files.running.threads())),
                format!("  {}", stages.map(|(stage, time)| format!("{stage} {:.3} s", time.as_secs_f64())).join(", ")),
            ]
        });
        Ok(warnings)
    }
}

/// One output that is ready to be written.
struct Job<'a> {
    task: &'a Task,
    target: &'a Target,
    input: &'a Input,
    operation: &'a dyn Operation,
    size: (u32, u32),
    started: Instant,
}

/// Of a picture of this size with the input's pixels.
fn bytes(input: &Input, (width, height): (u32, u32)) -> u64 {
    (u64::from(width) * u64::from(height)).saturating_mul(input.format().pixel_bytes() as u64)
}

/// Each backend that ran, with its share if both did.
fn backends(report: &Report, threads: usize) -> String {
    let gpu = report.adapter.as_ref().map(|it| format!("gpu, {} ({})", it.name, it.backend));
    let cpu = report.instruction_set.map(|set| format!("cpu, {set}, threads: {threads}"));
    let share = |rows| 100.0 * f64::from(rows) / (f64::from(report.gpu_rows) + f64::from(report.cpu_rows));
    match (gpu, cpu) {
        (Some(gpu), Some(cpu)) => {
            format!("{gpu}, {:.1}% of the rows; {cpu}, {:.1}%", share(report.gpu_rows), share(report.cpu_rows))
        }
        (gpu, cpu) => gpu.or(cpu).unwrap_or_default(),
    }
}
