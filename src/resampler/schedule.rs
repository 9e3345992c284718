//! How a job runs, as one value: its backends, the way that it reads, its strips and its workers.
//!
//! Deciding touches no source, device or thread, and no decision here can change what one backend computes. The CPU's
//! schedule comes first. A GPU that shares the job takes strips from it, and changes nothing else.

use std::time::Duration;

use super::estimate::{blocks_time, is_long, prompt_rows, repays_gpu, useful_threads};
use super::read_mode::{ReadMode, SourceAccess, streamed_strip_rows};
use super::strips::Strips;
use super::workers::Workers;
use crate::gpu::rows_per_tile;
use crate::pixels::Layout;
use crate::plan::{Plan, PlanKind};
use crate::{Backend, Method, Rect};

/// A part of about this size stays in a core's share of the caches.
const PART_BYTES: usize = 4 << 20;
/// Neighbouring strips both filter the source rows that they share, so the CPU's are larger than a part. They are
/// still small enough for a GPU to take one.
const CPU_STRIP_BYTES: usize = 16 << 20;
/// A GPU holds several strips at once, so a job whose rows are so wide that a strip passes this is not shared.
const MAX_SHARED_STRIP_BYTES: u64 = 64 << 20;
/// The fewest rows that repay filtering some again, and the fewest where the vertical pass is first and repeats nothing.
const MIN_STRIP_ROWS: u32 = 16;
const MIN_VERTICAL_FIRST_ROWS: u32 = 8;
/// A narrow strip's table of rows would outweigh its pixels.
const MAX_STRIP_ROWS: u32 = 4096;
/// How far a GPU may work ahead of the CPU: in strips, and in the bytes of a streamed source that are kept meanwhile.
const MAX_LEAD: u32 = 1024;
const MAX_LEAD_BYTES: u64 = 32 << 20;
/// A GPU makes a job in at least this many bundles if it has the strips, so that the workers need not wait long for the first.
const MIN_BUNDLES: u32 = 16;
/// The most of a streamed source that is kept for one bundle.
const MAX_BUNDLE_SOURCE_BYTES: u64 = 8 << 20;
/// A job whose source and output pass this leaves the last cache anyway, 32 MB on the benchmark's processor. Its
/// output is written past the caches, which saves reading it first, unless it is small enough to stay in them.
const NON_TEMPORAL_BYTES: u64 = 20 << 20;
const CACHED_OUTPUT_BYTES: u64 = 2 << 20;

