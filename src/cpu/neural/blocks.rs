//! The blocks of the last doubled picture that the unfinished strips of a run read.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::{Arc, Mutex, OnceLock};

use super::plane::Doubler;
use crate::pixels::with_sample;
use crate::plan::{NeuralPlan, Spans};
use crate::source::{Patch, PatchReader};
use crate::sync::lock;
use crate::{Cancellation, Rect, Result};

/// A strip is resized in parts that read about this much of the doubled picture, or in parts of the fewest rows that repay
/// filtering some again.
const PATCH_BYTES: u64 = 4 << 20;
const MIN_ROWS: u32 = 16;

/// One channel of a block, which is what a thread makes at a time.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Key {
    row: i64,
    column: i64,
    channel: usize,
}

/// Samples without padding, once a thread has made them.
type Slot = Arc<OnceLock<Result<Vec<u8>>>>;

pub(crate) struct DoubledBlocks<'a> {
    plan: &'a NeuralPlan,
    slots: Mutex<BTreeMap<Key, Slot>>,
    /// The runs of output rows that no backend has made yet.
    unfinished: Mutex<Vec<Range<u32>>>,
}

impl<'a> DoubledBlocks<'a> {
    pub fn new(plan: &'a NeuralPlan) -> Self {
        Self { plan, slots: Mutex::default(), unfinished: Mutex::new(vec![plan.resize.region.rows()]) }
    }

    /// Calls `resize` for parts of a strip, each with a reader of the doubled pixels under it.
    pub(in crate::cpu) fn for_each_tile(
        &self,
        doubler: &Doubler,
        source: &PatchReader<'_>,
        strip: Rect,
        cancellation: &Cancellation,
        mut resize: impl FnMut(Rect, &PatchReader<'_>) -> Result<()>,
    ) -> Result<()> {
        let doubled = &*self.plan.resize;
        let [columns, _] = doubled.held_size(&doubled.padded_spans(strip));
        let doubled_rows = PATCH_BYTES / columns / doubled.source.pixel_bytes() as u64;
        let rows = ((doubled_rows as f64 / self.plan.resize_plan().axes[1].step()) as u32).max(MIN_ROWS);
        for part in (0..strip.height.div_ceil(rows)).map(|index| strip.strip(index, rows)) {
            resize(part, &PatchReader::within(Arc::new(self.patch(doubler, source, part, cancellation)?), doubled))?;
            self.finish(part.rows());
        }
        Ok(())
    }

    /// Drops the blocks that no output rows but these still needed.
    pub fn finish(&self, rows: Range<u32>) {
        let mut unfinished = lock(&self.unfinished);
        let around = |run: &Range<u32>| [run.start..run.end.min(rows.start), run.start.max(rows.end)..run.end];
        *unfinished = unfinished.iter().flat_map(around).filter(|run| !run.is_empty()).collect();
        let blocks_under = |run: &Range<u32>| {
            self.plan.blocks_under(Rect { y: run.start, height: run.end - run.start, ..self.plan.resize.region })
        };
        let needed = Vec::from_iter(unfinished.iter().map(blocks_under));
        lock(&self.slots).retain(|key, _| needed.iter().any(|[_, rows]| rows.contains(&key.row)));
    }

    /// Makes the blocks that no other thread has begun, and only then waits for the rest.
    fn patch(
        &self,
        doubler: &Doubler,
        source: &PatchReader<'_>,
        part: Rect,
        cancellation: &Cancellation,
    ) -> Result<Patch<'static>> {
        let (doubled, format) = (&*self.plan.resize, self.plan.resize.source.format);
        let make = |key: Key| {
            // The blocks under one strip can take seconds.
            cancellation.check()?;
            doubler.double(&self.plan.doublings, source, self.pixels_of(key), key.channel)
        };
        let ([columns, rows], mut slots) = (self.plan.blocks_under(part), Vec::new());
        for row in rows {
            for column in columns.clone() {
                for channel in 0..format.channels {
                    let key = Key { row, column, channel };
                    let (slot, is_new) = self.slot(key);
                    if is_new {
                        slot.get_or_init(|| make(key)).as_ref().map_err(Clone::clone)?;
                    }
                    slots.push((key, slot));
                }
            }
        }
        Patch::read(doubled.borders(), &doubled.padded_spans(part), format, Vec::new(), |rect, bytes| {
            let window = [rect.columns(), rect.rows()].map(|span| span.start.into()..span.end.into());
            for (key, slot) in &slots {
                let samples = slot.get_or_init(|| make(*key)).as_ref().map_err(Clone::clone)?;
                for block in places_in_picture(self.pixels_of(*key), doubled.source.size()) {
                    with_sample!(format.sample, T => interleave::<{ size_of::<T>() }>(
                        (samples, &block),
                        (bytes, &window),
                        [key.channel, format.channels],
                    ));
                }
            }
            Ok(())
        })
    }

