//! Matrices, and their decompositions.

use ndarray::Array2;

pub use num_complex::Complex64 as C64;

pub type Matrix = Array2<C64>;
pub type RealMatrix = Array2<f64>;

pub const I: C64 = C64::I;
pub const ZERO: C64 = C64::ZERO;
pub const ONE: C64 = C64::ONE;

/// Eigenvalues in rising order, with the eigenvectors as columns. A decomposition that does not converge holds NaN,
/// which no table accepts.
pub struct Eigh<T> {
    pub values: Vec<f64>,
    pub vectors: Array2<T>,
}

/// `left · diag(values) · right†`, with the values falling.
pub struct Svd {
    pub left: Matrix,
    pub values: Vec<f64>,
    pub right: Matrix,
}
