//! A warp's plan: its mapping, its borders, and one table of weights for every phase of a position.

use super::kernel::Kernel;
use super::mapping::Mapping;
use super::{Border, Footprint, PHASE_BITS, PHASES, Settings};
use crate::{Edge, Error, Method, Result, Rounding, Warp};

pub(crate) struct WarpPlan {
    pub mapping: Mapping,
    pub borders: [Border; 2],
    pub renormalizes: bool,
    pub rounding: Rounding,
    /// Taps along each axis where the kernel is not widened. The first is `taps / 2 − 1` before the position.
    pub taps: usize,
    /// `taps` weights for each phase. Nearest has none.
    pub weights: Vec<f32>,
    antialias: bool,
}

impl WarpPlan {
    /// Under `Edge::Renormalize`, a widened kernel with less than this share of its weight inside the picture has
    /// none. Its lobes cancel there, and dividing by what is left would magnify noise.
    pub const LEAST_SHARE: f32 = 0.05;

    pub fn new(warp: &Warp, settings: &Settings, source: [u32; 2]) -> Result<Self> {
        let kernel = Kernel::of(settings.method, settings.cubic_a);
        if kernel.is_none() && settings.method != Method::Nearest {
            let able =
                Method::ALL.iter().filter(|&&method| method == Method::Nearest || Kernel::of(method, 0.0).is_some());
            let names: Vec<_> = able.map(|method| method.name()).collect();
            return Err(Error::invalid("method", settings.method, format!("a warp takes {}", names.join(", "))));
        }
        let taps = kernel.map_or(1, |kernel| 2 * kernel.radius);
        let mut weights = Vec::new();
        if let Some(kernel) = kernel {
            let mut row = vec![0.0; taps];
            for phase in 0..PHASES {
                kernel.weigh(1.0 - kernel.radius as f64 - phase as f64 / PHASES as f64, 1.0, &mut row);
                weights.extend(row.iter().map(|&weight| weight as f32));
            }
            // Room to read a whole vector at the last phase.
            weights.extend([0.0; 16]);
        }
        Ok(Self {
            mapping: Mapping::new(warp, source)?.0,
            borders: source.map(|len| Border::endless(settings.edge, len)),
            renormalizes: settings.edge == Edge::Renormalize,
            rounding: settings.rounding,
            taps,
            weights,
            antialias: settings.antialias && kernel.is_some(),
        })
    }

    /// The widened kernel of an output pixel, if it has one.
    pub fn footprint(&self, x: u32, y: u32) -> Option<Footprint> {
        self.antialias.then(|| Footprint::new(self.mapping.jacobian(x, y), self.taps / 2, !self.is_uniform())).flatten()
    }

    /// Whether all pixels have the same footprint.
    pub fn is_uniform(&self) -> bool {
        !self.antialias || self.mapping.is_affine()
    }

    /// The matrix from output to source, unless the warp follows a map.
    pub fn matrix(&self) -> Option<&[[f64; 3]; 3]> {
        if let Mapping::Matrix(matrix) = &self.mapping { Some(matrix) } else { None }
    }

    pub fn taps_at(&self, x: u32, y: u32) -> usize {
        self.footprint(x, y).map_or(self.taps * self.taps, Footprint::taps)
    }

    /// What nearest adds to a position before dropping its phase, at an even and at an odd pixel.
    pub fn nearest_bias(&self) -> [i64; 2] {
        let half = PHASES as i64 / 2;
        match self.rounding {
            Rounding::HalfUp => [half; 2],
            Rounding::HalfDown => [half - 1; 2],
            Rounding::HalfEven => [half - 1, half],
            Rounding::Floor => [0; 2],
            Rounding::Ceil => [2 * half - 1; 2],
        }
    }

    /// The kernel at any distance. Its table is a fine sampling of it.
    #[inline(always)]
    pub fn kernel(&self, distance: f32) -> f32 {
        let from_end = ((self.taps as f32 / 2.0 - distance.abs()) * PHASES as f32 + 0.5) as usize;
        let weight = self.weights[from_end % PHASES * self.taps + self.taps - 1 - (from_end >> PHASE_BITS)];
        if from_end == 0 { 0.0 } else { weight }
    }
}
