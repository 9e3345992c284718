//! Runs a plan on the CPU.
//!
//! Read `scalar` first: it runs any plan in plain loops. The rest does the same with vector instructions,
//! starting from `job`. There a row is flat samples, whatever the channel count. Sample types, alpha, linear light
//! and `missing` samples touch only `load` and `store`; between them lie a `horizontal` and a vertical pass, in the order that `separable`
//! arranges, or a `warp`. A `sparse` downscale gathers its taps first. A `neural` upscale doubles the source first.

mod accumulate;
mod gather;
mod groups;
mod horizontal;
mod job;
mod load;
mod missing;
mod nearest;
mod neural;
pub(crate) mod scalar;
mod separable;
pub(crate) mod simd;
mod sparse;
mod store;
mod strip;
mod terms;
mod vertical_first;
mod vertical_second;
mod warp;

pub(crate) use accumulate::Accumulator;
pub(crate) use job::{CpuJob, picks_sparsely};
pub(crate) use neural::DoubledBlocks;
pub(crate) use simd::Instructions;
