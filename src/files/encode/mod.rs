//! What the encoders in `formats` share.
//!
//! A format states its `abilities`, from which `target` decides what the output will hold. Its `encoder` then takes
//! strips of rows, on any thread and in any order, and `writer` puts them in order into a `destination`.

mod abilities;
mod adapt;
pub(crate) mod deflate;
mod destination;
mod encoder;
mod huffman;
mod target;
mod writer;

pub(crate) use abilities::Abilities;
pub use destination::discard_unfinished;
pub(crate) use encoder::{Encoded, Encoder, Part, big_endian};
pub use target::Compression;
pub(crate) use target::{Target, Wishes};
pub(crate) use writer::{Writer, encode};
