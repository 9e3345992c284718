//! All of a JPEG file but its coded data, which is only located.

use std::io::{BufRead, Read, Seek};
use std::ops::Range;

use super::segments::{END, SCAN, starts_segment};
use crate::files::decode::{SharedFile, Stream, all_of};
use crate::files::error::Result;

pub(super) struct Segment {
    pub marker: u8,
    pub contents: Vec<u8>,
    /// Where the bytes up to the next segment lie in the file. After a scan's header, they are its coded data.
    pub data: Range<u64>,
}

pub(super) struct Outline {
    /// Up to the end of the first picture, or of the file.
    pub segments: Vec<Segment>,
    pub has_end: bool,
    /// What follows the picture's end.
    pub trailer: Vec<u8>,
}

impl Outline {
    pub fn read(file: &SharedFile) -> Result<Self> {
        let (mut stream, mut segments) = (file.stream(), Vec::new());
        let mut next = next_marker(&mut stream)?;
        while let Some(marker) = next.filter(|&marker| marker != END) {
            let Some(contents) = contents(&mut stream)? else { break };
            let start = stream.stream_position()?;
            next = next_marker(&mut stream)?;
            let end = stream.stream_position()? - if next.is_some() { 2 } else { 0 };
            segments.push(Segment { marker, contents, data: start..end });
        }
        let has_end = next == Some(END);
        Ok(Self { segments, has_end, trailer: if has_end { all_of(&mut stream)? } else { Vec::new() } })
    }

    /// The rest of each segment with this marker whose contents start with `name`.
    pub fn named(&self, marker: u8, name: &'static [u8]) -> impl Iterator<Item = &[u8]> {
        self.segments.iter().filter(move |it| it.marker == marker).filter_map(move |it| it.contents.strip_prefix(name))
    }

    pub fn scans(&self) -> impl Iterator<Item = &Segment> {
        self.segments.iter().filter(|it| it.marker == SCAN)
    }
}

/// Passes coded data and stray bytes, and then the marker.
fn next_marker(stream: &mut Stream) -> Result<Option<u8>> {
    let mut follows_ff = false;
    loop {
        let bytes = stream.fill_buf()?;
        let Some(&last) = bytes.last() else { return Ok(None) };
        let mut after_ff = follows_ff.then_some(0).into_iter().chain(memchr::memchr_iter(0xff, bytes).map(|at| at + 1));
        if let Some(at) = after_ff.find(|&at| bytes.get(at).is_some_and(|&byte| starts_segment(byte))) {
            let marker = bytes[at];
            stream.consume(at + 1);
            return Ok(Some(marker));
        }
        let len = bytes.len();
        stream.consume(len);
        follows_ff = last == 0xff;
    }
}

/// `None` if the segment is cut short, or its length is impossible.
fn contents(stream: &mut Stream) -> Result<Option<Vec<u8>>> {
    let mut take = |len: usize| -> Result<_> {
        let mut bytes = Vec::with_capacity(len);
        Ok((stream.take(len as u64).read_to_end(&mut bytes)? == len).then_some(bytes))
    };
    let len = take(2)?.and_then(|len| u16::from_be_bytes([len[0], len[1]]).checked_sub(2));
    len.map_or(Ok(None), |len| take(len.into()))
}
