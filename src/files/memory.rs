//! Short memory as an error. A vector that cannot grow aborts the process, and most codecs grow theirs unchecked.

use crate::{Error, Result};

pub(crate) use crate::memory::zeroed;

/// Fails unless `bytes` could be allocated now. It goes before a call that will need them.
pub(crate) fn ensure(bytes: u64) -> Result<()> {
    let fits = usize::try_from(bytes).is_ok_and(|bytes| {
        let mut probe = Vec::<u8>::new();
        // The compiler may remove an allocation that nothing looks at.
        probe.try_reserve_exact(bytes).is_ok() && !std::hint::black_box(probe.as_ptr()).is_null()
    });
    if fits { Ok(()) } else { Err(Error::OutOfMemory { bytes: bytes.into() }) }
}

/// `len` of `samples` in a vector.
pub(crate) fn collected<T: bytemuck::Zeroable>(len: usize, samples: impl Iterator<Item = T>) -> Result<Vec<T>> {
    let mut vector = zeroed(len)?;
    vector.iter_mut().zip(samples).for_each(|(to, sample)| *to = sample);
    Ok(vector)
}

/// On Linux an allocation succeeds whether or not there is memory behind it, so the kernel is asked.
pub(crate) fn available() -> Option<u64> {
    let read = |path| std::fs::read_to_string(path).unwrap_or_default();
    let free = read("/proc/meminfo")
        .lines()
        .find_map(|line| line.strip_prefix("MemAvailable:")?.trim().strip_suffix(" kB")?.parse::<u64>().ok());
    [free.map(|kilobytes| kilobytes << 10), read("/sys/fs/cgroup/memory.max").trim().parse().ok()]
        .into_iter()
        .flatten()
        .min()
}
