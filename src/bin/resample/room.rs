//! Bounds the memory of the files that a batch works on at once.

use std::sync::{Condvar, Mutex, PoisonError};

/// Enough for each thread to hold a camera's photo.
const BYTES_PER_THREAD: u64 = 192 << 20;

pub struct Room {
    capacity: u64,
    taken: Mutex<u64>,
    freed: Condvar,
}

/// Gives its bytes back when it is dropped.
pub struct Share<'a>(&'a Room, u64);

impl Room {
    pub fn for_threads(threads: usize) -> Self {
        Self { capacity: BYTES_PER_THREAD * threads as u64, taken: Mutex::new(0), freed: Condvar::new() }
    }

    /// Waits until there is room. A file that needs more than all of it runs alone.
    pub fn take(&self, bytes: u64) -> Share<'_> {
        let (bytes, taken) = (bytes.min(self.capacity), self.taken.lock().unwrap_or_else(PoisonError::into_inner));
        *self
            .freed
            .wait_while(taken, |taken| *taken + bytes > self.capacity)
            .unwrap_or_else(PoisonError::into_inner) += bytes;
        Share(self, bytes)
    }
}

impl Share<'_> {
    /// Corrects a guess. Only a larger share waits, and it lets go meanwhile, so that two cannot wait for each other.
    pub fn corrected(self, bytes: u64) -> Self {
        let (room, mut this) = (self.0, self);
        if bytes > this.1 {
            drop(this);
            return room.take(bytes);
        }
        drop(Share(room, this.1 - bytes));
        this.1 = bytes;
        this
    }
}

impl Drop for Share<'_> {
    fn drop(&mut self) {
        *self.0.taken.lock().unwrap_or_else(PoisonError::into_inner) -= self.1;
        self.0.freed.notify_all();
    }
}
