//! A state as a factor `X` of its density matrix, `ρ = XX†`. A ket is a factor with one column, so one solver serves
//! pure and mixed states.

use crate::linalg::{C64, Matrix, ZERO, dagger, eigh, hermitian_part, mul};

/// How far from Hermitian and positive a density matrix may be, beside its size: single precision and the usual
/// tolerances of solvers stay within this.
pub const TOLERANCE: f64 = 1e-5;

/// The factor of a density matrix, without the directions that only rounding fills.
pub fn factor(density: &Matrix) -> Matrix {
    let size = density.nrows();
    if density.indexed_iter().all(|((row, col), &entry)| row == col || entry == ZERO) {
        // Exact populations are kept however small: postselection may amplify them.
        let filled: Vec<usize> = (0..size).filter(|&level| density[[level, level]].re > 0.0).collect();
        return Matrix::from_shape_fn((size, filled.len()), |(row, col)| {
            if row == filled[col] { density[[row, row]].re.sqrt().into() } else { ZERO }
        });
    }
    let parts = eigh(density);
    let rounding = parts.values[size - 1] * f64::EPSILON * (size as f64 + 8.0);
    // A negative eigenvalue beyond rounding shows how large the errors in the entries are.
    let rounding = if parts.values[0] < -1e-9 * parts.values[size - 1] { -3.0 * parts.values[0] } else { rounding };
    let first = parts.values.partition_point(|&weight| weight <= rounding);
    Matrix::from_shape_fn((size, size - first), |(row, col)| {
        parts.vectors[[row, first + col]] * parts.values[first + col].sqrt()
    })
}

/// The ket of a pure density matrix, up to its length. Each entry keeps its own digits, however small it is.
pub fn ket(density: &Matrix) -> Matrix {
    let fullest = (0..density.nrows()).max_by(|&a, &b| density[[a, a]].re.total_cmp(&density[[b, b]].re));
    Matrix::from_shape_fn((density.nrows(), 1), |(row, _)| density[[row, fullest.expect("a level")]])
}

pub fn density(factor: &Matrix) -> Matrix {
    unit_trace(&mul(factor, &dagger(factor)))
}

pub fn unit_trace(density: &Matrix) -> Matrix {
    hermitian_part(density) / density.diag().sum().re
}

/// `Tr ρO`
pub fn expectation(density: &Matrix, operator: &Matrix) -> C64 {
    density.iter().zip(operator.t()).map(|(a, b)| a * b).sum()
}

/// `⟨n|α⟩ = e^{−|α|²/2} αⁿ/√n!`, through logarithms so that a large α does not overflow.
pub fn coherent(alpha: C64, levels: usize) -> Vec<C64> {
    let mut log_size = -alpha.norm_sqr() / 2.0;
    (0..levels)
        .map(|n| {
            if n > 0 {
                log_size += (alpha.norm() / (n as f64).sqrt()).ln();
            }
            C64::from_polar(log_size.exp(), n as f64 * alpha.arg())
        })
        .collect()
}

/// `pₙ = n̄ⁿ/(1 + n̄)ⁿ⁺¹`
pub fn thermal(mean: f64, levels: usize) -> Vec<f64> {
    (0..levels).map(|n| (mean / (1.0 + mean)).powi(n as i32) / (1.0 + mean)).collect()
}
