//! A file as a sink: resample in strips, encode, write.

use std::collections::HashSet;
use std::fmt;
use std::path::PathBuf;
use std::sync::Mutex;
use std::time::{Duration, Instant};

use super::page_job::{OutputJob, PageJob};
use super::page_source::PageSource;
use super::progress::WatchedSource;
use crate::files::decode::{Reading, SequenceKind};
use crate::files::encode::{Compression, Depth, Encoded, Encoder, OutputSettings, Page, Writer, encode};
use crate::files::error::{self, Error, Warning};
use crate::files::formats::Format;
use crate::files::read::Input;
use crate::options::Request;
use crate::pixels::{Layout, with_sample};
use crate::plan::Settings;
use crate::sync::lock;
use crate::{Band, Method, Operation, Resampler, Sample, SampleType, Sampling, Source};

/// Where a result goes, and how it is encoded. A file appears whole or not at all, and replaces one that exists.
#[must_use]
pub struct Output {
    /// `None` is standard output.
    path: Option<PathBuf>,
    format: Option<Format>,
    settings: OutputSettings,
    on_progress: Box<dyn Fn(f64) + Send + Sync>,
}

/// What came of writing a file.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Written {
    /// All that was lost or changed, from reading the input on.
    pub warnings: Vec<Warning>,
    /// The time to encode, summed over the threads.
    pub encode_time: Duration,
    /// The time to write, which includes encoding for a format that does not stream.
    pub write_time: Duration,
}

impl Output {
    /// A file, or a pipe or device that has a name.
    pub fn new(path: impl Into<PathBuf>) -> Self {
        Self { path: Some(path.into()), ..Self::stdout() }
    }

    /// Standard output.
    pub fn stdout() -> Self {
        Self { path: None, format: None, settings: OutputSettings::default(), on_progress: Box::new(drop) }
    }

    /// The format. Default: the one that the name tells, and for a pipe or a device the input's.
    pub fn format(self, format: Format) -> Self {
        Self { format: Some(format), ..self }
    }

    /// For PNG, TIFF and OpenEXR. Default: [`Compression::Fast`].
    pub fn compression(self, compression: Compression) -> Self {
        Self { settings: OutputSettings { compression, ..self.settings }, ..self }
    }

    /// For JPEG, AVIF and WebP, from 1 to 100. From 90 on, JPEG's colour keeps its full resolution. Default: 90 for JPEG,
    /// 80 for AVIF, and lossless WebP.
    pub fn quality(self, quality: u8) -> Self {
        Self { settings: OutputSettings { quality: Some(quality), ..self.settings }, ..self }
    }

    /// The sample type. Default: the source's, or with a warning the deepest that the format has.
    pub fn depth(self, depth: SampleType) -> Self {
        Self { settings: OutputSettings { depth: Depth::Of(depth), ..self.settings }, ..self }
    }

    /// Stores samples as the input does, in place of any [`depth`](Self::depth): with its type of number, its bits and its
    /// inks, and under nearest its palette or single bit. Where the format cannot, there is a warning.
    pub fn keep_depth(self) -> Self {
        Self { settings: OutputSettings { depth: Depth::Kept, ..self.settings }, ..self }
    }

    /// The resolution in pixels per inch, which [`strip`](Self::strip) leaves. Default: the input's.
    pub fn dpi(self, dpi: f64) -> Self {
        Self { settings: OutputSettings { dpi: Some(dpi), ..self.settings }, ..self }
    }

    /// Whether colours are converted to sRGB and the metadata is dropped. Default: both are kept.
    pub fn strip(self, strip: bool) -> Self {
        Self { settings: OutputSettings { strip, ..self.settings }, ..self }
    }

    /// Is told the share of the reading and writing that is done, from 0 to 1, on the threads that do it.
    pub fn on_progress(self, tell: impl Fn(f64) + Send + Sync + 'static) -> Self {
        Self { on_progress: Box::new(tell), ..self }
    }

    /// Runs `operation` on a file, and writes the result strip by strip with the file's metadata. Each page or
    /// frame is taken in turn, if the format holds several. A format without alpha gets the picture laid over the
    /// operation's background, or over white.
    ///
    /// # Errors
    /// [`Error::CannotHold`] before any work, [`Error::Write`] or [`Error::Resample`]; and for an input that is decoded as it
    /// is needed, those of [`InputOptions::open`](crate::files::InputOptions::open).
    pub fn write(
        &self,
        resampler: &mut Resampler,
        input: &Input,
        operation: &impl Operation,
    ) -> Result<Written, Error> {
        self.run(resampler, input, Some(input), operation.request())
    }

