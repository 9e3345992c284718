//! The ways in which a file can name its colour space.

use moxcms::{
    Chromaticity, CicpProfile, ColorPrimaries, ColorProfile, DataColorSpace, MatrixCoefficients, ProfileText,
    curve_from_gamma,
};

use super::conversion::ToSrgb;
use crate::PixelFormat;

/// The code points of ITU-T H.273.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Cicp {
    pub primaries: u8,
    pub transfer: u8,
}

impl Cicp {
    pub const SRGB: Self = Self { primaries: 1, transfer: 13 };

    /// `None` for what a viewer shows as sRGB, which is what it assumes of any file.
    pub fn new(primaries: u8, transfer: u8) -> Option<Self> {
        let primaries = if matches!(primaries, 0 | 2) { 1 } else { primaries };
        let transfer = if matches!(transfer, 0..=2 | 6 | 14 | 15) { 13 } else { transfer };
        Some(Self { primaries, transfer }).filter(|&it| it != Self::SRGB)
    }

    /// The name of its curve, if that is one for a high dynamic range.
    pub fn hdr_name(self) -> Option<&'static str> {
        [(16, "PQ"), (18, "HLG")].into_iter().find(|it| it.0 == self.transfer).map(|it| it.1)
    }

    fn name(self) -> String {
        let primaries = match self.primaries {
            1 => "BT.709".into(),
            9 => "BT.2020".into(),
            12 => "Display P3".into(),
            code => format!("H.273 primaries {code}"),
        };
        match (self.hdr_name(), self.transfer) {
            (Some(curve), _) => format!("{primaries}, {curve}"),
            (_, 13) => primaries,
            (_, 8) => format!("{primaries}, linear"),
            (_, code) => format!("{primaries}, H.273 transfer {code}"),
        }
    }

    fn profile(self) -> Option<ColorProfile> {
        let profile = ColorProfile::new_from_cicp(CicpProfile {
            color_primaries: self.primaries.try_into().ok()?,
            transfer_characteristics: self.transfer.try_into().ok()?,
            matrix_coefficients: MatrixCoefficients::Identity,
            full_range: true,
        });
        profile.red_trc.is_some().then_some(profile)
    }
}

/// Where several are set, the first counts.
#[derive(Clone, Default)]
pub(crate) struct ColourSpace {
    pub cicp: Option<Cicp>,
    pub profile: Option<Vec<u8>>,
    /// PNG's chunks gAMA, cHRM, sRGB and cICP, as they were stored.
    pub png_chunks: Vec<([u8; 4], Vec<u8>)>,
    /// Whether gAMA and cHRM count, and say something other than sRGB.
    pub png_chunks_matter: bool,
    /// Whether EXIF says so, as cameras do in place of a profile.
    pub is_adobe_rgb: bool,
    /// Whether the file holds CIELAB, which is decoded as sRGB.
    pub is_stored_as_lab: bool,
}

impl ColourSpace {
    /// Whether anything but the default of sRGB is named.
    pub fn is_named(&self) -> bool {
        self.cicp.is_some() || self.profile.is_some() || self.png_chunks_matter || self.is_adobe_rgb
    }

    pub fn hdr_name(&self) -> Option<&'static str> {
        self.cicp.and_then(Cicp::hdr_name)
    }

    /// What it is called. `None` if the file names none.
    pub fn name(&self) -> Option<String> {
        Some(match (self.cicp, &self.profile) {
            (Some(cicp), _) => cicp.name(),
            (_, Some(profile)) => profile_name(profile).unwrap_or("an ICC profile without a name".into()),
            _ if self.png_chunks_matter => "PNG gamma and primaries".into(),
            _ if self.is_adobe_rgb => "Adobe RGB".into(),
            _ if self.png_chunks.iter().any(|(name, _)| matches!(name, b"sRGB" | b"cICP")) => "sRGB".into(),
            _ => return None,
        })
    }

    /// A profile for what is named. `None` if nothing is, or if it is damaged or does not suit the channels.
    pub fn to_profile(&self, is_grey: bool) -> Option<ColorProfile> {
        let profile = match (self.cicp, &self.profile) {
            (Some(cicp), _) => cicp.profile()?,
            (_, Some(bytes)) => ColorProfile::new_from_slice(bytes).ok()?,
            _ if self.png_chunks_matter => self.png_profile()?,
            _ => self.is_adobe_rgb.then(ColorProfile::new_adobe_rgb)?,
        };
        match (profile.color_space, is_grey) {
            (DataColorSpace::Rgb, false) | (DataColorSpace::Gray, true) => Some(profile),
            (DataColorSpace::Rgb, true) => {
                let mut grey = ColorProfile::new_gray_with_gamma(1.0);
                grey.gray_trc = Some(profile.green_trc?);
                Some(grey)
            }
            _ => None,
        }
    }

    /// As [`Self::to_profile`], if these pixels are grey or RGB.
    pub fn profile_for(&self, format: PixelFormat) -> Option<ColorProfile> {
        let is_alpha_last = format.alpha.is_none_or(|(channel, _)| channel + 1 == format.channels);
        self.to_profile(format.channels < 3).filter(|_| matches!(format.colours().count(), 1 | 3) && is_alpha_last)
    }

    /// Whether the same values mean the same colours in both.
    pub fn is_like(&self, other: &Self, format: PixelFormat) -> bool {
        // A profile's header has the time at which it was made.
        let naming = |space: &Self| {
            let profile = space.profile.as_ref().map(|profile| profile.get(128..).unwrap_or(profile).to_vec());
            (space.cicp, profile, space.png_chunks_matter.then(|| space.png_chunks.clone()), space.is_adobe_rgb)
        };
        let is_srgb = |space: &Self| {
            let conversion = || space.profile_for(format).and_then(|profile| ToSrgb::new(&profile));
            !space.is_named() || conversion().is_some_and(|conversion| !conversion.changes_colours())
        };
        naming(self) == naming(other) || is_srgb(self) && is_srgb(other)
    }

    fn png_profile(&self) -> Option<ColorProfile> {
        let numbers = |name: &[u8; 4]| {
            let bytes = self.png_chunks.iter().filter(|chunk| chunk.0 == *name).flat_map(|chunk| chunk.1.as_chunks().0);
            Vec::from_iter(bytes.map(|&bytes| u32::from_be_bytes(bytes) as f32 / 1e5))
        };
        let mut profile = ColorProfile::new_srgb();
        profile.cicp = None;
        if let [gamma] = numbers(b"gAMA")[..] {
            let curve = Some(curve_from_gamma(Some(gamma.recip()).filter(|it| (0.1..=10.0).contains(it))?));
            (profile.red_trc, profile.green_trc, profile.blue_trc) = (curve.clone(), curve.clone(), curve);
        }
        if let &[white, red, green, blue] = numbers(b"cHRM").as_chunks().0 {
            let [white, red, green, blue] = [white, red, green, blue].map(|[x, y]| Chromaticity { x, y });
            profile.update_rgb_colorimetry(white.to_xyyb(), ColorPrimaries { red, green, blue });
        }
        Some(profile)
    }
}

fn profile_name(profile: &[u8]) -> Option<String> {
    let name = match ColorProfile::new_from_slice(profile).ok()?.description? {
        ProfileText::PlainString(name) => name,
        ProfileText::Localizable(names) => names.into_iter().min_by_key(|name| name.language != "en")?.value,
        ProfileText::Description(name) => name.ascii_string,
    };
    Some(name.trim_matches(['\0', ' ']).to_owned()).filter(|name| !name.is_empty())
}
