//! Opens a file: recognises its format, and has its decoder give the first picture.

use std::fs::File;
use std::io::{BufRead, Cursor, Read};
use std::path::Path;

use super::input::{Input, Origin};
use crate::files::decode::{
    Limit, OpenedFile, Picture, Pipe, Reading, Sequence, SequenceKind, SharedFile, Threads, all_of, catch_decoder_panic,
};
use crate::files::error::{self, Error};
use crate::files::formats::{Format, png};
use crate::options::SizeRule;
use crate::plan::Settings;
use crate::{Cancellation, Method, Resize, memory};

/// A pipe that ends within this many bytes is read like a file.
const SHORT_PIPE_BYTES: u64 = 8 << 20;

/// Says how an [`Input`] is opened. It comes from [`Input::options`].
#[derive(Clone, Debug)]
#[must_use]
pub struct InputOptions {
    held: Limit,
    streamed: Limit,
    upright: bool,
    thumbnails: Vec<Resize>,
    cancellation: Cancellation,
    page: Option<usize>,
    no_data: Option<f64>,
    threads: Option<usize>,
}

impl InputOptions {
    /// The most that the decoded pixels may take. It guards against a small file that claims a vast picture.
    /// Default: 8 GiB for a picture that is held in memory, and 1 TiB for one that streams.
    pub fn max_bytes(self, bytes: u64) -> Self {
        Self { held: Limit(bytes), streamed: Limit(bytes), ..self }
    }

    /// Lets a JPEG or a TIFF's JPEG tiles be decoded at 1/2, 1/4 or 1/8, and a TIFF be read from an overview, as long as twice the size of this
    /// resize's result remains. [`Output::write`](crate::files::Output::write) then takes only that resize, and places its pixels
    /// as it would in the whole picture. A resize by a factor, with a crop, in linear light, by nearest or spline, without
    /// antialiasing, or with a no-data value that is not the file's own always gets the whole. Default: every picture is
    /// decoded at its full size.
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
        self.reduce_for_each(std::slice::from_ref(thumbnail))
    }

    /// As [`reduce_for`](Self::reduce_for), for an input that is [held](Input::hold) for several resizes. It is reduced no
    /// further than each allows.
    pub fn reduce_for_each(self, thumbnails: &[Resize]) -> Self {
        Self { thumbnails: thumbnails.to_vec(), ..self }
    }

    /// Ends the decoding with [`Error::Cancelled`], both while the file is opened and later. Default: nothing does.
    pub fn cancellation(self, cancellation: &Cancellation) -> Self {
        Self { cancellation: cancellation.clone(), ..self }
    }

    /// Whether the picture is turned as its orientation says. Default: it is. AVIF, HEIC and JPEG XL always are.
    pub fn upright(self, upright: bool) -> Self {
        Self { upright, ..self }
    }

    /// Takes only this page, frame or part, counted from 0. Default: the input is the first, and
    /// [`Output::write`](crate::files::Output::write) takes all that the output can hold.
    pub fn page(self, page: usize) -> Self {
        Self { page: Some(page), ..self }
    }

    /// Samples that the file stores with this value are [missing](crate::Sampling::no_data). Default: those that its own
    /// tag names.
    pub fn no_data(self, value: f64) -> Self {
        Self { no_data: Some(value), ..self }
    }

    /// How many threads decode a JPEG, PNG, TIFF, AVIF or HEIC. Give 1 if you open a file on each core. It is taken as at
    /// least 1 and at most 1,024.
    /// Default: as many as the current rayon pool has.
    pub fn threads(self, count: usize) -> Self {
        Self { threads: Some(count.clamp(1, 1024)), ..self }
    }

    /// Opens a file, whose content tells its format.
    ///
    /// # Errors
    /// [`Error::Read`], [`Error::Damaged`], [`Error::Unsupported`], [`Error::SourceTooLarge`], [`Error::NoSuchPage`], or
    /// [`Error::Resample`] if memory is short or no sample can have the no-data value.
    pub fn open(&self, path: impl AsRef<Path>) -> Result<Input, Error> {
        let file = File::open(&path).map_err(Error::Read)?;
        if !file.metadata().map_err(Error::Read)?.is_file() {
            return self.read(file);
        }
        let warning =
            has_world_file(path.as_ref()).then_some("the georeferencing in the file beside it is not carried over");
        self.outcome(self.decode(SharedFile::new(file), None, warning))
    }

    /// Takes a whole file from memory. The bytes are copied, so that the input does not borrow them.
    ///
    /// # Errors
    /// As [`open`](Self::open).
    pub fn read_bytes(&self, bytes: &[u8]) -> Result<Input, Error> {
        let mut copy = memory::with_capacity(bytes.len())?;
        copy.extend_from_slice(bytes);
        self.outcome(self.decode(SharedFile::new(Cursor::new(copy)), None, None))
    }

    /// A decoder may take a read that was cancelled for the end of its file, and give what it has.
    pub(super) fn outcome<T>(&self, decoded: error::Result<T>) -> Result<T, Error> {
        if self.cancellation.is_cancelled() { Err(Error::Cancelled) } else { decoded.map_err(Error::of_input) }
    }

    /// Takes a file's bytes from a reader, such as standard input or a `Cursor`.
    ///
    /// # Errors
    /// As [`open`](Self::open).
    pub fn read(&self, mut reader: impl Read + Send + 'static) -> Result<Input, Error> {
        let decode = || {
            self.cancellation.check()?;
            let mut start = all_of(&mut reader.by_ref().take(SHORT_PIPE_BYTES))?;
            if start.len() as u64 == SHORT_PIPE_BYTES {
                let format = Format::of_content(&start)?;
                // An animation is held as it is stored. So is a palette with missing pixels, which is read twice.
                let is_held = format == Format::Png
                    && (png::is_animated(&start) || png::has_palette(&start) && self.no_data.is_some());
                if matches!(format, Format::Png | Format::Pnm | Format::Pam) && !is_held {
                    return self.decode(SharedFile::new(Pipe(Cursor::new(start).chain(reader))), Some(format), None);
                }
            }
            reader.read_to_end(&mut start)?;
            self.decode(SharedFile::new(Cursor::new(start)), None, None)
        };
        self.outcome(decode())
    }

    /// `format` is given for a pipe, which cannot be read twice.
    fn decode(
        &self,
        shared: SharedFile,
        format: Option<Format>,
        warning: Option<&'static str>,
    ) -> error::Result<Input> {
        let (can_seek, format) = (format.is_none(), format.map_or_else(|| format_of(&shared), Ok)?);
        let file = OpenedFile { can_seek, ..self.opened(shared) };
        let (mut picture, decode) = (first_picture(format, &file)?, format.codec().0);
        let again = move |_, reading| decode(&OpenedFile { reading, ..file.clone() });
        let sequence = picture.sequence.take().or(can_seek.then(|| Sequence::new(1, SequenceKind::Pages, again)));
        Input::new(picture, Origin { sequence, warning, ..self.origin(format) })
    }

    pub(super) fn opened(&self, shared: SharedFile) -> OpenedFile {
        OpenedFile {
            shared: shared.until(&self.cancellation),
            can_seek: true,
            held: self.held,
            streamed: self.streamed,
            metadata_bytes: self.held.0,
            thumbnails: if self.thumbnails.iter().all(can_start_reduced) {
                self.thumbnails.clone()
            } else {
                Vec::new()
            },
            is_turned_upright: self.upright,
            skips_pixels: false,
            page: self.page.unwrap_or(0),
            reading: Reading::Usual,
            no_data: self.no_data,
            threads: Threads::new(self.threads.unwrap_or_else(rayon::current_num_threads)),
        }
    }

    pub(super) fn origin(&self, format: Format) -> Origin {
        let Self { held, upright, page, no_data, .. } = *self;
        Origin {
            format,
            sequence: None,
            page,
            held,
            upright,
            no_data,
            thumbnails: self.thumbnails.clone(),
            cancellation: self.cancellation.clone(),
            warning: None,
        }
    }

    pub(super) fn without_reduction(&self) -> Self {
        Self { thumbnails: Vec::new(), ..self.clone() }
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

    /// Picks a page, sets a limit on memory, leaves the picture as it is stored, or reads from something other than a path.
    pub fn options() -> InputOptions {
        InputOptions {
            held: Limit(8 << 30),
            streamed: Limit(1 << 40),
            upright: true,
            thumbnails: Vec::new(),
            cancellation: Cancellation::NEVER,
            page: None,
            no_data: None,
            threads: None,
        }
    }
}

