//! Names every output of every input before any work, and refuses names that would collide.

use std::collections::HashMap;
use std::io::Read;
use std::path::{Path, PathBuf, is_separator};

use wgpu_resample::files::{Format, Info, Output};

use crate::change::Change;
use crate::console::Failure;
use crate::flags::Files;
use crate::folders::Named;
use crate::paths::{check_name, check_pyramid, is_folder, is_standard, resolved};
use crate::pattern::{Field, Pattern, Values};

/// An input with its outputs.
pub struct Task {
    pub path: PathBuf,
    /// The bytes of a pipe that must be read more than once.
    pub bytes: Option<Vec<u8>>,
    /// Whether it has overviews. It is false unless the output's name made us describe the file.
    pub has_overviews: bool,
    pub outputs: Vec<Target>,
}

pub struct Target {
    pub path: PathBuf,
    /// The number of its size among those that were asked for.
    pub change: usize,
    /// What the flags ask for, whatever the name.
    pub format: Option<Format>,
}

/// The number of a change, and the size of its result.
type NumberedSize = (usize, (u32, u32));

/// What `--output` says.
pub enum Naming {
    File(PathBuf),
    Folder(PathBuf),
    Pattern(Pattern),
}

impl Naming {
    pub fn new(files: &Files, sizes: usize) -> Result<Self, Failure> {
        let output = files.output.clone();
        let naming = match Pattern::parse(&output)? {
            Some(pattern) => Self::Pattern(pattern),
            None if is_folder(&output) || output.to_string_lossy().ends_with(is_separator) => Self::Folder(output),
            None => Self::File(output),
        };
        let refuse =
            |reason: &str| Err(Failure::Usage(format!("{reason}, as in -o 'site/{{name}}-{{width}}.{{ext}}'")));
        if sizes > 1 && !(naming.has(Field::Width) || naming.has(Field::Height)) {
            return refuse("several sizes need {width} or {height} in the output's name");
        }
        if files.writing.formats().len() > 1 && !naming.has(Field::Extension) && !matches!(naming, Self::Folder(_)) {
            return refuse("several formats need a folder as their output, or {ext} in its name");
        }
        if let Self::File(output) = &naming {
            check_single_input(files)?;
            check_name(output, files.writing.formats()[0], &files.writing)?;
        }
        Ok(naming)
    }

    fn has(&self, field: Field) -> bool {
        matches!(self, Self::Pattern(pattern) if pattern.has(field))
    }

    /// The folder that holds all results, unless there is only one.
    pub fn folder(&self) -> Option<&Path> {
        match self {
            Self::File(_) => None,
            Self::Folder(folder) => Some(folder),
            Self::Pattern(pattern) => Some(pattern.folder()),
        }
    }

    /// A failure of usage ends the run, and any other concerns this input alone.
    pub fn task(&self, files: &Files, changes: &[Change], Named { path, name }: &Named) -> Result<Task, Failure> {
        if name.is_none() && (self.has(Field::Name) || matches!(self, Self::Folder(_))) {
            return Err(Failure::Usage(format!("the input '{}' has no name for its output to take", path.display())));
        }
        let (name, formats) = (name.as_deref().unwrap_or(Path::new("")), files.writing.formats());
        let has_sizes = self.has(Field::Width) || self.has(Field::Height);
        let needs_info = has_sizes || self.has(Field::Extension) && formats == [None];
        let bytes = if needs_info || formats.len() > 1 { bytes_of_pipe(path)? } else { None };
        let info = needs_info.then(|| describe(files, path, bytes.as_deref())).transpose()?;
        let sizes = match &info {
            Some(info) if has_sizes => distinct_sizes(files, changes, path, info)?,
            _ => vec![(0, (0, 0))],
        };
        let mut outputs = Vec::new();
        for (change, size) in sizes {
            for &format in &formats {
                let output = match self {
                    Self::File(output) => output.clone(),
                    Self::Folder(folder) => {
                        check_pyramid(format, &files.writing)?;
                        with_format(folder.join(name), format)
                    }
                    Self::Pattern(pattern) => {
                        let own = format.or(info.as_ref().map(|info| info.format));
                        let extension = own.and_then(|format| format.extensions().first().copied());
                        if extension.is_none() && pattern.has(Field::Extension) {
                            return Err(Failure::unwritable_format(path));
                        }
                        let output = pattern.path(&Values { name, size, extension: extension.unwrap_or_default() });
                        check_name(&output, format, &files.writing)?;
                        output
                    }
                };
                outputs.push(Target { path: output, change, format });
            }
        }
        let has_overviews = info.is_some_and(|info| !info.overviews.is_empty());
        Ok(Task { path: path.clone(), bytes, has_overviews, outputs })
    }

