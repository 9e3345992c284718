//! Shares an output in memory among threads, strip by strip.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Mutex, OnceLock};
use std::time::Duration;

use web_time::Instant;

use super::job::{CpuJob, picks_sparsely};
use crate::pixels::RawMut;
use crate::plan::{Geometry, Reader};
use crate::sync::lock;
use crate::{Rect, Result};

/// About what a thread takes to wake up in a virtual machine.
const WAKING: Duration = Duration::from_micros(50);
/// This much work for each lane of a vector takes about as long as that.
const WORK_PER_LANE: f64 = 1.6e4;

impl CpuJob {
    /// Fills the whole region on up to `threads` threads.
    pub fn fill_all(&self, reader: &Reader<'_>, out: RawMut<'_>, threads: usize) -> Result<()> {
        let (region, is_non_temporal) = (self.plan.region, self.prefers_non_temporal());
        // A pixel picked from a cache line of its own costs as much as sixteen taps.
        let work = if picks_sparsely(&self.plan) { 16.0 * region.area() as f64 } else { self.plan.work() };
        let threads = threads.min((work / (WORK_PER_LANE * self.instructions.lanes() as f64)) as usize);
        // Each strip filters a few source rows again, unless the vertical pass comes first.
        let least =
            if matches!(&self.plan.geometry, Geometry::Resize(resize) if resize.vertical_first) { 8 } else { 16 };
        let rest = Mutex::new((region, out));
        let next = || {
            let (rest, out) = &mut *lock(&rest);
            // Strips shrink towards the end, so that the threads finish together. A strip's row table is bounded too.
            let rows = (rest.height / if threads > 1 { 2 * threads as u32 } else { 1 })
                .next_multiple_of(8)
                .clamp(least, 4096)
                .min(rest.height);
            let strip = Rect { height: rows, ..*rest };
            (rest.y, rest.height) = (rest.y + rows, rest.height - rows);
            (rows > 0).then(|| (strip, out.split_off(rows)))
        };
        let failure = OnceLock::new();
        let work = || {
            let filled =
                std::iter::from_fn(next).try_for_each(|(strip, out)| self.fill(reader, strip, out, is_non_temporal));
            drop(filled.map_err(|error| failure.set(error)));
        };
        if threads <= 1 {
            work();
            return failure.into_inner().map_or(Ok(()), Err);
        }
        // The caller works too, rather than sleep while the pool wakes up.
        let helpers = AtomicUsize::new(threads - 1);
        rayon::in_place_scope(|scope| {
            for _ in 1..threads {
                scope.spawn(|_| {
                    // The caller is making the table.
                    wait_briefly(|| self.is_ready());
                    work();
                    helpers.fetch_sub(1, Ordering::Relaxed);
                });
            }
            work();
            wait_briefly(|| helpers.load(Ordering::Relaxed) == 0);
        });
        failure.into_inner().map_or(Ok(()), Err)
    }
}

/// Stays awake for what is about to happen. It yields, in case the thread that it waits for shares its core.
fn wait_briefly(is_ready: impl Fn() -> bool) {
    let started = Instant::now();
    while !is_ready() && started.elapsed() < 2 * WAKING {
        std::thread::yield_now();
    }
}
