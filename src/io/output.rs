//! An output that appears whole or not at all.

use std::fs::{self, File};
use std::io::{self, Seek};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};

use tempfile::TempPath;

/// The temporary files that a signal must remove. It is held while one is made or renamed.
static UNFINISHED: Mutex<Vec<TempPath>> = Mutex::new(Vec::new());

fn unfinished() -> MutexGuard<'static, Vec<TempPath>> {
    UNFINISHED.lock().unwrap_or_else(PoisonError::into_inner)
}

pub struct Output {
    pub file: File,
    destination: Destination,
}

enum Destination {
    /// `file` is `temporary`, which lies beside `target`.
    Renamed { temporary: PathBuf, target: PathBuf },
    /// `file` is a pipe or a device.
    Direct,
    /// `file` is a nameless one in which to seek, and is then copied to this pipe or device.
    Spooled(File),
}

impl Output {
    /// `-` is standard output.
    pub fn create(path: &Path, needs_seek: bool) -> io::Result<Self> {
        let existing = fs::metadata(path).ok();
        let stream = match &existing {
            _ if path == Path::new("-") => Some(standard_output()?),
            Some(metadata) if !metadata.is_file() => Some(File::options().write(true).open(path)?),
            _ => None,
        };
        match stream {
            Some(stream) if needs_seek => {
                return Ok(Self { file: tempfile::tempfile()?, destination: Destination::Spooled(stream) });
            }
            Some(file) => return Ok(Self { file, destination: Destination::Direct }),
            None => {}
        }
        let (target, mut unfinished) = (behind_links(path), unfinished());
        let folder = target.parent().filter(|folder| *folder != Path::new("")).unwrap_or(Path::new("."));
        // Made as any new file is, so that the umask decides its permissions.
        let create = |path: &Path| File::options().write(true).create_new(true).open(path);
        let (file, temporary) =
            tempfile::Builder::new().prefix(".resample-").suffix(".part").make_in(folder, create)?.into_parts();
        if let Some(metadata) = existing {
            // Some file systems have no permissions to set.
            drop(file.set_permissions(metadata.permissions()));
        }
        let destination = Destination::Renamed { temporary: temporary.to_path_buf(), target };
        unfinished.push(temporary);
        Ok(Self { file, destination })
    }

    pub fn commit(mut self) -> io::Result<()> {
        match &mut self.destination {
            Destination::Renamed { temporary, target } => {
                let mut unfinished = unfinished();
                unfinished.extract_if(.., |path| **path == **temporary).try_for_each(|path| Ok(path.persist(&target)?))
            }
            Destination::Direct => Ok(()),
            Destination::Spooled(stream) => {
                self.file.rewind()?;
                io::copy(&mut self.file, stream).map(drop)
            }
        }
    }
}

impl Drop for Output {
    fn drop(&mut self) {
        if let Destination::Renamed { temporary, .. } = &self.destination {
            unfinished().retain(|path| **path != **temporary);
        }
    }
}

/// A link is written through, not replaced, even if what it names does not exist yet.
fn behind_links(path: &Path) -> PathBuf {
    let follow = |path: &PathBuf| Some(path.parent()?.join(fs::read_link(path).ok()?));
    std::iter::successors(Some(path.to_owned()), follow).take(40).last().unwrap_or_default()
}

/// Without the line buffering of `io::stdout`.
fn standard_output() -> io::Result<File> {
    #[cfg(unix)]
    let handle = std::os::fd::AsFd::as_fd(&io::stdout()).try_clone_to_owned();
    #[cfg(windows)]
    let handle = std::os::windows::io::AsHandle::as_handle(&io::stdout()).try_clone_to_owned();
    handle.map(File::from)
}

/// Has Ctrl-C and its kin remove the temporary files before they end the process.
pub fn remove_unfinished_on_signals() -> io::Result<()> {
    #[cfg(unix)]
    {
        use signal_hook::consts::{SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGXFSZ};
        // A signal that the parent had ignored, as `nohup` does, stays so. Without /proc, SIGHUP is assumed to be.
        let status = fs::read_to_string("/proc/self/status").unwrap_or_default();
        let mask = status.lines().find_map(|line| u64::from_str_radix(line.strip_prefix("SigIgn:")?.trim(), 16).ok());
        let is_heeded = |signal: &i32| mask.unwrap_or(1 << (SIGHUP - 1)) >> (signal - 1) & 1 == 0;
        let mut signals = signal_hook::iterator::Signals::new(
            [SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGXFSZ].into_iter().filter(is_heeded),
        )?;
        std::thread::Builder::new().spawn(move || {
            // Once SIGXFSZ is caught, the write that caused it fails and is reported like any other.
            for signal in signals.forever().filter(|&signal| signal != SIGXFSZ) {
                let mut unfinished = unfinished();
                unfinished.clear();
                drop(signal_hook::low_level::emulate_default_handler(signal));
            }
        })?;
    }
    Ok(())
}
