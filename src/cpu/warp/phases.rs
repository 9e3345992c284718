//! A method's formula, evaluated once for every phase of a position. On a CPU a lookup is the cheaper.

use crate::cpu::simd::MAX_LANES;
use crate::methods::Kernel;
use crate::plan::{PHASE_BITS, PHASES};

pub(crate) struct PhaseTable {
    taps: usize,
    /// What each phase's weights summed to before they were scaled to one.
    sums: Vec<f32>,
    /// `taps` weights for each phase, and room to read a whole vector at the last.
    weights: Vec<f32>,
}

impl PhaseTable {
    pub fn new(kernel: Kernel, cubic_a: f64) -> Self {
        let (mut row, mut sums, mut weights) = (vec![0.0; 2 * kernel.radius], Vec::new(), Vec::new());
        for phase in 0..PHASES {
            sums.push(kernel.fill_weights(
                cubic_a,
                1.0 - kernel.radius as f64 - phase as f64 / PHASES as f64,
                1.0,
                &mut row,
            ) as f32);
            weights.extend(row.iter().map(|&weight| weight as f32));
        }
        weights.extend([0.0; MAX_LANES]);
        Self { taps: row.len(), sums, weights }
    }

    pub fn weights(&self) -> &[f32] {
        &self.weights
    }

    /// The kernel at any distance. The table is a fine sampling of it.
    #[inline(always)]
    pub fn weight(&self, distance: f32) -> f32 {
        let from_end = ((self.taps as f32 / 2.0 - distance.abs()) * PHASES as f32 + 0.5) as usize;
        let weight = self.weights[from_end % PHASES * self.taps + self.taps - 1 - (from_end >> PHASE_BITS)];
        if from_end == 0 { 0.0 } else { weight * self.sums[from_end % PHASES] }
    }
}
