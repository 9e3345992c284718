//! Opens a device, or shares a caller's.

use std::fmt;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use super::adapter::{best_adapter, may_have_hardware};
use super::memory::LABEL;
use super::pipelines::Pipelines;
use crate::sync::{IN_BROWSER, block_on};
use crate::{Error, Result};

/// A device with its queue and the pipelines compiled for it. Clones share all three.
#[derive(Clone)]
pub struct Gpu {
    pipelines: Arc<Pipelines>,
    queue: wgpu::Queue,
}

impl Gpu {
    /// Opens the best adapter, a software one if there is no other. `WGPU_BACKEND` is honoured.
    ///
    /// # Errors
    /// [`Error::NoAdapter`], which says how to get one, or in a browser [`Error::CannotBlock`].
    pub fn open() -> Result<Self> {
        block_on(Self::open_async(), "Gpu::open_async")
    }

    /// [`open`](Self::open), without blocking.
    ///
    /// # Errors
    /// [`Error::NoAdapter`].
    pub async fn open_async() -> Result<Self> {
        Self::find(None, false).await
    }

    /// Shares your device. Its error handler and its device-lost callback are left alone.
    ///
    /// # Errors
    /// [`Error::CannotBind`] if its limits leave no room for a compute shader.
    pub fn from_device(device: &wgpu::Device, queue: &wgpu::Queue) -> Result<Self> {
        Ok(Self { pipelines: Arc::new(Pipelines::new(device)?), queue: queue.clone() })
    }

    /// The device.
    pub fn device(&self) -> &wgpu::Device {
        &self.pipelines.device
    }

    /// Its queue.
    pub fn queue(&self) -> &wgpu::Queue {
        &self.queue
    }

    pub(super) fn pipelines(&self) -> &Arc<Pipelines> {
        &self.pipelines
    }

    pub(crate) async fn find(name: Option<&str>, hardware_only: bool) -> Result<Self> {
        let adapters = if hardware_only && !may_have_hardware() { Vec::new() } else { usable_adapters().await };
        let infos: Vec<_> = adapters.iter().map(wgpu::Adapter::get_info).collect();
        let Some(index) = best_adapter(&infos, name, hardware_only) else {
            let names: Vec<_> = infos.iter().map(|info| format!("{} ({})", info.name, info.backend)).collect();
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
            return Err(Error::NoAdapter { reason });
        };
        let (least, most) = (wgpu::Limits::downlevel_defaults(), adapters[index].limits());
        // A video frame in buffers takes one dispatch with the usual eight.
        let max_storage_buffers_per_shader_stage = most.max_storage_buffers_per_shader_stage.min(8);
        let descriptor = wgpu::DeviceDescriptor {
            label: LABEL,
            required_limits: wgpu::Limits { max_storage_buffers_per_shader_stage, ..least.using_resolution(most) },
            memory_hints: wgpu::MemoryHints::MemoryUsage,
            ..Default::default()
        };
        let refusal = |error| Error::NoAdapter { reason: format!("{} cannot be opened: {error}", infos[index].name) };
        let (device, queue) = adapters[index].request_device(&descriptor).await.map_err(refusal)?;
        Self::from_device(&device, &queue)
    }
}

impl fmt::Debug for Gpu {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Gpu").field(&self.device().adapter_info().name).finish()
    }
}

/// Whether this process has asked for adapters. No driver survives a fork.
pub(crate) static HAS_LOADED_DRIVERS: AtomicBool = AtomicBool::new(false);

async fn usable_adapters() -> Vec<wgpu::Adapter> {
    HAS_LOADED_DRIVERS.store(true, Ordering::Relaxed);
    let descriptor = wgpu::InstanceDescriptor::new_without_display_handle_from_env();
    let backends = descriptor.backends;
    let mut adapters = wgpu::Instance::new(descriptor).enumerate_adapters(backends).await;
    adapters.retain(|it| it.get_downlevel_capabilities().flags.contains(wgpu::DownlevelFlags::COMPUTE_SHADERS));
    adapters
}

/// The adapters that can run compute shaders. `WGPU_BACKEND` is honoured. It would block, so a browser lacks it.
#[cfg(not(all(target_family = "wasm", target_os = "unknown")))]
pub fn adapters() -> Vec<wgpu::AdapterInfo> {
    pollster::block_on(usable_adapters()).iter().map(wgpu::Adapter::get_info).collect()
}
