//! How the pixels of a texture or a buffer are stored.

use crate::{Error, Result, SampleType};

#[derive(Clone, Copy, PartialEq)]
pub(crate) struct StoredFormat {
    pub channels: usize,
    /// What a shader gets: `F32` for half floats too.
    pub sample: SampleType,
    pub sample_bytes: usize,
    pub is_srgb: bool,
    pub is_bgra: bool,
    /// Whether a texture gives whole numbers. Only a plane of a video frame may.
    pub is_uint: bool,
}

impl StoredFormat {
    pub fn plain(channels: usize, sample: SampleType) -> Self {
        Self { channels, sample, sample_bytes: sample.bytes(), is_srgb: false, is_bgra: false, is_uint: false }
    }

    pub fn of(format: wgpu::TextureFormat) -> Result<Self> {
        use wgpu::TextureFormat as F;
        let (sample, sample_bytes) = match format.remove_srgb_suffix() {
            F::R8Unorm | F::Rg8Unorm | F::Rgba8Unorm | F::Bgra8Unorm => (SampleType::U8, 1),
            F::R16Unorm | F::Rg16Unorm | F::Rgba16Unorm => (SampleType::U16, 2),
            F::R16Float | F::Rg16Float | F::Rgba16Float => (SampleType::F32, 2),
            F::R32Float | F::Rg32Float | F::Rgba32Float => (SampleType::F32, 4),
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

    pub fn is_float(self) -> bool {
        self.sample == SampleType::F32
    }

    pub fn pixel_bytes(self) -> u32 {
        (self.channels * self.sample_bytes) as u32
    }
}
