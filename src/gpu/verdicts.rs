//! What an error scope has caught. A native device says so at once, and a browser after the call has returned, so
//! its verdicts wait here for the next call that can await them.

use std::pin::Pin;
use std::sync::Mutex;
use std::task::{Context, Poll, Waker};

use crate::sync::lock;
use crate::{Error, Result};

type Verdict = Pin<Box<dyn Future<Output = Option<Error>> + Send>>;

/// Those of every recorder and every `Gpu` on a device, the oldest first.
static PENDING: Mutex<Vec<(wgpu::Device, Verdict)>> = Mutex::new(Vec::new());

fn poll<T>(verdict: Pin<&mut (impl Future<Output = T> + ?Sized)>) -> Poll<T> {
    verdict.poll(&mut Context::from_waker(Waker::noop()))
}

/// Ends the scope, and returns its error if that is known already.
pub(super) fn now_or_later(device: &wgpu::Device, scope: wgpu::ErrorScopeGuard) -> Option<Error> {
    let popped = scope.pop();
    let mut verdict: Verdict = Box::pin(async {
        popped.await.map(|error| match error {
            wgpu::Error::OutOfMemory { .. } => Error::GpuOutOfMemory,
            other => Error::gpu_failed(other),
        })
    });
    if let Poll::Ready(error) = poll(verdict.as_mut()) {
        return error;
    }
    let (mut pending, mut failed) = (lock(&PENDING), Vec::new());
    // A caller may never ask, so of those that have come only each device's first error stays.
    pending.retain_mut(|(device, verdict)| match poll(verdict.as_mut()) {
        Poll::Pending => true,
        Poll::Ready(error @ Some(_)) if !failed.contains(device) => {
            failed.push(device.clone());
            *verdict = Box::pin(std::future::ready(error));
            true
        }
        Poll::Ready(_) => false,
    });
    pending.push((device.clone(), verdict));
    None
}

/// Waits for all verdicts on this device, and returns the first error.
pub(super) async fn wait(device: &wgpu::Device) -> Result<()> {
    let (own, mut first) = (Vec::from_iter(lock(&PENDING).extract_if(.., |(of, _)| of == device)), None);
    for (_, verdict) in own {
        first = first.or(verdict.await);
    }
    first.map_or(Ok(()), Err)
}
