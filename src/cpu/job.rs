//! A plan on the CPU: its tables as the vector kernels want them, and the choice of kernel.

use std::ops::Range;
use std::sync::{Arc, Mutex, OnceLock};

use super::accumulate::{Accumulator, Context};
use super::horizontal::{GROUPED_TAPS, HorizontalPass};
use super::missing;
use super::nearest::Picks;
use super::scalar;
use super::separable::separable;
use super::simd::{Instructions, Lanes, Simd, with_simd};
use super::strip::{Scratch, Strip};
use super::warp::{PhaseTable, gather_nearest, interpolate};
use crate::memory::zeroed;
use crate::methods::Formula;
use crate::pixels::RawMut;
use crate::plan::{Colour, Geometry, Missing, Patch, Plan, Reader, ResizePlan, Table, Window};
use crate::sync::lock;
use crate::{InstructionSet, Rect, Result, SampleType};

/// A job whose source and output pass this leaves the last cache anyway, 32 MB on the benchmark's processor. Its
/// output is written past the caches, which saves reading it first, unless it is small enough to stay in them.
const NON_TEMPORAL_BYTES: usize = 20 << 20;
const CACHED_OUTPUT_BYTES: usize = 2 << 20;
/// Horizontal tables that could outgrow this are not kept, but made for one slab of columns at a time.
const KEPT_TABLE_BYTES: usize = 1 << 30;
const SLAB_COLUMNS: u32 = 1 << 16;
/// The two sums of a job with missing samples are made for about this many samples at a time, which stay in the cache.
const SUMMED_SAMPLES: usize = 1 << 17;

/// A plan with what the CPU derives from it, shared by all threads and kept from run to run.
pub(crate) struct CpuJob {
    pub(super) plan: Arc<Plan>,
    pub(super) instructions: Instructions,
    columns: OnceLock<Result<Columns>>,
    phases: OnceLock<PhaseTable>,
    idle_scratch: Mutex<Vec<Scratch>>,
    idle_sums: Mutex<Vec<Lanes>>,
}

/// The horizontal table, arranged for the vector kernels.
enum Columns {
    Copied(Picks),
    Filtered(HorizontalPass),
}

impl CpuJob {
    pub fn new(plan: Arc<Plan>, instructions: Instructions) -> Self {
        // A wide window would fetch two cache lines for each pixel.
        let is_narrow = match &plan.geometry {
            Geometry::Resize(_) => picks_sparsely(&plan),
            // A row of taps that fits half a vector is filtered faster in one of that size.
            Geometry::Warp(warp) => 2 * warp.taps * plan.parts[0].channels <= instructions.lanes(),
        };
        let instructions = if is_narrow { instructions.narrower() } else { instructions };
        Self {
            plan,
            instructions,
            columns: OnceLock::new(),
            phases: OnceLock::new(),
            idle_scratch: Mutex::default(),
            idle_sums: Mutex::default(),
        }
    }

    /// The instructions that the kernels run with, which may be narrower than those that were asked for.
    pub fn instruction_set(&self) -> InstructionSet {
        self.instructions.set()
    }

    /// Whether there was no memory for the table that all runs share.
    pub fn has_failed(&self) -> bool {
        matches!(self.columns.get(), Some(Err(_)))
    }

    /// Whether the table that all strips need has been made.
    pub(super) fn is_ready(&self) -> bool {
        self.columns.get().is_some() || matches!(self.plan.geometry, Geometry::Warp(_))
    }

    /// Whether a whole output in memory is best written past the caches.
    pub fn prefers_non_temporal(&self) -> bool {
        let [source, output] =
            [self.plan.source, self.plan.output()].map(|it| it.row_bytes().saturating_mul(it.height as usize));
        output > CACHED_OUTPUT_BYTES && source.saturating_add(output) > NON_TEMPORAL_BYTES
    }

