//! Locking and waiting. No lock of ours guards an invariant that a panic could break, so poisoning is ignored.

use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};

use crate::{Error, Result};

/// Whether this is a build for a web page, whose one thread must never block.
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

/// Runs when its scope ends, also by a panic.
pub(crate) struct OnDrop<T, F: Fn() -> T>(pub F);

impl<T, F: Fn() -> T> Drop for OnDrop<T, F> {
    fn drop(&mut self) {
        self.0();
    }
}
