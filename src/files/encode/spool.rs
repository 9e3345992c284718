//! Room for bytes that cannot be written in their final order yet.

use std::io::{self, Cursor, Read, Seek, SeekFrom, Write};

pub(crate) trait Spool: Read + Write + Seek + Send {}
impl<T: Read + Write + Seek + Send> Spool for T {}

/// A vector whose growth fails, and does not abort, if memory is short.
#[derive(Default)]
pub(crate) struct InMemory(Cursor<Vec<u8>>);

impl InMemory {
    pub fn into_bytes(self) -> Vec<u8> {
        self.0.into_inner()
    }
}

impl Write for InMemory {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let more = (self.0.position() as usize + bytes.len()).saturating_sub(self.0.get_ref().len());
        self.0.get_mut().try_reserve(more)?;
        self.0.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Read for InMemory {
    fn read(&mut self, bytes: &mut [u8]) -> io::Result<usize> {
        self.0.read(bytes)
    }
}

impl Seek for InMemory {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        self.0.seek(to)
    }
}
