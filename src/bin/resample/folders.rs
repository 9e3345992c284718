//! The pictures in a folder that is an input.

use std::path::{Path, PathBuf};

use wgpu_resample::files::Format;

use crate::console::Failure;
use crate::flags::Files;
use crate::paths::{is_folder, is_standard};

/// An input, and the name that it has below the output's folder. Standard input has none.
pub struct Named {
    pub path: PathBuf,
    pub name: Option<PathBuf>,
}

/// `results` is the folder that the outputs go to.
pub fn list(files: &Files, results: Option<&Path>) -> Result<Vec<Named>, Failure> {
    let (mut found, results) = (Vec::new(), results.and_then(|folder| folder.canonicalize().ok()));
    for input in &files.inputs {
        if !is_folder(input) {
            found.push(Named {
                path: input.clone(),
                name: input.file_name().filter(|_| !is_standard(input)).map(PathBuf::from),
            });
            continue;
        }
        let before = found.len();
        search(files, results.as_deref(), input, Path::new(""), &mut found)?;
        if found.len() == before {
            let hint = if files.recursive { "" } else { "; --recursive looks into its folders" };
            return Err(Failure::about(input, format!("it holds no picture{hint}")));
        }
    }
    Ok(found)
}

/// Hidden names are passed over. So are links to folders, which may form a loop, and the results of an earlier run.
fn search(
    files: &Files,
    results: Option<&Path>,
    folder: &Path,
    below: &Path,
    found: &mut Vec<Named>,
) -> Result<(), Failure> {
    let entries = folder.read_dir().and_then(Iterator::collect::<Result<Vec<_>, _>>);
    let mut entries = entries.map_err(|error| Failure::about(folder, error))?;
    entries.sort_by_key(std::fs::DirEntry::file_name);
    for entry in entries.into_iter().filter(|entry| !entry.file_name().as_encoded_bytes().starts_with(b".")) {
        let (path, name) = (entry.path(), below.join(entry.file_name()));
        if path.is_file() && Format::is_picture_name(&path) {
            found.push(Named { path, name: Some(name) });
        } else if files.recursive
            && entry.file_type().is_ok_and(|kind| kind.is_dir())
            && path.canonicalize().ok().as_deref() != results
        {
            search(files, results, &path, &name, found)?;
        }
    }
    Ok(())
}
