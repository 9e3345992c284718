//! From a path or a reader to an `input` or its `info`, by the caller's `options`. A `stack` is several files as one input.
//! Some `sizes` of a result depend on what the input says.

mod info;
mod input;
mod options;
mod sizes;
mod stack;

pub use info::{Info, MapPosition};
pub use input::Input;
pub use options::InputOptions;
pub use sizes::{PaperSize, Unit};
