//! What the steps of a plan read.

use crate::gpu::passes::Addressing;
use crate::gpu::shader::{Binding, SourceParameters, slot};
use crate::plan::{Border, Colour, Plan, Spans};
use crate::{SampleType, Yuv};

#[derive(Clone)]
pub(crate) struct StepSource<'a> {
    pub plan: &'a Plan,
    /// The source, or the planes of a video frame.
    pub planes: Vec<Binding>,
    /// The channels that they hold, unless that is all.
    pub group: Option<[usize; 4]>,
    pub yuv: Option<Yuv>,
    /// The source indices that it holds.
    pub window: Spans,
    pub addressing: Addressing,
}

impl StepSource<'_> {
    /// For a dispatch whose own indices count from the start of `read`.
    pub(super) fn parameters(&self, colour: &Colour, borders: [&Border; 2], read: &Spans) -> SourceParameters {
        let window = &self.window;
        let relative = |axis: usize, index: i64| {
            index.saturating_sub(read[axis].start).clamp(i32::MIN.into(), i32::MAX.into()) as i32
        };
        let [red, green, blue] = self.yuv.map(|yuv| yuv.to_rgb(self.planes[0].format.sample)).unwrap_or_default();
        SourceParameters {
            background: colour
                .background(self.group)
                .map(|it| if colour.source == SampleType::F32 { it.to_bits() } else { it as u32 }),
            red,
            green,
            blue,
            chroma_origin: self.yuv.map(Yuv::chroma_origin).unwrap_or_default(),
            start: [0, 1].map(|axis| (read[axis].start - window[axis].start) as i32),
            size: window.each_ref().map(|span| (span.end - span.start) as i32),
            shown_start: [0, 1].map(|axis| relative(axis, borders[axis].shown.start)),
            shown_end: [0, 1].map(|axis| relative(axis, borders[axis].shown.end)),
        }
    }

    /// Its planes, by binding number.
    pub(super) fn bindings(&self) -> impl Iterator<Item = (u32, Binding)> {
        let (first, chroma) = self.planes.split_first().expect("a source has a plane");
        // A plane that holds both is bound twice.
        let chroma = [slot::CB, slot::CR].into_iter().zip(chroma.iter().cycle().cloned());
        [(slot::SOURCE, first.clone())].into_iter().chain(chroma)
    }

    /// The bytes in so many of its pixels.
    pub(super) fn bytes_in(&self, pixels: u64) -> u64 {
        let chroma_bytes: u32 = self.planes[1..].iter().map(|plane| plane.format.pixel_bytes()).sum();
        pixels * u64::from(4 * self.planes[0].format.pixel_bytes() + chroma_bytes) / 4
    }
}
