//! Why a file could not be read or written, and what was lost on the way.

mod message;

use std::fmt;
use std::io::{self, ErrorKind};

use message::{escaped, plain};

use crate::Cancellation;

/// Why reading or writing a file failed. Each message is one line, which does not name the file and has no control
/// characters.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The system could not open or read the input.
    #[error(transparent)]
    Read(io::Error),
    /// The input is cut short, or breaks the rules of its format.
    #[error("{}", escaped(reason))]
    #[non_exhaustive]
    Damaged {
        /// What is wrong with it.
        reason: String,
    },
    /// The input is of a format, or uses a part of its format, that is not read.
    #[error("{}", escaped(reason))]
    #[non_exhaustive]
    Unsupported {
        /// What it is.
        reason: String,
    },
    /// The input passes [`InputOptions::max_bytes`](super::InputOptions::max_bytes).
    #[error("its {width}x{height} pixels take {bytes} bytes, which passes the limit of {limit}")]
    #[non_exhaustive]
    SourceTooLarge {
        /// The width that the file claims for its picture, or for one tile of it.
        width: u32,
        /// The height.
        height: u32,
        /// What that many pixels take when they are decoded, in all frames if it has several.
        bytes: u128,
        /// What they may take.
        limit: u64,
    },
    /// The file does not have the [page](super::InputOptions::page) that was asked for.
    #[error("it has no page {page}: pages count from 0, and it has {pages} {}", if *pages == 1 { "page" } else { "pages" })]
    #[non_exhaustive]
    NoSuchPage {
        /// What was asked for.
        page: usize,
        /// How many pages, frames or parts there are.
        pages: usize,
    },
    /// One of the files of [`InputOptions::open_stacked`](super::InputOptions::open_stacked) failed.
    #[error("{cause}")]
    #[non_exhaustive]
    Shard {
        /// Which one.
        path: std::path::PathBuf,
        /// Why.
        cause: Box<Error>,
    },
    /// The output has no format that can be written, or its format cannot hold the picture.
    #[error("{}", escaped(reason))]
    #[non_exhaustive]
    CannotHold {
        /// What does not fit, and which format would do.
        reason: String,
    },
    /// A pyramid was asked of several pages or frames. [`InputOptions::page`](super::InputOptions::page) picks one.
    #[error("it is a stack of {pages} pages or frames, and a pyramid holds only one")]
    #[non_exhaustive]
    SeveralPages {
        /// How many there are.
        pages: usize,
    },
    /// A [size on paper](super::Input::resize_to_paper) was asked of a picture that has no resolution, and none was given.
    #[error("a size on paper needs a resolution, and it has none")]
    #[non_exhaustive]
    NoResolution,
    /// A [pixel size](super::Input::resize_to_pixel_size) was asked of a picture that has none of its own.
    #[error("it has no pixel size on a map to start from")]
    #[non_exhaustive]
    NoPixelSize,
    /// The system could not create or write the output.
    #[error(transparent)]
    Write(io::Error),
    /// The operation is invalid, memory is short, or the resampling failed.
    #[error(transparent)]
    Resample(#[from] crate::Error),
    /// The [`Cancellation`] of the input or of the resampler took effect.
    #[error("the job was cancelled")]
    #[non_exhaustive]
    Cancelled,
}

/// What codecs fail with. It becomes an [`Error`] at the module's border, so that no codec's type is part of the API.
pub(crate) type Cause = Box<dyn std::error::Error + Send + Sync>;
pub(crate) type Result<T> = std::result::Result<T, Cause>;

/// Returns the named variant of [`Error`] with this reason, or without a name `Damaged`.
macro_rules! fail {
    ($variant:ident: $($reason:tt)+) => {
        return Err($crate::files::Error::$variant { reason: format!($($reason)+) }.into())
    };
    ($($reason:tt)+) => { fail!(Damaged: $($reason)+) };
}
pub(crate) use fail;

impl Error {
    pub(crate) fn of_input(cause: Cause) -> Self {
        Self::ours(cause).unwrap_or_else(|cause| match system_error(&*cause) {
            Some(error) if error.kind() == ErrorKind::UnexpectedEof => {
                Self::Damaged { reason: "it is cut short".into() }
            }
            Some(error) if !matches!(error.kind(), ErrorKind::InvalidData | ErrorKind::InvalidInput) => {
                Self::Read(error)
            }
            _ => Self::Damaged { reason: plain(&cause.to_string()) },
        })
    }

    pub(crate) fn of_output(cause: Cause) -> Self {
        let foreign = |cause: Cause| {
            system_error(&*cause).map_or(Self::CannotHold { reason: plain(&cause.to_string()) }, Self::Write)
        };
        Self::ours(cause).unwrap_or_else(foreign)
    }

    /// A cancelled read shows as some error of the codec, so any error after a cancellation becomes `Cancelled`.
    pub(crate) fn unless_cancelled(self, cancellation: &Cancellation) -> Self {
        if cancellation.is_cancelled() { Self::Cancelled } else { self }
    }

    fn ours(cause: Cause) -> Result<Self> {
        cause.downcast::<Self>().map(|it| *it).or_else(|cause| cause.downcast().map(|it| Self::Resample(*it)))
    }
}

/// The system's error, which a codec may have wrapped.
fn system_error(cause: &(dyn std::error::Error + 'static)) -> Option<io::Error> {
    let error = match (cause.downcast_ref(), cause.downcast_ref()) {
        // These two do not give it as their source.
        (Some(png::DecodingError::IoError(error)), _) | (_, Some(image::ImageError::IoError(error))) => error,
        _ => std::iter::successors(Some(cause), |it| it.source()).find_map(|it| it.downcast_ref::<io::Error>())?,
    };
    Some(
        error
            .raw_os_error()
            .map_or_else(|| io::Error::new(error.kind(), error.to_string()), io::Error::from_raw_os_error),
    )
}

/// Something that a file had and the result lacks, or that was changed on the way. Show it to your user.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Warning(pub(crate) String);

impl fmt::Display for Warning {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&escaped(&self.0))
    }
}
