//! The resamplers that wait between calls with their plans, and what a fork does to them.

use std::ffi::CString;
use std::sync::atomic::Ordering;
use std::sync::{Arc, LazyLock, Mutex, MutexGuard};

use pyo3::exceptions::{PyRuntimeError, PyRuntimeWarning};
use pyo3::prelude::*;
use rayon::{ThreadPool, ThreadPoolBuilder};

use super::keywords::Keywords;
use crate::gpu::HAS_LOADED_DRIVERS;
use crate::sync::lock;
use crate::{Backend, Resampler, Result};

/// Where a job runs.
#[derive(Clone, PartialEq)]
pub(super) struct Running {
    backend: Backend,
    adapter: Option<String>,
    threads: Option<usize>,
}

#[derive(Default)]
struct IdleResamplers {
    /// They are boxed, since a small job would notice the time that moving one takes.
    idle: Vec<(Running, Box<Resampler>)>,
    /// Set in a forked child, which has none of its parent's threads.
    fork: Option<Fork>,
}

impl IdleResamplers {
    fn take(&mut self, running: &Running) -> Option<Box<Resampler>> {
        let index = self.idle.iter().rposition(|(other, _)| other == running)?;
        Some(self.idle.remove(index).1)
    }
}

struct Fork {
    /// Stands in for rayon's global pool.
    pool: Option<Arc<ThreadPool>>,
    inherits_driver: bool,
}

/// It is locked only under the interpreter's lock, so no thread holds it while another forks.
fn state(_: Python<'_>) -> MutexGuard<'static, IdleResamplers> {
    static STATE: LazyLock<Mutex<IdleResamplers>> = LazyLock::new(Mutex::default);
    lock(&STATE)
}

#[pyfunction]
pub(super) fn after_fork(py: Python<'_>) {
    let mut state = state(py);
    let fork = Some(Fork { pool: None, inherits_driver: HAS_LOADED_DRIVERS.load(Ordering::Relaxed) });
    let fresh = IdleResamplers { idle: Vec::new(), fork };
    // Dropping a device or a pool would wait for threads that are gone.
    std::mem::forget(std::mem::replace(&mut *state, fresh));
}

impl Running {
    pub fn new(keywords: &Keywords<'_>) -> PyResult<Self> {
        Ok(Self {
            backend: keywords.choice("backend")?.unwrap_or_default(),
            adapter: keywords.take("adapter", "a name")?,
            threads: keywords.take("threads", "a whole number from 1 to 1024")?,
        })
    }

    fn demands_gpu(&self) -> bool {
        self.backend != Backend::Cpu && (self.backend != Backend::Auto || self.adapter.is_some())
    }

    fn build(&self, is_forked: bool) -> Result<Resampler> {
        // The parent may have loaded a driver just to look for a GPU.
        let backend = if is_forked && !self.demands_gpu() { Backend::Cpu } else { self.backend };
        let builder =
            self.threads.into_iter().fold(Resampler::builder().backend(backend), |it, count| it.threads(count));
        self.adapter.iter().fold(builder, |it, name| it.adapter(name)).build()
    }

    /// The pool that a job needs in place of the global one.
    fn pool(&self, py: Python<'_>) -> PyResult<Option<Arc<ThreadPool>>> {
        let Some(fork) = &mut state(py).fork else { return Ok(None) };
        if fork.inherits_driver && self.demands_gpu() {
            return Err(PyRuntimeError::new_err(
                "a GPU cannot be used after a fork if the parent has used one: start workers with 'spawn', or use the CPU",
            ));
        }
        if fork.pool.is_none() {
            let pool = ThreadPoolBuilder::new().build().map_err(|error| PyRuntimeError::new_err(error.to_string()))?;
            fork.pool = Some(pool.into());
        }
        Ok(fork.pool.clone())
    }

    /// Does `work` without the interpreter's lock. Unless `keeps_plan`, its plan is not kept for the next call.
    pub fn run(
        &self,
        py: Python<'_>,
        keeps_plan: bool,
        work: impl FnOnce(&mut Resampler) -> Result<()> + Send,
    ) -> PyResult<()> {
        let pool = self.pool(py)?;
        let idle = state(py).take(self);
        let resampler = py.detach(|| -> Result<_> {
            let mut resampler = idle.map_or_else(|| self.build(pool.is_some()).map(Box::new), Ok)?;
            match &pool {
                Some(pool) => pool.install(|| work(&mut resampler))?,
                None => work(&mut resampler)?,
            }
            Ok(resampler)
        })?;
        let failure = resampler.report().and_then(|report| report.gpu_failure.clone());
        if keeps_plan {
            state(py).idle.push((self.clone(), resampler));
        }
        let Some(failure) = failure else { return Ok(()) };
        PyErr::warn(py, &py.get_type::<PyRuntimeWarning>(), &CString::new(format!("{failure}; the CPU finished"))?, 3)
    }
}
