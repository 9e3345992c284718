//! Runs a plan with vector instructions and threads.
//!
//! A row is flat samples, whatever the channel count. Sample types, alpha and linear light touch only `load` and
//! `store`; `across` and `down` are the two passes between them, and `separable` puts those in order.

mod across;
mod down;
mod groups;
mod load;
mod methods;
mod nearest;
mod separable;
mod simd;
mod store;
mod warp;

use std::ops::Range;
use std::sync::{Arc, Mutex, OnceLock};

pub(crate) use simd::Instructions;

use crate::pixels::{Raw, RawMut};
use crate::plan::{Geometry, Plan, ResizePlan, Table, Window};
use crate::{Rect, SampleType, lock};
use across::Across;
use nearest::Picks;
use simd::{Lanes, with_simd};

/// An output larger than this leaves the last cache anyway, so it is written past the caches, which saves
/// reading it first. Half of the benchmark machine's 32 MB.
const STREAMING_BYTES: u64 = 16 << 20;
/// Less work than this takes about as long as waking another thread (30 µs).
const WORK_PER_THREAD: f64 = 3e5;
/// Horizontal tables that could outgrow this are not kept, but made for one slab of columns at a time.
const KEPT_TABLE_BYTES: usize = 1 << 30;
const SLAB_COLUMNS: u32 = 1 << 16;

/// A plan with what the CPU derives from it, shared by all threads and kept from run to run.
pub(crate) struct CpuJob {
    plan: Arc<Plan>,
    instructions: Instructions,
    background: Vec<u8>,
    columns: OnceLock<Columns>,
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
        Self { plan, instructions, background, columns: OnceLock::new(), idle_scratch: Mutex::default() }
    }

    /// Fills any number of the region's rows on up to `threads` threads.
    pub fn fill_all(&self, source: Raw<'_>, region: Rect, mut out: RawMut<'_>, threads: usize) {
        let streams = region.area() * self.plan.output().pixel_bytes() as u64 > STREAMING_BYTES;
        let threads = threads.min((self.plan.work() / WORK_PER_THREAD) as usize);
        // Several bands a thread even out their speeds. A band's row table is bounded too.
        let rows = region.height.div_ceil(if threads > 1 { 4 * threads as u32 } else { 1 }).clamp(16, 4096);
        let bands = Mutex::new(out.bands(rows).zip(0..));
        let work = || {
            let next = || lock(&bands).next();
            while let Some((out, index)) = next() {
                self.fill(source, region.band(index, rows), out, streams);
            }
        };
        if threads <= 1 {
            return work();
        }
        // The caller works too, rather than sleep while the pool wakes up.
        rayon::in_place_scope(|scope| {
            (1..threads).for_each(|_| scope.spawn(|_| work()));
            work();
        });
    }

    /// Fills `rect`, a band of the region, on this thread.
    pub fn fill(&self, source: Raw<'_>, rect: Rect, mut out: RawMut<'_>, streams: bool) {
        let plan = &*self.plan;
        let window = Window { source, borders: plan.borders(), background: &self.background };
        let scratch = &mut lock(&self.idle_scratch).pop().unwrap_or_default();
        match &plan.geometry {
            Geometry::Resize(resize) => {
                let rows = Table::new(&resize.axes[1], rect.rows());
                let table_bytes = rect.width as usize * 16 * (resize.axes[0].taps.min(across::GROUPED_TAPS) + 1);
                let slab_width = if table_bytes > KEPT_TABLE_BYTES { SLAB_COLUMNS } else { rect.width };
                for x in rect.columns().step_by(slab_width as usize) {
                    let slab = Rect { x, width: slab_width.min(rect.columns().end - x), ..rect };
                    let make = || self.columns(resize, slab.columns());
                    let columns = if slab == rect { self.columns.get_or_init(make) } else { &make() };
                    let pixel_bytes = plan.output().pixel_bytes();
                    let out = out.columns((x - rect.x) as usize * pixel_bytes, slab.width as usize * pixel_bytes);
                    let band = Band { plan, window, rect: slab, out, streams, scratch };
                    with_simd!(self.instructions, simd => methods::resize(simd, band, resize, columns, &rows));
                }
            }
            Geometry::Warp(warp) => {
                // A row of taps that fits half a vector is weighed faster in one of that size.
                let is_short = 2 * warp.taps * plan.source.channels <= self.instructions.lanes();
                let instructions = if is_short { self.instructions.narrower() } else { self.instructions };
                let band = Band { plan, window, rect, out: out.columns(0, out.row_bytes), streams: false, scratch };
                with_simd!(instructions, simd => methods::warp(simd, band, warp));
            }
        }
        lock(&self.idle_scratch).push(std::mem::take(scratch));
    }

    fn columns(&self, resize: &ResizePlan, outputs: Range<u32>) -> Columns {
        let (table, source) = (Table::new(&resize.axes[0], outputs), self.plan.source);
        if self.plan.copies_pixels() {
            Columns::Copied(Picks::new(&table, resize.axes[0].step(), source.pixel_bytes(), self.instructions))
        } else {
            let guards_nan = source.sample == SampleType::F32;
            Columns::Weighed(Across::new(table, resize, source.channels, guards_nan, self.instructions))
        }
    }
}
