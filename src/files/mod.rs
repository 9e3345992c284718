//! Picture files: an [`Input`] to resample from, and an [`Output`] that is written strip by strip.
//!
//! ```
//! use wgpu_resample::files::{Input, Output};
//! use wgpu_resample::{Resampler, Resize};
//!
//! # let folder = tempfile::tempdir()?;
//! # let (photo, large) = ("docs/images/sample.png", folder.path().join("large.tif"));
//! let written = Output::new(large).write(&mut Resampler::new(), &Input::open(photo)?, &Resize::by(8.0))?;
//! for warning in written.warnings {
//!     eprintln!("warning: {warning}");
//! }
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! Depth, alpha, colour and metadata are kept wherever the output's format holds them, with a [`Warning`] where it
//! does not. Nothing here prints, or handles a signal.

// Start at `read` or `write`. They find their codec among the `formats`, which are built from `decode`, `encode` and
// `metadata`.

mod decode;
mod encode;
mod error;
mod formats;
mod metadata;
mod read;
mod write;

pub use encode::{Compression, discard_unfinished};
pub use error::{Error, Warning};
pub use formats::Format;
pub use read::{Info, Input, InputOptions, MapPosition, PaperSize, Unit};
pub use write::{Output, Written};
