//! A video frame in host memory as the destination.

use super::frame_samples::convert;
use super::object::Resampler;
use super::report::Report;
use crate::options::Request;
use crate::pixels::{Layout, Raw};
use crate::plan::{PlaneJob, plane_jobs};
use crate::source::{CancellableSource, Planes, read_whole};
use crate::{Access, Operation, Result, SampleType, Source, VideoFrameMut};

impl Resampler {
    /// Runs `operation` into a video frame. A [`VideoFrame`](crate::VideoFrame) with the same matrix goes plane by plane,
    /// unless it is filtered in linear light. Any other source is RGB or grey, which is converted by the destination's
    /// matrix and range. Its alpha is dropped, and one that can be read [only once](Access::Forward) is held whole.
    /// The [report](Self::report) counts the rows of the luma plane.
    ///
    /// ```
    /// use wgpu_resample::{Image, Resampler, Resize, VideoFrameMut, YuvMatrix};
    ///
    /// let red = Image::from_vec([255u8, 0, 0].repeat(64 * 48), 64, 48, 3)?;
    /// let (mut luma, mut chroma) = (Image::new(16, 12, 1)?, Image::new(8, 6, 2)?);
    /// let frame = VideoFrameMut::nv12(&mut luma, &mut chroma, YuvMatrix::Bt709)?;
    /// Resampler::new().run_to_frame(&red, &Resize::to(16, 12), frame)?;
    /// assert_eq!((luma.as_slice()[0], &chroma.as_slice()[..2]), (63, &[102, 240][..]));
    /// # Ok::<(), wgpu_resample::Error>(())
    /// ```
    ///
    /// # Errors
    /// Those of [`run_from`](Self::run_from), and [`Error::InvalidValue`](crate::Error::InvalidValue) for missing samples.
    pub fn run_to_frame(
        &mut self,
        source: &dyn Source,
        operation: &impl Operation,
        frame: VideoFrameMut<'_>,
    ) -> Result<()> {
        self.fill_frame(source, &operation.request(), frame)
    }

    fn fill_frame(&mut self, source: &dyn Source, request: &Request, frame: VideoFrameMut<'_>) -> Result<()> {
        self.report = None;
        let (layout, from) = (Layout::of(source)?, source.__as_frame());
        let size = frame.planes[0].0.size();
        let jobs = plane_jobs(request, (layout, from.as_ref().map(|it| it.format)), (size, frame.format))?;
        // Luma and chroma each read all of the source.
        let mut held = None;
        if source.access() == Access::Forward && source.lend().is_none() {
            let cancellation = &self.setup().cancellation;
            let bytes = read_whole(&CancellableSource { source, cancellation }, layout);
            held = Some(bytes.map_err(|error| cancellation.or_cancelled(error))?);
        }
        let held = held.as_ref().map(|bytes| Planes(vec![Raw { bytes, layout, stride: layout.row_bytes() }]));
        let (mut planes, mut report) = (frame.planes.into_iter(), None::<Report>);
        for (index, job) in jobs.into_iter().enumerate() {
            let PlaneJob { from: read, to, request, geometry, target, levels } = job;
            let own = read.zip(from.as_ref()).map(|(read, from)| Planes::without_alpha(&from.planes[read]));
            let source = own.as_ref().or(held.as_ref()).map_or(source, |planes| planes as &dyn Source);
            let job = self.plan_one_of_several(index, source, request, Some(geometry), target)?;
            let mut to = Vec::from_iter(planes.by_ref().take(to.len()));
            match target {
                SampleType::U8 if to.len() == 1 => job.fill(to.remove(0))?,
                SampleType::U8 => convert::<u8>(job, &levels, to)?,
                _ => convert::<f32>(job, &levels, to)?,
            }
            report = report.into_iter().chain(self.report.take()).reduce(Report::with_plane);
        }
        self.report = report;
        Ok(())
    }
}
