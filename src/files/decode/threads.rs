//! The threads that decode one file.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, OnceLock};

use rayon::{ThreadPool, ThreadPoolBuilder};

/// Clones share the threads. They start when they are first needed, and end with the last clone.
#[derive(Clone)]
pub(crate) struct Threads {
    count: usize,
    /// A shared pool will not do, since all of its threads may be waiting for these pixels.
    pool: Arc<OnceLock<Option<ThreadPool>>>,
}

impl Threads {
    pub fn new(count: usize) -> Self {
        Self { count, pool: Arc::default() }
    }

    pub fn count(&self) -> usize {
        self.count
    }

    /// Does work that will be needed soon, in the order of the calls. Whoever needs it must be able to do it too, since it is
    /// dropped if no thread can start, and its panic is ignored.
    pub fn prepare(&self, work: impl FnOnce() + Send + 'static) {
        if let Some(pool) = self.pool.get_or_init(|| ThreadPoolBuilder::new().num_threads(self.count).build().ok()) {
            pool.spawn_fifo(|| drop(catch_unwind(AssertUnwindSafe(work))));
        }
    }
}
