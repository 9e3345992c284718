//! Reads a source in order, and keeps the rows under each strip of the output until that strip is finished.
//!
//! Any thread may ask for any strip: a worker, or the one that feeds a GPU. Whoever
//! asks first does the reading, so a strip that the GPU gives up is still there for the CPU.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::{Arc, Mutex};

use super::patch::Patch;
use super::patch_reader::PatchReader;
use super::sequential::SequentialReader;
use crate::plan::Plan;
use crate::sync::lock;
use crate::{Error, Rect, Result, Source};

pub(crate) struct StripReader<'a> {
    plan: &'a Plan,
    /// Locked during a read. An error takes its place, since a source that has failed must not be asked again.
    sequential: Mutex<Result<SequentialReader<'a>>>,
    /// Locked only briefly, so that a strip which has been read is never waited for.
    strips: Mutex<ReadStrips>,
}

#[derive(Default)]
struct ReadStrips {
    /// How many have been read.
    count: u32,
    /// Those that are not finished, by their number.
    patches: BTreeMap<u32, Arc<Patch<'static>>>,
}

impl<'a> StripReader<'a> {
    pub fn new(source: &'a dyn Source, plan: &'a Plan) -> Self {
        Self { plan, sequential: Mutex::new(Ok(SequentialReader::new(source, plan))), strips: Mutex::default() }
    }

    /// The rows under some strips, or `None` if one is finished. All strips before them are read first. `rect_of` says where
    /// each lies in the output.
    pub fn read(&self, strips: Range<u32>, rect_of: impl Fn(u32) -> Rect) -> Result<Option<PatchReader<'a>>> {
        while self.count() < strips.end {
            // A source that has panicked may be anywhere in its rows.
            let panicked = |_| Error::SourceFailed { cause: Arc::new(std::io::Error::other("it panicked")) };
            let mut sequential = self.sequential.lock().map_err(panicked)?;
            // Another thread may have read on meanwhile.
            let next = self.count();
            if next >= strips.end {
                break;
            }
            let [_, rows] = self.plan.padded_spans(rect_of(next));
            let reader = sequential.as_mut().map_err(|error| error.clone())?;
            let patch = reader.read_rows(rows).inspect_err(|error| *sequential = Err(error.clone()))?;
            let mut read = lock(&self.strips);
            read.patches.insert(next, patch);
            read.count += 1;
        }
        let patches = Vec::from_iter(lock(&self.strips).patches.range(strips.clone()).map(|(_, it)| it.clone()));
        let patch = match &patches[..] {
            _ if patches.len() < strips.len() => return Ok(None),
            [only] => only.clone(),
            _ => {
                let [[columns, first], [_, last]] =
                    [strips.start, strips.end - 1].map(|strip| self.plan.padded_spans(rect_of(strip)));
                Arc::new(Patch::joined(&patches, self.plan.borders(), &[columns, first.start..last.end])?)
            }
        };
        Ok(Some(PatchReader::within(patch, self.plan)))
    }

    /// Lets go of the rows under a strip.
    pub fn finish(&self, strip: u32) {
        lock(&self.strips).patches.remove(&strip);
    }

    fn count(&self) -> u32 {
        lock(&self.strips).count
    }
}
