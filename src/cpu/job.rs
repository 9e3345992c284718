//! A plan on the CPU: its tables as the vector kernels want them, and the choice of kernel.

use std::ops::Range;
use std::sync::{Arc, Mutex, OnceLock};

use super::accumulate::{Accumulator, Context};
use super::gather::Gather;
use super::horizontal::{GROUPED_TAPS, HorizontalPass};
use super::missing;
use super::nearest::Picks;
use super::neural::{DoubledBlocks, Doubler};
use super::scalar;
use super::separable::separable;
use super::simd::{Instructions, Lanes, Simd, with_simd};
use super::sparse::{filter_sparse, is_sparse};
use super::strip::{Scratch, Strip};
use super::warp::{PhaseTable, gather_nearest, interpolate, interpolate_bytes};
use crate::memory::zeroed;
use crate::methods::Formula;
use crate::pixels::RawMut;
use crate::plan::{Colour, Missing, NeuralPlan, Plan, PlanKind, ResizePlan, Table};
use crate::source::{Patch, PatchReader, SequentialReader, Window};
use crate::sync::{OnDrop, lock};
use crate::{Cancellation, InstructionSet, Rect, Result, SampleType};

/// Horizontal tables that could outgrow this are not kept, but made for one slab of columns at a time.
const KEPT_TABLE_BYTES: usize = 1 << 30;
const SLAB_COLUMNS: u32 = 1 << 16;
/// The two sums of a job with missing samples are made for about this many samples at a time, which stay in the cache.
const SUMMED_SAMPLES: usize = 1 << 17;

/// A plan with what the CPU derives from it, shared by all threads and kept from run to run.
pub(crate) struct CpuJob {
    plan: Arc<Plan>,
    instructions: Instructions,
    columns: OnceLock<Result<Columns>>,
    phases: OnceLock<PhaseTable>,
    /// For a neural upscale: its networks, and the job that resizes what they make.
    neural: Option<(Doubler, Box<CpuJob>)>,
    idle_scratch: Mutex<Vec<Scratch>>,
    idle_sums: Mutex<Vec<Lanes>>,
}

/// The horizontal table, arranged for the vector kernels.
enum Columns {
    Copied(Picks),
    Filtered(HorizontalPass),
    Sparse(Gather, HorizontalPass),
}

impl CpuJob {
    pub fn new(plan: Arc<Plan>, instructions: Instructions) -> Self {
        let fits_half_vector = match &plan.kind {
            // A row of taps that fits half a vector is filtered faster in one of that size.
            PlanKind::Warp(warp) => 2 * warp.taps * plan.colour_passes[0].channels <= instructions.lanes(),
            PlanKind::Resize(_) | PlanKind::Neural(_) => false,
        };
        let instructions = if fits_half_vector { instructions.narrower() } else { instructions };
        let neural = match &plan.kind {
            PlanKind::Neural(NeuralPlan { doublings, resize }) => {
                Some((Doubler::new(doublings, instructions), Box::new(Self::new(resize.clone(), instructions))))
            }
            _ => None,
        };
        Self {
            plan,
            neural,
            instructions,
            columns: OnceLock::new(),
            phases: OnceLock::new(),
            idle_scratch: Mutex::default(),
            idle_sums: Mutex::default(),
        }
    }

    /// The instructions that the kernels run with, which may be narrower than those that were asked for.
    pub fn instructions(&self) -> Instructions {
        self.instructions
    }

    /// Whether there was no memory for the table that all runs share.
    pub fn has_failed(&self) -> bool {
        matches!(self.columns.get(), Some(Err(_)))
            || self.neural.as_ref().is_some_and(|(_, resize)| resize.has_failed())
    }

    /// Whether the table that all strips need has been made.
    pub fn is_ready(&self) -> bool {
        self.columns.get().is_some() || !matches!(self.plan.kind, PlanKind::Resize(_))
    }

    /// Fills `rect`, a strip of the region, on this thread.
    pub fn fill(&self, reader: &PatchReader<'_>, rect: Rect, mut out: RawMut<'_>, is_non_temporal: bool) -> Result<()> {
        let colour = &self.plan.colour;
        reader.for_each_tile(rect, |tile, patch| {
            let out = out.tile(rect, tile);
            match colour.missing {
                Some(missing) if self.instructions.set() != InstructionSet::Scalar => {
                    self.fill_quotient(missing, patch, tile, out)
                }
                _ => self.fill_groups(colour, patch, tile, out, is_non_temporal),
            }
        })
    }

