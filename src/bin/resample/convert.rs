//! One input becomes one output, with its warnings and, if asked, an account of what ran.

use std::path::Path;
use std::time::Instant;

use wgpu_resample::files::{Format, Output};
use wgpu_resample::{Access, Operation, Report, Resampler, Resize, Source, Warp};

use crate::args::Files;
use crate::console::{Console, Failure, FileProgress};
use crate::open;
use crate::room::Room;
use crate::sizing::Sizing;

/// Until a file is opened, its pixels are guessed to take this many times its own size, as a photo's do.
const EXPANSION: u64 = 12;
/// About what the strips of a source that streams take.
const STREAMING_BYTES: u64 = 64 << 20;

pub enum Change {
    Resize(Sizing),
    Thumbnail(Resize),
    Warp(Warp),
}

pub fn convert(
    files: &Files,
    change: &Change,
    [from, to]: [&Path; 2],
    (resampler, decoding_threads): (&mut Resampler, usize),
    (console, progress): (&Console, FileProgress),
    room: &Room,
) -> Result<(), Failure> {
    let share = room.take(from.metadata().map_or(0, |it| it.len().saturating_mul(EXPANSION)));
    let (started, sampling) = (Instant::now(), files.sampling.sampling());
    let complete =
        |resize: &Resize| files.region.into_iter().fold(resize.clone(), Resize::region).sampling(sampling.clone());
    let options = if let Change::Thumbnail(resize) = change {
        files.reading.options().reduce_for(&complete(resize))
    } else {
        files.reading.options()
    };
    let input = open::input(from, options.threads(decoding_threads), &files.running)?;
    let (decode_time, (width, height)) = (started.elapsed(), input.whole_size());
    let operation: &dyn Operation = match change {
        Change::Resize(sizing) => {
            &complete(&sizing.resize(&input, files.writing.dpi).map_err(|error| Failure::of_files(error, from, to))?)
        }
        Change::Thumbnail(resize) => &complete(resize),
        Change::Warp(warp) => &files.region.into_iter().fold(warp.clone(), Warp::region).sampling(sampling),
    };
    let size = operation.output_size(width, height).map_err(|error| Failure::about(from, error))?;
    let has_format =
        files.writing.asked_format().or(Format::of_name(to)).is_some() || Output::tile_folder(to).is_some();
    if input.file_format().extensions().is_empty() && !has_format {
        return Err(Failure::about(from, "its format cannot be written; choose another with --format"));
    }
    let bytes = |(width, height): (u32, u32)| {
        (u64::from(width) * u64::from(height)).saturating_mul(input.format().pixel_bytes() as u64)
    };
    let may_be_held = input.access() == Access::Random || matches!(change, Change::Warp(_));
    let source_bytes = if may_be_held { bytes(input.size()) } else { STREAMING_BYTES };
    // Some formats hold their output whole, and a few copies of it. A large one keeps all threads busy by itself.
    let _share = share.corrected(source_bytes.saturating_add(bytes(size).saturating_mul(4)));
    let output = open::output(to, &files.writing, input.file_format())?.on_progress(move |done| progress.set(done));
    let written = output.write(resampler, &input, &operation).map_err(|error| Failure::of_files(error, from, to))?;
    console.warn_all(from, &written.warnings);

    let Some(report) = resampler.report() else { return Ok(()) };
    if report.stayed_on_one_backend {
        let reason = "the backends share only an 8-bit resize without alpha weighting or linear light, of a source that can be held";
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
        [
            format!("{} ({width}x{height}) -> {} ({}x{})", from.display(), to.display(), size.0, size.1),
            format!("  backend: {}", backends(report, files.running.threads())),
            format!("  {}", stages.map(|(stage, time)| format!("{stage} {:.3} s", time.as_secs_f64())).join(", ")),
        ]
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
