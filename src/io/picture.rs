//! A decoded file.

use wgpu_resample::{Alpha, Image, Sample, SampleType};

use super::Result;
use super::exif::Exif;

pub enum Pixels {
    U8(Image<u8>),
    U16(Image<u16>),
    F32(Image<f32>),
}

/// Evaluates `$body` with `$image` bound to the image inside a [`Pixels`].
macro_rules! with_pixels {
    ($pixels:expr, $image:ident => $body:expr) => {
        match $pixels {
            $crate::io::Pixels::U8($image) => $body,
            $crate::io::Pixels::U16($image) => $body,
            $crate::io::Pixels::F32($image) => $body,
        }
    };
}
pub(crate) use with_pixels;

impl Pixels {
    pub fn zeroed([width, height]: [u32; 2], channels: usize, sample: SampleType) -> Result<Self> {
        Ok(match sample {
            SampleType::U8 => Self::U8(Image::new(width, height, channels)?),
            SampleType::U16 => Self::U16(Image::new(width, height, channels)?),
            _ => Self::F32(Image::new(width, height, channels)?),
        })
    }

    pub fn new<T: Sample>(mut samples: Vec<T>, [width, height]: [u32; 2], channels: usize) -> Result<Self> {
        // A decoder may pad its buffer.
        samples.truncate((width as usize).saturating_mul(height as usize).saturating_mul(channels));
        // Each cast is from a type to itself.
        use bytemuck::allocation::cast_vec;
        Ok(match T::TYPE {
            SampleType::U8 => Self::U8(Image::from_vec(cast_vec(samples), width, height, channels)?),
            SampleType::U16 => Self::U16(Image::from_vec(cast_vec(samples), width, height, channels)?),
            _ => Self::F32(Image::from_vec(cast_vec(samples), width, height, channels)?),
        })
    }

    pub fn size(&self) -> [u32; 2] {
        with_pixels!(self, image => [image.width(), image.height()])
    }

    pub fn channels(&self) -> usize {
        with_pixels!(self, image => image.channels())
    }

    pub fn sample(&self) -> SampleType {
        match self {
            Self::U8(_) => SampleType::U8,
            Self::U16(_) => SampleType::U16,
            Self::F32(_) => SampleType::F32,
        }
    }

    pub fn bytes(&self) -> &[u8] {
        with_pixels!(self, image => bytemuck::cast_slice(image.as_slice()))
    }

    pub fn bytes_mut(&mut self) -> &mut [u8] {
        with_pixels!(self, image => bytemuck::cast_slice_mut(image.as_mut_slice()))
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Resolution {
    /// Pixels per inch across and down, or without a unit just their ratio.
    pub density: [f64; 2],
    pub has_unit: bool,
}

impl Resolution {
    pub const INCHES_PER_METRE: f64 = 1.0 / 0.0254;

    /// `None` where it says nothing: no unit and square pixels, or nonsense.
    pub fn new(density: [f64; 2], inches_per_unit: Option<f64>) -> Option<Self> {
        let says_something = inches_per_unit.is_some() || density[0] != density[1];
        (says_something && density.iter().all(|it| it.is_normal() && *it > 0.0)).then(|| Self {
            density: density.map(|it| it / inches_per_unit.unwrap_or(1.0)),
            has_unit: inches_per_unit.is_some(),
        })
    }

    /// JFIF's unit and densities, in centimetres where inches would pass 16 bits.
    pub fn jfif(self) -> Option<(u8, [u16; 2])> {
        let fitting = |unit, factor: f64| {
            let [across, down] = self.density.map(|it| u16::try_from((it * factor).round().max(1.0) as u64).ok());
            Some((unit, [across?, down?]))
        };
        fitting(self.has_unit.into(), 1.0).or(fitting(2, Self::INCHES_PER_METRE / 100.0).filter(|_| self.has_unit))
    }

    /// Per metre, or the bare ratio.
    pub fn metric(self) -> [u32; 2] {
        self.density.map(|it| (it * if self.has_unit { Self::INCHES_PER_METRE } else { 1.0 }).round().max(1.0) as u32)
    }
}

/// A PNG's text chunk, or a JPEG's comment.
#[derive(Clone)]
pub struct Text {
    pub keyword: String,
    pub text: String,
}

impl Text {
    /// PNG's keyword for what JPEG calls a comment.
    pub const COMMENT: &str = "Comment";

    /// JPEG names no encoding, so what is not UTF-8 is taken as Latin-1.
    pub fn comment(bytes: &[u8]) -> Self {
        let text =
            String::from_utf8(bytes.to_vec()).unwrap_or_else(|_| bytes.iter().copied().map(char::from).collect());
        Self { keyword: Self::COMMENT.into(), text: text.trim_end_matches('\0').into() }
    }
}

#[derive(Clone, Default)]
pub struct Metadata {
    pub profile: Option<Vec<u8>>,
    /// PNG's other ways of naming a colour space: gAMA, cHRM, sRGB and cICP, as they were stored.
    pub png_colour: Vec<([u8; 4], Vec<u8>)>,
    /// Whether those say something other than sRGB, which is what a reader assumes without them.
    pub png_colour_matters: bool,
    pub resolution: Option<Resolution>,
    pub exif: Option<Exif>,
    pub text: Vec<Text>,
    /// What was in the file and is never carried over, by name.
    pub uncarried: Vec<&'static str>,
}

pub struct Picture {
    pub pixels: Pixels,
    /// What the file says of its last channel.
    pub alpha: Alpha,
    /// Whether the values are linear light, as in OpenEXR and Radiance HDR.
    pub is_linear: bool,
    /// The value that marks missing data, as GDAL writes it. In floats it has become NaN.
    pub no_data: Option<String>,
    /// As in EXIF, from 1 to 8. It is 1 once the picture has been turned upright.
    pub orientation: u16,
    pub metadata: Metadata,
    pub warnings: Vec<String>,
}

impl Picture {
    pub fn new(pixels: Pixels) -> Self {
        Self {
            pixels,
            alpha: Alpha::Straight,
            is_linear: false,
            no_data: None,
            orientation: 1,
            metadata: Metadata::default(),
            warnings: Vec::new(),
        }
    }

    /// Takes the EXIF block, its orientation, and its resolution unless there is one already.
    pub fn set_exif(&mut self, bytes: Option<&[u8]>) {
        match bytes.map(Exif::parse) {
            Some(Ok(exif)) => {
                self.orientation = exif.orientation();
                self.metadata.resolution = self
                    .metadata
                    .resolution
                    .filter(|it| it.has_unit)
                    .or(exif.resolution())
                    .or(self.metadata.resolution);
                self.metadata.exif = Some(exif);
            }
            Some(Err(error)) => self.warnings.push(format!("its EXIF block is damaged and is dropped ({error})")),
            None => {}
        }
    }

    pub fn warn_of_more_pictures(&mut self, has_more: bool) {
        self.warnings.extend(has_more.then(|| "it holds several pictures; only the first is used".into()));
    }
}