    /// As [`write`](Self::write), from any source of grey or RGB with at most one channel after them. TIFF takes any number.
    /// Of an [`Input`] it takes the first picture, with its colour space, resolution, EXIF, XMP, IPTC and text.
    ///
    /// # Errors
    /// As [`write`](Self::write).
    pub fn write_from(
        &self,
        resampler: &mut Resampler,
        source: &dyn Source,
        operation: &impl Operation,
    ) -> Result<Written, Error> {
        self.run(resampler, source, None, operation.request())
    }

    fn encoder(&self, input: Option<&Input>) -> Result<&'static dyn Encoder, Error> {
        let is_stream = self.path.as_ref().is_none_or(|path| path.metadata().is_ok_and(|it| !it.is_file()));
        let own = input.map(Input::file_format).filter(|_| is_stream);
        let reason = match self.format.or(self.path.as_ref().and_then(Format::of_name)).or(own) {
            Some(format) if let Some(encoder) = format.codec().1 => return Ok(encoder),
            Some(format) => format!("the format {format} cannot be written; choose another"),
            None => "its name tells no format that can be written; choose one".into(),
        };
        Err(Error::CannotHold { reason })
    }

    fn run(
        &self,
        resampler: &mut Resampler,
        source: &dyn Source,
        input: Option<&Input>,
        request: Request,
    ) -> Result<Written, Error> {
        self.settings.check()?;
        Layout::new(source.size().0, source.size().1, source.format())?;
        let encoder = self.encoder(input)?;
        let abilities = encoder.abilities();
        let kind = input.and_then(Input::kind).filter(|&kind| (abilities.holds_sequence)(kind));
        let (first, plays) = match kind {
            Some(SequenceKind::Animation { plays, has_poster, .. }) if !abilities.is_scientific => {
                (usize::from(has_poster), Some(plays))
            }
            _ => (0, None),
        };
        let count = input.filter(|_| kind.is_some()).map_or(1, Input::pages) - first;
        let output_job = OutputJob {
            request: &request,
            abilities,
            settings: &self.settings,
            kind,
            has_all_pages: input.is_none_or(|input| input.has_all_pages() && count == input.pages()),
            can_read_again: input.is_some_and(Input::can_be_read_again),
        };
        let mut warnings = Vec::new();
        if kind.is_none() {
            warnings.extend(input.and_then(Input::left_out));
        }
        if first > 0 {
            warnings.push("the still picture before its frames is left out".into());
        }
        let usual_reading =
            if kind == Some(SequenceKind::Parts) && abilities.is_render { Reading::Render } else { Reading::Usual };
        // A file that was given as a plain source.
        let file = source.__as_input().and_then(|it| it.downcast_ref::<Input>()).filter(|_| input.is_none());
        let metadata = file.map(|file| file.metadata().of_photograph()).unwrap_or_default();
        warnings.extend(file.into_iter().flat_map(Input::warnings).map(|warning| warning.0.clone()));
        let first_page = input.map_or(PageSource { source, input: None, metadata: &metadata }, PageSource::of);
        let (mut page, mut writer) = (Page { count, plays: plays.filter(|_| count > 1), ..Page::ONLY }, None);
        let mut written = Written { warnings: Vec::new(), encode_time: Duration::ZERO, write_time: Duration::ZERO };
        let mut given = HashSet::new();
        for index in 0..count {
            let reopen =
                |reading| input.map(|input| input.page(first + index, reading)).transpose().map_err(Error::of_input);
            let later_page = if first + index > 0 { reopen(usual_reading)? } else { None };
            let usual = later_page.as_ref().map_or(first_page, PageSource::of);
            let (form, reading) = output_job.form(&usual, &mut warnings).map_err(Error::of_output)?;
            let other_reading = if reading == Reading::Usual { None } else { reopen(reading)? };
            let read = other_reading.as_ref().map_or(usual, PageSource::of);
            page.index = index;
            let mut job =
                output_job.page_job([usual, read], (form, reading), page, &mut warnings).map_err(Error::of_output)?;
            job.target.strip_rows = encoder.strip_rows(&job.target, job.target.strip_rows);
            job.target.ids = resample_ids(resampler, &job)?;

            let writer =
                Writer::begin(&mut writer, self.path.as_deref(), encoder, &job.target).map_err(Error::of_output)?;
            with_sample!(job.target.working_sample, T => self.stream::<T>(resampler, &job, (encoder, writer), input.is_some(), &mut written))?;
            if let Some(error) = resampler.report().and_then(|report| report.gpu_failure.as_ref()) {
                warnings.push(format!("{error}; the CPU finished the job"));
            }
            let reading_warnings =
                read.input.or(file).map_or(Ok(Vec::new()), Input::finish).map_err(Error::of_input)?;
            let started = Instant::now();
            page.start += read.metadata.delay.map_or(0.0, |delay| delay.seconds());
            warnings.extend(writer.end(&job.target).map_err(Error::of_output)?);
            written.write_time += started.elapsed();
            let all = reading_warnings.into_iter().chain(warnings.drain(..));
            written.warnings.extend(all.filter(|warning| given.insert(warning.clone())).map(Warning));
        }
        let started = Instant::now();
        writer.map_or(Ok(()), Writer::close).map_err(Error::of_output)?;
        Ok(Written { write_time: written.write_time + started.elapsed(), ..written })
    }

    fn stream<T: Sample>(
        &self,
        resampler: &mut Resampler,
        PageJob { source, request, geometry, target, .. }: &PageJob<'_>,
        (encoder, writer): (&dyn Encoder, &mut Writer),
        is_file: bool,
        Written { encode_time, write_time, .. }: &mut Written,
    ) -> Result<(), Error> {
        let tell = |done| (self.on_progress)((target.page.index as f64 + done) / target.page.count as f64);
        let source = WatchedSource::new(&**source, &tell);
        let (encode_time, mut write_failure) = (Mutex::new(encode_time), None);
        let encode = |strip: Band<'_, T>| {
            let started = Instant::now();
            let encoded = encode(encoder, target, strip.top(), bytemuck::cast_slice(strip.as_slice()));
            **lock(&encode_time) += started.elapsed();
            encoded
        };
        let write = |strip: Band<'_, T>, encoded: error::Result<Encoded>| {
            let started = Instant::now();
            let result = encoded.and_then(|encoded| writer.write(bytemuck::cast_slice(strip.as_slice()), &encoded));
            *write_time += started.elapsed();
            source.set_written(f64::from(strip.top() + strip.view().height()) / f64::from(target.size[1]));
            // The job's error gets a copy of the text, and the cause is kept here.
            result.map_err(|cause| write_failure.insert(cause).to_string().into())
        };
        let job = resampler.plan(&source, request.clone(), Some(geometry.clone()), T::TYPE)?;
        job.stream(target.strip_rows, encode, write).map_err(|error| match (write_failure, source.take_failure()) {
            (Some(cause), _) => Error::of_output(cause),
            (None, Some(cause)) if is_file => Error::of_input(cause),
            (None, Some(cause)) => crate::Error::SourceFailed { cause: cause.into() }.into(),
            (None, None) => error.into(),
        })
    }
}

/// Ids cannot be blended, so they take nearest whatever the method is. Outside the picture they are zero.
fn resample_ids(resampler: &mut Resampler, job: &PageJob<'_>) -> Result<Vec<u32>, Error> {
    let Some(ids) = &job.ids else { return Ok(Vec::new()) };
    let mut request = job.request.clone();
    let sampling = request.sampling_mut();
    // A preset would give nearest another rounding than suits the grid of the colours.
    let Settings { rounding, .. } = Settings::new(sampling, None)?;
    *sampling = Sampling { rounding: Some(rounding), background: None, no_data: None, ..sampling.clone() }
        .method(Method::Nearest);
    let words = resampler.plan(&**ids, request, Some(job.geometry.clone()), SampleType::U16)?.into_image::<u16>()?;
    Ok(bytemuck::pod_collect_to_vec(words.as_slice()))
}

impl fmt::Debug for Output {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Output").field("path", &self.path).field("format", &self.format).finish_non_exhaustive()
    }
}
