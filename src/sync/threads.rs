//! Work on threads of its own, which end with the call.

use std::panic::resume_unwind;
use std::sync::Mutex;
use std::thread;

use super::tools::lock;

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
