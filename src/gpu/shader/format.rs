//! How the pixels of a texture or a buffer are stored.

use crate::{Error, Result, SampleType};

#[derive(Clone, Copy, PartialEq)]
pub(crate) struct StoredFormat {
    pub channels: usize,
    /// What a shader gets: `F32` for half floats and packed samples too.
    pub sample: SampleType,
    pub sample_bytes: usize,
    pub is_srgb: bool,
    pub is_bgra: bool,
    /// Whether a texture gives whole numbers. Only a plane of a video frame may.
    pub is_uint: bool,
    pub packing: Option<PackedFormat>,
}

/// How all samples of a pixel share one word, with red in its lowest bits.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum PackedFormat {
    /// Fractions of their range, in ten bits for each colour and two for alpha.
    Rgb10a2,
    /// Floats without a sign, of eleven, eleven and ten bits.
    Rg11b10,
}

impl StoredFormat {
    pub fn plain(channels: usize, sample: SampleType) -> Self {
        let sample_bytes = sample.bytes();
        Self { channels, sample, sample_bytes, is_srgb: false, is_bgra: false, is_uint: false, packing: None }
    }

    pub fn of(format: wgpu::TextureFormat) -> Result<Self> {
        use wgpu::TextureFormat as F;
        let packed = |channels, packing| Self { packing: Some(packing), ..Self::plain(channels, SampleType::F32) };
        let (sample, sample_bytes) = match format.remove_srgb_suffix() {
            F::R8Unorm | F::Rg8Unorm | F::Rgba8Unorm | F::Bgra8Unorm => (SampleType::U8, 1),
            F::R16Unorm | F::Rg16Unorm | F::Rgba16Unorm => (SampleType::U16, 2),
            F::R16Float | F::Rg16Float | F::Rgba16Float => (SampleType::F32, 2),
            F::R32Float | F::Rg32Float | F::Rgba32Float => (SampleType::F32, 4),
            F::Rgb10a2Unorm => return Ok(packed(4, PackedFormat::Rgb10a2)),
            F::Rg11b10Ufloat => return Ok(packed(3, PackedFormat::Rg11b10)),
            _ => return Err(Error::UnsupportedFormat { format }),
        };
        let is_bgra = format.remove_srgb_suffix() == F::Bgra8Unorm;
        Ok(Self { sample_bytes, is_srgb: format.is_srgb(), is_bgra, ..Self::plain(format.components().into(), sample) })
    }

    pub fn of_plane(format: wgpu::TextureFormat) -> Result<Self> {
        use wgpu::TextureFormat as F;
        let sample = match format {
            F::R8Uint | F::Rg8Uint => SampleType::U8,
            F::R16Uint | F::Rg16Uint => SampleType::U16,
            _ => return Self::of(format),
        };
        Ok(Self { is_uint: true, ..Self::plain(format.components().into(), sample) })
    }

    /// Whether its samples are stored as floats.
    pub fn is_float(self) -> bool {
        self.sample == SampleType::F32 && self.packing != Some(PackedFormat::Rgb10a2)
    }

    pub fn pixel_bytes(self) -> u32 {
        if self.packing.is_some() { 4 } else { (self.channels * self.sample_bytes) as u32 }
    }
}

impl PackedFormat {
    pub fn unpack(self, word: u32) -> impl Iterator<Item = f32> {
        let fields: &[(u32, u32)] = match self {
            Self::Rgb10a2 => &[(0, 10), (10, 10), (20, 10), (30, 2)],
            Self::Rg11b10 => &[(0, 11), (11, 11), (22, 10)],
        };
        fields.iter().map(move |&(first_bit, bits)| {
            let highest = (1 << bits) - 1;
            let field = word >> first_bit & highest;
            match self {
                Self::Rgb10a2 => field as f32 / highest as f32,
                // It is a half float without the sign and the last bits of the fraction.
                Self::Rg11b10 => half::f16::from_bits((field << (15 - bits)) as u16).to_f32(),
            }
        })
    }
}
