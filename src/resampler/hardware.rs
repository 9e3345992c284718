//! The hardware GPU that `auto` looks for, once in a process.

use std::sync::{LazyLock, OnceLock};

use crate::gpu::{Gpu, may_have_hardware};
use crate::sync::StopSignal;

pub(super) static HARDWARE: Hardware = Hardware::new(may_have_hardware, find_hardware);

pub(super) fn find_hardware() -> Option<Gpu> {
    Gpu::shared(None, true).ok()
}

#[derive(Debug)]
pub(super) struct Hardware {
    may_exist: LazyLock<bool>,
    find: fn() -> Option<Gpu>,
    gpu: OnceLock<Option<Gpu>>,
}

impl Hardware {
    pub const fn new(may_exist: fn() -> bool, find: fn() -> Option<Gpu>) -> Self {
        Self { may_exist: LazyLock::new(may_exist), find, gpu: OnceLock::new() }
    }

    /// As far as is known without loading a driver or waiting for one.
    pub fn may_exist(&self) -> bool {
        self.gpu.get().map_or_else(|| *self.may_exist, Option::is_some)
    }

    /// The first call can take seconds.
    pub fn open(&self) -> Option<Gpu> {
        self.gpu.get_or_init(self.find).clone()
    }

    /// As `open`, but gives up at the signal. The opening then goes on, and a later job finds the device ready.
    pub fn open_unless_stopped(&'static self, stop: &StopSignal) -> Option<Gpu> {
        match self.gpu.get() {
            Some(gpu) => gpu.clone(),
            None => stop.wait_for(|| self.open()).ok().flatten().flatten(),
        }
    }
}
