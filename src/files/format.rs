//! The list of formats, and how each is recognised.

use std::path::Path;

use super::decode::Decoder;
use super::encode::Encoder;
use super::error::{Result, fail};
use super::formats::{bmp, exr, gif, hdr, jpeg, pfm, png, pnm, tiff, webp};
use crate::choice::choice;

choice! {
    /// A file format. All are read, and those that have [`extensions`](Self::extensions) are written too.
    Format "format" {
        /// PNG.
        Png = "png",
        /// TIFF and BigTIFF.
        Tiff = "tiff",
        /// JPEG.
        Jpeg = "jpeg",
        /// WebP.
        Webp = "webp",
        /// BMP.
        Bmp = "bmp",
        /// PBM, PGM and PPM.
        Pnm = "pnm",
        /// The portable arbitrary map.
        Pam = "pam",
        /// The portable float map.
        Pfm = "pfm",
        /// OpenEXR.
        Exr = "exr",
        /// GIF.
        Gif = "gif",
        /// Radiance HDR.
        Hdr = "hdr",
    }
}

impl Format {
    /// The format that a file of this name is written in.
    pub fn of_name(path: impl AsRef<Path>) -> Option<Self> {
        let extension = path.as_ref().extension()?.to_str()?.to_ascii_lowercase();
        Self::ALL.iter().copied().find(|format| format.extensions().contains(&&*extension))
    }

    /// The endings of the names that are written in this format, the usual one first.
    pub fn extensions(self) -> &'static [&'static str] {
        self.codec().1.map_or(&[], |encoder| encoder.abilities().extensions)
    }

    pub(super) fn codec(self) -> (Decoder, Option<&'static dyn Encoder>) {
        match self {
            Self::Png => (png::read, Some(&png::Png)),
            Self::Tiff => (tiff::read, Some(&tiff::Tiff)),
            Self::Jpeg => (jpeg::read, Some(&jpeg::Jpeg)),
            Self::Webp => (|mut file| webp::read(&mut file.stream, file.held), Some(&webp::Webp)),
            Self::Bmp => (|mut file| bmp::read(&mut file.stream, file.held), Some(&bmp::Bmp)),
            Self::Pnm => (pnm::read, Some(&pnm::Pnm { is_pam: false })),
            Self::Pam => (pnm::read, Some(&pnm::Pnm { is_pam: true })),
            Self::Pfm => (|mut file| pfm::read(&mut file.stream, file.held), Some(&pfm::Pfm)),
            Self::Exr => (|mut file| exr::read(&mut file.stream, file.held), Some(&exr::Exr)),
            Self::Gif => (|mut file| gif::read(&mut file.stream, file.held), None),
            Self::Hdr => (|mut file| hdr::read(&mut file.stream, file.held), None),
        }
    }

    pub(super) fn of_content(start: &[u8]) -> Result<Self> {
        Ok(match start {
            [0x89, b'P', b'N', b'G', ..] => Self::Png,
            [0xff, 0xd8, 0xff, ..] => Self::Jpeg,
            [b'I', b'I', 42 | 43, 0, ..] | [b'M', b'M', 0, 42 | 43, ..] => Self::Tiff,
            [b'R', b'I', b'F', b'F', _, _, _, _, b'W', b'E', b'B', b'P', ..] => Self::Webp,
            [b'G', b'I', b'F', b'8', ..] => Self::Gif,
            [b'B', b'M', ..] => Self::Bmp,
            [b'P', b'1'..=b'6', ..] => Self::Pnm,
            [b'P', b'7', ..] => Self::Pam,
            [b'P', b'f' | b'F', ..] => Self::Pfm,
            [0x76, 0x2f, 0x31, 0x01, ..] => Self::Exr,
            [b'#', b'?', ..] => Self::Hdr,
            [_, _, _, _, b'f', b't', b'y', b'p', b'a', b'v', b'i', ..] => fail!(Unsupported: "AVIF is not supported"),
            [_, _, _, _, b'f', b't', b'y', b'p', b'h', b'e', ..]
            | [_, _, _, _, b'f', b't', b'y', b'p', b'm', b'i', b'f', ..] => {
                fail!(Unsupported: "HEIF and AVIF are not supported")
            }
            [0xff, 0x0a, ..] | [0, 0, 0, 12, b'J', b'X', b'L', ..] => fail!(Unsupported: "JPEG XL is not supported"),
            [] => fail!("it is empty"),
            _ => fail!(
                Unsupported: "it is not a PNG, JPEG, TIFF, WebP, GIF, BMP, PNM, PFM, OpenEXR or Radiance HDR picture"
            ),
        })
    }
}
