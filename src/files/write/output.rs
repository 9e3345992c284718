//! Where a result goes, and with what settings.

use std::fmt;
use std::io::Write;
use std::path::{Path, PathBuf};

use super::container::{Container, FormatHints};
use super::page_source::as_input;
use super::pages::{PageWriter, Written};
use crate::files::encode::{Compression, Depth, InMemory, OutputSettings, Place};
use crate::files::error::Error;
use crate::files::formats::{DeepZoom, Format, TILE_UNIT};
use crate::files::read::Input;
use crate::options::Request;
use crate::pixels::Layout;
use crate::{Alpha, Cancellation, Operation, Resampler, SampleType, Source};

const DEFAULT_TILE_SIDE: u32 = 256;
const MAX_TILE_SIDE: u32 = 8192;

/// Where a result goes, and how it is encoded. A file appears whole or not at all, and replaces one that exists.
#[must_use]
pub struct Output {
    address: Address,
    format: Option<Format>,
    settings: OutputSettings,
    is_pyramid: bool,
    tile_side: u32,
    on_progress: Box<dyn Fn(f64) + Send + Sync>,
}

#[derive(Debug)]
enum Address {
    Path(PathBuf),
    StandardOutput,
    /// Each call brings a writer.
    None,
}

impl Output {
    /// A file, or a pipe or device that has a name.
    ///
    /// A name that ends in `.dzi` gives a Deep Zoom picture: that descriptor, and a [folder](Self::tile_folder) with a file
    /// for each tile of a [pyramid](Self::pyramid). An existing folder is replaced only if it holds nothing but such tiles.
    pub fn new(path: impl Into<PathBuf>) -> Self {
        Self { address: Address::Path(path.into()), ..Self::stdout() }
    }

    /// An output that has only a format, for [`to_vec`](Self::to_vec) and [`write_to`](Self::write_to).
    pub fn of_format(format: Format) -> Self {
        Self { address: Address::None, ..Self::stdout().format(format) }
    }

    /// Standard output.
    pub fn stdout() -> Self {
        Self {
            address: Address::StandardOutput,
            format: None,
            settings: OutputSettings::default(),
            is_pyramid: false,
            tile_side: DEFAULT_TILE_SIDE,
            on_progress: Box::new(drop),
        }
    }

    /// The format. Default: the one that the name tells, and for a pipe or a device the input's. In Deep Zoom it is that of
    /// the tiles, which by default are JPEG, or PNG if there is alpha.
    pub fn format(self, format: Format) -> Self {
        Self { format: Some(format), ..self }
    }

    /// For PNG, TIFF and OpenEXR. Default: [`Compression::Fast`].
    pub fn compression(self, compression: Compression) -> Self {
        Self { settings: OutputSettings { compression, ..self.settings }, ..self }
    }

    /// For JPEG, AVIF and WebP, from 1 to 100. It gives a TIFF [pyramid](Self::pyramid) JPEG tiles. From 90 on, JPEG's colour
    /// keeps its full resolution. Default: 90 for JPEG, 80 for AVIF, and lossless WebP and TIFF.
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

    /// Whether alpha is laid over the operation's background, or over white, even in a format that holds it. Default: it is kept.
    pub fn flatten(self, flatten: bool) -> Self {
        Self { settings: OutputSettings { flatten, ..self.settings }, ..self }
    }

    /// Whether a JPEG is progressive, with optimised tables. It then has the same pixels and is mostly smaller, but is held whole
    /// while it is encoded. Default: it is baseline.
    pub fn progressive(self, progressive: bool) -> Self {
        Self { settings: OutputSettings { progressive, ..self.settings }, ..self }
    }

    /// Whether a TIFF is written in square tiles with overviews, laid out as a Cloud Optimized GeoTIFF. Each level is the one
    /// above at half its sides, by [`Method::Area`](crate::Method::Area), or by nearest if that is the job's method. Default: it is not.
    ///
    /// ```
    /// use wgpu_resample::files::{Input, Output};
    /// use wgpu_resample::{Resampler, Resize};
    ///
    /// # let folder = tempfile::tempdir()?;
    /// # let (photo, large) = ("docs/images/sample.png", folder.path().join("large.tif"));
    /// let output = Output::new(&large).pyramid(true).tile(512).quality(85);
    /// output.write(&mut Resampler::new(), &Input::open(photo)?, &Resize::to(2000, 1500))?;
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn pyramid(self, is_pyramid: bool) -> Self {
        Self { is_pyramid, ..self }
    }

    /// The side of a pyramid's tiles: a multiple of 16, up to 8,192. In Deep Zoom it includes a pixel of overlap with each
    /// neighbour. Default: 256.
    pub fn tile(self, side: u32) -> Self {
        Self { tile_side: side, ..self }
    }

