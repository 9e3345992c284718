//! Gives a PNG the end that it may lack, so that its decoder takes all the pixels that are there.

use std::io::{self, Cursor, Read};

const END: [u8; 12] = *b"\0\0\0\0IEND\xae\x42\x60\x82";

pub(super) struct Ended<R> {
    file: R,
    /// A chunk's header or the end, which is given before any more of the file.
    pending: Cursor<Vec<u8>>,
    /// What is left of the signature or of a chunk. `None` after the end.
    left: Option<u64>,
}

impl<R> Ended<R> {
    pub fn new(file: R) -> Self {
        Self { file, pending: Cursor::default(), left: Some(8) }
    }
}

impl<R: Read> Read for Ended<R> {
    fn read(&mut self, bytes: &mut [u8]) -> io::Result<usize> {
        if self.left == Some(0) {
            let mut header = Vec::new();
            self.file.by_ref().take(8).read_to_end(&mut header)?;
            let len = header.split_first_chunk().filter(|(_, name)| name.len() == 4 && *name != b"IEND");
            self.left = len.map(|(len, _)| u64::from(u32::from_be_bytes(*len)) + 4);
            self.pending = Cursor::new(if self.left.is_some() { header } else { END.into() });
        }
        match (self.pending.read(bytes)?, &mut self.left) {
            (0, Some(left)) => self.file.by_ref().take(*left).read(bytes).inspect(|&len| *left -= len as u64),
            (len, _) => Ok(len),
        }
    }
}
