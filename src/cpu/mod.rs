//! Runs a plan with vector instructions and threads.
//!
//! A row is flat samples, whatever the channel count. Sample types, alpha and linear light touch only `load` and
//! `store`; between them lie `across` and then `down`, or `reduce` and then `across`, as `separable` arranges.

mod across;
mod down;
mod groups;
mod load;
mod methods;
mod nearest;
mod reduce;
mod separable;
mod simd;
mod store;
mod warp;

use std::ops::Range;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex, OnceLock};
use std::time::{Duration, Instant};

pub(crate) use simd::Instructions;

use crate::pixels::{Raw, RawMut};
use crate::plan::{Geometry, Plan, ResizePlan, Table, Window};
use crate::{Rect, Result, SampleType, lock};
use across::Across;
use nearest::Picks;
use simd::{Lanes, with_simd};

/// A job whose source and output pass this leaves the last cache anyway, 32 MB on the benchmark's processor. Its
/// output is written past the caches, which saves reading it first, unless it is small enough to stay in them.
const STREAMING_BYTES: usize = 20 << 20;
const CACHED_OUTPUT_BYTES: usize = 2 << 20;
/// About what a thread takes to wake up in a virtual machine.
const WAKING: Duration = Duration::from_micros(50);
/// This much work takes about as long as that.
const WORK_PER_THREAD: f64 = 3e5;
/// Horizontal tables that could outgrow this are not kept, but made for one slab of columns at a time.
const KEPT_TABLE_BYTES: usize = 1 << 30;
const SLAB_COLUMNS: u32 = 1 << 16;

/// A plan with what the CPU derives from it, shared by all threads and kept from run to run.
pub(crate) struct CpuJob {
    plan: Arc<Plan>,
    instructions: Instructions,
    background: Vec<u8>,
    columns: OnceLock<Result<Columns>>,
    idle_scratch: Mutex<Vec<Scratch>>,
}

/// The horizontal table, arranged for the vector kernels.
enum Columns {
    Copied(Picks),
    Weighed(Across),
}

/// One thread's working rows.
#[derive(Default)]
struct Scratch {
    bytes: Vec<u8>,
    /// A source row, or the vertical pass's results.
    line: Lanes,
    /// Rows that were filtered across.
    ring: Lanes,
}

/// Some rows of the output, and all that is needed to fill them.
struct Band<'a> {
    plan: &'a Plan,
    window: Window<'a>,
    rect: Rect,
    out: RawMut<'a>,
    streams: bool,
    scratch: &'a mut Scratch,
}

impl CpuJob {
    pub fn new(plan: Arc<Plan>, instructions: Instructions) -> Self {
        let background = plan.colour.background_bytes();
        // A wide window would fetch two cache lines for each pixel.
        let is_narrow = match &plan.geometry {
            Geometry::Resize(_) => picks_sparsely(&plan),
            // A row of taps that fits half a vector is filtered faster in one of that size.
            Geometry::Warp(warp) => 2 * warp.taps * plan.source.channels <= instructions.lanes(),
        };
        let instructions = if is_narrow { instructions.narrower() } else { instructions };
        Self { plan, instructions, background, columns: OnceLock::new(), idle_scratch: Mutex::default() }
    }

    /// The instructions that the kernels run with, which may be narrower than those that were asked for.
    pub fn instruction_set(&self) -> crate::InstructionSet {
        self.instructions.set()
    }

    /// Whether there was no memory for the table that all runs share.
    pub fn has_failed(&self) -> bool {
        matches!(self.columns.get(), Some(Err(_)))
    }

