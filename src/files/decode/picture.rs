//! An opened file: its pixels, or the means to get them, and what it says about them.

use std::sync::Mutex;

use super::limit::Limit;
use super::pixels::Pixels;
use crate::files::error::Result;
use crate::files::metadata::{Delay, Exif, Metadata};
use crate::pixels::Layout;
use crate::plan::Reduction;
use crate::sync::lock;
use crate::{PixelFormat, Rect, SampleType, Source, SourceResult, Transfer};

/// Pixels that are decoded as they are asked for. Each rectangle is known to lie inside the picture, and to fit its bytes.
pub(crate) trait Streamed: Source + Send {
    /// Reads what is left of a pipe, and returns the warnings that arose while the pixels were decoded.
    fn finish(&self) -> Result<Vec<String>> {
        Ok(Vec::new())
    }
}

pub(crate) enum Body {
    Held(Pixels),
    Streamed(Box<dyn Streamed>),
}

impl Body {
    pub fn source(&self) -> &dyn Source {
        match self {
            Self::Held(pixels) => pixels,
            Self::Streamed(source) => &**source,
        }
    }

    pub fn into_pixels(self, limit: Limit) -> Result<Pixels> {
        match self {
            Self::Held(pixels) => Ok(pixels),
            Self::Streamed(source) => limit.hold(&*source),
        }
    }

    /// As [`Self::into_pixels`], with the warnings that decoding gave.
    pub fn into_pixels_and_warnings(self, limit: Limit) -> Result<(Pixels, Vec<String>)> {
        match self {
            Self::Held(pixels) => Ok((pixels, Vec::new())),
            Self::Streamed(source) => Ok((limit.hold(&*source)?, source.finish()?)),
        }
    }

    /// As [`Streamed::finish`].
    pub fn finish(&self) -> Result<Vec<String>> {
        match self {
            Self::Held(_) => Ok(Vec::new()),
            Self::Streamed(source) => source.finish(),
        }
    }
}

/// The ways to decode one picture.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Reading {
    Usual,
    /// Indices, inks, or wide samples in words of 16 bits. It is asked only of a picture whose form is one of these.
    Stored,
    /// An OpenEXR part with all its channels, and all that lies in either of its windows.
    Render,
}

/// What the pictures of a file are to each other.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum SequenceKind {
    /// It plays for ever if `plays` is zero. A poster comes first, and is shown only where the frames are not.
    Animation {
        plays: u32,
        has_alpha: bool,
        has_poster: bool,
    },
    Pages,
    Parts,
}

type Decode = Box<dyn FnMut(usize, Reading) -> Result<Picture> + Send>;

/// The pictures of a file, which are decoded one at a time.
pub(crate) struct Sequence {
    pub count: usize,
    pub kind: SequenceKind,
    decode: Mutex<Decode>,
}

impl Sequence {
    pub fn new(
        count: usize,
        kind: SequenceKind,
        decode: impl FnMut(usize, Reading) -> Result<Picture> + Send + 'static,
    ) -> Self {
        Self { count, kind, decode: Mutex::new(Box::new(decode)) }
    }

    pub fn picture(&self, index: usize, reading: Reading) -> Result<Picture> {
        lock(&self.decode)(index, reading)
    }
}

pub(crate) struct Picture {
    pub body: Body,
    /// One channel of bytes, which is zero where a pixel is missing.
    pub mask: Option<Body>,
    /// The channels of whole numbers in a render, each in two words of 16 bits.
    pub ids: Option<Pixels>,
    pub sequence: Option<Sequence>,
    /// Set if it was decoded at a smaller size.
    pub reduction: Option<Reduction>,
    /// The sizes of its overviews, if only a description is wanted.
    pub overviews: Vec<[u32; 2]>,
    pub format: PixelFormat,
    /// As in EXIF, from 1 to 8. It is 1 once the picture has been turned upright.
    pub orientation: u16,
    pub is_lossy: bool,
    pub metadata: Metadata,
    pub warnings: Vec<String>,
}

