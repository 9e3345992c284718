//! Threads that must go in order.

use std::sync::{Condvar, Mutex};

use super::tools::{lock, wait_while};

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
