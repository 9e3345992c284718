//! Runs one change on each input, with several small files at once.

use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};

use wgpu_resample::{Image, Resampler, Warp, resample};

use crate::args::Files;
use crate::console::{Console, Failure};
use crate::convert::{Change, convert};
use crate::paths::{is_standard, outputs_in_folder, protect_inputs, single_output};
use crate::room::Room;
use crate::signals;

/// `map` is a further file that is read, and so must not be written.
pub fn run(files: &Files, change: &Change, map: Option<&Path>) -> Result<(), Failure> {
    if let Change::Warp { .. } = change {
        // Asked once, so that a method that cannot warp is not blamed on each file.
        let nothing = Warp::rotation(0.0).sampling(files.sampling.method.unwrap_or_default());
        resample(&Image::<u8>::new(1, 1, 1)?, &nothing).map_err(|error| Failure::Usage(error.to_string()))?;
    }
    let is_folder = !is_standard(&files.output) && files.output.is_dir()
        || files.output.to_string_lossy().ends_with(std::path::is_separator);
    let outputs = if is_folder { outputs_in_folder(files)? } else { vec![single_output(files)?] };
    protect_inputs(files.inputs.iter().map(PathBuf::as_path).chain(map), &outputs, &files.writing)?;
    let (resampler, console) = (files.running.resampler()?, Console::new(&files.running));
    signals::watch()?;
    if is_folder {
        std::fs::create_dir_all(&files.output).map_err(|error| Failure::about(&files.output, error))?;
    }
    let room = Room::for_threads(files.running.threads());
    let job = |index: usize, resampler: &mut Resampler| {
        convert(files, change, [&files.inputs[index], &outputs[index]], resampler, &console, &room)
    };
    if outputs.len() == 1 {
        return job(0, &mut resampler.clone());
    }
    let (next, done, has_failed) = (AtomicUsize::new(0), AtomicUsize::new(0), AtomicBool::new(false));
    let progress = console.progress(format!("{} files", outputs.len()));
    let work = || {
        let mut resampler = resampler.clone();
        while let Some(index) = Some(next.fetch_add(1, Ordering::Relaxed)).filter(|&index| index < outputs.len()) {
            if let Err(failure) = job(index, &mut resampler) {
                has_failed.store(true, Ordering::Relaxed);
                console.fail(failure);
            }
            progress.set((done.fetch_add(1, Ordering::Relaxed) + 1) as f64 / outputs.len() as f64);
        }
    };
    std::thread::scope(|scope| {
        for _ in 1..files.running.threads().min(outputs.len()) {
            drop(std::thread::Builder::new().spawn_scoped(scope, work));
        }
        work();
    });
    if has_failed.into_inner() { Err(Failure::Reported) } else { Ok(()) }
}
