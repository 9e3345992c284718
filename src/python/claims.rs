//! The rows that running calls read and write. NumPy's own record of borrows cannot tell whether two strided views meet.
//!
//! The gaps between rows are not claimed, so that threads can fill the left and right halves of one array. Their slices then
//! overlap, but a job never reads or writes in a gap of its `out`.

use std::sync::{Mutex, MutexGuard};

use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use crate::sync::lock;

/// Addresses and lengths in bytes.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Rows {
    start: usize,
    row_bytes: usize,
    stride: usize,
    height: usize,
}

impl Rows {
    /// The `len` samples from `first` on run to the end of the last row, and the other lengths count samples too.
    pub fn new<T>(first: *const T, len: usize, row_len: usize, stride: usize) -> Self {
        let (size, stride) = (size_of::<T>(), stride.max(1));
        let (start, height) = (first.addr(), len.div_ceil(stride));
        Self { start, row_bytes: row_len * size, stride: stride * size, height }
    }

    fn meets(self, other: Self) -> bool {
        let end = |rows: Self| rows.start + rows.height * rows.stride;
        let meets_row = |from: usize| {
            let first_to_end_later = (from + 1).saturating_sub(other.start + other.row_bytes).div_ceil(other.stride);
            first_to_end_later < other.height && other.start + first_to_end_later * other.stride < from + self.row_bytes
        };
        self.start < end(other)
            && other.start < end(self)
            && (0..self.height).any(|y| meets_row(self.start + y * self.stride))
    }
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Use {
    Reading,
    Writing,
}

/// It is locked only under the interpreter's lock, so no thread holds it while another forks.
fn claims(_: Python<'_>) -> MutexGuard<'static, Vec<(Rows, Use)>> {
    static CLAIMS: Mutex<Vec<(Rows, Use)>> = Mutex::new(Vec::new());
    lock(&CLAIMS)
}

/// In a forked child, whose parent's calls are not its own.
pub(super) fn forget_all(py: Python<'_>) {
    claims(py).clear();
}

/// Lasts until it is dropped.
pub(super) struct Claim<'py>(Python<'py>, (Rows, Use));

impl<'py> Claim<'py> {
    pub fn new(py: Python<'py>, rows: Rows, wanted: Use) -> PyResult<Self> {
        let mut claims = claims(py);
        if claims.iter().any(|&(other, its)| [wanted, its].contains(&Use::Writing) && rows.meets(other)) {
            return Err(in_use(wanted));
        }
        claims.push((rows, wanted));
        Ok(Self(py, (rows, wanted)))
    }
}

impl Drop for Claim<'_> {
    fn drop(&mut self) {
        let mut claims = claims(self.0);
        if let Some(index) = claims.iter().position(|claim| *claim == self.1) {
            claims.swap_remove(index);
        }
    }
}

pub(super) fn in_use(wanted: Use) -> PyErr {
    PyValueError::new_err(match wanted {
        Use::Reading => "the array is being written by a call on another thread",
        Use::Writing => "out is in use by a call on another thread",
    })
}
