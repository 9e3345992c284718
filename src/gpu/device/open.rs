//! Finds the adapters, and opens one.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, MutexGuard};

use super::adapter::best_adapter;
use super::memory::LABEL;
use crate::sync::{IN_BROWSER, lock};
use crate::{Error, Result};

/// Whether this process has asked for adapters. No driver survives a fork.
pub(crate) static HAS_LOADED_DRIVERS: AtomicBool = AtomicBool::new(false);

/// The adapters that can run compute shaders. `WGPU_BACKEND` is honoured. It would block, so a browser lacks it.
#[cfg(not(all(target_family = "wasm", target_os = "unknown")))]
pub fn adapters() -> Vec<wgpu::AdapterInfo> {
    let _loading = lock_drivers();
    pollster::block_on(usable_adapters()).iter().map(wgpu::Adapter::get_info).collect()
}

/// Must be held to list or open adapters outside a browser. NVIDIA's driver can crash if two threads load it at once.
pub(crate) fn lock_drivers() -> MutexGuard<'static, ()> {
    static LOADING: Mutex<()> = Mutex::new(());
    HAS_LOADED_DRIVERS.store(true, Ordering::Relaxed);
    lock(&LOADING)
}

async fn usable_adapters() -> Vec<wgpu::Adapter> {
    let descriptor = wgpu::InstanceDescriptor::new_without_display_handle_from_env();
    let backends = descriptor.backends;
    let mut adapters = wgpu::Instance::new(descriptor).enumerate_adapters(backends).await;
    adapters.retain(|it| it.get_downlevel_capabilities().flags.contains(wgpu::DownlevelFlags::COMPUTE_SHADERS));
    adapters
}

/// The best adapter whose name contains `name`.
pub(crate) async fn find_adapter(name: Option<&str>, hardware_only: bool) -> Result<wgpu::Adapter> {
    let mut adapters = usable_adapters().await;
    let infos: Vec<_> = adapters.iter().map(wgpu::Adapter::get_info).collect();
    let index = best_adapter(&infos, name, hardware_only).ok_or_else(|| no_adapter(&infos, name))?;
    Ok(adapters.swap_remove(index))
}

pub(crate) async fn open_device(adapter: &wgpu::Adapter) -> Result<(wgpu::Device, wgpu::Queue)> {
    let (least, most) = (wgpu::Limits::downlevel_defaults(), adapter.limits());
    // A video frame in buffers takes one dispatch with the usual eight.
    let max_storage_buffers_per_shader_stage = most.max_storage_buffers_per_shader_stage.min(8);
    let descriptor = wgpu::DeviceDescriptor {
        label: LABEL,
        required_limits: wgpu::Limits { max_storage_buffers_per_shader_stage, ..least.using_resolution(most) },
        memory_hints: wgpu::MemoryHints::MemoryUsage,
        ..Default::default()
    };
    let cannot_open =
        |error| Error::NoAdapter { reason: format!("{} cannot be opened: {error}", adapter.get_info().name) };
    adapter.request_device(&descriptor).await.map_err(cannot_open)
}

fn no_adapter(adapters: &[wgpu::AdapterInfo], name: Option<&str>) -> Error {
    let names: Vec<_> = adapters.iter().map(|info| format!("{} ({})", info.name, info.backend)).collect();
    let reason = match name {
        Some(name) if !names.is_empty() => format!("none is named '{name}'; there are: {}", names.join("; ")),
        _ if IN_BROWSER => "this browser offers no WebGPU to this page; use the CPU backend".into(),
        _ => {
            let chosen = std::env::var("WGPU_BACKEND").map(|api| format!(" with WGPU_BACKEND={api}"));
            format!(
                "none was found{}; install a driver (Debian's mesa-vulkan-drivers has one that needs no GPU), or use the CPU backend",
                chosen.unwrap_or_default()
            )
        }
    };
    Error::NoAdapter { reason }
}
