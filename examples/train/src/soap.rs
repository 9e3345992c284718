//! The optimiser: SOAP (Vyas et al., 2024), which is Adam in the eigenvectors of a layer's gradient covariances.

use nalgebra::DMatrix;

const MOMENTUM_DECAY: f32 = 0.95;
const VARIANCE_DECAY: f32 = 0.99;
const WEIGHT_DECAY: f32 = 0.01;
/// The eigenvectors move slowly, and take longer to find than a step takes.
const STEPS_PER_BASIS: i32 = 40;

/// The covariance of a gradient's rows or of its columns, and its eigenvectors.
struct Side {
    covariance: DMatrix<f32>,
    basis: DMatrix<f32>,
}

impl Side {
    fn new(size: usize) -> Self {
        Self { covariance: DMatrix::zeros(size, size), basis: DMatrix::identity(size, size) }
    }

    /// One step of orthogonal iteration. Returns which old vector each new one came from.
    fn refine_basis(&mut self) -> Vec<usize> {
        let product = &self.covariance * &self.basis;
        let eigenvalue = |index: usize| product.column(index).dot(&self.basis.column(index));
        let mut order: Vec<usize> = (0..product.ncols()).collect();
        order.sort_by(|&a, &b| eigenvalue(b).total_cmp(&eigenvalue(a)));
        self.basis = product.select_columns(&order).qr().q();
        order
    }
}

/// The state for one layer.
pub struct Soap {
    outputs: Side,
    taps: Side,
    momentum: DMatrix<f32>,
    /// In the two bases.
    variance: DMatrix<f32>,
    steps: i32,
}

impl Soap {
    pub fn new(layer: &DMatrix<f32>) -> Self {
        let (outputs, taps) = layer.shape();
        let zeros = DMatrix::zeros(outputs, taps);
        Self { outputs: Side::new(outputs), taps: Side::new(taps), momentum: zeros.clone(), variance: zeros, steps: 0 }
    }

    pub fn step(&mut self, layer: &mut DMatrix<f32>, gradient: &DMatrix<f32>, rate: f32) {
        self.steps += 1;
        let transposed = gradient.transpose();
        self.outputs.covariance.gemm(1.0 - VARIANCE_DECAY, gradient, &transposed, VARIANCE_DECAY);
        self.taps.covariance.gemm(1.0 - VARIANCE_DECAY, &transposed, gradient, VARIANCE_DECAY);
        if self.steps % STEPS_PER_BASIS == 0 {
            let (rows, columns) = (self.outputs.refine_basis(), self.taps.refine_basis());
            self.variance = self.variance.select_rows(&rows).select_columns(&columns);
        }

        let (left, right) = (&self.outputs.basis, &self.taps.basis);
        let rotated = |matrix: &DMatrix<f32>| left.transpose() * matrix * right;
        self.momentum = &self.momentum * MOMENTUM_DECAY + gradient * (1.0 - MOMENTUM_DECAY);
        self.variance = &self.variance * VARIANCE_DECAY + rotated(gradient).map(|g| g * g * (1.0 - VARIANCE_DECAY));
        let unbiased = (1.0 - VARIANCE_DECAY.powi(self.steps)).sqrt() / (1.0 - MOMENTUM_DECAY.powi(self.steps));
        let direction = rotated(&self.momentum).zip_map(&self.variance, |mean, square| mean / (square.sqrt() + 1e-8));
        *layer *= 1.0 - rate * WEIGHT_DECAY;
        *layer -= (right * (left * direction).transpose()).transpose() * (rate * unbiased);
    }
}
