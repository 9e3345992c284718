//! The device that a host's job runs on: one that was opened for it, or a caller's.

use std::fmt;
use std::sync::Arc;

#[cfg(doc)]
use crate::Error;
use crate::Result;
use crate::gpu::device::open_device;
use crate::gpu::shader::Pipelines;
use crate::sync::block_on;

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

    pub(crate) fn is_hardware(&self) -> bool {
        self.pipelines.is_hardware
    }

    #[cfg(test)]
    pub(crate) fn stall_compiler(&self) -> impl Drop {
        self.pipelines.stall_compiler()
    }

    pub(super) fn pipelines(&self) -> &Arc<Pipelines> {
        &self.pipelines
    }

    pub(crate) async fn find(name: Option<&str>, hardware_only: bool) -> Result<Self> {
        let (device, queue) = open_device(name, hardware_only).await?;
        Self::from_device(&device, &queue)
    }
}

impl fmt::Debug for Gpu {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Gpu").field(&self.device().adapter_info().name).finish()
    }
}
