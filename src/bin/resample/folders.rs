//! Folders: the pictures in one that is an input, and their names in one that is the output.

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use wgpu_resample::files::Format;

use crate::args::Files;
use crate::console::Failure;
use crate::paths::{check_pyramid, is_folder, is_standard};

/// An input, and the name that it has below the output's folder. Standard input has none.
pub struct Named {
    pub path: PathBuf,
    pub name: Option<PathBuf>,
}

pub fn list(files: &Files) -> Result<Vec<Named>, Failure> {
    let mut found = Vec::new();
    for input in &files.inputs {
        if !is_folder(input) {
            found.push(Named {
                path: input.clone(),
                name: input.file_name().filter(|_| !is_standard(input)).map(PathBuf::from),
            });
            continue;
        }
        let before = found.len();
        search(files, input, Path::new(""), &mut found)?;
        if found.len() == before {
            let hint = if files.recursive { "" } else { "; --recursive looks into its folders" };
            return Err(Failure::about(input, format!("it holds no picture{hint}")));
        }
    }
    Ok(found)
}

/// Hidden names are passed over. So are links to folders, which may form a loop, and the results of an earlier run.
fn search(files: &Files, folder: &Path, below: &Path, found: &mut Vec<Named>) -> Result<(), Failure> {
    let entries = folder.read_dir().and_then(Iterator::collect::<Result<Vec<_>, _>>);
    let mut entries = entries.map_err(|error| Failure::about(folder, error))?;
    entries.sort_by_key(std::fs::DirEntry::file_name);
    for entry in entries.into_iter().filter(|entry| !entry.file_name().as_encoded_bytes().starts_with(b".")) {
        let (path, name) = (entry.path(), below.join(entry.file_name()));
        if path.is_file() && Format::is_picture_name(&path) {
            found.push(Named { path, name: Some(name) });
        } else if files.recursive
            && entry.file_type().is_ok_and(|kind| kind.is_dir())
            && path.canonicalize().ok() != files.output.canonicalize().ok()
        {
            search(files, &path, &name, found)?;
        }
    }
    Ok(())
}

pub fn outputs(files: &Files, inputs: &[Named]) -> Result<Vec<PathBuf>, Failure> {
    check_pyramid(None, &files.writing)?;
    let (mut outputs, mut taken) = (Vec::new(), HashMap::new());
    for Named { path: input, name } in inputs {
        let Some(name) = name else {
            return Err(Failure::Usage(format!("the input '{}' has no name to take into a folder", input.display())));
        };
        let mut output = files.output.join(name);
        if let Some(format) = files.writing.asked_format().filter(|&format| Format::of_name(&output) != Some(format)) {
            output.set_extension(format.extensions()[0]);
        }
        // Links in the folder may lead to one file, and so may two letter cases where file systems ignore them.
        let mut identity = output.canonicalize().unwrap_or_else(|_| {
            files.output.canonicalize().unwrap_or_default().join(output.strip_prefix(&files.output).unwrap_or(name))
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
