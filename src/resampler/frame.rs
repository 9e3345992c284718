//! A video frame in host memory as the destination.

use super::destination::Band;
use super::object::Resampler;
use super::planned::ReadyJob;
use super::report::Report;
use crate::options::Request;
use crate::pixels::{Layout, Raw, RawMut};
use crate::plan::{LevelWeights, PlaneJob, plane_jobs, to_video_level};
use crate::source::read_whole;
use crate::{Access, Operation, PixelFormat, Rect, Result, Sample, SampleType, Source, SourceResult, VideoFrameMut};

/// Filtered pixels become a frame's samples in bands of about this size, which stay in a core's cache.
const BAND_BYTES: usize = 512 << 10;
const MIN_BAND_ROWS: usize = 16;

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
        let (layout, from) = (Layout::new(source.size().0, source.size().1, source.format())?, source.__as_frame());
        let size = frame.planes[0].0.size();
        let jobs = plane_jobs(request, (layout, from.as_ref().map(|it| it.format)), (size, frame.format))?;
        // Luma and chroma each read all of the source.
        let held = (source.access() == Access::Forward && source.lend().is_none()).then(|| read_whole(source, layout));
        let held = held.transpose()?;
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

/// Runs a job that was planned for `T`, and stores its pixels in one plane, or each of its `levels` in a plane of its own.
fn convert<T: Sample>(job: ReadyJob<'_>, levels: &[LevelWeights], mut planes: Vec<(Layout, RawMut<'_>)>) -> Result<()> {
    let (output, layout) = (job.output(), planes[0].0);
    let mut colours = output.format.colours().cycle();
    let channels = [(); 3].map(|()| colours.next().unwrap_or(0));
    let encode = |band: Band<'_, T>| {
        let pixels = (band.as_slice(), output.format.channels, channels);
        Vec::from_iter(levels.chunks(layout.format.channels).map(|levels| match (layout.format.sample, levels) {
            (SampleType::U8, &[only]) => to_samples::<T, 1, 1>(pixels, [only]),
            (SampleType::U8, _) => to_samples::<T, 2, 1>(pixels, [levels[0], levels[1]]),
            (_, &[only]) => to_samples::<T, 1, 2>(pixels, [only]),
            _ => to_samples::<T, 2, 2>(pixels, [levels[0], levels[1]]),
        }))
    };
    let band_rows = (BAND_BYTES / output.row_bytes()).max(MIN_BAND_ROWS) as u32;
    job.stream(band_rows, encode, |band, encoded| {
        for ((_, plane), bytes) in planes.iter_mut().zip(encoded) {
            for (y, row) in (band.top() as usize..).zip(bytes.chunks_exact(layout.row_bytes())) {
                plane.row(y).copy_from_slice(row);
            }
        }
        Ok(())
    })
}

/// The bytes of a plane with `CHANNELS` samples of `BYTES` each. `colours` says which of a pixel's `len` samples count.
fn to_samples<T: Sample, const CHANNELS: usize, const BYTES: usize>(
    (pixels, len, colours): (&[T], usize, [usize; 3]),
    levels: [LevelWeights; CHANNELS],
) -> Vec<u8> {
    let mut bytes = vec![0; pixels.len() / len * CHANNELS * BYTES];
    // With constants for the usual layouts, the compiler vectorises the loop.
    match (len, colours) {
        (1, _) => store_samples::<T, CHANNELS, BYTES>(pixels, 1, [0, 0, 0], levels, &mut bytes),
        (2, [0, 1, 0]) => store_samples::<T, CHANNELS, BYTES>(pixels, 2, [0, 1, 0], levels, &mut bytes),
        (3, [0, 1, 2]) => store_samples::<T, CHANNELS, BYTES>(pixels, 3, [0, 1, 2], levels, &mut bytes),
        (4, [0, 1, 2]) => store_samples::<T, CHANNELS, BYTES>(pixels, 4, [0, 1, 2], levels, &mut bytes),
        _ => store_samples::<T, CHANNELS, BYTES>(pixels, len, colours, levels, &mut bytes),
    }
    bytes
}

#[inline(always)]
fn store_samples<T: Sample, const CHANNELS: usize, const BYTES: usize>(
    pixels: &[T],
    len: usize,
    colours: [usize; 3],
    levels: [LevelWeights; CHANNELS],
    bytes: &mut [u8],
) {
    let sample = if BYTES == 1 { SampleType::U8 } else { SampleType::U16 };
    for (pixel, to) in pixels.chunks_exact(len).zip(bytes.chunks_exact_mut(CHANNELS * BYTES)) {
        let values = colours.map(|channel| pixel[channel].into() as f32 * T::TYPE.full_scale().recip());
        for (weights, to) in levels.into_iter().zip(to.chunks_exact_mut(BYTES)) {
            match to_video_level(values, weights, sample) {
                level if BYTES == 1 => to[0] = level as u8,
                level => to.copy_from_slice(&level.to_ne_bytes()),
            }
        }
    }
}

/// One picture in memory, or the two chroma planes of I420 as the channels of one.
struct Planes<'a>(Vec<Raw<'a>>);

impl<'a> Planes<'a> {
    fn without_alpha(planes: &[Raw<'a>]) -> Self {
        let plain = |plane: &Raw<'a>| {
            let format = PixelFormat { alpha: None, ..plane.layout.format };
            Raw { layout: Layout { format, ..plane.layout }, ..*plane }
        };
        Self(planes.iter().map(plain).collect())
    }
}

impl Source for Planes<'_> {
    fn size(&self) -> (u32, u32) {
        self.0[0].layout.size().into()
    }

    fn format(&self) -> PixelFormat {
        let format = self.0[0].layout.format;
        PixelFormat { channels: format.channels * self.0.len(), ..format }
    }

    fn read(&self, rect: Rect, bytes: &mut [u8]) -> SourceResult {
        let [cb, cr] = self.0[..] else { return Ok(self.0[0].read(rect, bytes)?) };
        for (y, row) in rect.rows().zip(bytes.as_chunks_mut().0.chunks_exact_mut(rect.width as usize)) {
            let [cb, cr] = [cb, cr].map(|plane| &plane.row(y as usize)[rect.x as usize..]);
            for ((pair, &cb), &cr) in row.iter_mut().zip(cb).zip(cr) {
                *pair = [cb, cr];
            }
        }
        Ok(())
    }

    fn lend(&self) -> Option<(&[u8], usize)> {
        if let [only] = self.0[..] { Some((only.bytes, only.stride)) } else { None }
    }
}
