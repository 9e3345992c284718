//! The list of formats, and how each is recognised.

use std::path::Path;

use super::{bmp, exr, gif, hdr, heif, jpeg, pfm, png, pnm, tiff, webp};
use crate::choice::choice;
use crate::files::decode::Decoder;
use crate::files::encode::Encoder;
use crate::files::error::{Result, fail};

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
        /// AVIF, with the feature `avif`.
        Avif = "avif",
        /// HEIC, with the feature `heic`.
        Heic = "heic",
        /// JPEG XL, with the feature `jxl`.
        Jxl = "jxl",
    }
}

/// The decoder of a format that is behind a feature, or one that names the feature.
macro_rules! optional {
    ($name:literal, $feature:literal, $decoder:path) => {{
        #[cfg(feature = $feature)]
        let decoder = $decoder;
        #[cfg(not(feature = $feature))]
        let decoder: Decoder = |_| fail!(Unsupported: "{} needs the feature `{}`, which this build lacks", $name, $feature);
        decoder
    }};
}

impl Format {
    /// The format that a file of this name is written in.
    pub fn of_name(path: impl AsRef<Path>) -> Option<Self> {
        let extension = path.as_ref().extension()?.to_str()?.to_ascii_lowercase();
        Self::ALL.iter().copied().find(|format| format.extensions().contains(&&*extension))
    }

    /// Whether pictures that can be read have names like this one. Reading itself goes by the content.
    pub fn is_picture_name(path: impl AsRef<Path>) -> bool {
        const ONLY_READ: [&str; 10] = ["apng", "btf", "hdr", "heic", "heif", "hif", "jxl", "mpo", "pbm", "svs"];
        let is_only_read = |extension: &std::ffi::OsStr| ONLY_READ.iter().any(|it| extension.eq_ignore_ascii_case(it));
        Self::of_name(&path).is_some() || path.as_ref().extension().is_some_and(is_only_read)
    }

    /// The endings of the names that are written in this format, the usual one first.
    pub fn extensions(self) -> &'static [&'static str] {
        self.codec().1.map_or(&[], |encoder| encoder.abilities().extensions)
    }

    pub(crate) fn codec(self) -> (Decoder, Option<&'static dyn Encoder>) {
        match self {
            Self::Png => (png::read, Some(&png::Png)),
            Self::Tiff => (tiff::read, Some(&tiff::Tiff)),
            Self::Jpeg => (jpeg::read, Some(&jpeg::Jpeg)),
            Self::Webp => (webp::read, Some(&webp::Webp)),
            Self::Bmp => (bmp::read, Some(&bmp::Bmp)),
            Self::Pnm => (pnm::read, Some(&pnm::Pnm { is_pam: false })),
            Self::Pam => (pnm::read, Some(&pnm::Pnm { is_pam: true })),
            Self::Pfm => (pfm::read, Some(&pfm::Pfm)),
            Self::Exr => (exr::read, Some(&exr::Exr)),
            Self::Gif => (gif::read, Some(&gif::Gif)),
            Self::Hdr => (hdr::read, None),
            Self::Avif => (optional!("AVIF", "avif", heif::read_avif), Some(&heif::Avif)),
            Self::Heic => (optional!("HEIC", "heic", heif::read_heic), None),
            Self::Jxl => (optional!("JPEG XL", "jxl", super::jxl::read), None),
        }
    }

    pub(crate) fn of_content(start: &[u8]) -> Result<Self> {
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
            [_, _, _, _, b'f', b't', b'y', b'p', ..] if let Some(format) = Self::of_brands(start) => format,
            [0xff, 0x0a, ..] | [0, 0, 0, 12, b'J', b'X', b'L', ..] => Self::Jxl,
            _ if RAW.iter().any(|(at, magic)| start.get(*at..).is_some_and(|rest| rest.starts_with(magic))) => {
                fail!(Unsupported: "{}", tiff::RAW_UNSUPPORTED)
            }
            [] => fail!("it is empty"),
            _ => fail!(
                Unsupported: "it is not a PNG, JPEG, TIFF, WebP, GIF, AVIF, HEIC, JPEG XL, BMP, PNM, PFM, OpenEXR or Radiance HDR picture"
            ),
        })
    }

    /// By the first box of a file in the ISO base media format, which lists the standards that it meets.
    fn of_brands(start: &[u8]) -> Option<Self> {
        let words = start.as_chunks::<4>().0;
        let brands = words.get(2..words.len().min(u32::from_be_bytes(words[0]) as usize / 4))?;
        let has = |names: &[&[u8; 4]]| brands.iter().any(|brand| names.contains(&brand));
        let is_heic = has(&[b"heic", b"heix", b"heim", b"heis", b"hevc", b"mif1", b"msf1"]);
        if has(&[b"avif", b"avis"]) { Some(Self::Avif) } else { is_heic.then_some(Self::Heic) }
    }
}

/// How the raw files of Canon, Fujifilm, Olympus, Panasonic, Minolta and Sigma start. Others are TIFFs.
const RAW: [(usize, &[u8]); 8] = [
    (4, b"ftypcrx "),
    (6, b"HEAPCCDR"),
    (0, b"FUJIFILMCCD-RAW"),
    (0, b"IIR"),
    (0, b"MMOR"),
    (0, b"IIU\0"),
    (0, b"\0MRM"),
    (0, b"FOVb"),
];
