//! The host's side of `shaders/`: which files make a `program`, its `binding`s and `parameters`, and the `pipelines`
//! that programs are compiled to.

mod binding;
mod format;
mod parameters;
mod pipelines;
mod program;
mod wgsl;

pub(super) use binding::{Bindable, Binding, BindingKind, ImagePart, ImageRole, buffer_type, slot};
pub(super) use format::{PackedFormat, StoredFormat};
pub(super) use parameters::{
    Address, Addresses, CopyParameters, CoverageParameters, HalvingParameters, LayerParameters, LiveWarpParameters,
    PackParameters, PassParameters, ResizeParameters, SourceParameters, TileParameters, WarpParameters, padded,
};
pub(super) use pipelines::{CompiledProgram, Pipeline, Pipelines};
pub(super) use program::{LiveGeometry, NetworkStage, Program, Stage};
pub use wgsl::wgsl;
