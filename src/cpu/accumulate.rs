//! A steep downscale of a source that is read in order. Each row is added to the few output rows that read it as it
//! passes, so memory does not grow with the factor. The sums are those of `vertical_first`, to the last bit.

use std::collections::VecDeque;
use std::ops::Range;
use std::sync::Arc;

use super::horizontal::{HorizontalPass, Lines};
use super::load::Load;
use super::missing;
use super::simd::{Lanes, MAX_LANES, Simd};
use super::store::{SLACK, Store};
use super::terms::{Sweep, Term, Terms};
use super::vertical_first::{CARRIED_ROWS, carry};
use crate::memory::zeroed;
use crate::pixels::{RawMut, with_sample};
use crate::plan::{Colour, Plan, ResizePlan, WeightStream};
use crate::source::{Patch, SequentialReader, rows_per_read};
use crate::sync::beside;
use crate::{Cancellation, Rect, Result, Sample};

/// The rows that are summed together. They start at a multiple of this.
const RUN: usize = CARRIED_ROWS as usize;
/// A run is taken this many pixels at a time, which then stay in the second cache for each output row.
const SLAB: usize = 512;
/// Each row that is read needs a weight for each pending output row, which for a narrow source is more than its pixels.
const MAX_ROWS_AT_ONCE: u32 = 1 << 16;

/// What lasts from one strip of a job to the next.
pub(crate) struct Accumulator {
    /// The output rows that have begun and are not yet stored, and the first that has not begun.
    pending: VecDeque<Pending>,
    unbegun: u32,
    /// The source indices before this have been added.
    added: i64,
    read_ahead: Option<Arc<Patch<'static>>>,
}

/// An output row at the source's width.
struct Pending {
    /// The output rows that equal it.
    outputs: Range<u32>,
    stream: WeightStream,
    /// The weights of the rows that are being added, and the indices of those rows.
    weights: Vec<u32>,
    weight_rows: Range<i64>,
    /// For each part of the job and each of its groups of channels, a low and a high part.
    sums: Vec<[Lanes; 2]>,
}

/// What an accumulator works with.
pub(super) struct Context<'a> {
    pub plan: &'a Plan,
    pub resize: &'a ResizePlan,
    pub horizontal: &'a HorizontalPass,
    /// Whether a helper thread adds these rows while the next are read.
    pub reads_ahead: bool,
    /// One strip can be the whole job.
    pub cancellation: &'a Cancellation,
}

impl Context<'_> {
    fn groups(&self) -> impl Iterator<Item = (&Colour, Option<[usize; 4]>)> {
        self.plan.colour_passes.iter().flat_map(|colour| colour.each_group().map(move |group| (colour, group)))
    }

    /// The lanes of a row of sums, in whole blocks.
    fn lanes(&self) -> usize {
        self.horizontal.source_samples().next_multiple_of(4 * MAX_LANES)
    }
}

impl Accumulator {
    pub fn new(plan: &Plan) -> Self {
        let added = plan.spans(plan.region)[1].start.div_euclid(CARRIED_ROWS) * CARRIED_ROWS;
        Self { pending: VecDeque::new(), unbegun: plan.region.y, added, read_ahead: None }
    }

    /// Fills the strip that follows the one before.
    pub(super) fn fill<S: Simd>(
        &mut self,
        simd: S,
        job: &Context<'_>,
        reader: &mut SequentialReader<'_>,
        rect: Rect,
        out: &mut RawMut<'_>,
    ) -> Result<()> {
        for y in rect.rows() {
            while self.pending.front().is_none_or(|row| row.stream.span.end > self.added) {
                self.add_next_rows(simd, job, reader)?;
            }
            store(simd, job, &self.pending[0], out.row((y - rect.y) as usize))?;
            self.pending.pop_front_if(|row| row.outputs.end == y + 1);
        }
        Ok(())
    }

    /// Adds as many rows as the source gives at a time, and reads those after them meanwhile.
    fn add_next_rows<S: Simd>(&mut self, simd: S, job: &Context<'_>, reader: &mut SequentialReader<'_>) -> Result<()> {
        job.cancellation.check()?;
        let end = job.plan.spans(job.plan.region)[1].end;
        let count = i64::from(rows_per_read(job.plan.source).min(MAX_ROWS_AT_ONCE).next_multiple_of(RUN as u32));
        let [rows, next] = [self.added, self.added + count].map(|start| start..end.min(start + count));
        let patch = match self.read_ahead.take() {
            Some(patch) => patch,
            None => reader.read_rows(rows.clone())?,
        };
        let read_next = || if next.is_empty() { Ok(None) } else { reader.read_rows(next).map(Some) };
        let (read, added) = beside(job.reads_ahead, read_next, || self.add(simd, job, &patch, rows));
        added?;
        self.read_ahead = read?;
        self.added += count;
        Ok(())
    }

