//! The faults that a software adapter cannot be made to show.

use super::*;

use crate::options::Request;
use crate::{Image, Resize, SampleType};

#[derive(Default)]
pub(super) struct Faults {
    /// A tile of more pixels than this finds no memory.
    largest_tile: Option<u64>,
    /// The last workgroups of each dispatch never run, as when a watchdog kills them.
    cuts_dispatches: bool,
}

impl Faults {
    pub fn before_tile(&self, tile: Rect) -> Result<()> {
        if self.largest_tile.is_some_and(|largest| tile.area() > largest) { Err(Error::GpuOutOfMemory) } else { Ok(()) }
    }

    pub fn tamper(&self, groups: &mut [u32; 2]) {
        groups[1] -= u32::from(self.cuts_dispatches);
    }
}

/// Whether the job gave the CPU's bytes.
fn run_with(faults: Faults) -> Result<bool> {
    let source = Image::from_vec((0..=255).collect(), 16, 16, 1)?;
    let (resize, mut result) = (Resize::to(1000, 1000), Image::<u8>::new(1000, 1000, 1)?);
    let plan = Arc::new(Plan::new(&Request::Resize(resize.clone()), source.view().raw().layout, SampleType::U8)?);
    let mut job = GpuJob { faults, ..GpuJob::new(Gpu::open().unwrap(), plan.clone()) };
    // The first is small, so its copy is still waiting when the second finds no memory.
    let rects = [Rect::new(0, 0, 1000, 50), Rect::new(0, 50, 1000, 950)];
    let reader = PatchReader::new(&source, &plan)?;
    let bundles = [job.submit(&reader, rects[0])?, job.submit(&reader, rects[1])?];
    job.finish()?;
    let (_, mut out) = result.view_mut().into_raw();
    for (bundle, rect) in bundles.into_iter().zip(rects) {
        bundle.wait(&StopSignal::default())?.copy_strip(rect, &mut out.split_off(rect.height))?;
    }
    Ok(result == crate::resample(&source, &resize)?)
}

#[test]
fn faults_are_met_with_smaller_tiles_or_an_error() {
    assert!(run_with(Faults { largest_tile: Some(100_000), ..Faults::default() }).unwrap());
    assert!(matches!(run_with(Faults { largest_tile: Some(10), ..Faults::default() }), Err(Error::GpuOutOfMemory)));
    let cut = run_with(Faults { cuts_dispatches: true, ..Faults::default() });
    assert!(cut.as_ref().is_err_and(|error| error.to_string().contains("short")), "{cut:?}");
}
