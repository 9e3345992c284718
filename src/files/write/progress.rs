//! Watches a source as it is read: for the share of the work that is done, and for the error that ends it.

use std::sync::Mutex;

use crate::files::error::Cause;
use crate::sync::lock;
use crate::{Access, PixelFormat, Rect, Source, SourceResult};

pub(super) struct WatchedSource<'a> {
    source: &'a dyn Source,
    tell: &'a (dyn Fn(f64) + Sync),
    /// The shares that are read and that are written.
    done: Mutex<[f64; 2]>,
    failure: Mutex<Option<Cause>>,
}

impl<'a> WatchedSource<'a> {
    pub fn new(source: &'a dyn Source, tell: &'a (dyn Fn(f64) + Sync)) -> Self {
        Self { source, tell, done: Mutex::default(), failure: Mutex::default() }
    }

    pub fn set_written(&self, share: f64) {
        self.update(|done| done[1] = share);
    }

    /// Reading counts for half of the work, unless writing is further on, as it is in a region.
    fn update(&self, change: impl FnOnce(&mut [f64; 2])) {
        let mut done = lock(&self.done);
        change(&mut done);
        (self.tell)(done[1].max((done[0].min(1.0) + done[1]) / 2.0));
    }

    /// The source's own error. The job's holds a copy of its text.
    pub fn take_failure(&self) -> Option<Cause> {
        lock(&self.failure).take()
    }
}

impl Source for WatchedSource<'_> {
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
        self.source.read(rect, bytes).map_err(|cause| lock(&self.failure).get_or_insert(cause).to_string())?;
        let (width, height) = self.size();
        if rect.width == width && self.access() != Access::Random {
            self.update(|done| done[0] += f64::from(rect.height) / f64::from(height));
        }
        Ok(())
    }

    fn lend(&self) -> Option<(&[u8], usize)> {
        self.source.lend()
    }
}
