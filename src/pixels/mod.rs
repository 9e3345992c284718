//! Images in host memory: typed for callers, plain bytes for the backends.

mod buffer;
#[cfg(feature = "image")]
mod image_crate;
mod raw;
mod sample;

pub use buffer::{Image, ImageView, ImageViewMut, IntoView, IntoViewMut};
pub(crate) use raw::{Layout, MAX_SIDE, Raw, RawMut};
pub use sample::{Sample, SampleType};