    pub fn check_collisions<'a>(&self, tasks: impl Iterator<Item = &'a Task>) -> Result<(), Failure> {
        let mut taken = HashMap::new();
        for (index, task) in tasks.enumerate() {
            for Target { path, .. } in &task.outputs {
                let Some((other_index, other)) = taken.insert(resolved(path), (index, &task.path)) else { continue };
                let [other, input, output] = [other, &task.path, path].map(|path| path.display());
                return Err(Failure::Usage(if other_index == index {
                    format!(
                        "two results of {input} would both be written to {output}; name them by {{width}} and {{height}}"
                    )
                } else {
                    let lacks_name = matches!(self, Self::Pattern(_)) && !self.has(Field::Name);
                    let advice = if lacks_name { "; put {name} in the output's name" } else { "" };
                    format!("{other} and {input} would both be written to {output}{advice}")
                }));
            }
        }
        Ok(())
    }
}

fn check_single_input(files: &Files) -> Result<(), Failure> {
    let (folder, output) = (files.inputs.iter().find(|input| is_folder(input)), files.output.display());
    Err(Failure::Usage(match folder {
        None if files.inputs.len() == 1 => return Ok(()),
        _ if Output::tile_folder(&files.output).is_some() => {
            "Deep Zoom takes one input at a time, unless its name has a field: -o '{name}.dzi'".into()
        }
        Some(folder) => format!("the folder {} needs a folder as its output: -o {output}/", folder.display()),
        None => format!("{} inputs need a folder as their output: -o {output}/", files.inputs.len()),
    }))
}

fn with_format(mut output: PathBuf, format: Option<Format>) -> PathBuf {
    if let Some(format) = format.filter(|&format| Format::of_name(&output) != Some(format)) {
        output.set_extension(format.extensions()[0]);
    }
    output
}

/// `None` for a file, which can be opened again.
fn bytes_of_pipe(path: &Path) -> Result<Option<Vec<u8>>, Failure> {
    let mut bytes = Vec::new();
    let read = if is_standard(path) {
        std::io::stdin().read_to_end(&mut bytes)
    } else if path.is_file() {
        return Ok(None);
    } else {
        std::fs::File::open(path).and_then(|mut pipe| pipe.read_to_end(&mut bytes))
    };
    read.map(|_| Some(bytes)).map_err(|error| Failure::about(path, error))
}

fn describe(files: &Files, path: &Path, bytes: Option<&[u8]>) -> Result<Info, Failure> {
    let options = files.reading.options();
    let info = bytes.map_or_else(|| options.info(path), |bytes| options.read_info(bytes));
    info.map_err(|error| Failure::of_files(error, path, path))
}

/// Each change that gives another picture than those before it.
fn distinct_sizes(files: &Files, changes: &[Change], path: &Path, info: &Info) -> Result<Vec<NumberedSize>, Failure> {
    let (mut sizes, mut pictures, (width, height)) = (Vec::new(), Vec::new(), info.size);
    for (index, change) in changes.iter().enumerate() {
        let operation = change.operation(files, info).map_err(|error| Failure::of_files(error, path, path))?;
        let size = operation.output_size(width, height).map_err(|error| Failure::about(path, error))?;
        let picture = (size, operation.source_matrix(width, height).map_err(|error| Failure::about(path, error))?);
        if !pictures.contains(&picture) {
            pictures.push(picture);
            sizes.push((index, size));
        }
    }
    Ok(sizes)
}
