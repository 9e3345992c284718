//! Ends a job early.

use std::fmt;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use crate::{Error, Result};

/// Ends the jobs that are given it, from any thread or on a condition. Clones share it, and it cannot be undone.
///
/// A job looks at it before each strip, and then ends with [`Error::Cancelled`]. Your own destination may be partly filled by
/// then. Give it to [`Resampler::set_cancellation`](crate::Resampler::set_cancellation), and for a file also to
/// `files::InputOptions::cancellation`.
///
/// ```
/// use wgpu_resample::{Cancellation, Error, Image, Resampler, Resize};
///
/// let (cancellation, mut resampler) = (Cancellation::new(), Resampler::new());
/// resampler.set_cancellation(Some(&cancellation));
/// std::thread::spawn(move || cancellation.cancel()).join().unwrap();
/// let result = resampler.run(&Image::<u8>::new(64, 64, 3)?, &Resize::by(2.0));
/// assert!(matches!(result, Err(Error::Cancelled { .. })));
/// # Ok::<(), Error>(())
/// ```
#[derive(Clone)]
pub struct Cancellation(Option<Arc<State<dyn Fn() -> bool + Send + Sync>>>);

struct State<F: ?Sized> {
    is_cancelled: AtomicBool,
    condition: F,
}

// A condition that panics leaves nothing half done, and types that hold a cancellation keep these traits.
impl std::panic::UnwindSafe for Cancellation {}
impl std::panic::RefUnwindSafe for Cancellation {}

impl Cancellation {
    /// Stands in where none was given.
    pub(crate) const NEVER: Self = Self(None);

    /// One that waits for [`cancel`](Self::cancel).
    pub fn new() -> Self {
        Self::when(|| false)
    }

    /// One that also takes effect once `condition` holds, such as `move || Instant::now() > deadline`. The job's threads
    /// ask it often, so it must be quick.
    pub fn when(condition: impl Fn() -> bool + Send + Sync + 'static) -> Self {
        Self(Some(Arc::new(State { is_cancelled: AtomicBool::new(false), condition })))
    }

    /// Returns at once, without waiting for the jobs to end.
    pub fn cancel(&self) {
        if let Some(state) = &self.0 {
            state.is_cancelled.store(true, Ordering::Relaxed);
        }
    }

    /// Whether it has been cancelled, or its condition holds or has held. A slow source or sink of your own can ask this.
    pub fn is_cancelled(&self) -> bool {
        let Some(state) = &self.0 else { return false };
        if (state.condition)() {
            self.cancel();
        }
        state.is_cancelled.load(Ordering::Relaxed)
    }

    pub(crate) fn check(&self) -> Result<()> {
        if self.is_cancelled() { Err(Error::Cancelled) } else { Ok(()) }
    }

    /// A source or sink that shares the cancellation fails with an error of its own. That is reported as `Cancelled`.
    pub(crate) fn or_cancelled(&self, error: Error) -> Error {
        self.check().err().unwrap_or(error)
    }
}

impl Default for Cancellation {
    fn default() -> Self {
        Self::new()
    }
}

impl fmt::Debug for Cancellation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Cancellation").finish_non_exhaustive()
    }
}
