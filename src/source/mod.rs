//! Brings the pixels of a [`Source`](crate::Source) to a backend, in an order that the source allows.
//!
//! A backend asks a `patch_reader` for the `patch` that a tile reads, and sees it through a `window`, which applies the
//! edge rule. A source that goes from the top down is read by a `sequential` reader, and a `strip_reader` hands its rows
//! to the strips that need them. Every call of the source goes through `read`.

mod cancellable;
mod patch;
mod patch_reader;
mod planes;
mod read;
mod sequential;
mod strip_reader;
mod window;

pub(crate) use cancellable::CancellableSource;
pub(crate) use patch::Patch;
pub(crate) use patch_reader::PatchReader;
pub(crate) use planes::Planes;
#[cfg(feature = "files")]
pub(crate) use read::read_rect;
pub(crate) use read::read_whole;
pub(crate) use sequential::{SequentialReader, must_hold, rows_per_read};
pub(crate) use strip_reader::StripReader;
pub(crate) use window::{Window, arrange_pixels};
