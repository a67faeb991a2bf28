//! A state as a factor `X` of its density matrix, `ρ = XX†`. A ket is a factor with one column, so one solver serves
//! pure and mixed states.

use crate::linalg::{C64, Matrix, Square, ZERO, column, dagger, eigh, hermitian_part, inner, mul};
use std::borrow::Cow;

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

/// A factor with at most so many columns, by Cholesky's method with pivots. Unlike `factor`, it keeps each population to
/// its own digits, however small that is.
pub fn graded_factor(density: &Matrix, rank: usize) -> Matrix {
    let size = density.nrows();
    let populations: Vec<f64> = density.diag().iter().map(|z| z.re.max(0.0)).collect();
    let (mut left, mut columns) = (populations.clone(), Vec::<Vec<C64>>::new());
    while columns.len() < rank {
        let unexplained = (0..size).filter(|&level| left[level] > 1e-14 * size as f64 * populations[level]);
        let Some(pivot) = unexplained.max_by(|&a, &b| left[a].total_cmp(&left[b])) else { break };
        let length = left[pivot].sqrt();
        let entry = |row: usize| {
            let explained: C64 = columns.iter().map(|column| column[row] * column[pivot].conj()).sum();
            let entry = (density[[row, pivot]] - explained) / length;
            // Rounding must not give a level more than its population.
            let most = (left[row] + 1e-14 * populations[row]).sqrt();
            if entry.norm() > most { entry * (most / entry.norm()) } else { entry }
        };
        let column: Vec<C64> = (0..size).map(entry).collect();
        left.iter_mut().zip(&column).for_each(|(left, entry)| *left = (*left - entry.norm_sqr()).max(0.0));
        left[pivot] = 0.0;
        columns.push(column);
    }
    Matrix::from_shape_fn((size, columns.len()), |(row, col)| columns[col][row])
}

/// A density matrix with unit trace. That of a ket is not multiplied out, since it may be large.
#[derive(Clone)]
pub enum Density {
    /// With its squared norm.
    Pure(Vec<C64>, f64),
    Mixed(Matrix),
}

impl Density {
    pub fn of_factor(factor: &Matrix) -> Self {
        match factor.ncols() {
            1 => Self::Pure(factor.iter().copied().collect(), factor.iter().map(C64::norm_sqr).sum()),
            _ => Self::Mixed(density(factor)),
        }
    }

    /// The unit ket, if it is held as one.
    pub fn ket(&self) -> Option<Matrix> {
        let Self::Pure(ket, weight) = self else { return None };
        Some(column(ket.iter().map(|amplitude| amplitude / weight.sqrt()).collect()))
    }

    /// With at most so many columns, and each population to its own digits.
    pub fn factor(&self, rank: usize) -> Matrix {
        self.ket().unwrap_or_else(|| graded_factor(&self.matrix(), rank))
    }

    /// `Tr ρO`
    pub fn expectation(&self, operator: &Square) -> C64 {
        match self.ket() {
            Some(ket) => inner(&ket, &operator.apply(&ket)),
            None => expectation(&self.matrix(), operator),
        }
    }

    pub fn matrix(&self) -> Cow<'_, Matrix> {
        if let Self::Mixed(matrix) = self { Cow::Borrowed(matrix) } else { Cow::Owned(self.clone().into_matrix()) }
    }

    pub fn populations(&self) -> Vec<f64> {
        match self {
            Self::Pure(ket, weight) => ket.iter().map(|amplitude| amplitude.norm_sqr() / weight).collect(),
            Self::Mixed(matrix) => matrix.diag().iter().map(|population| population.re).collect(),
        }
    }

    /// Fills `whole` with one row.
    pub fn read_row(&self, row: usize, whole: &mut [C64]) {
        match self {
            Self::Pure(ket, _) if ket[row] == ZERO => whole.fill(ZERO),
            Self::Pure(ket, weight) => {
                let own = ket[row];
                whole.iter_mut().zip(ket).for_each(|(place, other)| *place = own * other.conj() / weight)
            }
            Self::Mixed(matrix) => whole.iter_mut().zip(matrix.row(row)).for_each(|(place, entry)| *place = *entry),
        }
    }

    pub fn into_matrix(self) -> Matrix {
        match self {
            Self::Pure(ket, weight) => {
                Matrix::from_shape_fn((ket.len(), ket.len()), |(row, col)| ket[row] * ket[col].conj() / weight)
            }
            Self::Mixed(matrix) => matrix,
        }
    }
}

pub fn density(factor: &Matrix) -> Matrix {
    unit_trace(&mul(factor, &dagger(factor)))
}

pub fn unit_trace(density: &Matrix) -> Matrix {
    hermitian_part(density) / density.diag().sum().re
}

/// `Tr ρO`
pub fn expectation(density: &Matrix, operator: &Square) -> C64 {
    match operator {
        Square::Dense(operator) => density.iter().zip(operator.t()).map(|(a, b)| a * b).sum(),
        _ => operator.entries().iter().map(|&(row, col, entry)| density[[col, row]] * entry).sum(),
    }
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
