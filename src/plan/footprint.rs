//! The shape of a kernel where a warp shrinks the picture, and the bound on its taps.
//!
//! Prefiltered levels are the usual way to bound the work near a horizon. They need the whole source beforehand,
//! which rules out streamed sources and single dispatches, so a large footprint is sampled sparsely instead.

use std::sync::LazyLock;

use super::mapping::PHASE_BITS;

/// The largest support of a dense footprint, in source pixels. It keeps a shader's loops under the 65,535 turns at
/// which llvmpipe cuts them short.
pub(crate) const MAX_SUPPORT: f64 = 64.0;
/// A sparse footprint this wide still fits the smallest texture that a device may have, at 16 bytes a pixel.
pub(crate) const MAX_SPARSE_WIDENING: f64 = 160.0;
/// Less shrinking than this is the rounding of a typed matrix or an `f32` map, and aliases nothing visible.
pub(crate) const THRESHOLD: f64 = 1.01;
/// A sparse footprint has this many strata along each axis, with one tap in each.
const STRATA: i32 = 32;
/// A dense footprint with more taps than this becomes a sparse one, where it may.
pub(crate) const MAX_DENSE_TAPS: i32 = STRATA * STRATA * 3 / 2;
/// A sparse tap's position runs from minus this to this. Times [`AXIS_UNIT`] it is a number of phases.
const TAP_UNIT: i32 = 256;
pub(crate) const AXIS_UNIT: i32 = (1 << PHASE_BITS) / TAP_UNIT;

/// The source pixels that one output pixel averages. Its matrices are symmetric, and given as xx, xy and yy.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Footprint {
    /// Every pixel within `support` of the position counts. At the offset `d` its weight is `k(u)·k(v)`, where `(u, v)`
    /// is `to_kernel` times `d`.
    Dense { to_kernel: [f32; 3], support: [i32; 2] },
    /// Only the [`SPARSE_TAPS`] count, each at `to_source` times its position.
    Sparse { to_source: [i32; 3], support: [i32; 2] },
}

/// One tap of a sparse footprint.
#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub(crate) struct SparseTap {
    position: [i32; 2],
    /// Whether the tap lands on an odd or an even pixel. Taking turns cancels patterns that are one pixel fine.
    parity: [i32; 2],
    pub weight: f32,
}

/// Jittered, so that a regular pattern turns into faint noise and not into moire. The weights are a tent, which
/// wastes no taps on lobes.
pub(crate) static SPARSE_TAPS: LazyLock<Vec<SparseTap>> = LazyLock::new(|| {
    let tap = |index: i32| {
        let (stratum, width) = ([index % STRATA, index / STRATA], 2 * TAP_UNIT / STRATA);
        let hash = ((index * index + 1) as u32).wrapping_mul(0x9e37_79b9);
        let jitter = [hash >> 24, hash >> 16].map(|bits| bits as i32 % width);
        let [horizontal, vertical] = stratum.map(|at| (STRATA - (2 * at + 1 - STRATA).abs()) as f32);
        SparseTap {
            position: [0, 1].map(|axis| stratum[axis] * width + jitter[axis] - TAP_UNIT),
            parity: stratum.map(|at| at % 2),
            weight: horizontal * vertical / (STRATA * STRATA * STRATA * STRATA / 4) as f32,
        }
    };
    (0..STRATA * STRATA).map(tap).collect()
});

impl SparseTap {
    /// The pixel that the tap reads, counted from the one at or before a position of this phase. Whole numbers, so
    /// that every backend picks the same.
    #[inline(always)]
    pub fn offset(&self, [xx, xy, yy]: [i32; 3], phase: [i32; 2]) -> [i32; 2] {
        let [u, v] = self.position;
        let snap =
            |phases: i32, parity: i32| ((phases + ((1 - parity) << PHASE_BITS)) >> (PHASE_BITS + 1) << 1) + parity;
        [snap(phase[0] + xx * u + xy * v, self.parity[0]), snap(phase[1] + xy * u + yy * v, self.parity[1])]
    }
}

