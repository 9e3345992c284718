//! Small tools for threads. No lock of ours guards an invariant that a panic could break, so poisoning is ignored.

use std::panic::resume_unwind;
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};
use std::thread;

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

pub(crate) fn wait_while<'a, T>(
    changed: &Condvar,
    guard: MutexGuard<'a, T>,
    condition: impl FnMut(&mut T) -> bool,
) -> MutexGuard<'a, T> {
    changed.wait_while(guard, condition).unwrap_or_else(PoisonError::into_inner)
}

/// Lets threads through one at a time, in the order of their numbers.
#[derive(Default)]
pub(crate) struct Turns {
    state: Mutex<Turn>,
    changed: Condvar,
}

#[derive(Default)]
struct Turn {
    number: u32,
    is_cancelled: bool,
}

impl Turns {
    /// `false` if the job has ended instead.
    pub fn wait_for(&self, number: u32) -> bool {
        !wait_while(&self.changed, lock(&self.state), |turn| turn.number != number && !turn.is_cancelled).is_cancelled
    }

    pub fn pass_on(&self) {
        lock(&self.state).number += 1;
        self.changed.notify_all();
    }

    pub fn cancel(&self) {
        lock(&self.state).is_cancelled = true;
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
    thread::scope(|scope| {
        let helper = if has_threads { thread::Builder::new().spawn_scoped(scope, run).ok() } else { None };
        let own = own();
        let other = match helper {
            Some(helper) => helper.join().unwrap_or_else(|panic| resume_unwind(panic)),
            None => run(),
        };
        (own, other.expect("it is run once"))
    })
}

/// Runs `work` on this thread and on up to `count - 1` of their own, and returns the first error.
#[cfg(feature = "files")]
pub(crate) fn on_threads<E: Send>(count: usize, work: impl Fn() -> Result<(), E> + Sync) -> Result<(), E> {
    thread::scope(|scope| {
        let helpers = Vec::from_iter((1..count).filter_map(|_| thread::Builder::new().spawn_scoped(scope, &work).ok()));
        let own = work();
        helpers
            .into_iter()
            .map(|helper| helper.join().unwrap_or_else(|panic| resume_unwind(panic)))
            .fold(own, Result::and)
    })
}

/// Each of up to `count` threads takes the next task, until none is left.
#[cfg(feature = "files")]
pub(crate) fn for_each_on_threads<T>(
    count: usize,
    tasks: impl ExactSizeIterator<Item = T> + Send,
    work: impl Fn(T) + Sync,
) {
    let (count, tasks) = (count.min(tasks.len()), Mutex::new(tasks));
    let Ok(()) = on_threads(count, || {
        while let Some(task) = { lock(&tasks).next() } {
            work(task);
        }
        Ok::<_, std::convert::Infallible>(())
    });
}

/// Runs when its scope ends, also by a panic.
pub(crate) struct OnDrop<T, F: Fn() -> T>(pub F);

impl<T, F: Fn() -> T> Drop for OnDrop<T, F> {
    fn drop(&mut self) {
        self.0();
    }
}
