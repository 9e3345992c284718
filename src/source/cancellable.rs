//! A source that checks the cancellation before each read, because one strip may take many reads.

use crate::{Access, Cancellation, PixelFormat, Rect, Source, SourceResult};

pub(crate) struct CancellableSource<'a> {
    pub source: &'a dyn Source,
    pub cancellation: &'a Cancellation,
}

impl Source for CancellableSource<'_> {
    fn size(&self) -> (u32, u32) {
        self.source.size()
    }

    fn format(&self) -> PixelFormat {
        self.source.format()
    }

    fn access(&self) -> Access {
        self.source.access()
    }

    fn read(&self, rect: Rect, bytes: &mut [u8]) -> SourceResult {
        self.cancellation.check()?;
        self.source.read(rect, bytes)
    }

    fn lend(&self) -> Option<(&[u8], usize)> {
        self.source.lend()
    }
}