impl Picture {
    /// Grey or RGB in sRGB, followed by straight alpha if there is a channel more, as most formats have it.
    pub fn new(pixels: Pixels) -> Self {
        Self::of(Body::Held(pixels))
    }

    pub fn streamed(source: impl Streamed + 'static) -> Self {
        Self::of(Body::Streamed(Box::new(source)))
    }

    pub fn of(body: Body) -> Self {
        Self {
            format: body.source().format(),
            body,
            mask: None,
            ids: None,
            sequence: None,
            reduction: None,
            overviews: Vec::new(),
            orientation: 1,
            is_lossy: false,
            metadata: Metadata::default(),
            warnings: Vec::new(),
        }
    }

    /// The size and the channels of pixels that are not wanted.
    pub fn undecoded(size: [u32; 2], channels: usize, sample: SampleType) -> Result<Self> {
        let [width, height] = Limit(u64::MAX).check(size.map(u64::from), 0)?;
        Ok(Self::streamed(Undecoded(Layout::new(width, height, PixelFormat::conventional(sample, channels))?)))
    }

    /// Holds a description until there are pixels to go with it.
    pub fn blank() -> Result<Self> {
        Pixels::zeroed([1, 1], 1, SampleType::U8).map(Self::new)
    }

    /// A frame's pixels, with what `file` says of all frames.
    pub fn described_as(self, file: &Self, delay: Option<Delay>) -> Self {
        let (metadata, warnings) = (Metadata { delay, ..file.metadata.clone() }, file.warnings.clone());
        Self { metadata, warnings, orientation: file.orientation, is_lossy: file.is_lossy, ..self }
    }

    /// Says what the channel after the colours is, if there is one.
    #[cfg(any(feature = "avif", feature = "heic", feature = "jxl"))]
    pub fn with_alpha(mut self, kind: crate::Alpha) -> Self {
        self.format.alpha = self.format.alpha.map(|(channel, _)| (channel, kind));
        self
    }

    pub fn in_linear_light(self) -> Self {
        Self { format: self.format.with_transfer(Transfer::Linear), ..self }
    }

    /// Takes the EXIF block, its orientation, and its resolution unless there is one already.
    pub fn set_exif(&mut self, bytes: Option<&[u8]>) {
        match bytes.map(|bytes| Exif::parse(bytes, &mut self.metadata.uncarried)) {
            Some(Ok(exif)) => {
                self.orientation = exif.orientation();
                self.metadata.resolution = self
                    .metadata
                    .resolution
                    .filter(|it| it.has_unit)
                    .or(exif.resolution())
                    .or(self.metadata.resolution);
                self.metadata.colour.is_adobe_rgb = exif.names_adobe_rgb();
                self.metadata.exif = Some(exif);
            }
            Some(Err(error)) => self.warnings.push(format!("its EXIF block is damaged and is dropped ({error})")),
            None => {}
        }
    }

    /// As [`Self::set_exif`], for the contents of a box, which start with the offset of the block.
    #[cfg(any(feature = "avif", feature = "heic", feature = "jxl"))]
    pub fn set_exif_box(&mut self, contents: &[u8]) {
        let block = contents.split_first_chunk().and_then(|(at, rest)| rest.get(u32::from_be_bytes(*at) as usize..));
        self.set_exif(Some(block.unwrap_or_default()));
    }

    pub fn warn_of_gain_map(&mut self) {
        self.warnings.push("its gain map is dropped, so the result has no HDR".into());
    }

    pub fn warn_of_more_pictures(&mut self, has_more: bool) {
        self.warnings.extend(has_more.then(|| "it holds several pictures; only the first is used".into()));
    }
}

impl Streamed for Pixels {}

struct Undecoded(Layout);

impl Source for Undecoded {
    fn size(&self) -> (u32, u32) {
        self.0.size().into()
    }

    fn format(&self) -> PixelFormat {
        self.0.format
    }

    fn read(&self, _: Rect, _: &mut [u8]) -> SourceResult {
        Err("its pixels were not asked for".into())
    }
}

impl Streamed for Undecoded {}
