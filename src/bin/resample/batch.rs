//! Runs one change on each input, with several small files at once.

use std::path::Path;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};

use wgpu_resample::{Image, Resampler, Warp, resample};

use crate::args::Files;
use crate::console::{Console, Failure};
use crate::convert::{Change, convert};
use crate::paths::{is_folder, protect_inputs, single_output};
use crate::room::Room;
use crate::{folders, signals};

/// `map` is a further file that is read, and so must not be written.
pub fn run(files: &Files, change: &Change, map: Option<&Path>) -> Result<(), Failure> {
    if let Change::Warp(_) = change {
        // Asked once, so that a method that cannot warp is not blamed on each file.
        let nothing = Warp::rotation(0.0).sampling(files.sampling.method.unwrap_or_default());
        resample(&Image::<u8>::new(1, 1, 1)?, &nothing).map_err(|error| Failure::Usage(error.to_string()))?;
    }
    let into_folder = is_folder(&files.output) || files.output.to_string_lossy().ends_with(std::path::is_separator);
    let only = (!into_folder).then(|| single_output(files)).transpose()?;
    let inputs = folders::list(files)?;
    let outputs = only.map_or_else(|| folders::outputs(files, &inputs), |only| Ok(vec![only]))?;
    protect_inputs(inputs.iter().map(|input| &*input.path).chain(map), &outputs, &files.writing)?;
    let (resampler, console) = (files.running.resampler()?, Console::new(&files.running));
    signals::watch()?;
    for folder in outputs.iter().filter(|_| into_folder).filter_map(|output| output.parent()) {
        std::fs::create_dir_all(folder).map_err(|error| Failure::about(folder, error))?;
    }
    let label = if let [only] = &outputs[..] { only.display().to_string() } else { format!("{} files", outputs.len()) };
    let (room, progress) = (Room::for_threads(files.running.threads()), console.progress(label, outputs.len()));
    let job = |index: usize, resampler: &mut Resampler| {
        // Each file is decoded by one thread, until there are fewer files left than threads.
        let decoding_threads = files.running.threads() / (outputs.len() - index);
        convert(
            files,
            change,
            [&inputs[index].path, &outputs[index]],
            (resampler, decoding_threads),
            (&console, progress.next_file()),
            &room,
        )
    };
    if outputs.len() == 1 {
        return job(0, &mut resampler.clone());
    }
    let (next, has_failed) = (AtomicUsize::new(0), AtomicBool::new(false));
    let work = || {
        let mut resampler = resampler.clone();
        while let Some(index) = Some(next.fetch_add(1, Ordering::Relaxed)).filter(|&index| index < outputs.len()) {
            if let Err(failure) = job(index, &mut resampler) {
                has_failed.store(true, Ordering::Relaxed);
                console.fail(failure);
            }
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
