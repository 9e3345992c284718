//! Locks, turns and signals for the library's threads.

mod background;
mod cancellation;
mod tools;

pub(crate) use background::{StopSignal, finish_background_calls_at_exit};
pub use cancellation::Cancellation;
pub(crate) use tools::{IN_BROWSER, OnDrop, Turns, beside, block_on, lock, wait_while};
#[cfg(feature = "files")]
pub(crate) use tools::{for_each_on_threads, on_threads};
