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

// Start at `opening`, `input` and `output`, which makes a `job` of each page. They find their codec in `format`, which lists the modules of `formats`. Those are
// built from `decode`, `encode` and `metadata`.

mod background;
mod bytes;
mod decode;
mod encode;
mod error;
mod format;
mod formats;
mod input;
mod job;
mod memory;
mod message;
mod metadata;
mod opening;
mod output;
mod progress;
mod stack;
mod windows;

pub use encode::{Compression, discard_unfinished};
pub use error::{Error, Warning};
pub use format::Format;
pub use input::Input;
pub use opening::InputOptions;
pub use output::{Output, Written};
