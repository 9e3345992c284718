//! When `Backend::Auto` takes a GPU, and which. Pure functions of the job and the adapters.

use crate::plan::{Geometry, Plan};

/// Rounded from the benchmark's bicubic cases, in pixel taps a second and thread, for RGB.
const CPU_FIXED_RATE: f64 = 1.2e10;
const CPU_FLOAT_RATE: f64 = 6e9;
const CPU_WARP_RATE: f64 = 2e9;
/// Assumed, since no hardware GPU has been measured: opening a device and compiling a pipeline, the bytes a
/// second to and from it, and the pixel taps a second of a modest one.
const GPU_START_SECONDS: f64 = 0.3;
const GPU_TRANSFER_RATE: f64 = 4e9;
const GPU_RATE: f64 = 4e10;

/// Whether a hardware GPU is expected to finish sooner than `threads` threads.
pub(crate) fn repays_gpu(plan: &Plan, threads: usize, is_open: bool) -> bool {
    let cpu_rate = match &plan.geometry {
        Geometry::Resize(resize) if resize.fixed || plan.copies_pixels() => CPU_FIXED_RATE,
        Geometry::Resize(_) => CPU_FLOAT_RATE,
        Geometry::Warp(_) => CPU_WARP_RATE,
    };
    let bytes: f64 = [plan.source, plan.output()].iter().map(|it| it.row_bytes() as f64 * f64::from(it.height)).sum();
    // Even an open device takes about this long to answer.
    let start = if is_open { 0.005 } else { GPU_START_SECONDS };
    start + bytes / GPU_TRANSFER_RATE + plan.work() / GPU_RATE < plan.work() / (cpu_rate * threads as f64)
}

/// The best adapter among those allowed, by its place in the list.
pub(super) fn best_adapter(adapters: &[wgpu::AdapterInfo], name: Option<&str>, hardware_only: bool) -> Option<usize> {
    use wgpu::DeviceType::{Cpu, DiscreteGpu, IntegratedGpu, Other, VirtualGpu};
    let is_named =
        |info: &wgpu::AdapterInfo| name.is_none_or(|name| info.name.to_lowercase().contains(&name.to_lowercase()));
    let rank = |info: &wgpu::AdapterInfo| {
        let kind =
            [DiscreteGpu, IntegratedGpu, VirtualGpu, Other, Cpu].iter().position(|&kind| kind == info.device_type);
        (kind, info.backend == wgpu::Backend::Gl)
    };
    let allowed =
        adapters.iter().enumerate().filter(|(_, info)| is_named(info) && !(hardware_only && info.device_type == Cpu));
    allowed.min_by_key(|(_, info)| rank(info)).map(|(index, _)| index)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::options::Request;
    use crate::pixels::Layout;
    use crate::{Method, Resize, SampleType, Warp};

    fn adapter(name: &str, kind: wgpu::DeviceType, backend: wgpu::Backend) -> wgpu::AdapterInfo {
        wgpu::AdapterInfo { name: name.into(), ..wgpu::AdapterInfo::new(kind, backend) }
    }

    #[test]
    fn hardware_is_preferred_and_software_never_taken_by_auto() {
        let adapters = [
            adapter("llvmpipe", wgpu::DeviceType::Cpu, wgpu::Backend::Vulkan),
            adapter("Built-in", wgpu::DeviceType::IntegratedGpu, wgpu::Backend::Vulkan),
            adapter("Card", wgpu::DeviceType::DiscreteGpu, wgpu::Backend::Gl),
            adapter("Card", wgpu::DeviceType::DiscreteGpu, wgpu::Backend::Vulkan),
        ];
        assert_eq!(best_adapter(&adapters, None, true), Some(3));
        assert_eq!(best_adapter(&adapters, Some("BUILT"), false), Some(1));
        assert_eq!(best_adapter(&adapters, Some("other"), false), None);
        assert_eq!(best_adapter(&adapters[..1], None, true), None);
        assert_eq!(best_adapter(&adapters[..1], None, false), Some(0));
    }

    #[test]
    fn only_heavy_jobs_repay_a_gpu() {
        let repays = |request, side, threads, is_open| {
            let source = Layout::new(side, side, 3, SampleType::U8).unwrap();
            repays_gpu(&Plan::new(&request, source, SampleType::U8).unwrap(), threads, is_open)
        };
        let turn = || Request::Warp(Warp::rotation(30.0).sampling(Method::Lanczos3));
        assert!(repays(turn(), 8000, 2, false));
        assert!(!repays(turn(), 8000, 64, false));
        assert!(!repays(turn(), 1000, 2, false));
        assert!(repays(turn(), 1000, 2, true));
        assert!(repays(Request::Warp(Warp::rotation(0.0).size(4000, 4000).sampling(Method::Lanczos4)), 1, 1, false));
        // The CPU makes these bytes faster than a GPU could hand them over.
        assert!(!repays(Request::Resize(Resize::by(64.0)), 1000, 2, false));
    }
}
