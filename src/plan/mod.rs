//! Options become exact positions, and positions become weights. Nothing here knows a device or a file.
//!
//! Whatever can change a byte of the result is decided here, from the whole output and never from the region
//! or the strip: positions, weights, their precision, and which axis is filtered first.
//!
//! Start at `job`. A resize goes from there through `framing`, `filter` and `axis` to a `table`, and a warp through
//! `mapping` and `footprint`. `reader` fetches the part of a source that a tile of the output needs.

mod axis;
mod border;
mod colour;
mod coverage;
mod filter;
pub(crate) mod footprint;
mod framing;
mod job;
mod mapping;
mod missing;
mod operation;
mod patch;
mod placement;
mod point;
mod ratio;
mod reader;
mod sequence;
mod settings;
mod table;
mod warp;
mod window;

pub(crate) use border::EdgeMapping;
pub(crate) use colour::Colour;
pub(crate) use coverage::Coverage;
pub(crate) use footprint::{Footprint, SPARSE_TAPS};
pub(crate) use job::{Geometry, Plan, ResizePlan};
pub(crate) use mapping::{NOWHERE, PHASE_BITS, PHASES, inverse};
pub(crate) use missing::{Missing, Sum};
pub use operation::Operation;
pub(crate) use patch::Patch;
pub use placement::Placement;
pub(crate) use point::taps_at;
#[cfg(feature = "files")]
pub(crate) use reader::must_hold;
pub(crate) use reader::{Division, Reader};
pub(crate) use settings::Settings;
pub(crate) use table::Table;
pub(crate) use warp::WarpPlan;
pub(crate) use window::{Window, repeat_pixel};
