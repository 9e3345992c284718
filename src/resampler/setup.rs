//! Where a resampler may run.

use std::sync::{Arc, LazyLock};

use rayon::ThreadPool;

use super::hardware::{HARDWARE, Hardware};
use crate::cpu::Instructions;
use crate::gpu::Gpu;
use crate::sync::IN_BROWSER;
use crate::{Backend, Cancellation};

/// The settings that a builder has resolved. Clones share the device.
#[derive(Clone, Debug)]
pub(super) struct Setup {
    pub backend: Backend,
    pub threads: usize,
    pub instructions: Instructions,
    /// The device that was lent, or that the builder opened.
    pub gpu: Option<Gpu>,
    /// Whether that device takes every job, however small.
    pub prefers_gpu: bool,
    /// Where to look if there is no such device.
    pub hardware: &'static Hardware,
    pub cancellation: Cancellation,
    /// Takes the place of rayon's current pool.
    pub pool: Option<Arc<ThreadPool>>,
}

impl Default for Setup {
    fn default() -> Self {
        // Asking reads several files on Linux, which a small job would notice.
        static CORES: LazyLock<usize> = LazyLock::new(|| std::thread::available_parallelism().map_or(1, usize::from));
        Self {
            backend: Backend::Auto,
            threads: *CORES,
            instructions: Instructions::best(),
            gpu: None,
            prefers_gpu: false,
            hardware: &HARDWARE,
            cancellation: Cancellation::NEVER,
            pool: None,
        }
    }
}

impl Setup {
    pub fn may_have_hardware(&self) -> bool {
        match &self.gpu {
            Some(gpu) => gpu.is_hardware(),
            None => self.backend != Backend::Cpu && !IN_BROWSER && self.hardware.may_exist(),
        }
    }
}
