//! How large a pixel is on paper.

use super::change::Affine;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Resolution {
    /// Pixels per inch along each axis, or without a unit just their ratio.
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

    pub fn check_dpi(dpi: f64) -> crate::Result<()> {
        if !(1e-3..=1e8).contains(&dpi) {
            return Err(crate::Error::invalid("dpi", dpi, "it must be from 0.001 to 100,000,000"));
        }
        Ok(())
    }

    /// What keeps a picture of oblong pixels in shape, if that is something else. Like a square pixel, the result's
    /// has the width on paper of the source's that it runs along.
    pub fn reshaped(self, to_source: Affine) -> Option<Self> {
        let (scale, lengths) = (to_source.steps([1.0; 2])[0], to_source.steps(self.density.map(f64::recip)));
        let density = lengths.map(|length| (scale / length * 1e6).round() / 1e6);
        (self.density[0] != self.density[1] && density != self.density).then_some(Self { density, ..self })
    }

    /// JFIF's unit and densities, in centimetres where inches would pass 16 bits.
    pub fn jfif(self) -> Option<(u8, [u16; 2])> {
        let fitting = |unit, factor: f64| {
            let [horizontal, vertical] =
                self.density.map(|it| u16::try_from((it * factor).round().max(1.0) as u64).ok());
            Some((unit, [horizontal?, vertical?]))
        };
        fitting(self.has_unit.into(), self.ratio_factor())
            .or(fitting(2, Self::INCHES_PER_METRE / 100.0).filter(|_| self.has_unit))
    }

    /// Per metre, or the bare ratio.
    pub fn metric(self) -> [u32; 2] {
        self.density.map(|it| {
            (it * if self.has_unit { Self::INCHES_PER_METRE } else { self.ratio_factor() }).round().max(1.0) as u32
        })
    }

    /// Brings a bare ratio to whole numbers.
    fn ratio_factor(self) -> f64 {
        let is_whole = self.has_unit || self.density.iter().all(|it| it.fract() == 0.0);
        if is_whole { 1.0 } else { 50_000.0 / self.density[0].max(self.density[1]) }
    }
}
