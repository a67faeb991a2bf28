//! Decompositions in pure Rust.

use super::product::viewed;
use super::{C64, Eigh, Matrix, RealMatrix, Svd};
use faer::{MatRef, Side};
use ndarray::Array2;

pub const BACKEND: &str = "faer";

const FAILED: C64 = C64::new(f64::NAN, f64::NAN);

fn owned<T: Copy>(a: MatRef<T>) -> Array2<T> {
    Array2::from_shape_fn((a.nrows(), a.ncols()), |place| a[place])
}

pub fn eigh(a: &Matrix) -> Eigh<C64> {
    match viewed(a.view(), |a| a.self_adjoint_eigen(Side::Lower)) {
        Ok(e) => Eigh { values: e.S().column_vector().iter().map(|z| z.re).collect(), vectors: owned(e.U()) },
        Err(_) => Eigh { values: vec![f64::NAN; a.nrows()], vectors: a * FAILED },
    }
}

pub fn eigh_real(a: &RealMatrix) -> Eigh<f64> {
    match viewed(a.view(), |a| a.self_adjoint_eigen(Side::Lower)) {
        Ok(e) => Eigh { values: e.S().column_vector().iter().copied().collect(), vectors: owned(e.U()) },
        Err(_) => Eigh { values: vec![f64::NAN; a.nrows()], vectors: a * f64::NAN },
    }
}

/// Eigenvalues, and right eigenvectors as columns.
pub fn eig(a: &Matrix) -> (Vec<C64>, Matrix) {
    match viewed(a.view(), |a| a.eigen()) {
        Ok(e) => (e.S().column_vector().iter().copied().collect(), owned(e.U())),
        Err(_) => (vec![FAILED; a.nrows()], a * FAILED),
    }
}

pub fn svd(a: &Matrix) -> Svd {
    match viewed(a.view(), |a| a.svd()) {
        Ok(d) => {
            let values = d.S().column_vector().iter().map(|z| z.re).collect();
            Svd { left: owned(d.U()), values, right: owned(d.V()) }
        }
        Err(_) => Svd { left: a * FAILED, values: vec![f64::NAN; a.nrows().min(a.ncols())], right: a * FAILED },
    }
}