    /// Begins each output row that reads anything before this index.
    fn begin(&mut self, job: &Context<'_>, end: i64) -> Result<()> {
        let (axis, last) = (&job.resize.axes[1], job.plan.region.rows().end);
        while self.unbegun < last && axis.span(self.unbegun..self.unbegun + 1).start < end {
            let outputs = self.unbegun..(self.unbegun + 1..last).find(|&y| !axis.repeats(y)).unwrap_or(last);
            let mut sums: Vec<[Lanes; 2]> = job.groups().map(|_| Default::default()).collect();
            sums.iter_mut().flatten().try_for_each(|part| part.at_least(job.lanes()).map(drop))?;
            self.unbegun = outputs.end;
            let stream = WeightStream::new(axis, outputs.start);
            self.pending.push_back(Pending { outputs, stream, weights: Vec::new(), weight_rows: 0..0, sums });
        }
        Ok(())
    }

    fn add<S: Simd>(&mut self, simd: S, job: &Context<'_>, patch: &Patch<'_>, rows: Range<i64>) -> Result<()> {
        self.begin(job, rows.end)?;
        for Pending { stream, weights, weight_rows, .. } in &mut self.pending {
            *weight_rows = rows.start.max(stream.span.start)..rows.end.min(stream.span.end);
            weights.clear();
            weights.extend(stream.take(&job.resize.axes[1], (weight_rows.end - weight_rows.start).max(0) as usize));
        }
        let columns = &job.horizontal.span;
        // A cache line more, so that the rows do not compete for the same places in the cache.
        let stride = SLAB * job.plan.colour_passes[0].source_pixel_bytes() + 64;
        let mut slab = zeroed(RUN * stride)?;
        for (index, (colour, group)) in job.groups().enumerate() {
            let selected = patch.select(group, colour.channels, &[columns.clone(), rows.clone()])?;
            let background = colour.background_bytes(group);
            let window = selected.window(&background);
            for top in rows.clone().step_by(RUN) {
                let run = top..rows.end.min(top + CARRIED_ROWS);
                for left in columns.clone().step_by(SLAB) {
                    let pixels = SLAB.min((columns.end - left) as usize);
                    for (y, row) in run.clone().zip(slab.chunks_exact_mut(stride)) {
                        window.copy_row(left, y, &mut row[..pixels * colour.source_pixel_bytes()]);
                    }
                    let start = (left - columns.start) as usize * colour.channels;
                    let lanes = start..start + (pixels * colour.channels).next_multiple_of(4 * MAX_LANES);
                    let mut reading = self
                        .pending
                        .iter_mut()
                        .filter(|row| row.weight_rows.start < run.end && row.weight_rows.end > top);
                    let mut terms = Terms::default();
                    while let Some(upper) = reading.next() {
                        let lower = reading.next();
                        let weight = |row: usize| {
                            [Some(&*upper), lower.as_deref()].map(|it| it.map_or(0, |it| it.weight(top + row as i64)))
                        };
                        set_run_terms(&mut terms, job.resize.fixed, (&slab, stride), weight)?;
                        let mut sums = Vec::new();
                        for [low, high] in [Some(upper), lower].into_iter().flatten().map(|row| &mut row.sums[index]) {
                            sums.push([&mut low.at_least(0)?[lanes.clone()], &mut high.at_least(0)?[lanes.clone()]]);
                        }
                        let sweep = terms.sweeps().next().expect("a run is one sweep");
                        if job.resize.fixed {
                            add_bytes(simd, sweep, &mut sums);
                        } else {
                            let carries = (top + CARRIED_ROWS) % (CARRIED_ROWS * CARRIED_ROWS) == 0;
                            with_sample!(colour.source, T => add_samples::<S, T>(simd, sweep, colour, carries, &mut sums));
                        }
                    }
                }
            }
        }
        Ok(())
    }
}

impl Pending {
    /// Of a row that is being added.
    fn weight(&self, y: i64) -> u32 {
        if self.weight_rows.contains(&y) { self.weights[(y - self.weight_rows.start) as usize] } else { 0 }
    }
}

/// `weights` gives those of a row of the slab in two output rows.
fn set_run_terms<'a>(
    terms: &mut Terms<'a>,
    is_fixed: bool,
    (slab, stride): (&'a [u8], usize),
    weights: impl Fn(usize) -> [u32; 2],
) -> Result<()> {
    terms.clear(RUN, RUN)?;
    for y in (0..RUN).step_by(1 + usize::from(is_fixed)) {
        let (row, own) = (&slab[y * stride..], weights(y));
        if is_fixed {
            let words = [0, 1].map(|output| own[output] & 0xffff | weights(y + 1)[output] << 16);
            terms.push::<true>(Term { rows: [row, &row[stride..]], words }, 0)?;
        } else {
            terms.push::<false>(Term { rows: [row; 2], words: own }, 0)?;
        }
    }
    Ok(())
}