    /// The folder that an output of this name has its tiles in, if it is Deep Zoom: `NAME_files` for `NAME.dzi`.
    pub fn tile_folder(path: impl AsRef<Path>) -> Option<PathBuf> {
        DeepZoom::folder_of(path.as_ref())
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
    /// [`Error::CannotHold`] or [`Error::SeveralPages`] before any work, [`Error::Write`] or [`Error::Resample`]; and for an input that is decoded as it
    /// is needed, those of [`InputOptions::open`](crate::files::InputOptions::open).
    pub fn write(
        &self,
        resampler: &mut Resampler,
        input: &Input,
        operation: &impl Operation,
    ) -> Result<Written, Error> {
        self.run(self.place()?, resampler, input, Some(input), operation.request())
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
        self.run(self.place()?, resampler, source, None, operation.request())
    }

    /// Writes to `writer` in place of any path, strip by strip and with no temporary file. What a format must go back to, as
    /// a compressed TIFF does, is held in memory. An [`Input`] is taken as by [`write`](Self::write), and any other source as by
    /// [`write_from`](Self::write_from).
    ///
    /// # Errors
    /// As [`write`](Self::write). `writer` may then have the start of a file, as a pipe would.
    pub fn write_to(
        &self,
        mut writer: impl Write + Send,
        resampler: &mut Resampler,
        source: &dyn Source,
        operation: &impl Operation,
    ) -> Result<Written, Error> {
        self.run(Place::Writer(&mut writer), resampler, source, as_input(source), operation.request())
    }

    /// As [`write_to`](Self::write_to), into a new vector.
    ///
    /// # Errors
    /// As [`write`](Self::write).
    pub fn to_vec(
        &self,
        resampler: &mut Resampler,
        source: &dyn Source,
        operation: &impl Operation,
    ) -> Result<(Vec<u8>, Written), Error> {
        let mut bytes = InMemory::default();
        let written = self.write_to(&mut bytes, resampler, source, operation)?;
        Ok((bytes.into_bytes(), written))
    }

    fn place(&self) -> Result<Place<'_>, Error> {
        match &self.address {
            Address::Path(path) => Ok(Place::Path(path)),
            Address::StandardOutput => Ok(Place::StandardOutput),
            Address::None => Err(crate::Error::invalid("output", "without a path", "use to_vec or write_to").into()),
        }
    }

    /// The format that was set, or else that of the name, which holds for a writer too.
    fn asked_format(&self) -> Option<Format> {
        match &self.address {
            Address::Path(path) => self.format.or(Format::of_name(path)),
            Address::StandardOutput | Address::None => self.format,
        }
    }

    fn container(
        &self,
        place: &Place<'_>,
        source: &dyn Source,
        input: Option<&Input>,
        request: &Request,
    ) -> Result<Container, Error> {
        if !self.tile_side.is_multiple_of(TILE_UNIT) || !(TILE_UNIT..=MAX_TILE_SIDE).contains(&self.tile_side) {
            let reason =
                format!("its side must be a multiple of {TILE_UNIT} up to {MAX_TILE_SIDE}, such as 256 or 512");
            return Err(crate::Error::invalid("tile", self.tile_side, reason).into());
        }
        let has_alpha = source.format().alpha.is_some_and(|(_, kind)| kind != Alpha::None)
            || request.sampling().background.is_some_and(|[.., alpha]| alpha < 1.0);
        let hints =
            FormatHints { input_format: input.map(Input::file_format), has_alpha: has_alpha && !self.settings.flatten };
        let container = Container::new(place, self.asked_format(), self.is_pyramid, hints).map_err(Error::of_output)?;
        match (container, input.map_or(1, Input::pages)) {
            (Container::Pyramid(_), pages @ 2..) => Err(Error::SeveralPages { pages }),
            (container, _) => Ok(container),
        }
    }

    fn run(
        &self,
        place: Place<'_>,
        resampler: &mut Resampler,
        source: &dyn Source,
        input: Option<&Input>,
        request: Request,
    ) -> Result<Written, Error> {
        let of_input = as_input(source).map_or(Cancellation::NEVER, |input| input.cancellation().clone());
        let of_resampler = resampler.cancellation().clone();
        let either = Cancellation::when(move || of_input.is_cancelled() || of_resampler.is_cancelled());
        self.settings.check()?;
        Layout::of(source)?;
        let writer = PageWriter {
            container: self.container(&place, source, input, &request)?,
            settings: &self.settings,
            tile_side: self.tile_side,
            on_progress: &*self.on_progress,
            cancellation: either.clone(),
        };
        writer.write_pages(place, resampler, source, input, request).map_err(|error| error.unless_cancelled(&either))
    }
}

impl fmt::Debug for Output {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Output").field("address", &self.address).field("format", &self.format).finish_non_exhaustive()
    }
}
