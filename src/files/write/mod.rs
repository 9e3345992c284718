//! From an input and an operation to a file. The `output` goes through the pages, and makes a `page_job` of each.
//! Its `page_run` writes into the `container`.

mod background;
mod container;
mod output;
mod page_job;
mod page_run;
mod page_source;
mod progress;
mod render_windows;

pub use output::{Output, Written};
