//! `ρ̇ = Dρ + ρD† + Σ w·CρC†`, in the levels' own basis.

use crate::linalg::{C64, I, Matrix, ZERO, norm_bound};
use crate::physics::model::{Condition, Midpoint, Model};

#[derive(Clone)]
pub struct Liouvillian {
    /// `D`
    pub drift: Matrix,
    /// `w` and `C`.
    pub jumps: Vec<(f64, Matrix)>,
}

impl Liouvillian {
    pub fn new(model: &Model, at: Midpoint, condition: Condition) -> Self {
        Self {
            drift: model.effective(at).into_matrix() * (-I / model.system.lambda),
            jumps: jumps_from(0, model, at, condition),
        }
    }

    /// Of the channels beside the drive's own.
    pub fn of_environment(model: &Model, at: Midpoint, condition: Condition) -> Self {
        let mut drift = model.system.matrix(|_, _| ZERO);
        for channel in &model.channels[1..] {
            drift.scaled_add((-1.0 / model.system.lambda).into(), &channel.damping(at).matrix());
        }
        Self { drift, jumps: jumps_from(1, model, at, condition) }
    }

    /// `a·self + b·other`
    pub fn combined(&self, a: f64, other: &Self, b: f64) -> Self {
        let weighed =
            |jumps: &[(f64, Matrix)], by: f64| jumps.iter().map(|(w, jump)| (w * by, jump.clone())).collect::<Vec<_>>();
        Self {
            drift: &self.drift * a + &other.drift * b,
            jumps: [weighed(&self.jumps, a), weighed(&other.jumps, b)].concat(),
        }
    }

    /// A bound on its norm.
    pub fn speed(&self) -> f64 {
        let jumps = self.jumps.iter().map(|(w, jump)| w.abs() * norm_bound(jump).powi(2));
        2.0 * norm_bound(&self.drift) + jumps.sum::<f64>()
    }

    /// As a matrix that acts on the entries of ρ, row by row.
    pub fn matrix(&self) -> Matrix {
        let mut matrix = Matrix::zeros((self.drift.len(), self.drift.len()));
        let mut add = |to: usize, from: usize, entry: C64| matrix[[to, from]] += entry;
        drift_terms(&self.drift, &mut add);
        self.jumps.iter().for_each(|(weight, jump)| jump_terms(*weight, jump, &mut add));
        matrix
    }
}

/// Calls `add(n·size + m, n′·size + m′, z)` for each term `z·ρ_n′m′` of `(Dρ + ρD†)_nm`.
pub(super) fn drift_terms(drift: &Matrix, mut add: impl FnMut(usize, usize, C64)) {
    let size = drift.nrows();
    for (row, col, entry) in entries(drift) {
        for other in 0..size {
            add(row * size + other, col * size + other, entry);
            add(other * size + row, other * size + col, entry.conj());
        }
    }
}

/// The same for `w·CρC†`.
pub(super) fn jump_terms(weight: f64, jump: &Matrix, mut add: impl FnMut(usize, usize, C64)) {
    let (size, entries) = (jump.nrows(), entries(jump));
    for &(n, n2, left) in &entries {
        for &(m, m2, right) in &entries {
            add(n * size + m, n2 * size + m2, left * right.conj() * weight);
        }
    }
}

fn jumps_from(first: usize, model: &Model, at: Midpoint, condition: Condition) -> Vec<(f64, Matrix)> {
    let weights = (first..model.channels.len()).map(|channel| (model.unseen(channel, condition), channel));
    weights
        .filter(|(weight, _)| *weight > 0.0)
        .map(|(weight, channel)| (weight, model.channels[channel].jump(at)))
        .collect()
}

fn entries(matrix: &Matrix) -> Vec<(usize, usize, C64)> {
    matrix.indexed_iter().filter(|(_, entry)| **entry != ZERO).map(|((row, col), entry)| (row, col, *entry)).collect()
}
