//! Typed images: one that owns its samples, and views that borrow them.

use std::fmt;

use super::format::PixelFormat;
use super::raw::{Layout, Raw, RawMut, strided_len};
use super::sample::Sample;
use crate::{Error, Result};

/// The samples from the first to the last of an image, once they are known to fit in `len`.
fn checked_extent(layout: Layout, stride: usize, len: usize) -> Result<usize> {
    strided_len(layout.height, [layout.row_samples(), stride, len], "samples")
}

/// The stride of rows without padding. Samples to spare are refused, since they usually mean a wrong channel count.
fn packed_stride<T: Sample>(len: usize, width: u32, height: u32, channels: usize) -> Result<usize> {
    let layout = Layout::new(width, height, PixelFormat::conventional(T::TYPE, channels))?;
    let needed = checked_extent(layout, layout.row_samples(), len)?;
    if len > needed {
        return Err(Error::invalid(
            "buffer length",
            len,
            format!("{width}x{height} with {channels} channels is {needed} samples"),
        ));
    }
    Ok(layout.row_samples())
}

macro_rules! shape_accessors {
    ($name:ident $(, $lifetime:lifetime)?) => {
        impl<T: Sample> $name<$($lifetime,)? T> {
            /// The number of columns.
            pub fn width(&self) -> u32 {
                self.layout.width
            }

            /// The number of rows.
            pub fn height(&self) -> u32 {
                self.layout.height
            }

            /// The samples in a pixel.
            pub fn channels(&self) -> usize {
                self.layout.format.channels
            }

            /// What the samples mean. Unless it was set, the last of 2 or 4 channels is straight alpha, and the
            /// curve is sRGB.
            pub fn format(&self) -> PixelFormat {
                self.layout.format
            }

            /// Says what the samples mean, without changing them.
            ///
            /// # Errors
            /// [`Error::InvalidValue`] for another sample type or channel count, or an alpha channel past the last.
            pub fn with_format(mut self, format: PixelFormat) -> Result<Self> {
                if (format.sample, format.channels) != (T::TYPE, self.channels()) {
                    let given = format!("{} x {:?}", format.channels, format.sample);
                    return Err(Error::invalid("pixel format", given, format!("the image is {self:?}")));
                }
                self.layout.format = format.checked()?;
                Ok(self)
            }
        }

        impl<T: Sample> fmt::Debug for $name<$($lifetime,)? T> {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                let Layout { width, height, format: PixelFormat { channels, sample, .. } } = self.layout;
                write!(f, "{}({width}x{height}, {channels} x {sample:?})", stringify!($name))
            }
        }
    };
}

/// An image that owns its samples: rows from the top, channels interleaved, no padding.
#[derive(Clone, PartialEq)]
pub struct Image<T> {
    samples: Vec<T>,
    layout: Layout,
}

shape_accessors!(Image);

impl<T: Sample> Image<T> {
    /// An image of zeros.
    ///
    /// # Errors
    /// A side of zero or past the limit, channels other than 1 to 1,024, or [`Error::OutOfMemory`].
    pub fn new(width: u32, height: u32, channels: usize) -> Result<Self> {
        let layout = Layout::new(width, height, PixelFormat::conventional(T::TYPE, channels))?;
        let count = u128::from(width) * u128::from(height) * channels as u128;
        let samples = usize::try_from(count).ok().and_then(|count| bytemuck::allocation::try_zeroed_vec(count).ok());
        Ok(Self { samples: samples.ok_or(Error::OutOfMemory { bytes: count * size_of::<T>() as u128 })?, layout })
    }

    /// Takes `samples` as an image.
    ///
    /// # Errors
    /// As [`ImageView::new`].
    pub fn from_vec(samples: Vec<T>, width: u32, height: u32, channels: usize) -> Result<Self> {
        let layout = ImageView::new(&samples, width, height, channels)?.layout;
        Ok(Self { samples, layout })
    }

    /// All samples.
    pub fn as_slice(&self) -> &[T] {
        &self.samples
    }

    /// All samples, to be changed.
    pub fn as_mut_slice(&mut self) -> &mut [T] {
        &mut self.samples
    }

    /// All samples, without a copy.
    pub fn into_vec(self) -> Vec<T> {
        self.samples
    }

    /// The image as a source.
    pub fn view(&self) -> ImageView<'_, T> {
        ImageView { samples: &self.samples, layout: self.layout, stride: self.layout.row_samples() }
    }

    /// The image as a destination.
    pub fn view_mut(&mut self) -> ImageViewMut<'_, T> {
        ImageViewMut { samples: &mut self.samples, layout: self.layout, stride: self.layout.row_samples() }
    }
}

/// A borrowed image to read: rows from the top, channels interleaved.
#[derive(Clone, Copy)]
pub struct ImageView<'a, T> {
    samples: &'a [T],
    layout: Layout,
    stride: usize,
}

