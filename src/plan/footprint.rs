//! The shape of a kernel where a warp shrinks the picture.

/// A widened kernel reaches at most this far along its axes, in source pixels. It bounds the work near a
/// horizon, and keeps a shader's loops under the 65,535 turns at which llvmpipe cuts them short.
const MAX_REACH: f64 = 64.0;
/// Less shrinking than this is the rounding of a typed matrix or an `f32` map, and aliases nothing visible.
const THRESHOLD: f64 = 1.01;

/// A tap at offset `d` weighs `k(u)·k(v)`, where `(u, v)` is this symmetric matrix times `d`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Footprint {
    /// The entries xx, xy and yy.
    pub squeeze: [f32; 3],
    /// How many taps on each side of the position can have weight, across and down.
    pub reach: [i32; 2],
}

impl Footprint {
    pub fn taps(self) -> usize {
        4 * (self.reach[0] * self.reach[1]) as usize
    }

    /// `None` where nothing shrinks.
    pub fn new([across, down]: [[f64; 2]; 2], radius: usize) -> Option<Self> {
        // The eigenvalues of J·Jᵀ are the squared singular values, and its eigenvectors their source directions.
        let product = |i: usize, j: usize| across[i] * across[j] + down[i] * down[j];
        let (mean, lean, xy) =
            ((product(0, 0) + product(1, 1)) / 2.0, (product(0, 0) - product(1, 1)) / 2.0, product(0, 1));
        let spread = (lean * lean + xy * xy).sqrt();
        if mean + spread <= THRESHOLD * THRESHOLD || !spread.is_finite() {
            return None;
        }
        let radius = radius as f64;
        let [major, minor] =
            [mean + spread, mean - spread].map(|square| square.max(1.0).sqrt().min(MAX_REACH / radius));
        let (cos, sin) = if spread > 0.0 { (lean / spread, xy / spread) } else { (1.0, 0.0) };
        let scaling = |major: f64, minor: f64| {
            let (mean, half) = ((major + minor) / 2.0, (major - minor) / 2.0);
            [mean + half * cos, half * sin, mean - half * cos]
        };
        let [xx, xy, yy] = scaling(major, minor);
        Some(Self {
            squeeze: scaling(1.0 / major, 1.0 / minor).map(|entry| entry as f32),
            reach: [xx, yy].map(|along| (radius * (along + xy.abs())).ceil() as i32),
        })
    }
}
