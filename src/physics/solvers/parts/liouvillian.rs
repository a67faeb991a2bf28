//! `ρ̇ = Dρ + ρD† + Σ w·CρC†`, in the levels' own basis.

use super::faber::Range;
use super::jitter::Jitter;
use crate::linalg::{C64, I, Matrix, Square, ZERO, extremes, norm_bound};
use crate::physics::model::{Condition, Model, Noise};

#[derive(Clone)]
pub struct Liouvillian {
    /// `D`
    pub drift: Matrix,
    /// `w` and `C`.
    pub jumps: Vec<(f64, Matrix)>,
}

impl Liouvillian {
    pub fn new(model: &Model, t: f64, condition: Condition) -> Self {
        Self::shaken(model, t, condition, None)
    }

    /// With `jitter`, as other rounding might have left it. A root comes from eigenvectors, so its far entries are rounding
    /// where they should be far smaller, and a skin effect amplifies that.
    pub(in crate::physics::solvers) fn shaken(
        model: &Model,
        t: f64,
        condition: Condition,
        jitter: Option<&mut Jitter>,
    ) -> Self {
        let (weight, mut jumps) = (condition.unseen(model.drive.efficiency), Vec::new());
        if weight > 0.0 && !model.drive.is_silent() {
            let mut jump = model.drive.jump(t);
            if let (Some(jitter), Noise::Root { .. }) = (jitter, &model.drive.noise)
                && !model.drive.is_diagonal(t)
            {
                jitter.normwise(&mut jump, 1.0);
            }
            jumps.push((weight, jump));
        }
        jumps.extend(loss_jumps(model, t, condition));
        let effective =
            model.drive.correction(t).into_iter().fold(model.effective(t), |sum, more| sum.plus(more.map(|z| z * -I)));
        Self { drift: effective.into_matrix() * (-I / model.system.lambda), jumps }
    }

    /// Of the losses alone.
    pub(super) fn of_losses(model: &Model, t: f64, condition: Condition) -> Self {
        let damping = model.loss_damping(t).unwrap_or_else(|| Square::zeros(model.system.dimension));
        Self { drift: damping.into_matrix() / -model.system.lambda, jumps: loss_jumps(model, t, condition) }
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

    /// The same as `matrix`, with only the entries that are not zero.
    pub fn listed(&self) -> Square {
        let mut entries = Vec::new();
        let mut add = |to: usize, from: usize, entry: C64| entries.push((to, from, entry));
        drift_terms(&self.drift, &mut add);
        self.jumps.iter().for_each(|(weight, jump)| jump_terms(*weight, jump, &mut add));
        Square::from_entries(self.drift.len(), entries)
    }

    /// How many entries that would list.
    pub fn terms(&self) -> f64 {
        let count = |matrix: &Matrix| matrix.iter().filter(|entry| **entry != ZERO).count() as f64;
        let of_jumps: f64 = self.jumps.iter().map(|(_, jump)| count(jump).powi(2)).sum();
        2.0 * self.drift.nrows() as f64 * count(&self.drift) + of_jumps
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

fn loss_jumps(model: &Model, t: f64, condition: Condition) -> Vec<(f64, Matrix)> {
    let unseen = model.losses.iter().filter(|loss| condition.unseen(loss.efficiency) > 0.0);
    unseen.map(|loss| (condition.unseen(loss.efficiency), loss.jump(t))).collect()
}

/// For a static model. `H` only turns. The drive's noise only damps, at rates that its spectrum gives. The losses' jumps
/// have a norm of at most `√(‖Σ w·C†C‖·‖Σ w·CC†‖)`.
pub fn range(model: &Model, condition: Condition) -> Range {
    let (lambda, size) = (model.system.lambda, model.system.dimension);
    // The rates are `w·s·s′ − (s² + s′²)/2`, which is concave, and so least at a corner.
    let [least, most] = model.drive.strength_bounds(0.0);
    let rate =
        |s: f64, other: f64| condition.unseen(model.drive.efficiency) * s * other - (s * s + other * other) / 2.0;
    let weakest = 0.0_f64.clamp(least, most);
    let mut real = [rate(least, least).min(rate(least, most)).min(rate(most, most)), rate(weakest, weakest)];
    let others = model.absorption.iter().map(|absorption| absorption.square(0.0)).chain(model.loss_damping(0.0));
    if let Some(damping) = others.reduce(Square::plus) {
        let [least, most] = extremes(&damping);
        real = [real[0] - 2.0 * most / lambda, real[1] - 2.0 * least / lambda];
    }
    let mut jumps = 0.0;
    if !model.losses.is_empty() {
        let (mut left, mut right) = (Square::zeros(size), Square::zeros(size));
        for (weight, jump) in loss_jumps(model, 0.0, condition) {
            let jump = Square::from(jump * weight.sqrt());
            (left, right) = (left.plus(jump.dagger().times(&jump)), right.plus(jump.times(&jump.dagger())));
        }
        jumps = (extremes(&left)[1].max(0.0) * extremes(&right)[1].max(0.0)).sqrt();
    }
    let [lowest, highest] = extremes(&model.hamiltonian.square(0.0));
    Range { real: [real[0] - jumps, real[1] + jumps], imaginary: (highest - lowest) / lambda + jumps }
}

fn entries(matrix: &Matrix) -> Vec<(usize, usize, C64)> {
    matrix.indexed_iter().filter(|(_, entry)| **entry != ZERO).map(|((row, col), entry)| (row, col, *entry)).collect()
}