    /// Fills any number of the region's rows on up to `threads` threads.
    pub fn fill_all(&self, source: Raw<'_>, region: Rect, out: RawMut<'_>, threads: usize) -> Result<()> {
        let streams = out.bytes.len() > CACHED_OUTPUT_BYTES && source.bytes.len() + out.bytes.len() > STREAMING_BYTES;
        // A pixel picked from a cache line of its own costs as much as sixteen taps.
        let work = if picks_sparsely(&self.plan) { 16.0 * region.area() as f64 } else { self.plan.work() };
        let threads = threads.min((work / WORK_PER_THREAD) as usize);
        // Each band filters a few source rows again, unless it goes down first.
        let least = if matches!(&self.plan.geometry, Geometry::Resize(resize) if resize.down_first) { 4 } else { 16 };
        let rest = Mutex::new((region, out));
        let next = || {
            let (rest, out) = &mut *lock(&rest);
            // Bands shrink towards the end, so that the threads finish together. A band's row table is bounded too.
            let rows = (rest.height / if threads > 1 { 2 * threads as u32 } else { 1 })
                .next_multiple_of(2)
                .clamp(least, 4096)
                .min(rest.height);
            let band = Rect { height: rows, ..*rest };
            (rest.y, rest.height) = (rest.y + rows, rest.height - rows);
            (rows > 0).then(|| (band, out.split_off(rows)))
        };
        let failure = OnceLock::new();
        let work = || {
            let filled = std::iter::from_fn(next).try_for_each(|(band, out)| self.fill(source, band, out, streams));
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
                    // The caller is making the table that all bands need.
                    wait_briefly(|| self.columns.get().is_some() || matches!(self.plan.geometry, Geometry::Warp(_)));
                    work();
                    helpers.fetch_sub(1, Ordering::Relaxed);
                });
            }
            work();
            wait_briefly(|| helpers.load(Ordering::Relaxed) == 0);
        });
        failure.into_inner().map_or(Ok(()), Err)
    }

    /// Fills `rect`, a band of the region, on this thread.
    pub fn fill(&self, source: Raw<'_>, rect: Rect, mut out: RawMut<'_>, streams: bool) -> Result<()> {
        let plan = &*self.plan;
        let window = Window { source, borders: plan.borders(), background: &self.background };
        let scratch = &mut lock(&self.idle_scratch).pop().unwrap_or_default();
        match &plan.geometry {
            Geometry::Resize(resize) => {
                let rows = Table::new(&resize.axes[1], rect.rows())?;
                let table_bytes = rect.width as usize * 16 * (resize.axes[0].taps.min(across::GROUPED_TAPS) + 1);
                let slab_width = if table_bytes > KEPT_TABLE_BYTES { SLAB_COLUMNS } else { rect.width };
                for x in rect.columns().step_by(slab_width as usize) {
                    let slab = Rect { x, width: slab_width.min(rect.columns().end - x), ..rect };
                    let make = || self.columns(resize, slab.columns());
                    let columns = if slab == rect { self.columns.get_or_init(make) } else { &make() };
                    let columns = columns.as_ref().map_err(Clone::clone)?;
                    let pixel_bytes = plan.output().pixel_bytes();
                    let out = out.columns((x - rect.x) as usize * pixel_bytes, slab.width as usize * pixel_bytes);
                    let band = Band { plan, window, rect: slab, out, streams, scratch };
                    with_simd!(self.instructions, simd => methods::resize(simd, band, resize, columns, &rows))?;
                }
            }
            Geometry::Warp(warp) => {
                let band = Band { plan, window, rect, out: out.columns(0, out.row_bytes), streams: false, scratch };
                with_simd!(self.instructions, simd => methods::warp(simd, band, warp))?;
            }
        }
        lock(&self.idle_scratch).push(std::mem::take(scratch));
        Ok(())
    }

    fn columns(&self, resize: &ResizePlan, outputs: Range<u32>) -> Result<Columns> {
        let (table, source) = (Table::new(&resize.axes[0], outputs)?, self.plan.source);
        if self.plan.copies_pixels() {
            Picks::new(&table, resize.axes[0].step(), source.pixel_bytes(), self.instructions).map(Columns::Copied)
        } else {
            let guards_nan = source.sample == SampleType::F32;
            Across::new(table, resize, source.channels, guards_nan, self.instructions).map(Columns::Weighed)
        }
    }
}

/// Stays awake for what is about to happen. It yields, in case the thread that it waits for shares its core.
fn wait_briefly(is_ready: impl Fn() -> bool) {
    let started = Instant::now();
    while !is_ready() && started.elapsed() < 2 * WAKING {
        std::thread::yield_now();
    }
}

fn picks_sparsely(plan: &Plan) -> bool {
    let Geometry::Resize(resize) = &plan.geometry else { return false };
    plan.copies_pixels() && resize.axes[0].step() * plan.source.pixel_bytes() as f64 >= 64.0
}
