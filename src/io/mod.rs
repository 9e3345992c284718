//! Files in, bands out. This is part of the command and not of the library's API, and it knows no resampling.

mod exif;
mod format;
mod ifd;
mod jpeg_segments;
mod memory;
mod output;
mod picture;
pub mod read;
pub mod write;

pub use format::Format;
pub use output::{Output, remove_unfinished_on_signals};
pub(crate) use picture::with_pixels;
pub use picture::{Metadata, Picture, Pixels};

/// Every failure here ends as one line for the user, so it is only ever a message.
pub type Error = Box<dyn std::error::Error + Send + Sync>;
pub type Result<T> = std::result::Result<T, Error>;

macro_rules! fail {
    ($($message:tt)+) => { return Err(format!($($message)+).into()) };
}
pub(crate) use fail;
