//! One input becomes one output, with its warnings and, if asked, an account of what ran.

use std::path::Path;
use std::sync::{Mutex, PoisonError};
use std::time::Instant;

use wgpu_resample::files::{Format, Input};
use wgpu_resample::{Operation, Report, Resampler, Resize, Source, Warp};

use crate::args::Files;
use crate::console::{Console, Failure};
use crate::paths;

/// Files and outputs beyond these take turns, each on all threads, rather than fill memory side by side.
const LARGE_FILE_BYTES: u64 = 8 << 20;
const LARGE_OUTPUT_PIXELS: u64 = 8 << 20;

pub enum Change {
    Resize(Resize),
    Warp { warp: Warp, keeps_size: bool },
}

pub fn convert(
    files: &Files,
    change: &Change,
    [from, to]: [&Path; 2],
    resampler: &mut Resampler,
    console: &Console,
    large_turn: &Mutex<()>,
) -> Result<(), Failure> {
    let wait_for_turn = || large_turn.lock().unwrap_or_else(PoisonError::into_inner);
    let turn = from.metadata().is_ok_and(|it| it.len() > LARGE_FILE_BYTES).then(wait_for_turn);
    let started = Instant::now();
    let input = paths::open(from, Input::options(), &files.running)?;
    let (decode_time, (width, height), sampling) = (started.elapsed(), input.size(), files.sampling.sampling());
    let operation: &dyn Operation = match change {
        Change::Resize(resize) => &files.region.into_iter().fold(resize.clone(), Resize::region).sampling(sampling),
        Change::Warp { warp, keeps_size } => {
            let warp = if *keeps_size { warp.clone().size(width, height) } else { warp.clone() };
            &files.region.into_iter().fold(warp, Warp::region).sampling(sampling)
        }
    };
    let size = operation.output_size(width, height).map_err(|error| Failure::about(from, error))?;
    if input.file_format().extensions().is_empty() && files.writing.format.or(Format::of_name(to)).is_none() {
        return Err(Failure::about(from, "its format cannot be written; choose another with --format"));
    }
    let _turn = turn.or_else(|| (u64::from(size.0) * u64::from(size.1) > LARGE_OUTPUT_PIXELS).then(wait_for_turn));
    let progress = console.progress(to.display().to_string());
    let output = paths::output(to, &files.writing, input.file_format())?.on_progress(move |done| progress.set(done));
    let written = output.write(resampler, &input, &operation).map_err(|error| Failure::of_files(error, from, to))?;
    console.warn_all(from, &written.warnings);

    let Some(report) = resampler.report() else { return Ok(()) };
    if report.stayed_on_one_backend {
        let reason = "only an 8-bit resize without alpha weighting or linear light has the same bytes on both backends";
        console.warn_all(from, &[format!("{reason}, so this job stayed on one")]);
    }
    console.detail(|| {
        let stages = [
            ("decode", decode_time),
            ("plan", report.setup_time),
            ("resample", report.resample_time),
            ("encode", written.encode_time),
            ("write", written.write_time),
            ("in all", started.elapsed()),
        ];
        format!(
            "{} ({width}x{height}) -> {} ({}x{})\n  backend: {}\n  {}",
            from.display(),
            to.display(),
            size.0,
            size.1,
            backends(report, files.running.threads()),
            stages.map(|(stage, time)| format!("{stage} {:.3} s", time.as_secs_f64())).join(", "),
        )
    });
    Ok(())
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
