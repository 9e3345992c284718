//! An opened file: its pixels, or the means to get them, and what it says about them.

use super::pixels::Pixels;
use crate::files::error::Result;
use crate::files::metadata::{Exif, Metadata};
use crate::options::Reduction;
use crate::{Alpha, PixelFormat, Source, Transfer};

/// Pixels that are decoded as they are asked for. Each rectangle is known to lie inside the picture, and to fit its bytes.
pub(crate) trait Streamed: Source + Send {
    /// Reads what is left of a pipe, and returns what came too late to be kept.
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
}

pub(crate) struct Picture {
    pub body: Body,
    /// Set if it was decoded at a smaller size.
    pub reduction: Option<Reduction>,
    pub format: PixelFormat,
    /// As in EXIF, from 1 to 8. It is 1 once the picture has been turned upright.
    pub orientation: u16,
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

    fn of(body: Body) -> Self {
        Self {
            format: body.source().format(),
            body,
            reduction: None,
            orientation: 1,
            metadata: Metadata::default(),
            warnings: Vec::new(),
        }
    }

    /// Says what the channel after the colours is, if there is one.
    pub fn with_alpha(mut self, kind: Alpha) -> Self {
        self.format.alpha = self.format.alpha.map(|(channel, _)| (channel, kind));
        self
    }

    pub fn in_linear_light(self) -> Self {
        Self { format: self.format.with_transfer(Transfer::Linear), ..self }
    }

    /// Takes the EXIF block, its orientation, and its resolution unless there is one already.
    pub fn set_exif(&mut self, bytes: Option<&[u8]>) {
        match bytes.map(Exif::parse) {
            Some(Ok(exif)) => {
                self.orientation = exif.orientation();
                self.metadata.resolution = self
                    .metadata
                    .resolution
                    .filter(|it| it.has_unit)
                    .or(exif.resolution())
                    .or(self.metadata.resolution);
                self.metadata.exif = Some(exif);
            }
            Some(Err(error)) => self.warnings.push(format!("its EXIF block is damaged and is dropped ({error})")),
            None => {}
        }
    }

    pub fn warn_of_more_pictures(&mut self, has_more: bool) {
        self.warnings.extend(has_more.then(|| "it holds several pictures; only the first is used".into()));
    }
}
