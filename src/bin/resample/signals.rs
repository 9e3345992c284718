//! Ctrl-C and its kin leave no temporary file.

pub fn watch() -> std::io::Result<()> {
    #[cfg(unix)]
    {
        use signal_hook::consts::{SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGXFSZ};
        // A signal that the parent had ignored, as `nohup` does, stays so. Without /proc, SIGHUP is assumed to be.
        let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
        let mask = status.lines().find_map(|line| u64::from_str_radix(line.strip_prefix("SigIgn:")?.trim(), 16).ok());
        let is_heeded = |signal: &i32| mask.unwrap_or(1 << (SIGHUP - 1)) >> (signal - 1) & 1 == 0;
        let mut signals = signal_hook::iterator::Signals::new(
            [SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGXFSZ].into_iter().filter(is_heeded),
        )?;
        std::thread::Builder::new().spawn(move || {
            // Once SIGXFSZ is caught, the write that caused it fails and is reported like any other.
            for signal in signals.forever().filter(|&signal| signal != SIGXFSZ) {
                wgpu_resample::files::discard_unfinished(|| {
                    drop(signal_hook::low_level::emulate_default_handler(signal))
                });
            }
        })?;
    }
    Ok(())
}
