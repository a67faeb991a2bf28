//! Eigenvalues of a non-Hermitian operator, each with its condition number `‖l‖‖r‖/|l†r|`, which diverges at an
//! exceptional point.

use crate::linalg::{C64, I, Matrix, ONE, Padded, dagger, eig, identity, inner, inverse, mul, norm, resize};
use crate::physics::solvers::Solver;
use crate::physics::solvers::no_jump;
use crate::physics::solvers::powers::RESOLVED;
use ndarray::s;

/// Condition numbers stop near this value: beyond it, rounding decides them.
const GREATEST_CONDITION: f64 = 1e12;

pub struct Mode {
    pub value: C64,
    /// A unit column whose largest entry is real and positive.
    pub vector: Matrix,
    pub condition: f64,
    /// The greatest `|⟨r|r′⟩|` with another eigenvector: 1 where two coalesce.
    pub overlap: f64,
    /// False for a drive's mode that decays so much in one period that rounding decides its eigenvalue.
    pub is_resolved: bool,
}

pub fn of_target(target: &Padded, dimension: usize) -> Vec<Mode> {
    let mut modes = if target.size() == 0 { Vec::new() } else { modes(&target.block) };
    modes.iter_mut().for_each(|mode| mode.vector = resize(&mode.vector, dimension, 1));
    modes.extend((target.size()..dimension).map(|level| {
        let mut vector = Matrix::zeros((dimension, 1));
        vector[[level, 0]] = ONE;
        Mode { value: target.rest, vector, condition: 1.0, overlap: 0.0, is_resolved: true }
    }));
    modes
}

/// The rates `E = (i/T) log μ + ic̄/λ`, from the eigenvalues μ of the one-period no-jump propagator.
pub fn of_drive(solver: &Solver) -> Vec<Mode> {
    let system = solver.model.system;
    let period = no_jump::propagator(solver, system.dimension, solver.model.steps as u64);
    let mut modes = modes(&period.matrix);
    for mode in &mut modes {
        mode.is_resolved = mode.value.norm() > RESOLVED;
        let log = C64::new(mode.value.norm().max(f64::MIN_POSITIVE).ln() + period.log_norm, mode.value.arg());
        mode.value = I * (log / system.period + solver.model.mean_gauge / system.lambda);
    }
    modes
}

fn modes(operator: &Matrix) -> Vec<Mode> {
    let size = operator.nrows();
    let scale = norm(operator).max(f64::MIN_POSITIVE);
    let unit = operator / scale;
    let (values, raw) = eig(&unit);
    let mut vectors = Matrix::zeros((size, size));
    for (index, &value) in values.iter().enumerate() {
        let mut vector = normalised(raw.slice(s![.., index..=index]).to_owned());
        // A degenerate eigenspace may come in any basis; only an orthogonal one tells it from a coalescence.
        let mut orthogonal = vector.clone();
        let twins: Vec<usize> = (0..index).filter(|&other| (values[other] - value).norm() < 1e-13).collect();
        for &twin in twins.iter().chain(&twins) {
            let twin = vectors.slice(s![.., twin..=twin]).to_owned();
            orthogonal = &orthogonal - &twin * inner(&twin, &orthogonal);
        }
        if !twins.is_empty() && norm(&orthogonal) > 1e-10 {
            let candidate = normalised(orthogonal);
            if norm(&mul(&(&unit - identity(size) * value), &candidate)) < 1e-11 {
                vector = candidate;
            }
        }
        vectors.slice_mut(s![.., index..=index]).assign(&vector);
    }
    let left = inverse(&vectors, 1.0 / GREATEST_CONDITION);
    let overlaps = mul(&dagger(&vectors), &vectors);
    let mode = |index: usize| {
        let others = (0..size).filter(|&other| other != index).map(|other| overlaps[[index, other]].norm());
        Mode {
            value: values[index] * scale,
            vector: vectors.slice(s![.., index..=index]).to_owned(),
            condition: norm(&left.slice(s![index..=index, ..]).to_owned()).clamp(1.0, GREATEST_CONDITION),
            overlap: others.fold(0.0, f64::max).min(1.0),
            is_resolved: true,
        }
    };
    (0..size).map(mode).collect()
}

fn normalised(vector: Matrix) -> Matrix {
    let vector = &vector / norm(&vector);
    // Of entries that tie but for rounding, the first.
    let largest = vector.iter().fold(C64::ZERO, |best, &z| if z.norm() > best.norm() + 1e-9 { z } else { best });
    vector * (largest.conj() / largest.norm())
}