    fn slot(&self, key: Key) -> (Slot, bool) {
        let mut slots = lock(&self.slots);
        let is_new = !slots.contains_key(&key);
        (slots.entry(key).or_default().clone(), is_new)
    }

    fn pixels_of(&self, Key { row, column, .. }: Key) -> Spans {
        self.plan.doublings.pixels_of(&[column..column + 1, row..row + 1])
    }
}

/// Where a block lies, once for each period of the picture that it touches. Only a picture that wraps has several.
fn places_in_picture(block: Spans, size: [u32; 2]) -> Vec<Spans> {
    let places = |axis: usize| {
        let (Range { start, end }, len) = (block[axis].clone(), i64::from(size[axis]));
        (start.div_euclid(len)..=(end - 1).div_euclid(len)).map(move |period| start - period * len..end - period * len)
    };
    places(1).flat_map(|rows| places(0).map(move |columns| [columns, rows.clone()])).collect()
}

/// Copies what a block shares with a window into one of the window's channels. A sample has `SIZE` bytes.
fn interleave<const SIZE: usize>(
    (samples, block): (&[u8], &Spans),
    (pixels, window): (&mut [u8], &Spans),
    [channel, channels]: [usize; 2],
) {
    let [columns, rows] =
        [0, 1].map(|axis| block[axis].start.max(window[axis].start)..block[axis].end.min(window[axis].end));
    if columns.is_empty() {
        return;
    }
    let (samples, pixels) = (samples.as_chunks::<SIZE>().0, pixels.as_chunks_mut::<SIZE>().0);
    for y in rows {
        let start_in = |[own_columns, own_rows]: &Spans| {
            ((y - own_rows.start) * (own_columns.end - own_columns.start) + columns.start - own_columns.start) as usize
        };
        let row = &samples[start_in(block)..][..(columns.end - columns.start) as usize];
        for (pixel, sample) in pixels[start_in(window) * channels..].chunks_exact_mut(channels).zip(row) {
            pixel[channel] = *sample;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::options::Request;
    use crate::pixels::Layout;
    use crate::plan::{Plan, PlanKind};
    use crate::{Method, PixelFormat, Resize, SampleType};

    #[test]
    fn a_block_is_kept_until_all_rows_that_read_it_are_finished() {
        let layout = Layout::new(10, 1024, PixelFormat::new(SampleType::U8, 1)).unwrap();
        let plan =
            Plan::new(&Request::Resize(Resize::by(2.0).sampling(Method::Neural)), layout, SampleType::U8).unwrap();
        let PlanKind::Neural(neural) = &plan.kind else { unreachable!() };
        let blocks = DoubledBlocks::new(neural);
        (0..4).for_each(|row| assert!(blocks.slot(Key { row, column: 0, channel: 0 }).1));
        for (rows, kept) in [(600..1600, &[0, 1, 3][..]), (0..590, &[1, 3]), (1600..2048, &[1]), (590..600, &[])] {
            blocks.finish(rows);
            assert_eq!(Vec::from_iter(lock(&blocks.slots).keys().map(|key| key.row)), kept);
        }
    }
}
