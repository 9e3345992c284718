//! The `image` crate's buffers as sources, destinations and results.

use std::ops::{Deref, DerefMut};

use image::{ImageBuffer, Pixel};

use crate::{Error, Image, ImageView, ImageViewMut, IntoView, IntoViewMut, Result, Sample};

impl<'a, P: Pixel<Subpixel: Sample>, C: Deref<Target = [P::Subpixel]>> IntoView<'a> for &'a ImageBuffer<P, C> {
    type Sample = P::Subpixel;

    fn into_view(self) -> Result<ImageView<'a, P::Subpixel>> {
        let channels = usize::from(P::CHANNEL_COUNT);
        ImageView::with_stride(self.as_raw(), self.width(), self.height(), channels, channels * self.width() as usize)
    }
}

impl<'a, P: Pixel<Subpixel: Sample>, C: DerefMut<Target = [P::Subpixel]>> IntoViewMut<'a>
    for &'a mut ImageBuffer<P, C>
{
    type Sample = P::Subpixel;

    fn into_view_mut(self) -> Result<ImageViewMut<'a, P::Subpixel>> {
        let ((width, height), channels) = (self.dimensions(), usize::from(P::CHANNEL_COUNT));
        ImageViewMut::with_stride(self, width, height, channels, channels * width as usize)
    }
}

/// Hands the samples over without a copy. Fails if the pixel type has another number of channels.
impl<T: Sample, P: Pixel<Subpixel = T>> TryFrom<Image<T>> for ImageBuffer<P, Vec<T>> {
    type Error = Error;

    fn try_from(image: Image<T>) -> Result<Self> {
        let expected @ [width, height, channels] = [image.width(), image.height(), image.channels() as u32];
        let actual = [width, height, P::CHANNEL_COUNT.into()];
        Self::from_raw(width, height, image.into_vec())
            .filter(|_| channels == actual[2])
            .ok_or(Error::DestinationMismatch { expected, actual })
    }
}
