//! An output that appears whole or not at all.

use std::fs::{self, File};
use std::io::{self, Seek, Write};
use std::path::{Path, PathBuf};
use std::thread::JoinHandle;

use super::unfinished::{UNFINISHED, folder_of, temporary_names};
use crate::sync::lock;

pub(crate) struct Destination {
    pub file: File,
    route: FileRoute,
    /// The sync that runs beside the writing, and the bytes since it began.
    syncing: Option<JoinHandle<io::Result<()>>>,
    unsynced: usize,
}

enum FileRoute {
    /// `file` is `temporary`, which lies beside `target`.
    Renamed { temporary: PathBuf, target: PathBuf },
    /// `file` is a pipe or a device.
    Direct,
    /// `file` is a nameless one in which to seek, and is then copied to this pipe or device.
    Spooled(File),
}

impl Destination {
    /// Without a path it is standard output.
    pub fn create(path: Option<&Path>, needs_seek: bool) -> io::Result<Self> {
        let (is_standard, path) = (path.is_none(), path.unwrap_or(Path::new("")));
        let existing = fs::metadata(path).ok();
        let stream = match &existing {
            _ if is_standard => Some(standard_output()?),
            // It names a file that is open already, which renaming another over it would not reach.
            Some(_) if let Some(descriptor) = links(path).find(|link| is_descriptor(link)) => {
                Some(if descriptor.ends_with("1") {
                    standard_output()?
                } else {
                    File::options().append(true).open(path)?
                })
            }
            Some(metadata) if !metadata.is_file() => Some(File::options().write(true).open(path)?),
            _ => None,
        };
        match stream {
            Some(stream) if needs_seek => {
                return Ok(Self::new(tempfile::tempfile()?, FileRoute::Spooled(stream)));
            }
            Some(file) => return Ok(Self::new(file, FileRoute::Direct)),
            None => {}
        }
        let (target, mut unfinished) = (links(path).last().unwrap_or_default(), lock(&UNFINISHED));
        // Made as any new file is, so that the umask decides its permissions.
        let create = |path: &Path| File::options().write(true).create_new(true).open(path);
        let (file, temporary) = temporary_names().make_in(folder_of(&target), create)?.into_parts();
        if let Some(metadata) = existing {
            inherit_access(&file, &metadata);
        }
        let route = FileRoute::Renamed { temporary: temporary.to_path_buf(), target };
        unfinished.files.push(temporary);
        Ok(Self::new(file, route))
    }

    fn new(file: File, route: FileRoute) -> Self {
        Self { file, route, syncing: None, unsynced: 0 }
    }

    /// A nameless file on the same disk, which goes when it is closed. For a pipe it lies among the system's temporary files.
    pub fn spool(&self) -> io::Result<File> {
        match &self.route {
            FileRoute::Renamed { temporary, .. } => tempfile::tempfile_in(folder_of(temporary)),
            FileRoute::Direct | FileRoute::Spooled(_) => tempfile::tempfile(),
        }
    }

    /// A large file is synced as it grows, so that little is left to wait for at the end.
    pub fn append(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.file.write_all(bytes)?;
        self.unsynced += bytes.len();
        if self.unsynced > 16 << 20
            && matches!(self.route, FileRoute::Renamed { .. })
            && self.syncing.as_ref().is_none_or(JoinHandle::is_finished)
        {
            self.end_syncing()?;
            let file = self.file.try_clone()?;
            (self.syncing, self.unsynced) = (std::thread::Builder::new().spawn(move || sync(&file)).ok(), 0);
        }
        Ok(())
    }

    /// The system reports a failure to only one sync, so none may be ignored.
    fn end_syncing(&mut self) -> io::Result<()> {
        self.syncing
            .take()
            .map_or(Ok(()), |thread| thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
    }

    pub fn commit(mut self) -> io::Result<()> {
        self.end_syncing()?;
        match &mut self.route {
            FileRoute::Renamed { temporary, target } => {
                sync(&self.file)?;
                let mut unfinished = lock(&UNFINISHED);
                let path = unfinished.files.extract_if(.., |path| **path == **temporary).next();
                Ok(path.ok_or(io::Error::other("the output was discarded"))?.persist(target)?)
            }
            FileRoute::Direct => Ok(()),
            FileRoute::Spooled(stream) => {
                self.file.rewind()?;
                io::copy(&mut self.file, stream).map(drop)
            }
        }
    }
}

impl Drop for Destination {
    fn drop(&mut self) {
        if let FileRoute::Renamed { temporary, .. } = &self.route {
            lock(&UNFINISHED).files.retain(|path| **path != **temporary);
        }
    }
}

/// A network disk may say only now that it is full. Some file systems cannot sync at all.
pub(super) fn sync(file: &File) -> io::Result<()> {
    match file.sync_data() {
        Err(error) if matches!(error.kind(), io::ErrorKind::Unsupported | io::ErrorKind::InvalidInput) => Ok(()),
        result => result,
    }
}

/// The path, and each that it leads to. A link is written through, not replaced, even if what it names does not
/// exist yet.
fn links(path: &Path) -> impl Iterator<Item = PathBuf> {
    let follow = |path: &PathBuf| Some(path.parent()?.join(fs::read_link(path).ok()?));
    std::iter::successors(Some(path.to_owned()), follow).take(40)
}

fn is_descriptor(path: &Path) -> bool {
    path.parent()
        .is_some_and(|folder| folder.ends_with("fd") && (folder.starts_with("/proc") || folder.starts_with("/dev")))
}

/// Gives a file the owner, group and permissions of the one that it replaces, as far as that is allowed. Some file
/// systems have none of them.
pub(super) fn inherit_access(file: &File, earlier: &fs::Metadata) {
    #[cfg_attr(not(unix), expect(unused_mut, reason = "only Unix has groups"))]
    let mut permissions = earlier.permissions();
    #[cfg(unix)]
    {
        use std::os::unix::fs::{MetadataExt, PermissionsExt, fchown};
        drop(fchown(file, Some(earlier.uid()), None));
        if fchown(file, None, Some(earlier.gid())).is_err() {
            // Another group gets no more than everyone had.
            permissions.set_mode(earlier.mode() & (!0o070 | (earlier.mode() & 0o007) << 3));
        }
    }
    drop(file.set_permissions(permissions));
}

/// Without the line buffering of `io::stdout`.
fn standard_output() -> io::Result<File> {
    #[cfg(unix)]
    let handle = std::os::fd::AsFd::as_fd(&io::stdout()).try_clone_to_owned();
    #[cfg(windows)]
    let handle = std::os::windows::io::AsHandle::as_handle(&io::stdout()).try_clone_to_owned();
    handle.map(File::from)
}
