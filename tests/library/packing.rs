//! Samples in the texture formats that pack a pixel into one word.

use wgpu_resample::Image;
use wgpu_resample::wgpu::TextureFormat;

use crate::support::values;

/// The two texture formats whose samples share a word.
#[derive(Clone, Copy, Debug)]
pub enum Packing {
    Rgb10a2,
    Rg11b10,
}

impl Packing {
    pub fn with_channels(channels: usize) -> Option<Self> {
        [(4, Self::Rgb10a2), (3, Self::Rg11b10)].into_iter().find(|it| it.0 == channels).map(|it| it.1)
    }

    /// The words for samples from 0 to 1, which are changed to what those hold. Premultiplied colour stays within its alpha.
    pub fn pack(self, samples: &mut [f32]) -> Vec<u32> {
        let field = |sample: &mut f32, bits: u32| {
            let highest = ((1 << bits) - 1) as f32;
            let field = match self {
                Self::Rgb10a2 if bits == 2 => (*sample * highest - 1e-3).ceil() as u32,
                Self::Rgb10a2 => (*sample * highest + 1e-3) as u32,
                // A device may take the smallest for zero.
                Self::Rg11b10 => (sample.max(1.0 / 8192.0).to_bits() - (112 << 23)) >> (28 - bits),
            };
            *sample = match self {
                Self::Rgb10a2 => field as f32 / highest,
                Self::Rg11b10 => f32::from_bits((field << (28 - bits)) + (112 << 23)),
            };
            field
        };
        let widths: &[u32] = if let Self::Rgb10a2 = self { &[10, 10, 10, 2] } else { &[11, 11, 10] };
        let word = |pixel: &mut [f32]| {
            pixel.iter_mut().zip(widths).rfold(0, |word, (it, &bits)| word << bits | field(it, bits))
        };
        samples.chunks_mut(widths.len()).map(word).collect()
    }

    pub fn format(self) -> TextureFormat {
        if let Self::Rgb10a2 = self { TextureFormat::Rgb10a2Unorm } else { TextureFormat::Rg11b10Ufloat }
    }
}

/// What was read from an `Rgb10a2Unorm` texture is these values, each within 0.6 of a level.
#[track_caller]
pub fn assert_ten_bits_of(stored: &Image<f32>, exact: &[f64], context: impl std::fmt::Debug) {
    assert_eq!(stored.as_slice().len(), exact.len());
    for (index, (ours, exact)) in values(stored).into_iter().zip(exact).enumerate() {
        let levels = if index % 4 == 3 { 3.0 } else { 1023.0 };
        assert!(
            (ours - exact.clamp(0.0, 1.0)).abs() * levels <= 0.6,
            "sample {index} is {ours}, not {exact}: {context:?}"
        );
    }
}