    /// Fills `rect`, a strip of the region, on this thread.
    pub fn fill(&self, reader: &Reader<'_>, rect: Rect, mut out: RawMut<'_>, is_non_temporal: bool) -> Result<()> {
        let colour = &self.plan.colour;
        reader.for_each_tile(rect, |tile, patch| {
            let out = out.part(rect, tile);
            match colour.missing {
                Some(missing) if self.instruction_set() != InstructionSet::Scalar => {
                    self.fill_quotient(missing, patch, tile, out)
                }
                _ => self.fill_groups(colour, patch, tile, out, is_non_temporal),
            }
        })
    }

    fn fill_groups(
        &self,
        colour: &Colour,
        patch: &Patch<'_>,
        tile: Rect,
        mut out: RawMut<'_>,
        is_non_temporal: bool,
    ) -> Result<()> {
        let background = colour.background_bytes();
        if colour.groups.is_empty() {
            return self.fill_tile(colour, patch.window(&background), tile, out, is_non_temporal);
        }
        let spans = &self.plan.padded_spans(tile);
        let row_bytes = tile.width as usize * colour.target_pixel_bytes();
        let mut filtered = zeroed(row_bytes * tile.height as usize)?;
        for group in colour.each_group() {
            let rows = RawMut { bytes: &mut filtered, row_bytes, stride: row_bytes };
            self.fill_tile(
                colour,
                patch.select(group, colour.channels, spans)?.window(&background),
                tile,
                rows,
                false,
            )?;
            for (y, row) in filtered.chunks(row_bytes).enumerate() {
                colour.scatter(group, row, out.row(y), self.plan.source.format.channels * colour.target.bytes());
            }
        }
        Ok(())
    }

    /// Makes both sums of a job with missing samples, and divides them.
    fn fill_quotient(&self, marks: Missing, patch: &Patch<'_>, tile: Rect, mut out: RawMut<'_>) -> Result<()> {
        let (plan, mut room) = (&*self.plan, lock(&self.idle_sums).pop().unwrap_or_default());
        let len = tile.width as usize * plan.source.format.channels;
        // Each strip filters a few source rows again.
        let rows = (SUMMED_SAMPLES / len).max(32).next_multiple_of(8).min(tile.height as usize);
        let (values, weights) = room.at_least(2 * rows * len)?.split_at_mut(rows * len);
        for strip in (0..tile.height.div_ceil(rows as u32)).map(|index| tile.strip(index, rows as u32)) {
            for (colour, sums) in plan.parts.iter().zip([&mut *values, &mut *weights]) {
                let bytes = bytemuck::cast_slice_mut(&mut sums[..strip.height as usize * len]);
                self.fill_groups(colour, patch, strip, RawMut { bytes, row_bytes: 4 * len, stride: 4 * len }, false)?;
            }
            for (y, (values, weights)) in strip.rows().zip(values.chunks_mut(len).zip(weights.chunks_mut(len))) {
                let (sums, row) = ([values, weights].map(bytemuck::cast_slice_mut), out.row((y - tile.y) as usize));
                with_simd!(self.instructions, simd => missing::store(simd, plan, marks, sums, row), else unreachable!("the plain loops make both sums at once"));
            }
        }
        lock(&self.idle_sums).push(room);
        Ok(())
    }

    /// The plain loops cannot: they hold all the rows that an output row reads.
    pub fn can_accumulate(&self) -> bool {
        self.instructions.set() != InstructionSet::Scalar
    }

    /// Fills the next strip of a steep downscale, from a source that is read in order.
    pub fn accumulate(
        &self,
        state: &mut Accumulator,
        reader: &Reader<'_>,
        rect: Rect,
        out: &mut RawMut<'_>,
        has_threads: bool,
    ) -> Result<()> {
        let (plan, background) = (&*self.plan, &self.plan.parts[0].background_bytes());
        let Geometry::Resize(resize) = &plan.geometry else { unreachable!("only a resize is steep") };
        let columns =
            self.columns.get_or_init(|| self.columns(resize, plan.region.columns())).as_ref().map_err(Clone::clone)?;
        let Columns::Filtered(horizontal) = columns else { unreachable!("nearest has one tap") };
        let job = Context { plan, resize, horizontal, background, reader, has_threads };
        with_simd!(self.instructions, simd => state.fill(simd, &job, rect, out), else unreachable!("the plain loops do not accumulate"))
    }

