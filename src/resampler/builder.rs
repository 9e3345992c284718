use std::sync::{Arc, LazyLock, OnceLock};

use super::Resampler;
use crate::cpu::Instructions;
use crate::gpu::Gpu;
use crate::{Backend, Error, InstructionSet, Result};

/// Says where a [`Resampler`] runs. It comes from [`Resampler::builder`].
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct ResamplerBuilder {
    backend: Backend,
    threads: Option<usize>,
    instruction_set: Option<InstructionSet>,
    adapter: Option<String>,
    gpu: Option<Gpu>,
}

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

impl ResamplerBuilder {
    /// Where the work runs. Default: [`Backend::Auto`].
    pub fn backend(self, backend: Backend) -> Self {
        Self { backend, ..self }
    }

    /// The most threads that a job uses, the caller's included, from 1 to 1,024. Whole images borrow theirs from
    /// the current rayon pool. Default: one for each core.
    pub fn threads(self, threads: usize) -> Self {
        Self { threads: Some(threads), ..self }
    }

    /// The CPU backend's instructions. Default: the best that the processor has.
    pub fn instruction_set(self, set: InstructionSet) -> Self {
        Self { instruction_set: Some(set), ..self }
    }

    /// Opens the adapter whose name contains this, in any letter case, and uses it as [`gpu`](Self::gpu) does.
    /// Default: the best adapter.
    pub fn adapter(self, name: impl Into<String>) -> Self {
        Self { adapter: Some(name.into()), ..self }
    }

    /// Runs on this device. [`Backend::Auto`] then gives it every job, and finishes on the CPU if it fails.
    /// Default: a device of the resampler's own.
    pub fn gpu(self, gpu: Gpu) -> Self {
        Self { gpu: Some(gpu), ..self }
    }

    /// Makes the resampler. It opens a device now if the backend or an adapter's name demands one.
    ///
    /// # Errors
    /// [`Error::NoAdapter`], or [`Error::InvalidValue`] for the threads or a missing instruction set.
    pub fn build(self) -> Result<Resampler> {
        let mut setup = Setup { backend: self.backend, ..Setup::default() };
        if let Some(threads) = self.threads {
            if !(1..=1024).contains(&threads) {
                return Err(Error::invalid("thread count", threads, "it must be from 1 to 1024"));
            }
            setup.threads = threads;
        }
        if let Some(set) = self.instruction_set {
            setup.instructions = Instructions::new(set)?;
        }
        let gpu = match (self.backend, self.gpu, self.adapter) {
            (Backend::Cpu, ..) | (Backend::Auto, None, None) => None,
            (_, Some(gpu), _) => Some(gpu),
            (_, None, name) => Some(pollster::block_on(Gpu::find(name.as_deref(), false))?),
        };
        if gpu.is_some() {
            (setup.prefers_gpu, setup.gpu) = (true, Arc::new(gpu.into()));
        }
        Ok(Resampler { setup, kept: None, report: None })
    }
}
