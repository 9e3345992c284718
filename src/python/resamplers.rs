//! The resamplers that wait between calls with their plans, and what a fork does to them.

use std::collections::hash_map::{Entry, HashMap};
use std::ffi::CString;
use std::sync::atomic::Ordering;
use std::sync::{Arc, LazyLock, Mutex, MutexGuard};

use pyo3::exceptions::{PyRuntimeError, PyRuntimeWarning};
use pyo3::prelude::*;
use rayon::{ThreadPool, ThreadPoolBuilder};

use super::keywords::Keywords;
use super::{claims, interrupts};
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
    /// They stand in for rayon's global pool, one for each count of threads that was asked for.
    pools: HashMap<Option<usize>, Arc<ThreadPool>>,
    inherits_driver: bool,
}

/// It is locked only under the interpreter's lock, so no thread holds it while another forks.
fn state(_: Python<'_>) -> MutexGuard<'static, IdleResamplers> {
    static STATE: LazyLock<Mutex<IdleResamplers>> = LazyLock::new(Mutex::default);
    lock(&STATE)
}

#[pyfunction]
pub(super) fn after_fork(py: Python<'_>) {
    claims::forget_all(py);
    let mut state = state(py);
    let fork = Some(Fork { pools: HashMap::new(), inherits_driver: HAS_LOADED_DRIVERS.load(Ordering::Relaxed) });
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

    fn build(&self, py: Python<'_>) -> PyResult<Box<Resampler>> {
        let inherits_driver = state(py).fork.as_ref().map(|fork| fork.inherits_driver);
        if inherits_driver == Some(true) && self.demands_gpu() {
            return Err(PyRuntimeError::new_err(
                "a GPU cannot be used after a fork if the parent has used one: start workers with 'spawn', or use the CPU",
            ));
        }
        // The parent may have loaded a driver just to look for a GPU.
        let backend = if inherits_driver.is_some() && !self.demands_gpu() { Backend::Cpu } else { self.backend };
        let builder =
            self.threads.into_iter().fold(Resampler::builder().backend(backend), |it, count| it.threads(count));
        let mut resampler = py.detach(|| self.adapter.iter().fold(builder, |it, name| it.adapter(name)).build())?;
        resampler.set_cancellation(Some(&interrupts::cancellation()));
        if let Some(pool) = self.pool(py)? {
            resampler.use_pool(pool);
        }
        Ok(resampler.into())
    }

    /// The pool that a job needs in place of the global one. The caller is one of its threads.
    fn pool(&self, py: Python<'_>) -> PyResult<Option<Arc<ThreadPool>>> {
        let mut state = state(py);
        let Some(fork) = state.fork.as_mut().filter(|_| self.threads != Some(1)) else { return Ok(None) };
        if let Entry::Vacant(entry) = fork.pools.entry(self.threads) {
            let pool = ThreadPoolBuilder::new().num_threads(self.threads.map_or(0, |count| count - 1)).build();
            entry.insert(pool.map_err(|error| PyRuntimeError::new_err(error.to_string()))?.into());
        }
        Ok(fork.pools.get(&self.threads).cloned())
    }

    /// Does `work` without the interpreter's lock. Unless `keeps_plan`, its plan is not kept for the next call.
    pub fn run(
        &self,
        py: Python<'_>,
        keeps_plan: bool,
        work: impl FnOnce(&mut Resampler) -> Result<()> + Send,
    ) -> PyResult<()> {
        let idle = state(py).take(self);
        let mut resampler = idle.map_or_else(|| self.build(py), Ok)?;
        interrupts::detach(py, || work(&mut resampler))?;
        let failure = resampler.report().and_then(|report| report.gpu_failure.clone());
        if keeps_plan {
            state(py).idle.push((self.clone(), resampler));
        }
        let Some(failure) = failure else { return Ok(()) };
        PyErr::warn(py, &py.get_type::<PyRuntimeWarning>(), &CString::new(format!("{failure}; the CPU finished"))?, 3)
    }
}
