//! The devices that the library opens for itself: one for each adapter in a process.
//!
//! Opening one can take seconds, and some drivers crash if the process exits while a thread drops one. So a device stays
//! open, unless it is lost.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};

use super::gpu::Gpu;
use crate::Result;
use crate::gpu::device::{find_adapter, lock_drivers};
use crate::sync::lock;

static OPEN: Mutex<Vec<SharedDevice>> = Mutex::new(Vec::new());

struct SharedDevice {
    gpu: Gpu,
    /// Those that have led to its adapter. Listing the adapters again would be slow too.
    searches: Vec<Search>,
    is_lost: Arc<AtomicBool>,
}

/// All that decides which adapter is taken.
#[derive(PartialEq)]
struct Search {
    name: Option<String>,
    hardware_only: bool,
    backends: Option<wgpu::Backends>,
}

impl Gpu {
    /// The process's device on the best adapter whose name contains `name`. It blocks, so a browser cannot use it.
    pub(crate) fn shared(name: Option<&str>, hardware_only: bool) -> Result<Self> {
        let search = Search { name: name.map(str::to_lowercase), hardware_only, backends: wgpu::Backends::from_env() };
        let _loading = lock_drivers();
        let mut open = lock(&OPEN);
        open.retain(|device| !device.is_lost.load(Ordering::Relaxed));
        if let Some(device) = open.iter().find(|device| device.searches.contains(&search)) {
            return Ok(device.gpu.clone());
        }
        let adapter = pollster::block_on(find_adapter(name, hardware_only))?;
        if let Some(device) = open.iter_mut().find(|device| device.gpu.device().adapter_info() == adapter.get_info()) {
            device.searches.push(search);
            return Ok(device.gpu.clone());
        }
        let (gpu, is_lost) = (pollster::block_on(Self::on_adapter(&adapter))?, Arc::new(AtomicBool::new(false)));
        open.push(SharedDevice { gpu: gpu.clone(), searches: vec![search], is_lost: is_lost.clone() });
        gpu.device().set_device_lost_callback(move |_, _| is_lost.store(true, Ordering::Relaxed));
        Ok(gpu)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_lost_device_makes_way_for_a_new_one() {
        let lost = Gpu::shared(None, false).unwrap();
        assert!(Arc::ptr_eq(lost.pipelines(), Gpu::shared(None, false).unwrap().pipelines()));
        lost.device().destroy();
        drop(lost.device().poll(wgpu::PollType::wait_indefinitely()));
        assert!(!Arc::ptr_eq(lost.pipelines(), Gpu::shared(None, false).unwrap().pipelines()));
    }
}
