//! Asks for memory ahead of a codec. Most grow their vectors unchecked, and one that cannot grow aborts the process.

use crate::{Error, Result};

/// Fails unless `bytes` could be allocated now. It goes before a call that will need them.
pub(crate) fn ensure(bytes: u64) -> Result<()> {
    let fits = usize::try_from(bytes).is_ok_and(|bytes| {
        let mut probe = Vec::<u8>::new();
        // The compiler may remove an allocation that nothing looks at.
        probe.try_reserve_exact(bytes).is_ok() && !std::hint::black_box(probe.as_ptr()).is_null()
    });
    if fits { Ok(()) } else { Err(Error::OutOfMemory { bytes: bytes.into() }) }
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
