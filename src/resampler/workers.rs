//! The threads that compute. The caller's is always one of them.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Duration;

use rayon::{Scope, ThreadPool};
use web_time::Instant;

/// About what a thread takes to wake up in a virtual machine.
const WAKING: Duration = Duration::from_micros(50);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Workers {
    /// Borrowed from the current rayon pool, which is quicker than starting threads.
    Pool(usize),
    /// Started for the job. These wait for a source, a sink or a GPU, which would starve a shared pool.
    Threads(usize),
}

impl Workers {
    /// Runs `work` once on each. `is_ready` says that the weight tables are made: a helper from the pool spins briefly
    /// for that, since sleeping on the tables' lock would take longer.
    pub fn run(self, pool: Option<&ThreadPool>, work: impl Fn() + Sync, is_ready: impl Fn() -> bool + Sync) {
        match self {
            Self::Pool(1) | Self::Threads(1) => work(),
            Self::Pool(count) => {
                let helpers = AtomicUsize::new(count - 1);
                in_place_scope(pool, |scope| {
                    for _ in 1..count {
                        scope.spawn(|_| {
                            wait_briefly(&is_ready);
                            work();
                            helpers.fetch_sub(1, Ordering::Relaxed);
                        });
                    }
                    work();
                    wait_briefly(|| helpers.load(Ordering::Relaxed) == 0);
                });
            }
            Self::Threads(count) => std::thread::scope(|scope| {
                for _ in 1..count {
                    // Fewer will do if some cannot start.
                    drop(std::thread::Builder::new().spawn_scoped(scope, &work));
                }
                work();
            }),
        }
    }
}

fn in_place_scope<'a>(pool: Option<&ThreadPool>, work: impl FnOnce(&Scope<'a>)) {
    match pool {
        Some(pool) => pool.in_place_scope(work),
        None => rayon::in_place_scope(work),
    }
}

/// Stays awake for what is about to happen. It yields, in case the thread that it waits for shares its core.
fn wait_briefly(is_ready: impl Fn() -> bool) {
    let started = Instant::now();
    while !is_ready() && started.elapsed() < 2 * WAKING {
        std::thread::yield_now();
    }
}
