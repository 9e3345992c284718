//! A file as a source of pixels.

use std::any::Any;
use std::fmt;
use std::fs::File;
use std::io::{BufReader, Cursor, Read};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::Path;

use super::decode::{Body, Limit, Opened, Picture, Pipe, Pixels, Stream, all_of, turned_upright, with_pixels};
use super::error::{self, Error, Warning, fail};
use super::format::Format;
use super::metadata::Metadata;
use crate::error::checked_region;
use crate::options::{Reduction, Request, Target};
use crate::plan::{Settings, must_hold};
use crate::{Access, Edge, Image, Method, PixelFormat, Rect, Resize, Sample, Sampling, Source, SourceResult, Transfer};

/// A pipe that ends within this many bytes is read like a file.
const SHORT_PIPE_BYTES: u64 = 8 << 20;
const BUFFER_BYTES: usize = 16 << 10;

/// A picture from a file, with its metadata. It is a [`Source`], and what [`Output::write`](super::Output::write) takes.
///
/// A large PNG, PNM or TIFF is decoded as it is needed, so damage in its pixels may show only then. Other pictures are
/// decoded when they are opened.
pub struct Input {
    body: Body,
    held: Limit,
    thumbnail: Option<Resize>,
    reduction: Option<Reduction>,
    format: PixelFormat,
    file_format: Format,
    pub(super) metadata: Metadata,
    warnings: Vec<Warning>,
}

/// Says how an [`Input`] is opened. It comes from [`Input::options`].
#[derive(Clone, Debug)]
#[must_use]
pub struct InputOptions {
    held: Limit,
    streamed: Limit,
    upright: bool,
    thumbnail: Option<Resize>,
}

impl InputOptions {
    /// The most that the decoded pixels may take. It guards against a small file that claims a vast picture.
    /// Default: 8 GiB for a picture that is held in memory, and 1 TiB for one that streams.
    pub fn max_bytes(self, bytes: u64) -> Self {
        Self { held: Limit(bytes), streamed: Limit(bytes), ..self }
    }

    /// Lets a JPEG be decoded at 1/2, 1/4 or 1/8, and a TIFF be read from an overview, as long as twice the size of this
    /// resize's result remains. [`Output::write`](super::Output::write) then takes only that resize, and places its pixels
    /// as it would in the whole picture. A resize by a factor, with a crop, in linear light, by nearest or without
    /// antialiasing always gets the whole. Default: so does every other.
    ///
    /// ```
    /// use wgpu_resample::files::{Input, Output};
    /// use wgpu_resample::{Resampler, Resize};
    ///
    /// # let folder = tempfile::tempdir()?;
    /// # let (photo, small) = ("docs/images/warp.jpg", folder.path().join("small.png"));
    /// let thumbnail = Resize::thumbnail(64, 64);
    /// let input = Input::options().reduce_for(&thumbnail).open(photo)?;
    /// Output::new(small).write(&mut Resampler::new(), &input, &thumbnail)?;
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn reduce_for(self, thumbnail: &Resize) -> Self {
        Self { thumbnail: Some(thumbnail.clone()), ..self }
    }

    /// Whether the picture is turned as its orientation says. Default: it is.
    pub fn upright(self, upright: bool) -> Self {
        Self { upright, ..self }
    }

    /// Opens a file, whose content tells its format.
    ///
    /// # Errors
    /// [`Error::Read`], [`Error::Damaged`], [`Error::Unsupported`], [`Error::SourceTooLarge`], or
    /// [`Error::Resample`] if memory is short.
    pub fn open(&self, path: impl AsRef<Path>) -> Result<Input, Error> {
        let file = File::open(path).map_err(Error::Read)?;
        if !file.metadata().map_err(Error::Read)?.is_file() {
            return self.read(file);
        }
        self.decode(Box::new(BufReader::with_capacity(BUFFER_BYTES, file)), true).map_err(Error::of_input)
    }

