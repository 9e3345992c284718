//! Turns wgpu's ways of failing into errors, without touching the device's own handlers.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::mpsc::{Receiver, TryRecvError, channel};
use std::time::Duration;

use web_time::Instant;

use super::error_scopes;
use crate::sync::{IN_BROWSER, StopSignal};
use crate::{Error, Result};

/// Runs `work` inside error scopes, which belong to this thread alone. Scopes never see a lost device: that shows
/// when a buffer fails to map, or in [`wait`]. A panic in `work` is a bug of ours, and is passed on.
pub(crate) fn with_error_scopes<T>(device: &wgpu::Device, work: impl FnOnce() -> Result<T>) -> Result<T> {
    use wgpu::ErrorFilter::{Internal, OutOfMemory, Validation};
    // Lack of memory is popped first, since the invalid objects that it leaves cause errors of the other kinds.
    // wgpu panics at a browser's internal error, so there those are left to the device's own handler.
    let filters = [Some(Validation), (!IN_BROWSER).then_some(Internal), Some(OutOfMemory)];
    let scopes = filters.map(|filter| filter.map(|filter| device.push_error_scope(filter)));
    let result = work();
    let mut first_error = None;
    for scope in scopes.into_iter().rev().flatten() {
        first_error = first_error.or(error_scopes::now_or_later(device, scope));
    }
    match first_error {
        Some(error) if !matches!(result, Err(Error::GpuOutOfMemory)) => Err(error),
        _ => result,
    }
}

pub(crate) fn device_lost(cause: impl std::fmt::Display) -> Error {
    Error::gpu_failed(format!("the device was lost ({cause})"))
}

/// Hears when all that has been submitted so far is done.
pub(crate) fn when_done(queue: &wgpu::Queue) -> Receiver<()> {
    let (sender, done) = channel();
    queue.on_submitted_work_done(move || sender.send(()).unwrap_or_default());
    done
}

/// Polls until a callback has been heard, or until `stop`. It gives up after two minutes, which no work of ours takes.
///
/// wgpu's own waits will not do. One without a timeout cannot be stopped, OpenGL's ends after 2.147 s, and one that
/// times out can panic if another thread polls the device at that moment.
pub(crate) fn wait<T>(device: &wgpu::Device, callback: &Receiver<T>, stop: &StopSignal) -> Result<T> {
    let mut waited = Duration::ZERO;
    while waited < Duration::from_secs(120) {
        let started = Instant::now();
        check_not_stopped(stop)?;
        poll(device)?;
        match callback.try_recv() {
            Err(TryRecvError::Empty) => {}
            heard => return heard.map_err(device_lost),
        }
        // The longer it has taken, the less a nap adds. On Windows only `sleep` has a fine timer: a wait with a timeout
        // lasts at least 15.6 ms.
        std::thread::sleep((waited / 16).min(Duration::from_millis(2)));
        // A process that was suspended has not been waiting.
        waited += started.elapsed().min(Duration::from_secs(1));
    }
    Err(Error::gpu_failed("it has not finished its work in two minutes"))
}

pub(crate) fn check_not_stopped(stop: &StopSignal) -> Result<()> {
    if stop.is_stopped() { Err(stopped()) } else { Ok(()) }
}

pub(crate) fn stopped() -> Error {
    Error::gpu_failed("the job no longer needs it")
}

/// `Device::poll` is the one call that reports a lost device by panicking.
fn poll(device: &wgpu::Device) -> Result<()> {
    let polled = catch_unwind(AssertUnwindSafe(|| device.poll(wgpu::PollType::Poll))).map_err(|panic| {
        let message = panic.downcast_ref::<String>().map(String::as_str).or(panic.downcast_ref::<&str>().copied());
        device_lost(message.unwrap_or("wgpu panicked"))
    });
    polled?.map(drop).map_err(Error::gpu_failed)
}

#[cfg(test)]
mod tests {
    #[test]
    #[should_panic(expected = "a bug of ours")]
    fn our_own_panic_is_not_taken_for_a_failed_gpu() {
        let gpu = crate::gpu::Gpu::open().unwrap();
        drop(super::with_error_scopes::<()>(gpu.device(), || panic!("a bug of ours")));
    }
}
