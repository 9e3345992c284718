//! Reads the chunks that hold a PNG's pixels, and those after them, and checks their checksums.

use std::io::{self, Read};

use crc32fast::Hasher;

use crate::files::decode::Stream;
use crate::files::error::{Result, fail};

const DATA: [u8; 4] = *b"IDAT";

/// The start of a file, up to where its pixels start or it ends.
pub(super) fn read_header(stream: &mut Stream) -> Result<Vec<u8>> {
    let (mut header, mut len) = (Vec::new(), 16);
    while stream.take(len).read_to_end(&mut header)? as u64 == len && !header.ends_with(&DATA) {
        // The rest of this chunk, and the length and the name of the next.
        len = u64::from(last_len(&header)) + 12;
    }
    Ok(header)
}

/// The length of the chunk whose name comes last.
fn last_len(header: &[u8]) -> u32 {
    header.last_chunk::<8>().map_or(0, |&[a, b, c, d, ..]| u32::from_be_bytes([a, b, c, d]))
}

pub(super) struct IdatReader {
    stream: Stream,
    /// Of the chunk that is being read. The name is `None` once the file has ended.
    name: Option<[u8; 4]>,
    unread: u32,
    checksum: Hasher,
}

/// What follows the pixels.
pub(super) struct Trailer {
    pub is_damaged: bool,
    pub has_descriptions: bool,
}

impl IdatReader {
    /// `stream` has given `header` to [`read_header`].
    pub fn new(header: &[u8], stream: Stream) -> Self {
        let mut reader = Self { stream, name: None, unread: 0, checksum: Hasher::new() };
        reader.start_chunk(header);
        reader
    }

    fn start_chunk(&mut self, header: &[u8]) {
        self.name = header.last_chunk().copied().filter(|_| header.len() >= 8);
        (self.unread, self.checksum) = (last_len(header), Hasher::new());
        self.checksum.update(&self.name.unwrap_or_default());
    }

    /// Appends up to `most` bytes of this chunk, and moves to the next after its last. It is false if the checksum is then wrong.
    fn read_chunk(&mut self, bytes: &mut Vec<u8>, most: usize) -> io::Result<bool> {
        let start = bytes.len();
        bytes.resize(start + most.min(self.unread as usize), 0);
        self.stream.read_exact(&mut bytes[start..]).inspect_err(|_| bytes.truncate(start))?;
        self.checksum.update(&bytes[start..]);
        self.unread -= (bytes.len() - start) as u32;
        if self.unread > 0 {
            return Ok(true);
        }
        let (mut stored, mut header) = ([0; 4], Vec::new());
        self.stream.read_exact(&mut stored)?;
        let is_sound = u32::from_be_bytes(stored) == self.checksum.clone().finalize();
        self.stream.by_ref().take(8).read_to_end(&mut header)?;
        self.start_chunk(&header);
        Ok(is_sound)
    }

    pub fn has_pixels(&self) -> bool {
        self.name == Some(DATA)
    }

    /// Replaces `bytes` with the next `len` compressed bytes, or as many as there are.
    pub fn read(&mut self, bytes: &mut Vec<u8>, len: usize) -> Result<()> {
        bytes.clear();
        while self.has_pixels() && bytes.len() < len {
            if !self.read_chunk(bytes, len - bytes.len())? {
                fail!("its pixels are damaged: an IDAT chunk has a wrong checksum");
            }
        }
        Ok(())
    }

    /// Reads the rest of the file, up to its end chunk.
    pub fn finish(&mut self) -> Result<Trailer> {
        const AT_ONCE: usize = 1 << 16;
        let (mut bytes, mut trailer) = (Vec::new(), Trailer { is_damaged: false, has_descriptions: false });
        while self.has_pixels() {
            self.read(&mut bytes, AT_ONCE)?;
        }
        while let Some(name) = self.name.filter(|name| name != b"IEND" && !trailer.is_damaged) {
            trailer.has_descriptions |= is_description(&name);
            bytes.clear();
            // A chunk that is not needed, as its small first letter says, is ignored if its checksum is wrong.
            let is_harmless = |is_sound| is_sound || name[0].is_ascii_lowercase();
            trailer.is_damaged = name == DATA || !self.read_chunk(&mut bytes, AT_ONCE).is_ok_and(is_harmless);
        }
        Ok(trailer)
    }
}

/// Whether a chunk is of a kind that may describe the picture after its pixels.
pub(super) fn is_description(name: &[u8]) -> bool {
    matches!(name, b"eXIf" | b"tEXt" | b"zTXt" | b"iTXt")
}
