//! A video frame in host memory, as a source of RGB. Its twin is `shaders/video/convert.wgsl`.

use super::buffer::ImageView;
use super::format::PixelFormat;
use super::frame::{FrameFormat, RawFrame};
use super::sample::{Sample, SampleType};
use super::source::{Source, SourceResult};
use super::yuv::{Yuv, check_planes};
use crate::error::checked_region;
use crate::{Error, Rect, Result};

/// The planes of a video frame, as a [`Source`] of `f32` RGB from 0 to 1. A chroma plane has half the luma plane's
/// width and height, rounded up.
///
/// ```
/// use wgpu_resample::{Image, ImageView, Resampler, Resize, VideoFrame, YuvMatrix};
///
/// let (luma, chroma) = (vec![235u8; 64 * 48], vec![128u8; 32 * 24 * 2]);
/// let (luma, chroma) = (ImageView::new(&luma, 64, 48, 1)?, ImageView::new(&chroma, 32, 24, 2)?);
/// let mut small = Image::<u8>::new(16, 12, 3)?;
/// Resampler::new().run_from(&VideoFrame::nv12(luma, chroma, YuvMatrix::Bt709)?, &Resize::to(16, 12), &mut small)?;
/// assert_eq!(small.as_slice(), [255; 16 * 12 * 3]);
/// # Ok::<(), wgpu_resample::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct VideoFrame<'a, T: Sample> {
    planes: Vec<ImageView<'a, T>>,
    yuv: Yuv,
}

impl<'a> VideoFrame<'a, u8> {
    /// NV12: a plane of luma, and one with the two channels Cb and Cr.
    ///
    /// # Errors
    /// [`Error::InvalidValue`] for a plane of another size or channel count.
    pub fn nv12(luma: ImageView<'a, u8>, chroma: ImageView<'a, u8>, yuv: impl Into<Yuv>) -> Result<Self> {
        Self::new(vec![luma, chroma], yuv.into())
    }

    /// I420: three planes of one channel each.
    ///
    /// # Errors
    /// As [`nv12`](Self::nv12).
    pub fn i420(
        luma: ImageView<'a, u8>,
        cb: ImageView<'a, u8>,
        cr: ImageView<'a, u8>,
        yuv: impl Into<Yuv>,
    ) -> Result<Self> {
        Self::new(vec![luma, cb, cr], yuv.into())
    }
}

impl<'a> VideoFrame<'a, u16> {
    /// P010: as NV12, with 10 bits at the top of each 16.
    ///
    /// # Errors
    /// As [`nv12`](VideoFrame::nv12).
    pub fn p010(luma: ImageView<'a, u16>, chroma: ImageView<'a, u16>, yuv: impl Into<Yuv>) -> Result<Self> {
        Self::new(vec![luma, chroma], yuv.into())
    }
}

impl<'a, T: Sample> VideoFrame<'a, T> {
    fn new(planes: Vec<ImageView<'a, T>>, yuv: Yuv) -> Result<Self> {
        check_planes(&Vec::from_iter(planes.iter().map(|it| ([it.width(), it.height()], it.channels()))))?;
        Ok(Self { planes, yuv })
    }

    fn row(&self, plane: usize, y: usize) -> &'a [T] {
        bytemuck::cast_slice(self.planes[plane].raw().row(y))
    }

    /// The chroma samples before and after a luma sample along an axis, and the second one's share.
    fn neighbours(&self, axis: usize, luma: u32) -> ([usize; 2], f32) {
        let position = (f64::from(luma) - f64::from(self.yuv.chroma_origin()[axis])) * 0.5;
        let (before, last) = ((position + 1.0) as i64 - 1, self.planes[1].raw().layout.size()[axis] - 1);
        ([before, before + 1].map(|it| it.clamp(0, last.into()) as usize), (position - before as f64) as f32)
    }
}

impl<T: Sample> Source for VideoFrame<'_, T> {
    fn size(&self) -> (u32, u32) {
        self.planes[0].size()
    }

    fn format(&self) -> PixelFormat {
        PixelFormat::new(SampleType::F32, 3)
    }

    fn read(&self, rect: Rect, bytes: &mut [u8]) -> SourceResult {
        let (rect, to_rgb) = (checked_region(Some(rect), self.size().into())?, self.yuv.to_rgb(T::TYPE));
        let needed = u128::from(rect.area()) * 12;
        if needed > bytes.len() as u128 {
            return Err(Error::BufferTooShort { unit: "bytes", needed, actual: bytes.len() as u64 }.into());
        }
        let (level, mix) = (|sample: T| sample.into() as f32, |a: f32, b: f32, share: f32| a + (b - a) * share);
        let (step, columns) =
            (self.planes[1].channels(), Vec::from_iter(rect.columns().map(|x| self.neighbours(0, x))));
        for (y, row) in rect.rows().zip(bytes.chunks_exact_mut(12 * columns.len())) {
            let (rows, vertical) = self.neighbours(1, y);
            let cb = rows.map(|y| self.row(1, y));
            let cr = rows.map(|y| &self.row(self.planes.len() - 1, y)[step - 1..]);
            let luma = &self.row(0, y as usize)[rect.x as usize..];
            for ((pixel, &luma), &([left, right], horizontal)) in row.chunks_exact_mut(12).zip(luma).zip(&columns) {
                let [cb, cr] = [cb, cr].map(|rows| {
                    let [above, below] =
                        rows.map(|row| mix(level(row[left * step]), level(row[right * step]), horizontal));
                    mix(above, below, vertical)
                });
                let rgb = to_rgb.map(|it| (it[0] * level(luma) + it[1] * cb + it[2] * cr + it[3]).clamp(0.0, 1.0));
                pixel.copy_from_slice(bytemuck::bytes_of(&rgb));
            }
        }
        Ok(())
    }

    fn __as_frame(&self) -> Option<RawFrame<'_>> {
        let format = FrameFormat { yuv: self.yuv, sample: T::TYPE, planes: self.planes.len() };
        Some(RawFrame { planes: self.planes.iter().map(ImageView::raw).collect(), format })
    }
}
