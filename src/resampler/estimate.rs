//! Which backends a job goes to.

use super::setup::Setup;
use crate::Backend;
use crate::gpu::may_have_hardware;
use crate::plan::{Division, Geometry, Plan};
use crate::sync::IN_BROWSER;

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

/// The GPU works some way ahead of the CPU, so a shared job holds a source that is read in order, up to this size.
const HELD_BYTES: u64 = 256 << 20;

pub(super) fn divide(setup: &Setup, plan: &Plan, is_in_order: bool) -> Division {
    let [source, output] =
        [plan.source, plan.output()].map(|it| (it.row_bytes() as u64).saturating_mul(it.height.into()));
    let repays_holding =
        || source <= HELD_BYTES && (setup.backend == Backend::Both || output > 4 * source && may_have_hardware());
    let can_share = plan.is_fixed() && (!is_in_order || repays_holding());
    let is_hardware =
        || setup.device().is_some_and(|gpu| gpu.device().adapter_info().device_type != wgpu::DeviceType::Cpu);
    match setup.backend {
        Backend::Cpu => Division::Cpu,
        _ if IN_BROWSER => Division::Cpu,
        Backend::Both if can_share => Division::Shared,
        _ if setup.prefers_gpu => Division::Gpu,
        _ if can_share && is_long(plan) => Division::Shared,
        _ if !can_share && repays_gpu(plan) && is_hardware() => Division::Gpu,
        _ => Division::Cpu,
    }
}

/// The time on one thread.
fn cpu_seconds(plan: &Plan) -> f64 {
    plan.work()
        / match &plan.geometry {
            Geometry::Resize(resize) if resize.fixed || plan.copies_pixels() => CPU_FIXED_RATE,
            Geometry::Resize(_) => CPU_FLOAT_RATE,
            Geometry::Warp(_) => CPU_WARP_RATE,
        }
}

/// Whether a GPU can be expected to start before the job ends.
fn is_long(plan: &Plan) -> bool {
    cpu_seconds(plan) > GPU_START_SECONDS
}

/// Whether a hardware GPU alone is expected to finish sooner than the CPU.
fn repays_gpu(plan: &Plan) -> bool {
    let bytes: f64 = [plan.source, plan.output()].iter().map(|it| it.row_bytes() as f64 * f64::from(it.height)).sum();
    GPU_START_SECONDS + bytes / GPU_TRANSFER_RATE + plan.work() / GPU_RATE < cpu_seconds(plan) / CPU_THREADS
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::options::Request;
    use crate::pixels::Layout;
    use crate::{Method, PixelFormat, Resize, SampleType, Warp};

    fn plan(request: Request, side: u32, channels: usize) -> Plan {
        Plan::new(
            &request,
            Layout::new(side, side, PixelFormat::new(SampleType::U8, channels)).unwrap(),
            SampleType::U8,
        )
        .unwrap()
    }

    #[test]
    fn only_heavy_warps_repay_a_gpu_of_their_own() {
        let turn = |side| Request::Warp(Warp::rotation(0.0).size(side, side).sampling(Method::Lanczos4));
        assert!(repays_gpu(&plan(turn(8000), 1, 1)) && !repays_gpu(&plan(turn(1000), 1000, 3)));
    }

    #[test]
    fn auto_shares_only_a_long_upscale_whatever_the_threads() {
        for threads in [1, 64] {
            let division = |factor, side, is_in_order| {
                divide(
                    &Setup { threads, ..Setup::default() },
                    &plan(Request::Resize(Resize::by(factor)), side, 3),
                    is_in_order,
                )
            };
            assert_eq!(
                [division(64.0, 1000, false), division(4.0, 1000, false), division(4.0, 20_000, true)],
                [Division::Shared, Division::Cpu, Division::Cpu]
            );
        }
    }
}
