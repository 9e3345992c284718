//! Pairs inputs with outputs, refuses what would lose a file, and runs the jobs.

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};

use wgpu_resample::{Image, Warp, resample};

use crate::args::{Files, Writing};
use crate::console::{Console, Failure};
use crate::io::{self, Format};
use crate::job::{Change, Job};

pub fn is_standard(path: &Path) -> bool {
    path == Path::new("-")
}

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
    io::remove_unfinished_on_signals()?;
    if is_folder {
        std::fs::create_dir_all(&files.output).map_err(|error| Failure::about(&files.output, error))?;
    }
    let large_turn = Mutex::new(());
    let job = |index: usize| Job {
        files,
        change,
        console: &console,
        large_turn: &large_turn,
        input: &files.inputs[index],
        output: &outputs[index],
    };
    if outputs.len() == 1 {
        return job(0).run(&mut resampler.clone());
    }
    let (next, has_failed) = (AtomicUsize::new(0), AtomicBool::new(false));
    let progress = console.progress(format!("{} files", outputs.len()), outputs.len() as u64);
    let work = || {
        let mut resampler = resampler.clone();
        while let Some(index) = Some(next.fetch_add(1, Ordering::Relaxed)).filter(|&index| index < outputs.len()) {
            if let Err(failure) = job(index).run(&mut resampler) {
                has_failed.store(true, Ordering::Relaxed);
                console.fail(failure);
            }
            progress.advance(1);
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

fn single_output(files: &Files) -> Result<PathBuf, Failure> {
    if files.inputs.len() > 1 {
        return Err(Failure::Usage(format!(
            "{} inputs need a folder as their output: -o {}/",
            files.inputs.len(),
            files.output.display()
        )));
    }
    check_name(&files.output, &files.writing)?;
    Ok(files.output.clone())
}

/// A file's format must be known from the flag or its name. A stream can take the input's.
pub fn check_name(output: &Path, writing: &Writing) -> Result<(), Failure> {
    let is_stream = is_standard(output) || output.metadata().is_ok_and(|it| !it.is_file());
    if writing.format.is_none() && Format::of_name(output).is_none() && !is_stream {
        let known: Vec<_> =
            <Format as clap::ValueEnum>::value_variants().iter().map(|it| it.abilities().extensions[0]).collect();
        return Err(Failure::Usage(format!(
            "{}: its name tells no format that can be written; end it in one of .{}, or give --format",
            output.display(),
            known.join(", .")
        )));
    }
    Ok(())
}

fn outputs_in_folder(files: &Files) -> Result<Vec<PathBuf>, Failure> {
    let (mut outputs, mut taken) = (Vec::new(), HashMap::new());
    for input in &files.inputs {
        let Some(name) = input.file_name().filter(|_| !is_standard(input)) else {
            return Err(Failure::Usage(format!("the input '{}' has no name to take into a folder", input.display())));
        };
        let mut output = files.output.join(name);
        if let Some(format) = files.writing.format.filter(|&format| Format::of_name(&output) != Some(format)) {
            output.set_extension(format.abilities().extensions[0]);
        }
        // Links in the folder may lead to one file, and so may two letter cases where file systems ignore them.
        let mut identity = output.canonicalize().unwrap_or_else(|_| {
            files.output.canonicalize().unwrap_or_default().join(output.file_name().unwrap_or(name))
        });
        if cfg!(any(windows, target_os = "macos")) {
            identity = identity.to_string_lossy().to_lowercase().into();
        }
        if let Some(other) = taken.insert(identity, input) {
            return Err(Failure::Usage(format!(
                "{} and {} would both be written to {}",
                other.display(),
                input.display(),
                output.display()
            )));
        }
        outputs.push(output);
    }
    Ok(outputs)
}

pub fn protect_inputs<'a>(
    inputs: impl Iterator<Item = &'a Path>,
    outputs: &[PathBuf],
    writing: &Writing,
) -> Result<(), Failure> {
    let inputs: HashMap<_, _> =
        inputs.enumerate().filter_map(|(index, path)| Some((identity(path, "/dev/stdin")?, (index, path)))).collect();
    for (index, output) in outputs.iter().enumerate() {
        let Some(&(owner, input)) = identity(output, "/dev/stdout").and_then(|it| inputs.get(&it)) else { continue };
        let (output, input) = (output.display(), input.display());
        if !writing.overwrite {
            return Err(Failure::Usage(format!(
                "the output {output} is the input {input}; give --overwrite to replace it"
            )));
        }
        if owner != index && owner < outputs.len() {
            return Err(Failure::Usage(format!(
                "the output {output} would replace {input}, which another output needs"
            )));
        }
    }
    Ok(())
}

/// The same for every spelling of, and link to, one existing regular file. `standard` is what `-` stands for.
fn identity(path: &Path, standard: &str) -> Option<impl std::hash::Hash + Eq + use<>> {
    let path = if is_standard(path) { Path::new(standard) } else { path };
    let metadata = path.metadata().ok().filter(std::fs::Metadata::is_file);
    #[cfg(unix)]
    return metadata.map(|it| (std::os::unix::fs::MetadataExt::dev(&it), std::os::unix::fs::MetadataExt::ino(&it)));
    #[cfg(not(unix))]
    return metadata.and(path.canonicalize().ok());
}