    /// Takes a file's bytes from a reader, such as standard input or a `Cursor`.
    ///
    /// # Errors
    /// As [`open`](Self::open).
    pub fn read(&self, mut reader: impl Read + Send + 'static) -> Result<Input, Error> {
        let decode = || {
            let mut start = all_of(&mut reader.by_ref().take(SHORT_PIPE_BYTES))?;
            if start.len() as u64 == SHORT_PIPE_BYTES
                && matches!(Format::of_content(&start)?, Format::Png | Format::Pnm | Format::Pam)
            {
                return self.decode(
                    Box::new(BufReader::with_capacity(BUFFER_BYTES, Pipe(Cursor::new(start).chain(reader)))),
                    false,
                );
            }
            reader.read_to_end(&mut start)?;
            self.decode(Box::new(Cursor::new(start)), true)
        };
        decode().map_err(Error::of_input)
    }

    fn decode(&self, mut stream: Box<dyn Stream>, can_seek: bool) -> error::Result<Input> {
        let (file_format, &Self { held, streamed, upright, .. }) = (Format::of_content(stream.fill_buf()?)?, self);
        let thumbnail = self.thumbnail.clone().filter(can_start_reduced);
        let file = Opened { stream, can_seek, held, streamed, thumbnail, is_turned_upright: upright };
        let picture = surviving(|| {
            file_format.codec().0(file).and_then(|it| if upright { turned_upright(it, held) } else { Ok(it) })
        })?;
        Ok(self.input(picture, file_format))
    }

    pub(super) fn input(&self, picture: Picture, file_format: Format) -> Input {
        let Picture { body, reduction, format, metadata, warnings, .. } = picture;
        let (warnings, thumbnail) = (warnings.into_iter().map(Warning).collect(), self.thumbnail.clone());
        Input { body, held: self.held, thumbnail, reduction, format, file_format, metadata, warnings }
    }

    pub(super) fn whole(&self) -> Self {
        Self { thumbnail: None, ..self.clone() }
    }
}

/// A smaller picture has averaged its pixels as they are stored, and its positions must stay exact fractions.
fn can_start_reduced(resize: &Resize) -> bool {
    let averages = |it: Settings| it.antialias && !it.linear && !matches!(it.method, Method::Nearest | Method::Spline);
    resize.crop.is_none()
        && !matches!(resize.target, Target::Scale(_))
        && Settings::new(&resize.sampling, None).is_ok_and(averages)
}

/// One bad file must not end a batch, even if it finds a fault in a codec.
fn surviving<T>(decode: impl FnOnce() -> error::Result<T>) -> error::Result<T> {
    catch_unwind(AssertUnwindSafe(decode)).unwrap_or_else(|_| fail!("it is damaged in a way that crashed its decoder"))
}

impl Input {
    /// Opens a file with the default options.
    ///
    /// # Errors
    /// As [`InputOptions::open`].
    pub fn open(path: impl AsRef<Path>) -> Result<Self, Error> {
        Self::options().open(path)
    }

    /// Sets a limit on memory, leaves the picture as it is stored, or reads from something other than a path.
    pub fn options() -> InputOptions {
        InputOptions { held: Limit(8 << 30), streamed: Limit(1 << 40), upright: true, thumbnail: None }
    }

    /// The format of the file.
    pub fn file_format(&self) -> Format {
        self.file_format
    }

    /// The width and height of the picture in the file. They are more than its [`size`](Source::size) if it was
    /// [reduced](InputOptions::reduce_for).
    pub fn whole_size(&self) -> (u32, u32) {
        self.reduction.map_or(self.size(), |it| it.whole.into())
    }

    /// What of the file was left out or changed in reading it.
    pub fn warnings(&self) -> &[Warning] {
        &self.warnings
    }