/// All that a schedule depends on, besides the plan.
#[derive(Clone, Copy, Debug)]
pub(super) struct Conditions {
    pub source: SourceAccess,
    /// The height of the bands that a sink takes. `None` if the whole output is made in memory.
    pub band_rows: Option<u32>,
    pub backend: Backend,
    pub threads: usize,
    /// The lanes of the CPU's vectors, and 1 for the plain loops.
    pub lanes: usize,
    /// Whether a device was demanded, named or lent, and so takes every job.
    pub prefers_gpu: bool,
    pub may_have_hardware: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Backends {
    Cpu,
    /// The GPU makes every strip, for as long as it works.
    Gpu,
    /// The GPU takes strips up to `max_lead` ahead of the CPU, which waits for it only as [`Schedule::gpu_patience`]
    /// allows.
    Shared {
        max_lead: u32,
    },
    /// As `Shared`, but the GPU must take part: it starts with the last strip, and the CPU waits a few seconds
    /// for that one.
    Both,
}

impl Backends {
    /// How many strips ahead of the CPU the GPU may start one. `None` unless they share the job.
    pub fn max_lead(self) -> Option<u32> {
        match self {
            Self::Cpu | Self::Gpu => None,
            Self::Shared { max_lead } => Some(max_lead),
            Self::Both => Some(MAX_LEAD),
        }
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Schedule {
    pub backends: Backends,
    /// Set in a shared neural upscale: how long the CPU waits for a bundle, once the GPU has delivered one.
    pub gpu_patience: Option<Duration>,
    pub read_mode: ReadMode,
    pub strips: Strips,
    /// How many strips a GPU makes at once. One would leave most of a card idle.
    pub bundle_strips: u32,
    pub workers: Workers,
    /// Whether a worker reads the next rows while a helper thread filters the current ones.
    pub reads_ahead: bool,
    /// Whether the CPU writes the output past the caches.
    pub is_non_temporal: bool,
}

impl Schedule {
    pub fn new(plan: &Plan, conditions: Conditions) -> Self {
        let Conditions { source, backend, lanes, .. } = conditions;
        let on_cpu = || Self::on(Backends::Cpu, ReadMode::for_cpu(plan, source, lanes), plan, conditions);
        let on_gpu = || Self::on(Backends::Gpu, ReadMode::for_gpu(plan, source), plan, conditions);
        // Only fixed point gives the same bytes on both backends, so no other job is shared.
        if backend == Backend::Both
            && plan.is_fixed()
            && let Some(read_mode) = ReadMode::for_both(plan, source)
        {
            Self::on(Backends::Both, read_mode, plan, conditions)
        } else if conditions.prefers_gpu {
            on_gpu()
        } else if backend == Backend::Cpu || !conditions.may_have_hardware {
            on_cpu()
        } else if plan.is_fixed() {
            on_cpu().offered_to_gpu(plan, conditions.threads)
        } else if repays_gpu(plan) {
            on_gpu()
        } else {
            on_cpu()
        }
    }

    /// Cuts the output, and counts the workers.
    fn on(backends: Backends, mut read_mode: ReadMode, plan: &Plan, conditions: Conditions) -> Self {
        let Conditions { band_rows, threads, .. } = conditions;
        let (region, output) = (plan.region, plan.output());
        let mut most_rows = match backends {
            Backends::Cpu | Backends::Shared { .. } => rows_in(CPU_STRIP_BYTES, output).max(MIN_STRIP_ROWS),
            Backends::Gpu => part_rows(output),
            Backends::Both => part_rows(output).min(region.height.div_ceil(2)),
        };
        if read_mode == ReadMode::Streamed {
            let streamed_rows = streamed_strip_rows(plan, conditions.source);
            // One strip would keep one worker busy. Once its rows are held, all can share it.
            if band_rows.is_none() && region.height <= most_rows.min(streamed_rows) {
                read_mode = ReadMode::HeldRows;
            } else {
                most_rows = most_rows.min(streamed_rows);
            }
        }
        // A source in order checks the cancellation at each read, and a neural upscale between blocks.
        if backends == Backends::Cpu && !read_mode.is_in_order() && plan.method != Method::Neural {
            most_rows = most_rows.min(prompt_rows(plan, read_mode != ReadMode::Random).max(MIN_STRIP_ROWS));
        }
        let workers_wait = band_rows.is_some() || read_mode.is_in_order() || backends != Backends::Cpu;
        let (strips, workers) = if workers_wait {
            let strips = Strips::even(region, band_rows.unwrap_or(part_rows(output)), most_rows);
            let count = threads.min(strips.part_count() as usize);
            (strips, Workers::Threads(count))
        } else {
            let count = threads.min(useful_threads(plan, conditions.lanes));
            let is_vertical_first = matches!(&plan.kind, PlanKind::Resize(resize) if resize.vertical_first);
            let least_rows = if is_vertical_first { MIN_VERTICAL_FIRST_ROWS } else { MIN_STRIP_ROWS };
            (Strips::tapered(region, count, [least_rows, most_rows]), Workers::Pool(count))
        };
        let leaves_caches = output.bytes() > CACHED_OUTPUT_BYTES
            && plan.source.bytes().saturating_add(output.bytes()) > NON_TEMPORAL_BYTES;
        Self {
            backends,
            gpu_patience: None,
            read_mode,
            bundle_strips: if backends == Backends::Cpu { 1 } else { bundle_strips(plan, &strips, read_mode) },
            strips,
            workers,
            reads_ahead: read_mode.is_in_order() && threads > 1 && backends != Backends::Gpu,
            is_non_temporal: band_rows.is_none() && leaves_caches,
        }
    }

    /// Lets a GPU take strips from the CPU's schedule, if that can help.
    fn offered_to_gpu(self, plan: &Plan, threads: usize) -> Self {
        let strip = self.strips.strip(0);
        if !is_long(plan) || strip.area() * plan.output().pixel_bytes() as u64 > MAX_SHARED_STRIP_BYTES {
            return self;
        }
        let max_lead = match self.read_mode {
            ReadMode::Accumulated => return self,
            // Decoding takes most of such a job's time.
            ReadMode::Streamed if plan.method != Method::Neural && plan.output().bytes() / 4 <= plan.source.bytes() => {
                return self;
            }
            ReadMode::Streamed => strips_within(MAX_LEAD_BYTES, plan, strip).min(MAX_LEAD),
            ReadMode::Lent | ReadMode::HeldWhole | ReadMode::HeldRows | ReadMode::Random => MAX_LEAD,
        };
        let bundle_strips = bundle_strips(plan, &self.strips, self.read_mode);
        let gpu_patience = blocks_time(plan, bundle_strips * strip.height, threads);
        Self { backends: Backends::Shared { max_lead }, gpu_patience, bundle_strips, ..self }
    }
}

fn bundle_strips(plan: &Plan, strips: &Strips, read_mode: ReadMode) -> u32 {
    let strip = strips.strip(0);
    let mut count = (rows_per_tile(plan) / strip.height).min(strips.strip_count() / MIN_BUNDLES);
    if read_mode == ReadMode::Streamed {
        count = count.min(strips_within(MAX_BUNDLE_SOURCE_BYTES, plan, strip));
    }
    count.max(1)
}

/// For how many strips like this one the rows of a streamed source can be kept in so many bytes. It is at least one.
fn strips_within(bytes: u64, plan: &Plan, strip: Rect) -> u32 {
    let [_, rows] = plan.padded_spans(strip);
    let kept_bytes = ((rows.end - rows.start) as u64).saturating_mul(plan.source.row_bytes() as u64);
    (bytes / kept_bytes).max(1) as u32
}

/// The height of a part, where the caller sets none.
pub(super) fn part_rows(output: Layout) -> u32 {
    rows_in(PART_BYTES, output)
}

fn rows_in(bytes: usize, output: Layout) -> u32 {
    (bytes / output.row_bytes()).clamp(1, MAX_STRIP_ROWS as usize) as u32
}

#[cfg(test)]
mod tests;
