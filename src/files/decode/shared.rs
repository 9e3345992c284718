//! A file that several decoders read, each from a position of its own.

use std::io::{self, BufReader, Read, Seek, SeekFrom};
use std::sync::{Arc, Mutex};

use crate::Cancellation;
use crate::sync::lock;

pub(crate) type Stream = BufReader<SharedFile>;

trait Seekable: Read + Seek + Send {}
impl<T: Read + Seek + Send> Seekable for T {}

/// A file and the position that it is at, unless a failure has left that unknown.
type Placed = (Box<dyn Seekable>, Option<u64>);

#[derive(Clone)]
pub(crate) struct SharedFile {
    file: Arc<Mutex<Placed>>,
    position: u64,
    cancellation: Cancellation,
}

impl SharedFile {
    pub fn new(file: impl Read + Seek + Send + 'static) -> Self {
        Self { file: Arc::new(Mutex::new((Box::new(file), Some(0)))), position: 0, cancellation: Cancellation::NEVER }
    }

    /// Its reads then fail, which stops any decoder that takes the file bit by bit.
    pub fn until(self, cancellation: &Cancellation) -> Self {
        Self { cancellation: cancellation.clone(), ..self }
    }

    /// The file from its start.
    pub fn stream(&self) -> Stream {
        BufReader::with_capacity(16 << 10, Self { position: 0, ..self.clone() })
    }
}

impl Read for SharedFile {
    fn read(&mut self, bytes: &mut [u8]) -> io::Result<usize> {
        self.cancellation.check().map_err(io::Error::other)?;
        let (file, position) = &mut *lock(&self.file);
        if *position != Some(self.position) {
            *position = None;
            *position = Some(file.seek(SeekFrom::Start(self.position))?);
        }
        let len = file.read(bytes)?;
        self.position += len as u64;
        *position = Some(self.position);
        Ok(len)
    }
}

impl Seek for SharedFile {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        self.position = match to {
            SeekFrom::Start(position) => position,
            SeekFrom::Current(step) => self.position.checked_add_signed(step).ok_or(io::ErrorKind::InvalidInput)?,
            SeekFrom::End(_) => {
                let (file, position) = &mut *lock(&self.file);
                *position.insert(file.seek(to)?)
            }
        };
        Ok(self.position)
    }
}

/// A reader that cannot seek, for decoders that demand the ability and do not use it.
pub(crate) struct Pipe<R>(pub R);

impl<R: Read> Read for Pipe<R> {
    fn read(&mut self, bytes: &mut [u8]) -> io::Result<usize> {
        self.0.read(bytes)
    }
}

impl<R> Seek for Pipe<R> {
    fn seek(&mut self, _: SeekFrom) -> io::Result<u64> {
        Err(io::ErrorKind::NotSeekable.into())
    }
}

pub(crate) fn all_of(input: &mut (impl Read + ?Sized)) -> crate::files::error::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    input.read_to_end(&mut bytes)?;
    Ok(bytes)
}
