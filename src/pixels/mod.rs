//! What pixels are and where they come from.
//!
//! A [`PixelFormat`] says what the samples of a pixel mean. Callers hold typed images and views, and the backends
//! see the same memory as plain bytes. A [`Source`] is anything that can hand over a rectangle of pixels.

mod buffer;
mod format;
mod frame;
#[cfg(feature = "image")]
mod image_crate;
mod raw;
mod sample;
mod source;
pub(crate) mod srgb;
mod tensor;
mod video;
mod yuv;

pub use buffer::{Image, ImageView, ImageViewMut, IntoView, IntoViewMut};
#[cfg(feature = "files")]
pub(crate) use format::MAX_CHANNELS;
pub use format::{Alpha, PixelFormat, Transfer};
pub(crate) use frame::FrameFormat;
pub use frame::VideoFrameMut;
pub(crate) use raw::{Layout, MAX_SIDE, Raw, RawMut, strided_len};
pub(crate) use sample::with_sample;
pub use sample::{Sample, SampleType};
pub use source::{Access, Source, SourceResult};
pub use tensor::TensorFormat;
pub use video::VideoFrame;
pub(crate) use yuv::check_planes;
pub use yuv::{ChromaSiting, Yuv, YuvMatrix};
