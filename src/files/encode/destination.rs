//! Where the bytes of an output go. A file appears whole or not at all.

use std::fs::{self, File};
use std::io::{self, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};
use std::thread::JoinHandle;

use super::spool::{InMemory, Spool};
use super::unfinished::{UNFINISHED, folder_of, temporary_names};
use crate::Cancellation;
use crate::sync::lock;

pub(crate) enum Place<'a> {
    Path(&'a Path),
    StandardOutput,
    /// The caller's. No file is made for it, not even a temporary one.
    Writer(&'a mut (dyn Write + Send)),
}

/// What an encoder writes to. It can seek only if the encoder said that it needs to.
pub(crate) trait Out: Write + Seek {}
impl<T: Write + Seek> Out for T {}

pub(crate) struct Destination<'a> {
    route: Route<'a>,
    spools_in_memory: bool,
    cancellation: Cancellation,
    /// The sync that runs beside the writing, and the bytes since it began.
    syncing: Option<JoinHandle<io::Result<()>>>,
    unsynced: usize,
}

type Stream<'a> = Box<dyn Write + Send + 'a>;

enum Route<'a> {
    /// `file` is `temporary`, which lies beside `target`.
    Renamed { file: File, temporary: PathBuf, target: PathBuf },
    /// A pipe, a device or a writer.
    Direct(Stream<'a>),
    /// The encoder seeks in the spool, which is then copied to the stream.
    Spooled(Box<dyn Spool>, Stream<'a>),
}

impl<'a> Destination<'a> {
    pub fn create(place: Place<'a>, needs_seek: bool, cancellation: &Cancellation) -> io::Result<Self> {
        let spools_in_memory = matches!(place, Place::Writer(_));
        let route = match place {
            Place::Path(path) => route_to(path)?,
            Place::StandardOutput => Route::Direct(Box::new(standard_output()?)),
            Place::Writer(writer) => Route::Direct(Box::new(writer)),
        };
        let route = match route {
            Route::Direct(stream) if needs_seek => Route::Spooled(stream_spool(spools_in_memory)?, stream),
            route => route,
        };
        Ok(Self { route, spools_in_memory, cancellation: cancellation.clone(), syncing: None, unsynced: 0 })
    }

    /// For a file it is a nameless one on the same disk.
    pub fn spool(&self) -> io::Result<Box<dyn Spool>> {
        match &self.route {
            Route::Renamed { temporary, .. } => Ok(Box::new(tempfile::tempfile_in(folder_of(temporary))?)),
            Route::Direct(_) | Route::Spooled(..) => stream_spool(self.spools_in_memory),
        }
    }

    /// A large file is synced as it grows, so that little is left to wait for at the end.
    pub fn append(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.write_all(bytes)?;
        self.unsynced += bytes.len();
        if self.unsynced > 16 << 20
            && let Route::Renamed { file, .. } = &self.route
            && self.syncing.as_ref().is_none_or(JoinHandle::is_finished)
        {
            let file = file.try_clone()?;
            self.end_syncing()?;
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
        self.cancellation.check().map_err(io::Error::other)?;
        match &mut self.route {
            Route::Renamed { file, temporary, target } => {
                sync(file)?;
                let mut unfinished = lock(&UNFINISHED);
                let path = unfinished.files.extract_if(.., |path| **path == **temporary).next();
                Ok(path.ok_or(io::Error::other("the output was discarded"))?.persist(target)?)
            }
            Route::Direct(stream) => stream.flush(),
            Route::Spooled(spool, stream) => {
                spool.rewind()?;
                io::copy(&mut io::BufReader::with_capacity(1 << 20, spool), stream)?;
                stream.flush()
            }
        }
    }
}

impl Write for Destination<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.cancellation.check().map_err(io::Error::other)?;
        match &mut self.route {
            Route::Renamed { file, .. } => file.write(bytes),
            Route::Direct(stream) => stream.write(bytes),
            Route::Spooled(spool, _) => spool.write(bytes),
        }
    }

    /// That is left to [`Self::commit`].
    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Seek for Destination<'_> {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        match &mut self.route {
            Route::Renamed { file, .. } => file.seek(to),
            Route::Direct(_) => Err(io::ErrorKind::NotSeekable.into()),
            Route::Spooled(spool, _) => spool.seek(to),
        }
    }
}

impl Drop for Destination<'_> {
    fn drop(&mut self) {
        if let Route::Renamed { temporary, .. } = &self.route {
            lock(&UNFINISHED).files.retain(|path| **path != **temporary);
        }
    }
}

fn stream_spool(in_memory: bool) -> io::Result<Box<dyn Spool>> {
    Ok(if in_memory { Box::<InMemory>::default() } else { Box::new(tempfile::tempfile()?) })
}

fn route_to(path: &Path) -> io::Result<Route<'static>> {
    let (existing, direct) = (fs::metadata(path).ok(), |file| Route::Direct(Box::new(file)));
    match &existing {
        // It names a file that is open already, which renaming another over it would not reach.
        Some(_) if let Some(descriptor) = links(path).find(|link| is_descriptor(link)) => {
            let is_standard = descriptor.ends_with("1");
            return if is_standard { standard_output() } else { File::options().append(true).open(path) }.map(direct);
        }
        Some(metadata) if !metadata.is_file() => return File::options().write(true).open(path).map(direct),
        _ => {}
    }
    let (target, mut unfinished) = (links(path).last().unwrap_or_default(), lock(&UNFINISHED));
    // Made as any new file is, so that the umask decides its permissions.
    let create = |path: &Path| File::options().write(true).create_new(true).open(path);
    let (file, temporary) = temporary_names().make_in(folder_of(&target), create)?.into_parts();
    if let Some(metadata) = existing {
        inherit_access(&file, &metadata);
    }
    let route = Route::Renamed { file, temporary: temporary.to_path_buf(), target };
    unfinished.files.push(temporary);
    Ok(route)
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
