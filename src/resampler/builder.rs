//! The choice of backend, adapter, threads and instruction set.

use super::object::Resampler;
use super::setup::Setup;
use crate::cpu::Instructions;
use crate::gpu::Gpu;
use crate::sync::IN_BROWSER;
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

impl Resampler {
    /// Chooses the backend, adapter, threads or instruction set.
    pub fn builder() -> ResamplerBuilder {
        ResamplerBuilder::default()
    }
}

impl ResamplerBuilder {
    /// Where the work runs. Default: [`Backend::Auto`].
    pub fn backend(self, backend: Backend) -> Self {
        Self { backend, ..self }
    }

    /// The most threads that compute, the caller's included, from 1 to 1,024. Whole images borrow theirs from the
    /// current rayon pool, and one more feeds a GPU. Default: one for each core. A browser has only the caller's.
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
    /// Default: a device that the library opens.
    pub fn gpu(self, gpu: Gpu) -> Self {
        Self { gpu: Some(gpu), ..self }
    }

    /// Makes the resampler. It opens a device now if the backend or an adapter's name demands one. All resamplers of a
    /// process share one device for each adapter, which stays open.
    ///
    /// # Errors
    /// [`Error::NoAdapter`], or [`Error::InvalidValue`] for the threads or a missing instruction set. In a browser,
    /// [`Error::CannotBlock`] if a GPU is asked for or lent.
    pub fn build(self) -> Result<Resampler> {
        let mut setup = Setup { backend: self.backend, ..Setup::default() };
        if let Some(threads) = self.threads {
            if !(1..=1024).contains(&threads) {
                return Err(Error::invalid("thread count", threads, "it must be from 1 to 1024"));
            }
            setup.threads = if IN_BROWSER { 1 } else { threads };
        }
        if let Some(set) = self.instruction_set {
            setup.instructions = Instructions::new(set)?;
        }
        setup.prefers_gpu = self.backend != Backend::Cpu
            && (self.backend == Backend::Gpu || self.gpu.is_some() || self.adapter.is_some());
        let instead = "the CPU backend, or a Recorder and Gpu::read_async";
        setup.gpu = match (self.backend, self.gpu, self.adapter) {
            (Backend::Cpu, ..) | (Backend::Auto, None, None) => None,
            _ if IN_BROWSER => return Err(Error::CannotBlock { instead }),
            (_, Some(gpu), _) => Some(gpu),
            (_, None, name) => Some(Gpu::shared(name.as_deref(), false)?),
        };
        Ok(Resampler::with_setup(setup))
    }
}
