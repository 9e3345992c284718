//! A file as a source of pixels.

use std::any::Any;
use std::fmt;
use std::fs::File;
use std::io::{BufReader, Cursor, Read};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::Path;

use super::decode::{Limit, Picture, Pixels, Stream, all_of, turned_upright, with_pixels};
use super::error::{self, Error, Warning, fail};
use super::format::Format;
use super::metadata::Metadata;
use crate::{Image, PixelFormat, Rect, Sample, Sampling, Source, SourceResult, Transfer};

/// A picture from a file, with its metadata. It is a [`Source`], and what [`Output::write`](super::Output::write) takes.
pub struct Input {
    pixels: Pixels,
    format: PixelFormat,
    file_format: Format,
    pub(super) metadata: Metadata,
    warnings: Vec<Warning>,
}

/// Says how an [`Input`] is opened. It comes from [`Input::options`].
#[derive(Clone, Debug)]
#[must_use]
pub struct InputOptions {
    limit: Limit,
    upright: bool,
}

impl InputOptions {
    /// The most that the decoded pixels may take. It guards against a small file that claims a vast picture.
    /// Default: 8 GiB.
    pub fn max_bytes(self, bytes: u64) -> Self {
        Self { limit: Limit(bytes), ..self }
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
        self.decode(&mut BufReader::with_capacity(1 << 16, file)).map_err(Error::of_input)
    }

    /// Takes a file's bytes from a reader, such as standard input or a `Cursor`.
    ///
    /// # Errors
    /// As [`open`](Self::open).
    pub fn read(&self, mut reader: impl Read + Send + 'static) -> Result<Input, Error> {
        all_of(&mut reader).and_then(|bytes| self.decode(&mut Cursor::new(bytes))).map_err(Error::of_input)
    }

    fn decode(&self, stream: &mut dyn Stream) -> error::Result<Input> {
        let file_format = Format::of_content(stream.fill_buf()?)?;
        // One bad file must not end a batch, even if it finds a fault in a codec.
        let Ok(picture) = catch_unwind(AssertUnwindSafe(|| file_format.codec().0(stream, self.limit))) else {
            fail!("it is damaged in a way that crashed its decoder");
        };
        let Picture { pixels, format, metadata, warnings, .. } =
            if self.upright { turned_upright(picture?)? } else { picture? };
        Ok(Input { pixels, format, file_format, metadata, warnings: warnings.into_iter().map(Warning).collect() })
    }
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
        InputOptions { limit: Limit(8 << 30), upright: true }
    }

    /// The format of the file.
    pub fn file_format(&self) -> Format {
        self.file_format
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
        let image = with_pixels!(self.pixels, image => Box::new(image) as Box<dyn Any>).downcast::<Image<T>>();
        let reason = format!("the file holds {:?}", self.format.sample);
        let refusal = |_| crate::Error::invalid("sample type", format!("{:?}", T::TYPE), reason);
        Ok(image.map_err(refusal)?.with_format(self.format)?)
    }
}

impl Source for Input {
    fn size(&self) -> (u32, u32) {
        self.pixels.size().into()
    }

    fn format(&self) -> PixelFormat {
        self.format
    }

    fn read(&self, rect: Rect, bytes: &mut [u8]) -> SourceResult {
        with_pixels!(&self.pixels, image => image.read(rect, bytes))
    }

    fn lend(&self) -> Option<(&[u8], usize)> {
        with_pixels!(&self.pixels, image => image.lend())
    }
}

impl fmt::Debug for Input {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Input").field(&self.file_format).field(&self.size()).field(&self.format).finish()
    }
}
