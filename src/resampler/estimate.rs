//! How long a job takes on each backend, roughly.

use std::time::Duration;

use crate::cpu::picks_sparsely;
use crate::gpu::listed_share;
use crate::plan::{Plan, PlanKind};

/// Rounded from the benchmark's bicubic cases, in pixel taps a second and thread, for RGB.
const CPU_FIXED_RATE: f64 = 1.2e10;
const CPU_FLOAT_RATE: f64 = 6e9;
const CPU_WARP_RATE: f64 = 2e9;
/// The estimate takes this for the thread count, so that a result does not depend on the real one.
const CPU_THREADS: f64 = 4.0;
/// Assumed, since no hardware GPU has been measured: opening a device and compiling a pipeline, the bytes a
/// second to and from it, and the pixel taps a second of a modest one.
const GPU_START_SECONDS: f64 = 0.3;
const GPU_TRANSFER_RATE: f64 = 4e9;
const GPU_RATE: f64 = 4e10;
/// The pixels a second that the one thread which feeds a GPU can list for a warp, as measured for maps and perspectives.
const LISTING_RATE: f64 = 4e6;
/// This many taps for each lane of a vector take about as long as waking a thread does.
const WAKING_TAPS_PER_LANE: f64 = 1.6e4;
/// A pixel picked from a cache line of its own costs as much as this many taps.
const SPARSE_PICK_TAPS: f64 = 16.0;

/// The time on one thread.
fn cpu_seconds(plan: &Plan) -> f64 {
    let rate = if plan.is_warp() {
        CPU_WARP_RATE
    } else if plan.is_fixed() || plan.copies_pixels() {
        CPU_FIXED_RATE
    } else {
        CPU_FLOAT_RATE
    };
    plan.work() / rate
}

/// How long these threads take for the blocks under so many rows of the output, if the job is a neural upscale.
pub(super) fn blocks_time(plan: &Plan, rows: u32, threads: usize) -> Option<Duration> {
    let PlanKind::Neural(neural) = &plan.kind else { return None };
    let share = (f64::from(rows) / f64::from(plan.region.height)).max(1.0 / neural.doublings.block_rows() as f64);
    Some(Duration::from_secs_f64(share * cpu_seconds(plan) / threads as f64))
}

/// The rows that one thread makes soon enough for a job that is cancelled to end promptly. A source that is not in
/// memory is read tile by tile, and each read checks the cancellation.
pub(super) fn prompt_rows(plan: &Plan, is_in_memory: bool) -> u32 {
    const SECONDS: f64 = 0.05;
    /// The time of a pixel under the widest kernel. `Plan::work` looks at one corner only, and may miss such pixels.
    const WIDENED_SECONDS: f64 = 1e-6;
    let seconds = match &plan.kind {
        PlanKind::Warp(warp) if is_in_memory && warp.kernel.is_some() && !warp.is_never_widened() => {
            cpu_seconds(plan).max(WIDENED_SECONDS * plan.region.area() as f64)
        }
        _ => cpu_seconds(plan),
    };
    (f64::from(plan.region.height) * SECONDS / seconds) as u32
}

/// Whether a GPU can be expected to start before the job ends.
pub(super) fn is_long(plan: &Plan) -> bool {
    cpu_seconds(plan) > GPU_START_SECONDS
}

/// Whether a hardware GPU alone is expected to finish sooner than the CPU.
pub(super) fn repays_gpu(plan: &Plan) -> bool {
    let bytes = plan.source.bytes() as f64 + plan.output().bytes() as f64;
    let repays = |host_seconds: f64| {
        let device_seconds = bytes / GPU_TRANSFER_RATE + plan.work() / GPU_RATE;
        GPU_START_SECONDS + device_seconds.max(host_seconds) < cpu_seconds(plan) / CPU_THREADS
    };
    // Finding the share would slow a small job.
    repays(0.0) && repays(listed_share(plan) * plan.region.area() as f64 / LISTING_RATE)
}

/// How many threads would each have more to do than it takes to wake them.
pub(super) fn useful_threads(plan: &Plan, lanes: usize) -> usize {
    let taps = if picks_sparsely(plan) { SPARSE_PICK_TAPS * plan.region.area() as f64 } else { plan.work() };
    ((taps / (WAKING_TAPS_PER_LANE * lanes as f64)) as usize).max(1)
}
