//! The library through its public API, on every instruction set and on both software adapters.

mod api;
mod conventions;
mod faults;
mod random_jobs;
mod recorder;
mod reference;
mod resize;
mod support;
mod warp;
