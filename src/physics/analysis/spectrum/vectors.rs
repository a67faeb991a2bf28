//! Eigenvectors of a balanced matrix, and of the original one.

use crate::linalg::{C64, Elimination, Matrix, eig, identity, inner, inverse, is_finite, mul, norm};
use ndarray::s;

/// A vector is refined if undoing the balance leaves it with more rounding than this.
const CLEAN: f64 = 1e-11;

/// The operations that refining may take in all, which is some tens of seconds.
const REFINING_WORK: f64 = 2e10;

/// The eigendecomposition of a matrix of norm 1.
pub struct Decomposition {
    pub values: Vec<C64>,
    /// Unit columns.
    pub right: Matrix,
    /// Its inverse, whose rows are the left eigenvectors.
    pub left: Matrix,
}

pub fn column(matrix: &Matrix, index: usize) -> Matrix {
    matrix.slice(s![.., index..=index]).to_owned()
}

impl Decomposition {
    pub fn new(unit: &Matrix) -> Self {
        let size = unit.nrows();
        let (values, raw) = eig(unit);
        let mut right = Matrix::zeros((size, size));
        for (index, &value) in values.iter().enumerate() {
            let mut vector = normalised(column(&raw, index));
            // Down a long Jordan chain the solver's vectors overflow, and all of them lie along its first.
            if !is_finite(&vector) && index > 0 {
                vector = column(
                    &right,
                    (0..index)
                        .min_by(|&a, &b| (values[a] - value).norm().total_cmp(&(values[b] - value).norm()))
                        .expect("an earlier one"),
                );
            }
            // A degenerate eigenspace may come in any basis; only an orthogonal one tells it from a coalescence.
            let mut orthogonal = vector.clone();
            let twins: Vec<usize> = (0..index).filter(|&other| (values[other] - value).norm() < 1e-13).collect();
            for &twin in twins.iter().chain(&twins) {
                let twin = column(&right, twin);
                orthogonal = &orthogonal - &twin * inner(&twin, &orthogonal);
            }
            if !twins.is_empty() && norm(&orthogonal) > 1e-10 {
                let candidate = normalised(orthogonal);
                if norm(&mul(&(unit - identity(size) * value), &candidate)) < 1e-11 {
                    vector = candidate;
                }
            }
            right.slice_mut(s![.., index..=index]).assign(&vector);
        }
        Self { values, left: inverse(&right, 1e-17), right }
    }

    /// The condition number of an eigenvalue in the balanced basis.
    pub fn condition(&self, index: usize) -> f64 {
        norm(&self.left.slice(s![index..=index, ..]).to_owned()).max(1.0)
    }
}

pub fn normalised(vector: Matrix) -> Matrix {
    let vector = &vector / norm(&vector);
    // Of entries that tie but for rounding, the first.
    let largest = vector.iter().fold(C64::ZERO, |best, &z| if z.norm() > best.norm() + 1e-9 { z } else { best });
    vector * (largest.conj() / largest.norm())
}

/// `D·w`, as a unit vector and the logarithm of its length.
pub struct Unbalanced {
    pub vector: Matrix,
    pub log_length: f64,
    pub error: f64,
}

/// Takes eigenvectors of `matrix` out of the balanced basis.
pub struct Unbalancer<'a> {
    matrix: &'a Matrix,
    logs: Vec<f64>,
    work: f64,
}

impl<'a> Unbalancer<'a> {
    pub fn new(matrix: &'a Matrix, logs: Vec<f64>) -> Self {
        Self { matrix, logs, work: 0.0 }
    }

    /// Where the vector is localised away from the largest scales, they would magnify its rounding. Inverse iteration
    /// then finds its tail.
    pub fn undo(&mut self, value: C64, vector: Matrix) -> Unbalanced {
        let plain = self.scaled(&vector, f64::EPSILON * 10.0);
        if plain.error < CLEAN || self.work > REFINING_WORK {
            return plain;
        }
        // The offset keeps two equal eigenvalues equal to it, so that their vectors stay apart.
        let elimination = Elimination::new(self.matrix, value + C64::new(1e-13, 1e-13));
        self.work += elimination.work;
        let (mut vector, mut best) = (vector, plain);
        for _ in 0..40 {
            let length = norm(&vector);
            elimination.solve(vector.as_slice_mut().expect("one column"));
            vector *= C64::from(length / norm(&vector));
            if !is_finite(&vector) {
                break;
            }
            let next = self.scaled(&vector, f64::MIN_POSITIVE);
            let change = norm(&(&next.vector - &best.vector)) + (next.log_length - best.log_length).abs();
            best = Unbalanced { error: next.error.max(change.min(1.0)), ..next };
            if change < CLEAN {
                break;
            }
        }
        best
    }

    /// `noise` is the share of the vector's length to which each entry is known.
    fn scaled(&self, vector: &Matrix, noise: f64) -> Unbalanced {
        let logs: Vec<f64> = vector.iter().zip(&self.logs).map(|(entry, log)| entry.norm().ln() + log).collect();
        let [peak, greatest] = [&logs, &self.logs].map(|logs| logs.iter().copied().fold(f64::NEG_INFINITY, f64::max));
        let scaled = Matrix::from_shape_fn(vector.dim(), |(row, _)| {
            C64::from_polar((logs[row] - peak).exp(), vector[[row, 0]].arg())
        });
        let log_length = peak + norm(&scaled).ln();
        let error = ((noise * norm(vector)).ln() + greatest - log_length).min(0.0).exp();
        Unbalanced { vector: normalised(scaled), log_length, error }
    }
}
