//! Short memory as an error. A vector that cannot grow aborts the process, and most codecs grow theirs unchecked.

use super::Result;

/// Fails unless `bytes` could be allocated now. It goes before a call that will need them.
pub fn ensure(bytes: u64) -> Result<()> {
    let fits = usize::try_from(bytes).is_ok_and(|bytes| {
        let mut probe = Vec::<u8>::new();
        // The compiler may remove an allocation that nothing looks at.
        probe.try_reserve_exact(bytes).is_ok() && !std::hint::black_box(probe.as_ptr()).is_null()
    });
    if fits { Ok(()) } else { Err(format!("out of memory: {bytes} bytes could not be allocated").into()) }
}

pub fn zeroed<T: bytemuck::Zeroable>(len: usize) -> Result<Vec<T>> {
    bytemuck::allocation::try_zeroed_vec(len).map_err(|()| format!("out of memory for {len} samples").into())
}

/// `len` of `samples` in a vector.
pub fn collected<T: bytemuck::Zeroable>(len: usize, samples: impl Iterator<Item = T>) -> Result<Vec<T>> {
    let mut vector = zeroed(len)?;
    vector.iter_mut().zip(samples).for_each(|(to, sample)| *to = sample);
    Ok(vector)
}
