//! The temporary files and folders of all outputs, which a signal must not leave behind.

use std::fs;
use std::path::{Path, PathBuf};
use std::sync::Mutex;

use tempfile::TempPath;

use crate::sync::lock;

/// It is held while one of them is made or renamed.
pub(super) static UNFINISHED: Mutex<Unfinished> = Mutex::new(Unfinished { files: Vec::new(), folders: Vec::new() });

pub(super) struct Unfinished {
    pub files: Vec<TempPath>,
    pub folders: Vec<PathBuf>,
}

/// Removes the temporary file of every output that is being written, and calls `end`, during which no output can
/// start or appear. It is for a thread that handles Ctrl-C, whose `end` ends the process.
pub fn discard_unfinished(end: impl FnOnce()) {
    let mut unfinished = lock(&UNFINISHED);
    unfinished.files.clear();
    unfinished.folders.drain(..).for_each(remove_busy_folder);
    end();
}

/// Other threads may still be making files in it. Renaming it stops most of them, and the retries catch the rest.
fn remove_busy_folder(folder: PathBuf) {
    const ATTEMPTS: usize = 8;
    let renamed = folder.with_extension("gone");
    let folder = if fs::rename(&folder, &renamed).is_ok() { renamed } else { folder };
    for _ in 0..ATTEMPTS {
        if fs::remove_dir_all(&folder).is_ok() {
            break;
        }
    }
}

/// Makes hidden names that say whose they are.
pub(super) fn temporary_names() -> tempfile::Builder<'static, 'static> {
    let mut names = tempfile::Builder::new();
    names.prefix(".resample-").suffix(".part");
    names
}

pub(super) fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| *folder != Path::new("")).unwrap_or(Path::new("."))
}
