//! From a path or a reader to an `input`, by the caller's `options`. A `stack` is several files as one input.

mod input;
mod options;
mod stack;

pub use input::Input;
pub use options::InputOptions;
