//! How large a pixel is on paper.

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

    /// JFIF's unit and densities, in centimetres where inches would pass 16 bits.
    pub fn jfif(self) -> Option<(u8, [u16; 2])> {
        let fitting = |unit, factor: f64| {
            let [horizontal, vertical] =
                self.density.map(|it| u16::try_from((it * factor).round().max(1.0) as u64).ok());
            Some((unit, [horizontal?, vertical?]))
        };
        fitting(self.has_unit.into(), 1.0).or(fitting(2, Self::INCHES_PER_METRE / 100.0).filter(|_| self.has_unit))
    }

    /// Per metre, or the bare ratio.
    pub fn metric(self) -> [u32; 2] {
        self.density.map(|it| (it * if self.has_unit { Self::INCHES_PER_METRE } else { 1.0 }).round().max(1.0) as u32)
    }
}
