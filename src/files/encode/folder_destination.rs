//! An output that is a file and a folder. They appear together and whole, or the old ones stay.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use super::destination::{inherit_access, sync};
use super::unfinished::{UNFINISHED, folder_of, temporary_names};
use crate::sync::lock;

pub(crate) struct FolderDestination {
    file: PathBuf,
    folder: PathBuf,
    /// A temporary folder beside those. It holds the new ones until they take their places, and then the old ones.
    staging: PathBuf,
}

impl FolderDestination {
    /// `file` and `folder` lie side by side.
    pub fn create(file: &Path, folder: &Path) -> io::Result<Self> {
        let mut unfinished = lock(&UNFINISHED);
        // `tempdir_in` would put the temporary name into its errors.
        let made = temporary_names().disable_cleanup(true).make_in(folder_of(file), |path| fs::create_dir(path))?;
        let destination = Self { file: file.into(), folder: folder.into(), staging: made.path().into() };
        unfinished.folders.push(destination.staging.clone());
        drop(unfinished);
        fs::create_dir(destination.new_folder())?;
        Ok(destination)
    }

    /// Where the folder's contents are written.
    pub fn new_folder(&self) -> PathBuf {
        self.staging.join("new")
    }

    /// `contents` are the file's.
    pub fn commit(self, contents: &[u8]) -> io::Result<()> {
        let new_file = self.staging.join("new file");
        let mut file = File::create_new(&new_file)?;
        file.write_all(contents)?;
        for (new, old) in [(&new_file, &self.file), (&self.new_folder(), &self.folder)] {
            if let (Ok(new), Ok(old)) = (File::open(new), fs::metadata(old)) {
                inherit_access(&new, &old);
            }
        }
        sync_disk(&file)?;
        drop(file);
        // The file goes first and comes last, so that even after a crash it never stands beside the wrong folder.
        let away = [(&self.file, "old file"), (&self.folder, "old")].into_iter().filter(|(path, _)| path.exists());
        let mut moves = Vec::from_iter(away.map(|(path, name)| (path.clone(), self.staging.join(name))));
        moves.extend([(self.new_folder(), self.folder.clone()), (new_file, self.file.clone())]);

        let mut unfinished = lock(&UNFINISHED);
        for (done, (from, to)) in moves.iter().enumerate() {
            let Err(error) = fs::rename(from, to) else { continue };
            if moves[..done].iter().rev().try_for_each(|(from, to)| fs::rename(to, from)).is_ok() {
                return Err(error);
            }
            unfinished.folders.retain(|folder| *folder != self.staging);
            return Err(io::Error::other(format!("{error}; what it was to replace is in {}", self.staging.display())));
        }
        Ok(())
    }
}

impl Drop for FolderDestination {
    fn drop(&mut self) {
        if lock(&UNFINISHED).folders.contains(&self.staging) {
            drop(fs::remove_dir_all(&self.staging));
            lock(&UNFINISHED).folders.retain(|folder| *folder != self.staging);
        }
    }
}

/// Syncing thousands of small files one by one would take far longer than making them. Only Linux can sync all at once.
fn sync_disk(file: &File) -> io::Result<()> {
    #[cfg(target_os = "linux")]
    match rustix::fs::syncfs(file) {
        Err(rustix::io::Errno::NOSYS | rustix::io::Errno::INVAL | rustix::io::Errno::PERM) => {}
        result => result?,
    }
    sync(file)
}
