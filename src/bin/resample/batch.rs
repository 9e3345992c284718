//! Runs some changes on each input, with several small files at once.

use std::path::Path;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};

use wgpu_resample::{Image, Resampler, Warp, resample};

use crate::change::Change;
use crate::console::{Console, Failure};
use crate::convert::Converter;
use crate::flags::Files;
use crate::paths::{is_up_to_date, protect_inputs};
use crate::room::Room;
use crate::tasks::{Naming, Task};
use crate::{folders, signals};

/// `map` is a further file that is read, and so must not be written.
pub fn run(files: &Files, changes: &[Change], map: Option<&Path>) -> Result<(), Failure> {
    if let [Change::Warp(_)] = changes {
        // Asked once, so that a method that cannot warp is not blamed on each file.
        let nothing = Warp::rotation(0.0).sampling(files.sampling.method.unwrap_or_default());
        resample(&Image::<u8>::new(1, 1, 1)?, &nothing).map_err(|error| Failure::Usage(error.to_string()))?;
    }
    let (naming, console) = (Naming::new(files, changes.len())?, Console::new(&files.running));
    let (mut tasks, failures) = plan(files, changes, &naming, map)?;
    let has_failed = AtomicBool::new(!failures.is_empty());
    failures.into_iter().for_each(|failure| console.fail(failure));
    if files.writing.update {
        skip_up_to_date(&mut tasks, map, &console);
    }
    tasks.retain(|task| !task.outputs.is_empty());
    let resampler = files.running.resampler()?;
    signals::watch()?;
    let outputs = Vec::from_iter(tasks.iter().flat_map(|task| &task.outputs).map(|target| &target.path));
    for folder in outputs.iter().filter(|_| naming.folder().is_some()).filter_map(|output| output.parent()) {
        std::fs::create_dir_all(folder).map_err(|error| Failure::about(folder, error))?;
    }
    let label = if let [only] = &outputs[..] { only.display().to_string() } else { format!("{} files", outputs.len()) };
    let (progress, room) = (console.progress(label, outputs.len()), Room::for_threads(files.running.threads()));
    let converter = Converter { files, changes, console: &console, progress, room };
    // Each file is decoded by one thread, until there are fewer files left than threads.
    let job = |index: usize, resampler: &mut Resampler| {
        converter.convert(&tasks[index], resampler, files.running.threads() / (tasks.len() - index))
    };
    if let (Naming::File(_), [_]) = (&naming, &tasks[..]) {
        return job(0, &mut resampler.clone());
    }
    let next = AtomicUsize::new(0);
    let work = || {
        let mut resampler = resampler.clone();
        while let Some(index) = Some(next.fetch_add(1, Ordering::Relaxed)).filter(|&index| index < tasks.len()) {
            if let Err(failure) = job(index, &mut resampler) {
                has_failed.store(true, Ordering::Relaxed);
                console.fail(failure);
            }
        }
    };
    std::thread::scope(|scope| {
        for _ in 1..files.running.threads().min(tasks.len()) {
            drop(std::thread::Builder::new().spawn_scoped(scope, work));
        }
        work();
    });
    if has_failed.into_inner() { Err(Failure::Reported) } else { Ok(()) }
}

/// A task for each input. One that could not be described has no outputs, and a failure.
fn plan(
    files: &Files,
    changes: &[Change],
    naming: &Naming,
    map: Option<&Path>,
) -> Result<(Vec<Task>, Vec<Failure>), Failure> {
    let (mut tasks, mut failures) = (Vec::new(), Vec::new());
    for input in folders::list(files, naming.folder())? {
        tasks.push(match naming.task(files, changes, &input) {
            Ok(task) => task,
            Err(usage @ Failure::Usage(_)) => return Err(usage),
            Err(failure) => {
                failures.push(failure);
                Task { path: input.path, bytes: None, has_overviews: false, outputs: Vec::new() }
            }
        });
    }
    naming.check_collisions(tasks.iter())?;
    let (owners, outputs): (Vec<_>, Vec<_>) = (tasks.iter().enumerate())
        .flat_map(|(index, task)| task.outputs.iter().map(move |target| (index, &*target.path)))
        .unzip();
    // The map has been read by now.
    let is_needed = |input: usize, output: usize| {
        tasks.get(input).is_some_and(|task| owners[output] != input || task.outputs.len() > 1)
    };
    protect_inputs(tasks.iter().map(|task| &*task.path).chain(map), &outputs, is_needed, &files.writing)?;
    Ok((tasks, failures))
}

fn skip_up_to_date(tasks: &mut [Task], map: Option<&Path>, console: &Console) {
    for Task { path, outputs, .. } in tasks {
        for target in outputs.extract_if(.., |target| is_up_to_date(&target.path, map.into_iter().chain([&**path]))) {
            console.detail(|| [format!("{} is up to date", target.path.display())]);
        }
    }
}
