//! From an input and an operation to a file. The `output` has the settings. `pages` goes through the pages, and makes a
//! `page_job` of each. Its `page_run` writes into the `container`.

mod background;
mod container;
mod output;
mod page_job;
mod page_run;
mod page_source;
mod pages;
mod progress;
mod render_windows;

pub use output::Output;
pub use pages::Written;