shape_accessors!(ImageView, '_);

impl<'a, T: Sample> ImageView<'a, T> {
    /// A view of rows that follow each other without padding.
    ///
    /// # Errors
    /// A side of zero or past the limit, channels other than 1 to 1,024, [`Error::BufferTooShort`], or a slice that is
    /// too long.
    pub fn new(samples: &'a [T], width: u32, height: u32, channels: usize) -> Result<Self> {
        let stride = packed_stride::<T>(samples.len(), width, height, channels)?;
        Self::with_stride(samples, width, height, channels, stride)
    }

    /// A view of rows that start `stride` samples (not bytes) apart.
    ///
    /// # Errors
    /// As [`new`](Self::new), except that the slice may be longer; and a stride shorter than a row.
    pub fn with_stride(samples: &'a [T], width: u32, height: u32, channels: usize, stride: usize) -> Result<Self> {
        let layout = Layout::new(width, height, PixelFormat::conventional(T::TYPE, channels))?;
        let extent = checked_extent(layout, stride, samples.len())?;
        Ok(Self { samples: &samples[..extent], layout, stride: stride.min(extent) })
    }

    /// The samples of each row, from the top.
    pub fn rows(&self) -> impl ExactSizeIterator<Item = &'a [T]> + use<'a, T> {
        let len = self.layout.row_samples();
        self.samples.chunks(self.stride).map(move |row| &row[..len])
    }

    pub(crate) fn raw(&self) -> Raw<'a> {
        Raw { bytes: bytemuck::cast_slice(self.samples), layout: self.layout, stride: self.stride * size_of::<T>() }
    }
}

/// A borrowed image to write. Padding between its rows is left alone.
pub struct ImageViewMut<'a, T> {
    samples: &'a mut [T],
    layout: Layout,
    stride: usize,
}

shape_accessors!(ImageViewMut, '_);

impl<'a, T: Sample> ImageViewMut<'a, T> {
    /// A view of rows that follow each other without padding.
    ///
    /// # Errors
    /// As [`ImageView::new`].
    pub fn new(samples: &'a mut [T], width: u32, height: u32, channels: usize) -> Result<Self> {
        let stride = packed_stride::<T>(samples.len(), width, height, channels)?;
        Self::with_stride(samples, width, height, channels, stride)
    }

    /// A view of rows that start `stride` samples (not bytes) apart.
    ///
    /// # Errors
    /// As [`ImageView::with_stride`].
    pub fn with_stride(samples: &'a mut [T], width: u32, height: u32, channels: usize, stride: usize) -> Result<Self> {
        let checked = ImageView::with_stride(samples, width, height, channels, stride)?;
        let (extent, layout, stride) = (checked.samples.len(), checked.layout, checked.stride);
        Ok(Self { samples: &mut samples[..extent], layout, stride })
    }

    pub(crate) fn into_raw(self) -> (Layout, RawMut<'a>) {
        let (row_bytes, stride) = (self.layout.row_bytes(), self.stride * size_of::<T>());
        (self.layout, RawMut { bytes: bytemuck::cast_slice_mut(self.samples), row_bytes, stride })
    }
}

/// What can be read as an image: an [`ImageView`], `&`[`Image`], or `&image::ImageBuffer`.
pub trait IntoView<'a> {
    /// The type of its samples.
    type Sample: Sample;

    /// Borrows the samples.
    ///
    /// # Errors
    /// As [`ImageView::new`].
    fn into_view(self) -> Result<ImageView<'a, Self::Sample>>;
}

/// What can be written as an image: an [`ImageViewMut`], or `&mut` of one, of an [`Image`] or of an `ImageBuffer`.
pub trait IntoViewMut<'a> {
    /// The type of its samples.
    type Sample: Sample;

    /// Borrows the samples.
    ///
    /// # Errors
    /// As [`ImageView::new`].
    fn into_view_mut(self) -> Result<ImageViewMut<'a, Self::Sample>>;
}

impl<'a, T: Sample> IntoView<'a> for ImageView<'a, T> {
    type Sample = T;

    fn into_view(self) -> Result<Self> {
        Ok(self)
    }
}

impl<'a, T: Sample> IntoView<'a> for &'a Image<T> {
    type Sample = T;

    fn into_view(self) -> Result<ImageView<'a, T>> {
        Ok(self.view())
    }
}

impl<'a, T: Sample> IntoViewMut<'a> for ImageViewMut<'a, T> {
    type Sample = T;

    fn into_view_mut(self) -> Result<Self> {
        Ok(self)
    }
}

impl<'a, T: Sample> IntoViewMut<'a> for &'a mut ImageViewMut<'_, T> {
    type Sample = T;

    fn into_view_mut(self) -> Result<ImageViewMut<'a, T>> {
        Ok(ImageViewMut { samples: self.samples, layout: self.layout, stride: self.stride })
    }
}

impl<'a, T: Sample> IntoViewMut<'a> for &'a mut Image<T> {
    type Sample = T;

    fn into_view_mut(self) -> Result<ImageViewMut<'a, T>> {
        Ok(self.view_mut())
    }
}
