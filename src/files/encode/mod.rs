//! What the encoders in `formats` share.
//!
//! A format states its `abilities`, from which and the user's `settings` a `target` is `decide`d. Its `encoder` then takes
//! strips of rows, on any thread and in any order, and `writer` puts them in order into a `destination`. A page
//! that is stored in `tiles` goes there first.

mod abilities;
mod adapt;
mod decide;
pub(crate) mod deflate;
mod destination;
mod encoder;
mod folder_destination;
mod huffman;
mod pack;
mod settings;
mod spool;
mod target;
pub(crate) mod tiles;
mod unfinished;
mod writer;

pub(crate) use abilities::Abilities;
pub(crate) use decide::Draft;
pub(crate) use destination::{Destination, Out, Place};
#[cfg(any(feature = "avif", feature = "lossy-webp"))]
pub(crate) use encoder::as_colour;
pub(crate) use encoder::{Encoded, EncodedPart, Encoder, PageCollector, big_endian};
pub(crate) use folder_destination::FolderDestination;
pub(crate) use pack::pack_bits;
pub(crate) use settings::{Depth, OutputSettings};
pub(crate) use spool::{InMemory, Spool};
pub use target::Compression;
pub(crate) use target::{Page, PageTarget};
pub use unfinished::discard_unfinished;
pub(crate) use writer::{Writer, encode, encode_stored, write_part};
