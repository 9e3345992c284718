//! What a format must do to be written.

use super::abilities::Abilities;
use super::destination::Out;
use super::target::PageTarget;
use crate::files::error::Result;

pub(crate) trait Encoder: Sync {
    fn abilities(&self) -> Abilities;

    /// The height of a strip that suits the format, near the one that is wanted.
    fn strip_rows(&self, _: &PageTarget, wanted: u32) -> u32 {
        wanted
    }

    /// The size of its tiles, if the page is stored in such. A tile is then encoded as a strip would be.
    fn tile_size(&self, _: &PageTarget) -> Option<[u32; 2]> {
        None
    }

    fn needs_seek(&self, _: &PageTarget) -> bool {
        false
    }

    /// For a format that needs the whole picture at once, the memory that its encoder takes besides.
    fn whole_picture_bytes(&self, _: &PageTarget) -> Option<u64> {
        None
    }

    /// What comes before a page's first strip.
    fn header(&self, _: &PageTarget) -> Result<Vec<u8>> {
        Ok(Vec::new())
    }

    /// `samples` are whole rows in the target's type, from row `top` on.
    fn encode(&self, _: &PageTarget, _top: u32, _samples: &[u8]) -> Result<Encoded> {
        Ok(Encoded::UNCHANGED)
    }

    /// What follows a strip of a page that has a mask, of which `is_valid` has a byte for each pixel.
    fn encode_mask(&self, _: &PageTarget, _is_valid: &[u8]) -> Result<Encoded> {
        Ok(Vec::new().into())
    }

    /// Ends a page. `picture` is empty unless the format needs it whole.
    fn finish(&self, _: &PageTarget, _: &[EncodedPart], _picture: &[u8], _: &mut dyn Out) -> Result<()> {
        Ok(())
    }

    /// For a format whose pages depend on each other. It takes the place of [`Self::finish`].
    fn collector(&self) -> Option<Box<dyn PageCollector>> {
        None
    }
}

/// Takes the pages of one file in order, and remembers what it needs of them.
pub(crate) trait PageCollector: Send {
    /// As [`Encoder::finish`].
    fn add(&mut self, target: &PageTarget, parts: &[EncodedPart], picture: Vec<u8>, file: &mut dyn Out) -> Result<()>;

    /// Ends the file.
    fn close(self: Box<Self>, file: &mut dyn Out) -> Result<()>;
}

/// A strip as its format stores it.
pub(crate) struct Encoded {
    /// `None` if that is just as it came.
    pub bytes: Option<Vec<u8>>,
    pub parts: Vec<EncodedPart>,
}

/// What a format must remember until the end: the length of a TIFF's strip or tile, or the length and checksum of
/// a PNG's strip before it was compressed.
#[derive(Clone, Copy)]
pub(crate) struct EncodedPart {
    pub len: u64,
    pub checksum: u32,
}

impl From<Vec<u8>> for Encoded {
    fn from(bytes: Vec<u8>) -> Self {
        Self { bytes: Some(bytes), parts: Vec::new() }
    }
}

impl Encoded {
    pub const UNCHANGED: Self = Self { bytes: None, parts: Vec::new() };
}

/// 16-bit samples with the high byte first.
pub(crate) fn big_endian(samples: &[u8]) -> Vec<u8> {
    Vec::from_iter(samples.as_chunks().0.iter().map(|&bytes| u16::from_ne_bytes(bytes).to_be_bytes())).into_flattened()
}

/// Bytes of grey as RGB, with alpha if they have it.
#[cfg(any(feature = "avif", feature = "lossy-webp"))]
pub(crate) fn as_colour(picture: &[u8], channels: usize) -> std::borrow::Cow<'_, [u8]> {
    match channels {
        1 | 2 => picture
            .chunks_exact(channels)
            .flat_map(|pixel| [pixel[0]; 2].into_iter().chain(pixel.iter().copied()))
            .collect(),
        _ => picture.into(),
    }
}
