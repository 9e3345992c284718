//! Calls into a driver that cannot be interrupted, and that a job must be able to leave behind.

use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Condvar, Mutex};
use std::time::Duration;
use std::{io, process, thread};

use web_time::Instant;

use super::tools::{OnDrop, lock, wait_while};

/// The longest that an exit is held up, in case a driver hangs.
const EXIT_PATIENCE: Duration = Duration::from_secs(10);

static UNFINISHED_CALLS: AtomicUsize = AtomicUsize::new(0);

/// Tells a thread that its work is no longer wanted. Clones share the signal.
#[derive(Clone, Default)]
pub(crate) struct StopSignal(Arc<(Mutex<bool>, Condvar)>);

impl StopSignal {
    pub fn stop(&self) {
        let (is_stopped, changed) = &*self.0;
        *lock(is_stopped) = true;
        changed.notify_all();
    }

    pub fn is_stopped(&self) -> bool {
        *lock(&self.0.0)
    }

    /// Runs `call` on a thread of its own, and waits for it only until the signal comes. The result is then `None`, and
    /// the thread finishes alone. The error says that no thread could start.
    pub fn wait_for<T: Send + 'static>(&self, call: impl FnOnce() -> T + Send + 'static) -> io::Result<Option<T>> {
        let outcome = Arc::new(Mutex::new(None));
        let (signal, slot) = (self.clone(), outcome.clone());
        UNFINISHED_CALLS.fetch_add(1, Ordering::Relaxed);
        let unfinished = OnDrop(|| UNFINISHED_CALLS.fetch_sub(1, Ordering::Release));
        thread::Builder::new().spawn(move || {
            let result = catch_unwind(AssertUnwindSafe(call));
            *lock(&slot) = Some(result);
            drop(unfinished);
            // With the lock, so that the waiter cannot miss this between its check and its sleep.
            let (is_stopped, changed) = &*signal.0;
            let _guard = lock(is_stopped);
            changed.notify_all();
        })?;
        let (is_stopped, changed) = &*self.0;
        drop(wait_while(changed, lock(is_stopped), |is_stopped| !*is_stopped && lock(&outcome).is_none()));
        let result = lock(&outcome).take();
        Ok(result.map(|result| result.unwrap_or_else(|panic| resume_unwind(panic))))
    }
}

/// Makes this thread wait for the calls that were left behind, when it ends or exits the process.
///
/// On Unix, `exit` runs a driver's destructors while other threads go on, and Mesa aborts if one is still opening it.
/// Only the exiting thread's own destructors come earlier. Windows ends the other threads first.
pub(crate) fn finish_background_calls_at_exit() {
    thread_local!(static GUARD: ExitGuard = ExitGuard { process: process::id() });
    if cfg!(unix) {
        // This fails only if the thread is ending already.
        GUARD.try_with(|_| ()).unwrap_or_default();
    }
}

struct ExitGuard {
    /// A forked child has none of its parent's threads to wait for.
    process: u32,
}

impl Drop for ExitGuard {
    fn drop(&mut self) {
        let started = Instant::now();
        while self.process == process::id()
            && UNFINISHED_CALLS.load(Ordering::Acquire) > 0
            && started.elapsed() < EXIT_PATIENCE
        {
            thread::sleep(Duration::from_millis(1));
        }
    }
}

#[cfg(all(test, unix))]
mod tests {
    use std::sync::mpsc;

    use super::*;

    #[test]
    fn a_call_is_left_behind_at_the_signal_and_finishes_before_its_thread_ends() {
        let ((start, started), (finish, finished)) = (mpsc::channel(), mpsc::channel());
        let caller = thread::spawn(move || {
            finish_background_calls_at_exit();
            let signal = StopSignal::default();
            signal.stop();
            let call = move || {
                started.recv().unwrap();
                thread::sleep(Duration::from_millis(100));
                finish.send(()).unwrap();
            };
            assert_eq!(signal.wait_for(call).unwrap(), None);
            start.send(()).unwrap();
        });
        caller.join().unwrap();
        assert_eq!(finished.try_recv(), Ok(()));
    }
}
