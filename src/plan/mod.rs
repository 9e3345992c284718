//! Options become exact positions, and positions become weights. Nothing here knows a device, a file, a lock or a backend.
//!
//! Whatever can change a byte of the result is decided here, from the whole output and never from the region
//! or the strip: positions, weights, their precision, and which axis is filtered first.
//!
//! A request becomes a `geometry`, by `framing` for a resize and by `mapping` for a warp. That becomes the plan of a
//! `job`. A resize goes on through `filter` and `axis` to a `table`, and a `warp` to a `footprint`. A `neural`
//! upscale puts its doublings before a resize. A video `frame` takes a job for its luma and one or two for its `chroma`.

mod axis;
mod border;
mod cell_positions;
mod chroma;
mod colour;
mod coverage;
mod filter;
pub(crate) mod footprint;
mod frame;
mod framing;
mod geometry;
mod job;
mod levels;
mod mapping;
mod matrix;
mod missing;
mod neural;
mod opencv;
mod operation;
mod placement;
mod point;
mod ratio;
mod settings;
#[cfg(feature = "files")]
mod stored_source;
mod table;
mod warp;
mod weight_stream;

pub(crate) use axis::MIN_WEIGHT_BITS;
pub(crate) use border::{Border, EdgeMapping, Order};
pub(crate) use colour::Colour;
pub(crate) use coverage::Coverage;
pub(crate) use footprint::{Footprint, SPARSE_TAPS};
pub(crate) use frame::{PlaneJob, plane_jobs};
pub(crate) use geometry::Geometry;
pub(crate) use job::{INTERMEDIATE_BITS, NeuralPlan, Plan, PlanKind, ResizePlan};
pub(crate) use levels::{LevelWeights, to_video_level};
pub(crate) use mapping::{Mapping, NOWHERE, PHASE_BITS, PHASES};
pub(crate) use matrix::inverse;
pub(crate) use missing::{Missing, Sum};
pub(crate) use neural::{Doubling, Doublings, Spans};
pub use operation::Operation;
pub use placement::Placement;
pub(crate) use point::{PointTaps, PositionTaps};
#[cfg(feature = "files")]
pub(crate) use ratio::Ratio;
pub(crate) use settings::Settings;
#[cfg(feature = "files")]
pub(crate) use stored_source::{Overscan, Reduction};
pub(crate) use table::Table;
pub(crate) use warp::WarpPlan;
pub(crate) use weight_stream::WeightStream;