pub(super) fn format_of(shared: &SharedFile) -> error::Result<Format> {
    Format::of_content(shared.stream().fill_buf()?)
}

/// The page that `file` asks for.
pub(super) fn first_picture(format: Format, file: &OpenedFile) -> error::Result<Picture> {
    let picture = catch_decoder_panic(|| format.codec().0(file))?;
    if picture.sequence.is_none() && file.page > 0 {
        return Err(Error::NoSuchPage { page: file.page, pages: 1 }.into());
    }
    Ok(picture)
}

/// Whether a file beside the picture places it on a map.
fn has_world_file(path: &Path) -> bool {
    let own = path.extension().and_then(|it| it.to_str()).unwrap_or_default().to_lowercase();
    let short = String::from_iter(own.chars().next().into_iter().chain(own.chars().last()));
    let mut endings = [format!("{short}w"), format!("{own}w"), "wld".into(), "rpb".into()].into_iter();
    !own.is_empty()
        && endings.any(|ending| [ending.to_uppercase(), ending].iter().any(|it| path.with_extension(it).is_file()))
}

/// A smaller picture has averaged its pixels as they are stored, and its positions must stay exact fractions.
fn can_start_reduced(resize: &Resize) -> bool {
    let averages = |it: Settings| it.antialias && !it.linear && !matches!(it.method, Method::Nearest | Method::Spline);
    resize.crop.is_none()
        && resize.sampling.no_data.is_none()
        && matches!(resize.size_rule, SizeRule::Size(_) | SizeRule::Side(..))
        && Settings::new(&resize.sampling).is_ok_and(averages)
}
