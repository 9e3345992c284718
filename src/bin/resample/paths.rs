//! Pairs inputs with outputs, refuses what would lose a file, and opens them as the flags say.

use std::collections::HashMap;
use std::io::IsTerminal;
use std::path::{Path, PathBuf};

use wgpu_resample::files::{Format, Input, InputOptions, Output};

use crate::args::{Files, Running, Writing};
use crate::console::Failure;

pub fn is_standard(path: &Path) -> bool {
    path == Path::new("-")
}

pub fn limited(options: InputOptions, running: &Running) -> InputOptions {
    running.max_source.into_iter().fold(options, InputOptions::max_bytes)
}

pub fn open(path: &Path, options: InputOptions, running: &Running) -> Result<Input, Failure> {
    let options = limited(options, running);
    let input = if is_standard(path) { options.read(std::io::stdin()) } else { options.open(path) };
    input.map_err(|error| Failure::of_files(error, path, path))
}

/// `otherwise` is the format where neither the flag nor the name tells one.
pub fn output(path: &Path, writing: &Writing, otherwise: Format) -> Result<Output, Failure> {
    if is_standard(path) && std::io::stdout().is_terminal() {
        return Err(Failure::Usage("standard output is a terminal; redirect it, or name a file".into()));
    }
    let output = if is_standard(path) { Output::stdout() } else { Output::new(path) };
    let output = output.format(writing.format.or(Format::of_name(path)).unwrap_or(otherwise));
    let output = output.compression(writing.compression).quality(writing.quality).strip(writing.strip);
    Ok(writing.depth.into_iter().fold(output, Output::depth))
}

pub fn single_output(files: &Files) -> Result<PathBuf, Failure> {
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
        let known: Vec<_> = Format::ALL.iter().filter_map(|format| format.extensions().first().copied()).collect();
        return Err(Failure::Usage(format!(
            "{}: its name tells no format that can be written; end it in one of .{}, or give --format",
            output.display(),
            known.join(", .")
        )));
    }
    Ok(())
}

pub fn outputs_in_folder(files: &Files) -> Result<Vec<PathBuf>, Failure> {
    let (mut outputs, mut taken) = (Vec::new(), HashMap::new());
    for input in &files.inputs {
        let Some(name) = input.file_name().filter(|_| !is_standard(input)) else {
            return Err(Failure::Usage(format!("the input '{}' has no name to take into a folder", input.display())));
        };
        let mut output = files.output.join(name);
        if let Some(format) = files.writing.format.filter(|&format| Format::of_name(&output) != Some(format)) {
            output.set_extension(format.extensions()[0]);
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