    /// As [`Self::fill`], for a neural upscale. The threads of a run share `blocks`.
    pub fn fill_neural(
        &self,
        (blocks, cancellation): (&DoubledBlocks<'_>, &Cancellation),
        reader: &PatchReader<'_>,
        rect: Rect,
        mut out: RawMut<'_>,
        is_non_temporal: bool,
    ) -> Result<()> {
        let (doubler, resize) = self.neural.as_ref().expect("only a neural upscale has blocks");
        blocks.for_each_tile(doubler, reader, rect, cancellation, |part, doubled| {
            resize.fill(doubled, part, out.tile(rect, part), is_non_temporal)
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
        if colour.groups.is_empty() {
            return self.fill_tile(colour, patch.window(&colour.background_bytes(None)), tile, out, is_non_temporal);
        }
        let spans = &self.plan.padded_spans(tile);
        let row_bytes = tile.width as usize * colour.target_pixel_bytes();
        let mut filtered = zeroed(row_bytes * tile.height as usize)?;
        for group in colour.each_group() {
            let rows = RawMut { bytes: &mut filtered, row_bytes, stride: row_bytes };
            self.fill_tile(
                colour,
                patch.select(group, colour.channels, spans)?.window(&colour.background_bytes(group)),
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
            for (colour, sums) in plan.colour_passes.iter().zip([&mut *values, &mut *weights]) {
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

    /// Fills the next strip of a steep downscale, from a source that is read in order.
    pub fn accumulate(
        &self,
        state: &mut Accumulator,
        reader: &mut SequentialReader<'_>,
        rect: Rect,
        out: &mut RawMut<'_>,
        reads_ahead: bool,
        cancellation: &Cancellation,
    ) -> Result<()> {
        let plan = &*self.plan;
        let PlanKind::Resize(resize) = &plan.kind else { unreachable!("only a resize is steep") };
        let columns =
            self.columns.get_or_init(|| self.columns(resize, plan.region.columns())).as_ref().map_err(Clone::clone)?;
        let Columns::Filtered(horizontal) = columns else { unreachable!("a steep downscale has many taps") };
        let job = Context { plan, resize, horizontal, reads_ahead, cancellation };
        with_simd!(self.instructions, simd => state.fill(simd, &job, reader, rect, out), else unreachable!("the plain loops do not accumulate"))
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
        let slab_width = match &plan.kind {
            PlanKind::Resize(resize)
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
                Strip { colour, window, rect: slab, out: out.tile(rect, slab), is_non_temporal, scratch: &mut scratch };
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
            Formula::Spline | Formula::Neural => 0,
        };
        // Non-temporal stores must be fenced before anything else touches their memory, even after a panic.
        let _fence = OnDrop(|| simd.fence());
        match radius {
            1 => self.run_with::<2>(simd, strip),
            2 => self.run_with::<4>(simd, strip),
            3 => self.run_with::<6>(simd, strip),
            4 => self.run_with::<8>(simd, strip),
            _ => self.run_with::<0>(simd, strip),
        }
    }

    fn run_with<const TAPS: usize>(&self, simd: impl Simd, strip: Strip<'_>) -> Result<()> {
        match &self.plan.kind {
            PlanKind::Resize(resize) => {
                let make = || self.columns(resize, strip.rect.columns());
                let columns =
                    if strip.rect.width == self.plan.region.width { self.columns.get_or_init(make) } else { &make() };
                let rows = Table::new(&resize.axes[1], strip.rect.rows())?;
                match columns.as_ref().map_err(Clone::clone)? {
                    Columns::Copied(picks) => picks.fill(simd, strip, &rows)?,
                    Columns::Filtered(horizontal) => separable::<TAPS>(simd, strip, resize, horizontal, &rows)?,
                    Columns::Sparse(gather, horizontal) => {
                        filter_sparse(gather, simd, strip, resize, horizontal, &rows)?
                    }
                }
            }
            PlanKind::Warp(warp) => match warp.kernel {
                Some(_)
                    if const { TAPS == 2 }
                        && strip.colour.is_fixed()
                        && !warp.renormalizes
                        && warp.is_never_widened() =>
                {
                    interpolate_bytes(simd, strip, warp);
                }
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
            PlanKind::Neural(_) => unreachable!("it has a job of its own for its resize"),
        }
        Ok(())
    }

    fn columns(&self, resize: &ResizePlan, outputs: Range<u32>) -> Result<Columns> {
        let (table, colour) = (Table::new(&resize.axes[0], outputs)?, &self.plan.colour_passes[0]);
        let (step, pixel_bytes) = (resize.axes[0].step(), colour.source_pixel_bytes());
        let pass = |table, step| {
            HorizontalPass::new(
                table,
                resize,
                step,
                colour.channels,
                colour.source == SampleType::F32,
                self.instructions,
            )
        };
        Ok(if self.plan.copies_pixels() {
            Columns::Copied(Picks::new(&table, step, pixel_bytes, self.instructions)?)
        } else if is_sparse(resize, pixel_bytes) {
            Columns::Sparse(
                Gather::new(&table, pixel_bytes)?,
                pass(table.packed(0..table.first.len())?, table.taps as f64)?,
            )
        } else {
            Columns::Filtered(pass(table, step)?)
        })
    }
}

/// Whether the job copies pixels that lie a cache line or more apart.
pub(crate) fn picks_sparsely(plan: &Plan) -> bool {
    let PlanKind::Resize(resize) = &plan.kind else { return false };
    plan.copies_pixels() && resize.axes[0].step() * plan.colour.source_pixel_bytes() as f64 >= 64.0
}
