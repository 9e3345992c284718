//! The device that a host's job runs on: one that was opened for it, or a caller's.

use std::fmt;
use std::sync::Arc;

#[cfg(doc)]
use crate::Error;
use crate::Result;
use crate::gpu::device::{find_adapter, lock_drivers, open_device};
use crate::gpu::shader::Pipelines;
use crate::sync::{IN_BROWSER, block_on};

/// A device with its queue and the pipelines compiled for it. Clones share all three.
#[derive(Clone)]
pub struct Gpu {
    pipelines: Arc<Pipelines>,
    queue: wgpu::Queue,
}

impl Gpu {
    /// Opens the best adapter, a software one if there is no other. `WGPU_BACKEND` is honoured. The device is a new one,
    /// and yours alone. That can take seconds, so open one and clone it.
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
        let opening = async { Self::on_adapter(&find_adapter(None, false).await?).await };
        if IN_BROWSER {
            return opening.await;
        }
        // Outside a browser, wgpu's futures block in any case.
        let _loading = lock_drivers();
        pollster::block_on(opening)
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

    pub(super) async fn on_adapter(adapter: &wgpu::Adapter) -> Result<Self> {
        let (device, queue) = open_device(adapter).await?;
        Self::from_device(&device, &queue)
    }
}

impl fmt::Debug for Gpu {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Gpu").field(&self.device().adapter_info().name).finish()
    }
}
