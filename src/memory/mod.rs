//! Allocation that fails with an error instead of aborting.

#[cfg(feature = "files")]
mod probe;

#[cfg(feature = "files")]
pub(crate) use probe::{available, ensure};

use crate::error::{Error, Result};

/// Makes room for `more` elements. Growing a vector without this would abort the process if memory is short.
pub(crate) fn reserve<T>(vector: &mut Vec<T>, more: usize) -> Result<()> {
    let bytes = (vector.len() as u128 + more as u128) * size_of::<T>() as u128;
    vector.try_reserve(more).map_err(|_| Error::OutOfMemory { bytes })
}

/// An empty vector with room for `len` elements, or an error if memory is short.
pub(crate) fn with_capacity<T>(len: usize) -> Result<Vec<T>> {
    let mut vector = Vec::new();
    reserve(&mut vector, len).map(|()| vector)
}

/// `len` zeros, or an error if memory is short.
pub(crate) fn zeroed<T: bytemuck::Zeroable>(len: usize) -> Result<Vec<T>> {
    let bytes = len as u128 * size_of::<T>() as u128;
    bytemuck::allocation::try_zeroed_vec(len).map_err(|()| Error::OutOfMemory { bytes })
}

/// `len` bytes of any value, in `memory` if that has the room.
pub(crate) fn reused(mut memory: Vec<u8>, len: usize) -> Result<Vec<u8>> {
    if len > memory.capacity() {
        drop(memory);
        return zeroed(len);
    }
    memory.resize(len, 0);
    Ok(memory)
}

/// `len` of `samples` in a vector.
#[cfg(feature = "files")]
pub(crate) fn collected<T: bytemuck::Zeroable>(len: usize, samples: impl Iterator<Item = T>) -> Result<Vec<T>> {
    let mut vector = zeroed(len)?;
    vector.iter_mut().zip(samples).for_each(|(to, sample)| *to = sample);
    Ok(vector)
}