    fn fill_tile(
        &self,
        colour: &Colour,
        window: Window<'_>,
        rect: Rect,
        mut out: RawMut<'_>,
        is_non_temporal: bool,
    ) -> Result<()> {
        let (plan, mut scratch) = (&*self.plan, lock(&self.idle_scratch).pop().unwrap_or_default());
        let slab_width = match &plan.geometry {
            Geometry::Resize(resize)
                if (rect.width as usize).saturating_mul(16 * (resize.axes[0].taps.min(GROUPED_TAPS) + 1))
                    > KEPT_TABLE_BYTES =>
            {
                SLAB_COLUMNS
            }
            _ => rect.width,
        };
        for x in rect.columns().step_by(slab_width as usize) {
            let slab = Rect { x, width: slab_width.min(rect.columns().end - x), ..rect };
            let strip =
                Strip { colour, window, rect: slab, out: out.part(rect, slab), is_non_temporal, scratch: &mut scratch };
            with_simd!(self.instructions, simd => self.run(simd, strip), else scalar::fill(plan, window, slab, strip.out))?;
        }
        lock(&self.idle_scratch).push(scratch);
        Ok(())
    }

    /// Picks the kernels that are unrolled for the method's own count of taps. Zero stands for any count.
    fn run(&self, simd: impl Simd, strip: Strip<'_>) -> Result<()> {
        let radius = match self.plan.method.formula() {
            Formula::Kernel(kernel) => kernel.radius,
            Formula::Nearest | Formula::Area => 1,
            Formula::Spline => 0,
        };
        let result = match radius {
            1 => self.run_with::<2>(simd, strip),
            2 => self.run_with::<4>(simd, strip),
            3 => self.run_with::<6>(simd, strip),
            4 => self.run_with::<8>(simd, strip),
            _ => self.run_with::<0>(simd, strip),
        };
        simd.fence();
        result
    }

    fn run_with<const TAPS: usize>(&self, simd: impl Simd, strip: Strip<'_>) -> Result<()> {
        match &self.plan.geometry {
            Geometry::Resize(resize) => {
                let make = || self.columns(resize, strip.rect.columns());
                let columns =
                    if strip.rect.width == self.plan.region.width { self.columns.get_or_init(make) } else { &make() };
                let rows = Table::new(&resize.axes[1], strip.rect.rows())?;
                match columns.as_ref().map_err(Clone::clone)? {
                    Columns::Copied(picks) => picks.fill(simd, strip, &rows)?,
                    Columns::Filtered(horizontal) => separable::<TAPS>(simd, strip, resize, horizontal, &rows)?,
                }
            }
            Geometry::Warp(warp) => match warp.kernel {
                Some(kernel) if const { TAPS > 0 } => {
                    interpolate::<TAPS>(
                        simd,
                        strip,
                        warp,
                        self.phases.get_or_init(|| PhaseTable::new(kernel, warp.cubic_a)),
                    );
                }
                _ => gather_nearest(simd, strip, warp),
            },
        }
        Ok(())
    }

    fn columns(&self, resize: &ResizePlan, outputs: Range<u32>) -> Result<Columns> {
        let (table, colour) = (Table::new(&resize.axes[0], outputs)?, &self.plan.parts[0]);
        if self.plan.copies_pixels() {
            Picks::new(&table, resize.axes[0].step(), colour.source_pixel_bytes(), self.instructions)
                .map(Columns::Copied)
        } else {
            let guards_nan = colour.source == SampleType::F32;
            HorizontalPass::new(table, resize, colour.channels, guards_nan, self.instructions).map(Columns::Filtered)
        }
    }
}

pub(super) fn picks_sparsely(plan: &Plan) -> bool {
    let Geometry::Resize(resize) = &plan.geometry else { return false };
    plan.copies_pixels() && resize.axes[0].step() * plan.colour.source_pixel_bytes() as f64 >= 64.0
}
