//! The planes of a video frame in host memory, without their sample type: to be read as they are, or to be written.

use std::fmt;

use super::buffer::{ImageViewMut, IntoViewMut};
use super::raw::{Layout, Raw, RawMut};
use super::sample::{Sample, SampleType};
use super::yuv::{Yuv, check_planes};
use crate::Result;

/// All that tells one kind of frame from another.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct FrameFormat {
    pub yuv: Yuv,
    pub sample: SampleType,
    /// The number of planes: two if Cb and Cr share a plane, else three.
    pub planes: usize,
}

/// Public only in name, because a hidden method of [`Source`](crate::Source) returns it.
pub struct RawFrame<'a> {
    pub(crate) planes: Vec<Raw<'a>>,
    pub(crate) format: FrameFormat,
}

/// The planes of a video frame, for [`Resampler::run_to_frame`](crate::Resampler::run_to_frame) to write. A chroma plane
/// has half the luma plane's width and height, rounded up.
pub struct VideoFrameMut<'a> {
    pub(crate) planes: Vec<(Layout, RawMut<'a>)>,
    pub(crate) format: FrameFormat,
}

impl<'a> VideoFrameMut<'a> {
    /// NV12: a plane of luma, and one with the two channels Cb and Cr.
    ///
    /// # Errors
    /// [`Error::InvalidValue`](crate::Error::InvalidValue) for a plane of another size or channel count.
    pub fn nv12(
        luma: impl IntoViewMut<'a, Sample = u8>,
        chroma: impl IntoViewMut<'a, Sample = u8>,
        yuv: impl Into<Yuv>,
    ) -> Result<Self> {
        Self::new(vec![luma.into_view_mut()?, chroma.into_view_mut()?], yuv.into())
    }

    /// I420: three planes of one channel each.
    ///
    /// # Errors
    /// As [`nv12`](Self::nv12).
    pub fn i420(
        luma: impl IntoViewMut<'a, Sample = u8>,
        cb: impl IntoViewMut<'a, Sample = u8>,
        cr: impl IntoViewMut<'a, Sample = u8>,
        yuv: impl Into<Yuv>,
    ) -> Result<Self> {
        Self::new(vec![luma.into_view_mut()?, cb.into_view_mut()?, cr.into_view_mut()?], yuv.into())
    }

    /// P010: as NV12, with 10 bits at the top of each 16. The other six are written as zero.
    ///
    /// # Errors
    /// As [`nv12`](Self::nv12).
    pub fn p010(
        luma: impl IntoViewMut<'a, Sample = u16>,
        chroma: impl IntoViewMut<'a, Sample = u16>,
        yuv: impl Into<Yuv>,
    ) -> Result<Self> {
        Self::new(vec![luma.into_view_mut()?, chroma.into_view_mut()?], yuv.into())
    }

    fn new<T: Sample>(planes: Vec<ImageViewMut<'a, T>>, yuv: Yuv) -> Result<Self> {
        check_planes(&Vec::from_iter(planes.iter().map(|it| ([it.width(), it.height()], it.channels()))))?;
        let format = FrameFormat { yuv, sample: T::TYPE, planes: planes.len() };
        Ok(Self { planes: planes.into_iter().map(ImageViewMut::into_raw).collect(), format })
    }
}

impl fmt::Debug for RawFrame<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("RawFrame").field(&self.format).finish()
    }
}

impl fmt::Debug for VideoFrameMut<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("VideoFrameMut").field(&self.planes[0].0.size()).field(&self.format).finish()
    }
}