    /// Fits the background of `sampling` to this file. In linear light, a colour is taken as sRGB. Where data can be
    /// missing, the default is that it is. [`Output::write`](super::Output::write) does this itself.
    pub fn adapt(&self, sampling: Sampling) -> Sampling {
        let background = match (sampling.background, &self.metadata.no_data) {
            (Some(rgba), _) if self.format.transfer == Transfer::Linear => {
                let [red, green, blue, _] = rgba.map(|value| Transfer::Srgb.decode(value.into()) as f32);
                Some([red, green, blue, rgba[3]])
            }
            // What lies outside a map of heights is unknown, not sea level.
            (None, Some(marker)) if self.format.alpha.is_none() => {
                marker.parse::<f32>().ok().map(|value| [value / self.format.sample.full_scale(); 4])
            }
            (given, _) => given,
        };
        Sampling { background, ..sampling }
    }

    /// The whole picture in memory. `T` is the sample type of its [`format`](Source::format).
    ///
    /// # Errors
    /// [`Error::Resample`] for another type, and those of [`InputOptions::open`].
    pub fn into_image<T: Sample>(self) -> Result<Image<T>, Error> {
        let pixels = surviving(|| self.held.held(self.body)).map_err(Error::of_input)?;
        let image = with_pixels!(pixels, image => Box::new(image) as Box<dyn Any>).downcast::<Image<T>>();
        let reason = format!("the file holds {:?}", self.format.sample);
        let refusal = |_| crate::Error::invalid("sample type", format!("{:?}", T::TYPE), reason);
        Ok(image.map_err(refusal)?.with_format(self.format)?)
    }

    /// Fits a request to this file, and checks that the picture may be held if it must be.
    pub(super) fn prepare(&self, mut request: Request) -> error::Result<Request> {
        match (&mut request, &self.thumbnail) {
            (_, None) => {}
            (Request::Resize(resize), Some(thumbnail)) if resize == thumbnail => resize.reduction = self.reduction,
            _ => {
                return Err(crate::Error::invalid(
                    "operation",
                    "for this input",
                    "it takes only the resize that it was reduced for",
                )
                .into());
            }
        }
        let wraps = request.sampling_mut().edge == Some(Edge::Wrap);
        if must_hold(self.access(), matches!(request, Request::Warp(_)), wraps) {
            self.held.check(<[u32; 2]>::from(self.size()).map(u64::from), self.format.pixel_bytes())?;
        }
        *request.sampling_mut() = self.adapt(request.sampling_mut().clone());
        Ok(request)
    }

    /// Reads what is left of a pipe, and returns all warnings.
    pub(super) fn finish(&self) -> error::Result<Vec<Warning>> {
        let late = if let Body::Streamed(source) = &self.body { surviving(|| source.finish())? } else { Vec::new() };
        Ok(self.warnings.iter().cloned().chain(late.into_iter().map(Warning)).collect())
    }
}

impl Source for Input {
    fn size(&self) -> (u32, u32) {
        self.body.source().size()
    }

    fn format(&self) -> PixelFormat {
        self.format
    }

    fn access(&self) -> Access {
        self.body.source().access()
    }

    fn read(&self, rect: Rect, bytes: &mut [u8]) -> SourceResult {
        let needed =
            u128::from(checked_region(Some(rect), self.size().into())?.area()) * self.format.pixel_bytes() as u128;
        let too_short = crate::Error::BufferTooShort { unit: "bytes", needed, actual: bytes.len() as u64 };
        let bytes = usize::try_from(needed).ok().and_then(|len| bytes.get_mut(..len)).ok_or(too_short)?;
        Ok(surviving(|| self.body.source().read(rect, bytes)).map_err(Error::of_input)?)
    }

    fn lend(&self) -> Option<(&[u8], usize)> {
        self.body.source().lend()
    }
}

impl fmt::Debug for Input {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Input").field(&self.file_format).field(&self.size()).field(&self.format).finish()
    }
}
