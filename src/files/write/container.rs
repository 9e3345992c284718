//! What kind of thing an output is, by its name and by what was asked for.

use std::path::PathBuf;

use crate::Cancellation;
use crate::files::encode::tiles::PyramidWriter;
use crate::files::encode::{Abilities, Encoder, OutputSettings, PageTarget, Place};
use crate::files::error::{Result, fail};
use crate::files::formats::{DeepZoom, Format, TiffPyramid};

pub(super) enum Container {
    /// One picture, or several pages or frames.
    File(&'static dyn Encoder),
    Pyramid(Pyramid),
}

/// One picture in tiles, with overviews.
pub(super) enum Pyramid {
    Tiff,
    /// With the descriptor and its folder.
    DeepZoom(DeepZoom, [PathBuf; 2]),
}

/// What is known of the picture before any page is looked at.
pub(super) struct FormatHints {
    pub input_format: Option<Format>,
    pub has_alpha: bool,
}

impl Container {
    pub fn new(place: &Place<'_>, format: Option<Format>, is_pyramid: bool, hints: FormatHints) -> Result<Self> {
        let path = if let Place::Path(path) = *place { Some(path) } else { None };
        if let Some((path, folder)) = path.zip(path.and_then(DeepZoom::folder_of)) {
            let tiles = format.unwrap_or(if hints.has_alpha { Format::Png } else { Format::Jpeg });
            return Ok(Self::Pyramid(Pyramid::DeepZoom(DeepZoom::new(tiles)?, [path.into(), folder])));
        }
        let is_stream = path.is_none_or(|path| path.metadata().is_ok_and(|it| !it.is_file()));
        let of_stream = if is_pyramid { Some(Format::Tiff) } else { hints.input_format };
        match format.or(of_stream.filter(|_| is_stream)) {
            Some(Format::Tiff) if is_pyramid => Ok(Self::Pyramid(Pyramid::Tiff)),
            _ if is_pyramid => fail!(CannotHold: "a pyramid is a TIFF or Deep Zoom; end its name in .tif or .dzi"),
            Some(format) if let Some(encoder) = format.codec().1 => Ok(Self::File(encoder)),
            Some(format) => fail!(CannotHold: "the format {format} cannot be written; choose another"),
            None => fail!(CannotHold: "its name tells no format that can be written; choose one"),
        }
    }

    pub fn abilities(&self, settings: &OutputSettings) -> Abilities {
        match self {
            Self::File(encoder) => encoder.abilities(),
            Self::Pyramid(Pyramid::Tiff) => TiffPyramid::abilities(settings.quality.is_some()),
            Self::Pyramid(Pyramid::DeepZoom(deep_zoom, _)) => deep_zoom.abilities(),
        }
    }
}

impl Pyramid {
    pub fn create<'a>(
        &self,
        place: Place<'a>,
        target: &mut PageTarget,
        tile_side: u32,
        cancellation: &Cancellation,
    ) -> Result<Box<dyn PyramidWriter + 'a>> {
        Ok(match self {
            Self::Tiff => Box::new(TiffPyramid::create(place, target, tile_side, cancellation)?),
            Self::DeepZoom(deep_zoom, [descriptor, folder]) => {
                Box::new(deep_zoom.create([descriptor, folder], target.size, tile_side)?)
            }
        })
    }
}
