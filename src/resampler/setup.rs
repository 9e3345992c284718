//! Where a resampler may run.

use std::sync::{Arc, LazyLock, OnceLock};

use crate::Backend;
use crate::cpu::Instructions;
use crate::gpu::Gpu;
use crate::sync::block_on;

/// What a builder comes to. Clones share the device, whenever it is opened.
#[derive(Clone, Debug)]
pub(super) struct Setup {
    pub backend: Backend,
    pub threads: usize,
    pub instructions: Instructions,
    /// Whether the device takes every job, however small.
    pub prefers_gpu: bool,
    pub gpu: Arc<OnceLock<Option<Gpu>>>,
}

impl Default for Setup {
    fn default() -> Self {
        // Asking reads several files on Linux, which a small job would notice.
        static CORES: LazyLock<usize> = LazyLock::new(|| std::thread::available_parallelism().map_or(1, usize::from));
        Self {
            backend: Backend::Auto,
            threads: *CORES,
            instructions: Instructions::best(),
            prefers_gpu: false,
            gpu: Arc::default(),
        }
    }
}

impl Setup {
    /// The device that was given, or else a hardware GPU, which is looked for once.
    pub fn device(&self) -> Option<Gpu> {
        self.gpu.get_or_init(|| block_on(Gpu::find(None, true), "the CPU").ok()).clone()
    }
}
