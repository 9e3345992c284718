//! Pixels on request, for pictures that are not in memory and for those that are.

use super::buffer::{Image, ImageView};
use super::format::PixelFormat;
use super::frame::RawFrame;
use super::raw::Layout;
use super::sample::Sample;
use crate::Rect;

/// What a [`Source`] returns. Any error ends the job, and comes back in
/// [`Error::SourceFailed`](crate::Error::SourceFailed).
pub type SourceResult = Result<(), Box<dyn std::error::Error + Send + Sync>>;

/// In which order a [`Source`] can hand over its pixels.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Access {
    /// Any rectangle at any time, also for several threads at once.
    Random,
    /// As `Random`, for pixels that are stored in tiles. A resize reads it from the top down, one rectangle at a time, so
    /// that few tiles are needed twice.
    Tiles,
    /// As `Tiles`, where a narrow rectangle costs as much as whole rows. A warp, and a viewport that wraps or reflects,
    /// hold such a source whole.
    Strips,
    /// Whole rows from the top, with none left out and none twice. A warp, [`Edge::Wrap`](crate::Edge::Wrap) and a
    /// viewport that reflects must hold such a source whole.
    Forward,
    /// As `Forward`, but being asked for row 0 starts it again. Only a warp, and a viewport that wraps or reflects,
    /// must hold it whole.
    Restartable,
}

impl Layout {
    pub(crate) fn of(source: &dyn Source) -> crate::Result<Self> {
        let (width, height) = source.size();
        Self::new(width, height, source.format())
    }
}

impl Access {
    /// Whether rows and columns that are not needed can be left unread.
    pub(crate) fn can_skip(self) -> bool {
        !matches!(self, Self::Forward | Self::Restartable)
    }
}

/// Anything that can hand over a rectangle of pixels: an image in memory, a file, or a formula.
///
/// [`Resampler::run_from`](crate::Resampler::run_from) and [`stream_from`](crate::Resampler::stream_from) ask only
/// for what a strip of the result needs, so a source may be larger than memory.
pub trait Source: Sync {
    /// The width and height.
    fn size(&self) -> (u32, u32);

    /// What its pixels are.
    fn format(&self) -> PixelFormat;

    /// In which order it can be read. Default: [`Access::Random`].
    fn access(&self) -> Access {
        Access::Random
    }

    /// Fills `bytes` with the pixels of `rect`, which lies inside the picture: rows from the top, no padding, and
    /// samples in this machine's byte order. `bytes` is aligned, so `bytemuck` can cast it to the sample type.
    ///
    /// # Errors
    /// Whatever keeps the pixels from being had.
    fn read(&self, rect: Rect, bytes: &mut [u8]) -> SourceResult;

    /// All rows, and the bytes from one to the next, if they lie in memory. They are then used without a copy, and
    /// [`read`](Self::read) is not called. Default: `None`.
    fn lend(&self) -> Option<(&[u8], usize)> {
        None
    }

    /// Not part of the API. It lets `Output::write_from` recognise a file, whose metadata it must not drop.
    #[doc(hidden)]
    fn __as_input(&self) -> Option<&dyn std::any::Any> {
        None
    }

    /// Not part of the API. It lets `Resampler::run_to_frame` read a video frame plane by plane.
    #[doc(hidden)]
    fn __as_frame(&self) -> Option<RawFrame<'_>> {
        None
    }
}

impl<T: Sample> Source for ImageView<'_, T> {
    fn size(&self) -> (u32, u32) {
        (self.width(), self.height())
    }

    fn format(&self) -> PixelFormat {
        ImageView::format(self)
    }

    fn read(&self, rect: Rect, bytes: &mut [u8]) -> SourceResult {
        Ok(self.raw().read(rect, bytes)?)
    }

    fn lend(&self) -> Option<(&[u8], usize)> {
        Some((self.raw().bytes, self.raw().stride))
    }
}

impl<T: Sample> Source for Image<T> {
    fn size(&self) -> (u32, u32) {
        self.view().size()
    }

    fn format(&self) -> PixelFormat {
        Image::format(self)
    }

    fn read(&self, rect: Rect, bytes: &mut [u8]) -> SourceResult {
        self.view().read(rect, bytes)
    }

    fn lend(&self) -> Option<(&[u8], usize)> {
        Some((self.view().raw().bytes, self.view().raw().stride))
    }
}
