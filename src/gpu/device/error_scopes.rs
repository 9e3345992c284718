//! What an error scope has caught. A native device says so at once, and a browser after the call has returned, so
//! its answers wait here for the next call that can await them.

use std::pin::Pin;
use std::sync::Mutex;
use std::task::{Context, Poll, Waker};

use crate::sync::lock;
use crate::{Error, Result};

type Answer = Pin<Box<dyn Future<Output = Option<Error>> + Send>>;

/// Those of every recorder and every `Gpu` on a device, the oldest first.
static PENDING: Mutex<Vec<(wgpu::Device, Answer)>> = Mutex::new(Vec::new());

fn poll<T>(answer: Pin<&mut (impl Future<Output = T> + ?Sized)>) -> Poll<T> {
    answer.poll(&mut Context::from_waker(Waker::noop()))
}

/// Ends the scope, and returns its error if that is known already.
pub(crate) fn now_or_later(device: &wgpu::Device, scope: wgpu::ErrorScopeGuard) -> Option<Error> {
    let popped = scope.pop();
    let mut answer: Answer = Box::pin(async {
        popped.await.map(|error| match error {
            wgpu::Error::OutOfMemory { .. } => Error::GpuOutOfMemory,
            other => Error::gpu_failed(other),
        })
    });
    if let Poll::Ready(error) = poll(answer.as_mut()) {
        return error;
    }
    let (mut pending, mut failed) = (lock(&PENDING), Vec::new());
    // A caller may never ask, so of those that have come only each device's first error stays.
    pending.retain_mut(|(device, answer)| match poll(answer.as_mut()) {
        Poll::Pending => true,
        Poll::Ready(error @ Some(_)) if !failed.contains(device) => {
            failed.push(device.clone());
            *answer = Box::pin(std::future::ready(error));
            true
        }
        Poll::Ready(_) => false,
    });
    pending.push((device.clone(), answer));
    None
}

/// Waits for all answers on this device, and returns the first error.
pub(crate) async fn wait(device: &wgpu::Device) -> Result<()> {
    let mut own = AwaitedAnswers(lock(&PENDING).extract_if(.., |(of, _)| of == device).collect());
    for (_, answer) in &mut own.0 {
        let error = answer.as_mut().await;
        *answer = Box::pin(std::future::ready(error));
    }
    let mut first = None;
    for (_, answer) in own.0.drain(..) {
        first = first.or(answer.await);
    }
    first.map_or(Ok(()), Err)
}

/// Answers that are being awaited. They go back if the caller gives up.
struct AwaitedAnswers(Vec<(wgpu::Device, Answer)>);

impl Drop for AwaitedAnswers {
    fn drop(&mut self) {
        lock(&PENDING).splice(..0, self.0.drain(..));
    }
}
