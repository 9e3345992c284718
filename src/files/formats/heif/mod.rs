//! AVIF and HEIC: the codecs AV1 and HEVC, in one container.

#[cfg(feature = "avif")]
mod av1;
#[cfg(feature = "avif")]
mod avif;
#[cfg(any(feature = "avif", feature = "heic"))]
mod compose;
#[cfg(any(feature = "avif", feature = "heic"))]
mod container;
#[cfg(feature = "heic")]
mod hevc;
#[cfg(any(feature = "avif", feature = "heic"))]
mod matrix;
#[cfg(any(feature = "avif", feature = "heic"))]
mod planes;
#[cfg(any(feature = "avif", feature = "heic"))]
mod read;
#[cfg(feature = "heic")]
mod sao;
#[cfg(feature = "heic")]
mod slice;
#[cfg(any(feature = "avif", feature = "heic"))]
mod source;
mod write;

#[cfg(feature = "avif")]
pub(crate) use av1::read as read_avif;
#[cfg(feature = "heic")]
pub(crate) use hevc::read as read_heic;
pub(crate) use write::Avif;
