//! A file as a sink: resample in strips, encode, write.

use std::fmt;
use std::path::PathBuf;
use std::sync::Mutex;
use std::time::{Duration, Instant};

use super::encode::{Compression, Encoded, Encoder, Target, Wishes, Writer, encode};
use super::error::{self, Error, Warning};
use super::format::Format;
use super::input::Input;
use super::metadata::Metadata;
use super::progress::Watched;
use crate::options::Request;
use crate::pixels::{Layout, with_sample};
use crate::sync::lock;
use crate::{Band, Operation, Resampler, Sample, SampleType, Source};

/// Where a result goes, and how it is encoded. A file appears whole or not at all, and replaces one that exists.
#[must_use]
pub struct Output {
    /// `None` is standard output.
    path: Option<PathBuf>,
    format: Option<Format>,
    wishes: Wishes,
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
        let wishes = Wishes {
            compression: Compression::default(),
            quality: 90,
            depth: None,
            strip: false,
            alpha: None,
            background: None,
        };
        Self { path: None, format: None, wishes, on_progress: Box::new(drop) }
    }

    /// The format. Default: the one that the name tells, and for a pipe or a device the input's.
    pub fn format(self, format: Format) -> Self {
        Self { format: Some(format), ..self }
    }

    /// For PNG, TIFF and OpenEXR. Default: [`Compression::Fast`].
    pub fn compression(self, compression: Compression) -> Self {
        Self { wishes: Wishes { compression, ..self.wishes }, ..self }
    }

    /// For JPEG, from 1 to 100. From 90 on, colour keeps its full resolution. Default: 90.
    pub fn quality(self, quality: u8) -> Self {
        Self { wishes: Wishes { quality, ..self.wishes }, ..self }
    }

    /// The sample type. Default: the source's, or with a warning the deepest that the format has.
    pub fn depth(self, depth: SampleType) -> Self {
        Self { wishes: Wishes { depth: Some(depth), ..self.wishes }, ..self }
    }

    /// Whether the colour profile, the resolution, EXIF and text are dropped. Default: they are kept.
    pub fn strip(self, strip: bool) -> Self {
        Self { wishes: Wishes { strip, ..self.wishes }, ..self }
    }

    /// Is told the share of the reading and writing that is done, from 0 to 1, on the threads that do it.
    pub fn on_progress(self, tell: impl Fn(f64) + Send + Sync + 'static) -> Self {
        Self { on_progress: Box::new(tell), ..self }
    }

    /// Runs `operation` on a file, and writes the result strip by strip with the file's metadata. Where the format
    /// has no alpha, the picture is laid over the operation's background, or over white.
    ///
    /// # Errors
    /// [`Error::CannotHold`] before any work, [`Error::Write`] or [`Error::Resample`]; and for an input that is decoded as it
    /// is needed, those of [`InputOptions::open`](super::InputOptions::open).
    pub fn write(
        &self,
        resampler: &mut Resampler,
        input: &Input,
        operation: &impl Operation,
    ) -> Result<Written, Error> {
        self.run(resampler, input, Some(input), operation.request())
    }

    /// As [`write`](Self::write), from any source of grey or RGB with at most one channel after them.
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
        mut request: Request,
    ) -> Result<Written, Error> {
        if !(1..=100).contains(&self.wishes.quality) {
            return Err(crate::Error::invalid("quality", self.wishes.quality, "it must be from 1 to 100").into());
        }
        let (sampling, mut warnings) = (request.sampling_mut(), Vec::new());
        let wishes = Wishes { alpha: sampling.alpha, background: sampling.background, ..self.wishes };
        if let Some(input) = input {
            request = input.prepare(request).map_err(Error::of_input)?;
        }
        let ((width, height), none) = (source.size(), Metadata::default());
        let (layout, size) = (Layout::new(width, height, source.format())?, request.output_size(width, height)?.into());
        let encoder = self.encoder(input)?;
        let metadata = input.map_or(&none, |input| &input.metadata);
        let mut target = Target::new(layout.format, metadata, size, encoder.abilities(), wishes, &mut warnings)
            .map_err(Error::of_output)?;
        target.strip_rows = encoder.strip_rows(&target, target.strip_rows);
        let mut written = with_sample!(target.working_sample(), T => self.stream::<T>(resampler, (source, input), &request, encoder, &target))?;

        let gpu_failure = resampler.report().and_then(|report| report.gpu_failure.as_ref());
        warnings.extend(gpu_failure.map(|error| format!("{error}; the CPU finished the job")));
        warnings.extend(
            target.has_cut_values_off().then(|| "values outside 0 to 1 were cut off; a float TIFF keeps them".into()),
        );
        written.warnings.extend(warnings.into_iter().map(Warning));
        Ok(written)
    }

    fn stream<T: Sample>(
        &self,
        resampler: &mut Resampler,
        (source, input): (&dyn Source, Option<&Input>),
        request: &Request,
        encoder: &dyn Encoder,
        target: &Target,
    ) -> Result<Written, Error> {
        let source = Watched::new(source, &*self.on_progress);
        let mut writer = Writer::create(self.path.as_deref(), encoder, target).map_err(Error::of_output)?;
        let (encode_time, mut write_time, mut failure) = (Mutex::new(Duration::ZERO), Duration::ZERO, None);
        let encode = |strip: Band<'_, T>| {
            let started = Instant::now();
            let encoded = encode(encoder, target, strip.top(), bytemuck::cast_slice(strip.as_slice()));
            *lock(&encode_time) += started.elapsed();
            encoded
        };
        let write = |strip: Band<'_, T>, encoded: error::Result<Encoded>| {
            let started = Instant::now();
            failure = encoded.and_then(|encoded| writer.write(bytemuck::cast_slice(strip.as_slice()), &encoded)).err();
            write_time += started.elapsed();
            source.set_written(f64::from(strip.top() + strip.view().height()) / f64::from(target.size[1]));
            failure.as_ref().map_or(Ok(()), |cause| Err(cause.to_string().into()))
        };
        let streamed = resampler.stream_from(&source, request, target.strip_rows, encode, write);
        streamed.map_err(|error| match (failure, source.take_failure()) {
            (Some(cause), _) => Error::of_output(cause),
            (None, Some(cause)) if input.is_some() => Error::of_input(cause),
            (None, Some(cause)) => crate::Error::SourceFailed { cause: cause.into() }.into(),
            (None, None) => error.into(),
        })?;
        let warnings = input.map_or(Ok(Vec::new()), Input::finish).map_err(Error::of_input)?;
        let started = Instant::now();
        writer.finish().map_err(Error::of_output)?;
        Ok(Written { warnings, encode_time: *lock(&encode_time), write_time: write_time + started.elapsed() })
    }
}

impl fmt::Debug for Output {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Output").field("path", &self.path).field("format", &self.format).finish_non_exhaustive()
    }
}
