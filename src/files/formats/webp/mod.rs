//! WebP. The codecs take and give one still picture, and `riff` puts frames and metadata around those.

mod read;
mod riff;
mod write;

pub(crate) use read::read;
pub(super) use read::still;
pub(crate) use write::Webp;
