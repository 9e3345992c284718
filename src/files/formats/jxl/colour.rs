//! The colour space of a JPEG XL, and the way back to it from the linear sRGB in which a lossy one is decoded.

use jxl::api::{JxlColorEncoding, JxlColorProfile, JxlPrimaries, JxlTransferFunction, JxlWhitePoint};
use moxcms::{ColorProfile, DataColorSpace};

use crate::Sample;
use crate::files::metadata::colour::Curves;

/// The primaries and the transfer curve of H.273, where it has numbers for both.
pub(super) fn code_points(colour: &JxlColorProfile) -> Option<[u8; 2]> {
    let JxlColorProfile::Simple(encoding) = colour else { return None };
    let (white, primaries, transfer) = match encoding {
        JxlColorEncoding::RgbColorSpace { white_point, primaries, transfer_function, .. } => {
            (white_point, primaries, transfer_function)
        }
        JxlColorEncoding::GrayscaleColorSpace { white_point, transfer_function, .. } => {
            (white_point, &JxlPrimaries::SRGB, transfer_function)
        }
        JxlColorEncoding::XYB { .. } => return None,
    };
    let primaries = match (primaries, white) {
        (JxlPrimaries::SRGB, JxlWhitePoint::D65) => 1,
        (JxlPrimaries::BT2100, JxlWhitePoint::D65) => 9,
        (JxlPrimaries::P3, JxlWhitePoint::DCI) => 11,
        (JxlPrimaries::P3, JxlWhitePoint::D65) => 12,
        _ => return None,
    };
    let transfer = match transfer {
        JxlTransferFunction::BT709 => 1,
        JxlTransferFunction::Linear => 8,
        JxlTransferFunction::SRGB => 13,
        JxlTransferFunction::PQ => 16,
        JxlTransferFunction::DCI => 17,
        JxlTransferFunction::HLG => 18,
        JxlTransferFunction::Gamma(_) => return None,
    };
    Some([primaries, transfer])
}

/// The decoder knows no ICC profiles. Left to itself, it would clip a lossy picture that has one to sRGB.
pub(super) struct ToProfile {
    matrix: [[f64; 3]; 3],
    curves: Curves,
}

impl ToProfile {
    /// `None` unless the profile is one of RGB, with primaries and curves.
    pub fn new(profile: &[u8]) -> Option<Self> {
        let profile = ColorProfile::new_from_slice(profile).ok().filter(|it| it.color_space == DataColorSpace::Rgb)?;
        let matrix = ColorProfile::new_srgb().transform_matrix(&profile).v;
        let curves = Curves::new(&profile)?;
        matrix.as_flattened().iter().all(|it| it.is_finite()).then_some(Self { matrix, curves })
    }

    /// Both have RGB, and alpha if there are four `channels`.
    pub fn convert<T: Sample>(&self, light: &[f32], channels: usize, samples: &mut [T]) {
        let full = f64::from(T::TYPE.full_scale());
        for (pixel, light) in samples.chunks_exact_mut(channels).zip(light.chunks_exact(channels)) {
            for (channel, sample) in pixel.iter_mut().enumerate() {
                let mix =
                    |shares: &[f64; 3]| shares.iter().zip(light).map(|(share, &it)| share * f64::from(it)).sum::<f64>();
                let level =
                    self.matrix.get(channel).map_or(light[channel], |row| self.curves.encode(channel, mix(row) as f32));
                *sample = T::rounded(f64::from(level) * full);
            }
        }
    }
}
