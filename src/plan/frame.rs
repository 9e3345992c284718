//! A job whose destination is a video frame, as a job for its luma and one or two for its chroma.
//!
//! Each filters the source straight to its own samples' positions. So chroma is resampled once, and there is no picture in
//! between.

use std::ops::Range;

use super::geometry::Geometry;
use super::levels::{LevelWeights, to_video_level};
use super::settings::Settings;
use crate::options::Request;
use crate::pixels::{FrameFormat, Layout};
use crate::{Edge, Error, Result, SampleType};

/// What makes one plane of a frame, or both of its chroma planes.
pub(crate) struct PlaneJob {
    /// The source frame's planes, whose channels are filtered together. `None` where the source is read as RGB.
    pub from: Option<Range<usize>>,
    pub to: Range<usize>,
    /// Only its sampling counts.
    pub request: Request,
    pub geometry: Geometry,
    /// What it is planned for: 8 bits where samples keep their meaning, and else floats, so that they are rounded once.
    pub target: SampleType,
    /// For each channel that it makes.
    pub levels: Vec<LevelWeights>,
}

/// `source` is the source as RGB, and `from` says what it is if it is a frame too. The destination has this `size`.
pub(crate) fn plane_jobs(
    request: &Request,
    (source, from): (Layout, Option<FrameFormat>),
    (size, to): ([u32; 2], FrameFormat),
) -> Result<Vec<PlaneJob>> {
    let (settings, luma) = (Settings::of(request)?, Geometry::new(request, source.size())?);
    if let Some(marker) = settings.no_data {
        return Err(Error::invalid("no-data value", marker, "a video frame cannot mark missing samples"));
    }
    let channels = if source.format.converted_to(3).is_some() { 3 } else { source.format.channels as u32 };
    let (expected, actual) = ([luma.region.width, luma.region.height, channels], [size[0], size[1], 3]);
    if expected != actual {
        return Err(Error::DestinationMismatch { expected, actual });
    }
    let from = from.filter(|&from| can_keep_planes(&settings, source.size(), from, to));
    let chroma = luma.for_chroma(from.map(|from| from.yuv), to.yuv)?;
    // Of Y, Cb and Cr, those that each job makes.
    let components = match from {
        Some(from) if from.planes == 3 && to.planes == 3 => &[0..1, 1..2, 2..3][..],
        _ => &[0..1, 1..3],
    };
    let job = |components: &Range<usize>| {
        let geometry = if components.start == 0 { luma.clone() } else { chroma.clone() };
        let planes_of = |frame: FrameFormat| components.start..components.end.min(frame.planes);
        let to_ycbcr = to.yuv.to_ycbcr(to.sample).map(|weights| weights.map(|weight| weight as f32));
        let mut job = PlaneJob {
            from: from.map(planes_of),
            to: planes_of(to),
            request: request.clone(),
            geometry,
            target: SampleType::F32,
            levels: to_ycbcr[components.clone()].into(),
        };
        if let Some(from) = from {
            job.read_planes(components.clone(), &settings, from, to);
        }
        job
    };
    Ok(components.iter().map(job).collect())
}

/// Whether a job between two frames can go plane by plane, with no trip through RGB.
fn can_keep_planes(settings: &Settings, size: [u32; 2], from: FrameFormat, to: FrameFormat) -> bool {
    // The chroma of an odd side is half a sample longer, and would drift from the luma as the picture repeats.
    let repeats = settings.reads_in_any_order && matches!(settings.edge, Edge::Wrap | Edge::Reflect);
    let would_drift = repeats && size.iter().any(|side| side % 2 == 1);
    from.yuv.matrix() == to.yuv.matrix() && !settings.linear && !would_drift
}

impl PlaneJob {
    /// Makes it filter the source's own `components`, in place of RGB.
    fn read_planes(&mut self, components: Range<usize>, settings: &Settings, from: FrameFormat, to: FrameFormat) {
        let [from_ranges, to_ranges] = [from, to].map(|frame| frame.yuv.ranges(frame.sample));
        if from.sample == SampleType::U8 && from_ranges == to_ranges {
            self.target = SampleType::U8;
        }
        let range = components.start.min(1);
        let ((from_zero, from_span), (to_zero, to_span)) = (from_ranges[range], to_ranges[range]);
        let scale = to_span / from_span;
        for (channel, weights) in self.levels.iter_mut().enumerate() {
            *weights = [0.0, 0.0, 0.0, (to_zero - from_zero * scale) as f32];
            weights[channel] = scale as f32 * from.sample.full_scale();
        }
        let [red, green, blue, _] = settings.background;
        let background = from.yuv.to_ycbcr(from.sample).map(|weights| {
            f32::from(to_video_level([red, green, blue], weights.map(|weight| weight as f32), from.sample))
        });
        self.request.sampling_mut().stored_background = Some(background[components].into());
    }
}
