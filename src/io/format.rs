//! The formats that can be written, and what each can hold.

use std::path::Path;

use wgpu_resample::SampleType::{self, F32, U8, U16};

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum Format {
    Png,
    #[value(alias = "tif")]
    Tiff,
    #[value(alias = "jpg")]
    Jpeg,
    Webp,
    Bmp,
    #[value(alias = "ppm", alias = "pgm")]
    Pnm,
    Pam,
    Pfm,
    Exr,
}

pub struct Abilities {
    pub name: &'static str,
    /// The first is used when a name must be made up.
    pub extensions: &'static [&'static str],
    /// From the shallowest to the deepest.
    pub samples: &'static [SampleType],
    pub max_side: u32,
    pub alpha: bool,
    pub profile: bool,
    pub resolution: bool,
    pub exif: bool,
}

impl Format {
    pub fn abilities(self) -> Abilities {
        let bare = |name, extensions, samples| Abilities {
            name,
            extensions,
            samples,
            max_side: i32::MAX as u32,
            alpha: false,
            profile: false,
            resolution: false,
            exif: false,
        };
        let full = |name, extensions, samples| Abilities {
            alpha: true,
            profile: true,
            resolution: true,
            exif: true,
            ..bare(name, extensions, samples)
        };
        match self {
            Self::Png => full("PNG", &["png"], &[U8, U16]),
            Self::Tiff => full("TIFF", &["tif", "tiff"], &[U8, U16, F32]),
            // The format allows 65,535, but libjpeg refuses more than this.
            Self::Jpeg => {
                Abilities { max_side: 65_500, alpha: false, ..full("JPEG", &["jpg", "jpeg", "jpe", "jfif"], &[U8]) }
            }
            Self::Webp => Abilities { max_side: 16_383, ..full("WebP", &["webp"], &[U8]) },
            Self::Bmp => Abilities { exif: false, ..full("BMP", &["bmp"], &[U8]) },
            Self::Pnm => bare("PNM", &["pnm", "ppm", "pgm"], &[U8, U16]),
            Self::Pam => Abilities { alpha: true, ..bare("PAM", &["pam"], &[U8, U16]) },
            Self::Pfm => bare("PFM", &["pfm"], &[F32]),
            // Readers keep coordinates within half of an `i32`'s range.
            Self::Exr => Abilities { max_side: (1 << 30) - 2, alpha: true, ..bare("OpenEXR", &["exr"], &[F32]) },
        }
    }

    pub fn of_name(path: &Path) -> Option<Self> {
        let extension = path.extension()?.to_str()?.to_ascii_lowercase();
        <Self as clap::ValueEnum>::value_variants()
            .iter()
            .copied()
            .find(|it| it.abilities().extensions.contains(&&*extension))
    }
}