impl Footprint {
    /// `None` where nothing shrinks. With `may_be_sparse`, no footprint costs much more than a sparse one.
    pub fn new([per_column, per_row]: [[f64; 2]; 2], radius: usize, may_be_sparse: bool) -> Option<Self> {
        // The eigenvalues of J·Jᵀ are the squared singular values, and its eigenvectors their source directions.
        let product = |i: usize, j: usize| per_column[i] * per_column[j] + per_row[i] * per_row[j];
        let (mean, lean, xy) =
            ((product(0, 0) + product(1, 1)) / 2.0, (product(0, 0) - product(1, 1)) / 2.0, product(0, 1));
        let spread = (lean * lean + xy * xy).sqrt();
        if mean + spread <= THRESHOLD * THRESHOLD || !spread.is_finite() {
            return None;
        }
        let widening = [mean + spread, mean - spread].map(|square| square.max(1.0).sqrt());
        let (cos, sin) = if spread > 0.0 { (lean / spread, xy / spread) } else { (1.0, 0.0) };
        let scaling = |[major, minor]: [f64; 2]| {
            let (mean, half) = ((major + minor) / 2.0, (major - minor) / 2.0);
            [mean + half * cos, half * sin, mean - half * cos]
        };
        let support =
            |[xx, xy, yy]: [f64; 3], radius: f64| [xx, yy].map(|along| (radius * (along + xy.abs())).ceil() as i32);
        let radius = radius as f64;
        let axes = widening.map(|axis| axis.min(MAX_SUPPORT / radius));
        let dense = Self::Dense {
            to_kernel: scaling(axes.map(f64::recip)).map(|entry| entry as f32),
            support: support(scaling(axes), radius),
        };
        if !may_be_sparse || dense.taps() <= MAX_DENSE_TAPS as usize {
            return Some(dense);
        }
        let matrix = scaling(widening.map(|axis| axis.min(MAX_SPARSE_WIDENING)));
        Some(Self::Sparse {
            to_source: matrix.map(|entry| (entry * f64::from(AXIS_UNIT)).round() as i32),
            // Parity moves a tap by up to a pixel.
            support: support(matrix, 1.0).map(|support| support + 3),
        })
    }

    /// How many pixels on each side of the position can have weight, along each axis.
    pub fn support(self) -> [i32; 2] {
        let (Self::Dense { support, .. } | Self::Sparse { support, .. }) = self;
        support
    }

    pub fn taps(self) -> usize {
        match self {
            Self::Dense { support, .. } => 4 * (support[0] * support[1]) as usize,
            Self::Sparse { .. } => SPARSE_TAPS.len(),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_footprint_has_many_taps_and_sparse_ones_stay_within_their_support() {
        let mut rng = fastrand::Rng::with_seed(1);
        assert!((SPARSE_TAPS.iter().map(|tap| tap.weight).sum::<f32>() - 1.0).abs() < 1e-6);
        for _ in 0..300 {
            let jacobian = [(); 2].map(|()| [(); 2].map(|()| (rng.f64() - 0.5) * 10f64.powf(4.0 * rng.f64())));
            let Some(footprint) = Footprint::new(jacobian, rng.usize(1..=4), true) else { continue };
            assert!(footprint.taps() <= 1536, "{footprint:?}");
            if let Footprint::Sparse { to_source, support } = footprint {
                let offsets = SPARSE_TAPS.iter().map(|tap| tap.offset(to_source, [(); 2].map(|()| rng.i32(0..4096))));
                let is_within = |offset: [i32; 2]| (0..2).all(|axis| offset[axis].abs() < support[axis]);
                assert!(offsets.into_iter().all(is_within) && support[0].max(support[1]) < 250, "{footprint:?}");
            }
        }
    }
}
