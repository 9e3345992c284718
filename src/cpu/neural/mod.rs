//! A neural upscale. The threads of a run share the `blocks` of the doubled picture. Each is made one channel at a time, as
//! a `plane` that goes through the network's `layers`. The plain loops for those are in `methods/neural.rs`.

mod blocks;
mod layers;
mod plane;

pub(crate) use blocks::DoubledBlocks;
pub(super) use plane::Doubler;
