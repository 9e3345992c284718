//! Turns wgpu's ways of failing into errors, without touching the device's own handlers.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::pin::pin;
use std::task::{Context, Poll, Waker};
use std::time::{Duration, Instant};

use crate::{Error, Result};

/// Runs `work` inside error scopes, which belong to this thread alone. Scopes never see a lost device: that shows
/// when a buffer fails to map, or in [`wait`]. A panic in `work` is a bug of ours, and is passed on.
pub(super) fn guarded<T>(device: &wgpu::Device, work: impl FnOnce() -> Result<T>) -> Result<T> {
    use wgpu::ErrorFilter::{Internal, OutOfMemory, Validation};
    // Lack of memory is popped first, since the invalid objects that it leaves cause errors of the other kinds.
    let scopes = [Validation, Internal, OutOfMemory].map(|filter| device.push_error_scope(filter));
    let mut result = work();
    // On native targets a scope's verdict is ready at once.
    let verdicts =
        scopes.into_iter().rev().map(|scope| pin!(scope.pop()).poll(&mut Context::from_waker(Waker::noop())));
    for verdict in verdicts.collect::<Vec<_>>().into_iter().rev() {
        match verdict {
            Poll::Ready(Some(wgpu::Error::OutOfMemory { .. })) => result = Err(Error::GpuOutOfMemory),
            Poll::Ready(Some(error)) if !matches!(result, Err(Error::GpuOutOfMemory)) => {
                result = Err(Error::gpu_failed(error))
            }
            _ => {}
        }
    }
    result
}

pub(super) fn lost(cause: impl std::fmt::Display) -> Error {
    Error::gpu_failed(format!("the device was lost ({cause})"))
}

/// Waits for a submission, or for all. Far longer than any of ours takes, but not for ever.
pub(super) fn wait(device: &wgpu::Device, submission_index: Option<wgpu::SubmissionIndex>) -> Result<()> {
    let deadline = Instant::now() + Duration::from_secs(120);
    loop {
        // OpenGL waits at most 2.147 s at a time, whatever it is asked.
        let wait =
            wgpu::PollType::Wait { submission_index: submission_index.clone(), timeout: Some(Duration::from_secs(2)) };
        match poll(device, wait)? {
            Err(wgpu::PollError::Timeout) if Instant::now() < deadline => {}
            result => return result.map(drop).map_err(Error::gpu_failed),
        }
    }
}

/// `Device::poll` is the one call that reports a lost device by panicking.
pub(super) fn poll(device: &wgpu::Device, kind: wgpu::PollType) -> Result<Result<wgpu::PollStatus, wgpu::PollError>> {
    catch_unwind(AssertUnwindSafe(|| device.poll(kind))).map_err(|panic| {
        let message = panic.downcast_ref::<String>().map(String::as_str).or(panic.downcast_ref::<&str>().copied());
        lost(message.unwrap_or("wgpu panicked"))
    })
}

#[cfg(test)]
mod tests {
    #[test]
    #[should_panic(expected = "a bug of ours")]
    fn our_own_panic_is_not_taken_for_a_failed_gpu() {
        let gpu = crate::gpu::Gpu::open().unwrap();
        drop(super::guarded::<()>(gpu.device(), || panic!("a bug of ours")));
    }
}
