//! Lets a signal, such as Ctrl-C, end a call that has released the interpreter's lock.

use std::cell::Cell;
use std::time::{Duration, Instant};

use pyo3::prelude::*;

use crate::Cancellation;

/// Taking the interpreter's lock can cost 5 ms, if another thread is busy with it.
const INTERVAL: Duration = Duration::from_millis(50);

thread_local! {
    /// When the calling thread next runs the handlers. A job's other threads never do.
    static DUE: Cell<Option<Instant>> = const { Cell::new(None) };
    static RAISED: Cell<Option<PyErr>> = const { Cell::new(None) };
}

/// It takes effect when a handler raises an exception during [`detach`].
pub(super) fn cancellation() -> Cancellation {
    Cancellation::when(|| {
        if DUE.get().is_none_or(|due| Instant::now() < due) {
            return false;
        }
        let outcome = Python::attach(|py| py.check_signals().and_then(|()| is_main_thread(py)));
        DUE.set(matches!(outcome, Ok(true)).then(|| Instant::now() + INTERVAL));
        outcome.map_err(|error| RAISED.set(Some(error))).is_err()
    })
}

/// Does `work` without the interpreter's lock. A handler's exception goes before the result.
pub(super) fn detach<T: Send>(py: Python<'_>, work: impl FnOnce() -> crate::Result<T> + Send) -> PyResult<T> {
    // A handler may itself call the package.
    let outer = DUE.replace(Some(Instant::now() + INTERVAL));
    let result = py.detach(work);
    DUE.set(outer);
    RAISED.take().map_or_else(|| Ok(result?), Err)
}

/// Python runs signal handlers only on the main thread.
fn is_main_thread(py: Python<'_>) -> PyResult<bool> {
    let threading = py.import("threading")?;
    threading.call_method0("main_thread")?.getattr("ident")?.eq(threading.call_method0("get_ident")?)
}
