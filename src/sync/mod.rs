//! Locks, turns and signals for the library's threads.

mod background;
mod cancellation;
mod threads;
mod tools;
mod turns;

pub(crate) use background::{StopSignal, finish_background_calls_at_exit};
pub use cancellation::Cancellation;
pub(crate) use threads::beside;
#[cfg(feature = "files")]
pub(crate) use threads::{for_each_on_threads, on_threads};
pub(crate) use tools::{IN_BROWSER, OnDrop, block_on, lock, wait_while};
pub(crate) use turns::Turns;
