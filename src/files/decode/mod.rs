//! What the decoders in `formats` share.

pub(crate) mod animation;
pub(crate) mod cmyk;
mod converted;
mod guard;
mod image_crate;
mod limit;
mod opened;
mod orientation;
mod picture;
mod pixels;
mod rows;
mod shared;
mod threads;
mod tile_cache;

pub(crate) use converted::{Converted, Cropped};
pub(crate) use guard::{catch_decoder_panic, guarded};
pub(crate) use image_crate::{sample_of, with_image_crate};
pub(crate) use limit::Limit;
pub(crate) use opened::{Decoder, OpenedFile};
#[cfg(any(feature = "avif", feature = "heic"))]
pub(crate) use orientation::turned;
pub(crate) use orientation::{describe_upright, turned_upright};
pub(crate) use picture::{Body, Picture, Reading, Sequence, SequenceKind, Streamed};
pub(crate) use pixels::{Pixels, with_pixels};
pub(crate) use rows::{InRows, RowDecoder};
pub(crate) use shared::{Pipe, SharedFile, Stream, all_of};
pub(crate) use threads::Threads;
pub(crate) use tile_cache::{TileCache, TileDecoder, TileGrid, TileIndex};
