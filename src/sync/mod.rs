//! Locks, turns and signals for the library's threads.

mod background;
mod tools;

pub(crate) use background::{StopSignal, finish_background_calls_at_exit};
#[cfg(feature = "files")]
pub(crate) use tools::on_threads;
pub(crate) use tools::{IN_BROWSER, OnDrop, Turns, beside, block_on, lock, wait_while};
