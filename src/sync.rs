//! Small tools for threads. No lock of ours guards an invariant that a panic could break, so poisoning is ignored.

use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};

use crate::{Error, Result};

/// A page has one thread, which must never wait.
pub(crate) const IN_BROWSER: bool = cfg!(all(target_family = "wasm", target_os = "unknown"));

/// Waits for `future`, or in a browser says what to use `instead`.
pub(crate) fn block_on<T>(future: impl Future<Output = Result<T>>, instead: &'static str) -> Result<T> {
    if IN_BROWSER { Err(Error::CannotBlock { instead }) } else { pollster::block_on(future) }
}

pub(crate) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Lets threads through one at a time, in the order of their numbers.
#[derive(Default)]
pub(crate) struct Turns {
    /// The number whose turn it is, and whether waiting is over.
    state: Mutex<(u32, bool)>,
    changed: Condvar,
}

impl Turns {
    /// `false` if the job has ended instead.
    pub fn wait_for(&self, number: u32) -> bool {
        let state =
            self.changed.wait_while(lock(&self.state), |&mut (turn, is_cancelled)| turn != number && !is_cancelled);
        !state.unwrap_or_else(PoisonError::into_inner).1
    }

    pub fn pass_on(&self) {
        lock(&self.state).0 += 1;
        self.changed.notify_all();
    }

    pub fn cancel(&self) {
        lock(&self.state).1 = true;
        self.changed.notify_all();
    }
}

/// Runs `other` on a thread of its own while this one runs `own`, or after it if `has_threads` is false or none starts.
/// A thread of a shared pool will not do, since all of those may be waiting for this one.
pub(crate) fn beside<A, B: Send>(
    has_threads: bool,
    own: impl FnOnce() -> A,
    other: impl FnOnce() -> B + Send,
) -> (A, B) {
    let other = Mutex::new(Some(other));
    let run = || lock(&other).take().map(|other| other());
    std::thread::scope(|scope| {
        let thread = has_threads.then(|| std::thread::Builder::new().spawn_scoped(scope, run).ok()).flatten();
        let own = own();
        let other =
            thread.map_or_else(run, |thread| thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)));
        (own, other.expect("it is run once"))
    })
}

/// Runs when its scope ends, also by a panic.
pub(crate) struct OnDrop<T, F: Fn() -> T>(pub F);

impl<T, F: Fn() -> T> Drop for OnDrop<T, F> {
    fn drop(&mut self) {
        self.0();
    }
}