/// Each of `outputs` has a low and a high part, in the order of [`Simd::interleave`].
fn add_bytes<S: Simd>(simd: S, sweep: Sweep<'_>, outputs: &mut [[&mut [u32]; 2]]) {
    simd.vectorize(
        #[inline(always)]
        move || {
            for at in (0..outputs[0][0].len()).step_by(4 * S::LANES) {
                let sums = sweep.add_bytes(simd, at, [[simd.splat(0); 4]; 2]);
                for (parts, sums) in outputs.iter_mut().zip(sums) {
                    let [lows, highs] =
                        parts.each_mut().map(|part| bytemuck::cast_slice_mut(&mut part[at..][..4 * S::LANES]));
                    for (low, sum) in lows.iter_mut().zip(sums) {
                        *low = simd.add(*low, sum);
                    }
                    carry(simd, lows, highs);
                }
            }
        },
    );
}

/// In floats a sum is `high + low`. Each run is added to `low`, and that to `high` where it `carries`.
fn add_samples<S: Simd, T: Sample>(
    simd: S,
    sweep: Sweep<'_>,
    colour: &Colour,
    carries: bool,
    outputs: &mut [[&mut [u32]; 2]],
) {
    simd.vectorize(
        #[inline(always)]
        move || {
            let (load, block, mut run) = (Load::<S, T>::new(simd, colour), 4 * S::LANES, [0; 4 * MAX_LANES]);
            for start in (0..outputs[0][0].len()).step_by(block) {
                let sums = sweep.add_samples(simd, load, start * size_of::<T>(), [[simd.splat(0); 4]; 2]);
                for ([lows, highs], sums) in outputs.iter_mut().zip(sums) {
                    load.store_in_order(sums, &mut run);
                    for at in (start..start + block).step_by(S::LANES) {
                        let mut low = simd.add_f32(simd.load(&lows[at..]), simd.load(&run[at - start..]));
                        if carries {
                            let high =
                                simd.add_f32(simd.load(&highs[at..]), std::mem::replace(&mut low, simd.splat(0)));
                            simd.store(&mut highs[at..], high);
                        }
                        simd.store(&mut lows[at..], low);
                    }
                }
            }
        },
    );
}

/// Runs the horizontal pass on a row whose sums are complete.
fn store<S: Simd>(simd: S, job: &Context<'_>, row: &Pending, out: &mut [u8]) -> Result<()> {
    let (plan, horizontal, shift) = (job.plan, job.horizontal, job.resize.shift(1));
    let (out_len, mut spare) = (horizontal.samples + SLACK, Lanes::default());
    let (mut line, mut filtered) =
        (zeroed::<u32>(job.lanes() + SLACK)?, zeroed(horizontal.lines_at_once::<S>() * out_len)?);
    let mut samples = zeroed(horizontal.samples * plan.colour_passes[0].target.bytes())?;
    let len = plan.region.width as usize * plan.source.format.channels;
    let mut sums = zeroed::<f32>(if plan.colour.missing.is_some() { 2 * len } else { 0 })?;
    for ((colour, group), [low, high]) in job.groups().zip(&row.sums) {
        for (lane, (&low, &high)) in line.iter_mut().zip(low.as_slice().iter().zip(high.as_slice())) {
            *lane = match job.resize.fixed {
                true => (((i64::from(high as i32) << 16) + i64::from(low) + (1 << (shift - 1))) >> shift) as u32,
                false => (f32::from_bits(high) + f32::from_bits(low)).to_bits(),
            };
        }
        if job.resize.fixed {
            for at in (0..job.lanes()).step_by(4 * S::LANES) {
                let words = simd
                    .pack_interleaved(bytemuck::pod_read_unaligned(bytemuck::cast_slice(&line[at..][..4 * S::LANES])));
                line[at / 2..][..2 * S::LANES].copy_from_slice(bytemuck::cast_slice(&words));
            }
        }
        // A stride of zero repeats this row in every lane of a transposed pass.
        let lines = Lines { lines: &line, line_len: 0, out: &mut filtered, out_len, spare: &mut spare };
        let row_bytes = samples.len();
        let rows = RawMut { bytes: &mut samples, row_bytes, stride: row_bytes };
        if job.resize.fixed {
            horizontal.run_lines(
                simd,
                lines,
                &Store::<S, true>::new(simd, colour, horizontal.fraction_bits(), false),
                rows,
            )?;
        } else {
            horizontal.run_lines(simd, lines, &Store::<S, false>::new(simd, colour, 0, false), rows)?;
        }
        let to =
            colour.sum.map_or(&mut *out, |(sum, _)| bytemuck::cast_slice_mut(&mut sums[sum as usize * len..][..len]));
        colour.scatter(group, &samples, to, plan.source.format.channels * colour.target.bytes());
    }
    if let Some(marks) = plan.colour.missing {
        missing::store(simd, plan, marks, sums.split_at_mut(len).into(), out);
    }
    Ok(())
}
