//! All eigenvalues of a non-Hermitian operator. It is balanced first, which removes the skin effect of a chain exactly.

use super::errors::{Sensitivity, sensitivities};
use super::mode::{Mode, Trouble};
use super::vectors::{self, Decomposition, Unbalancer, column};
use crate::linalg::{Balanced, C64, I, Matrix, ONE, Padded, dagger, mul, norm, norm_bound, resize, sandwich};
use crate::physics::model::{Checks, Condition, Model, Structure};
use crate::physics::solvers::{Liouvillian, RESOLVED, Scaled, Solution, mean_gauge};
use ndarray::{Axis, s};

/// Condition numbers stop at this value: near an exceptional point, rounding decides them beyond it.
pub(super) const GREATEST_CONDITION: f64 = 1e12;

/// Rounding splits an exceptional point by about 1e-8, which leaves a condition number far above this.
pub(super) const COALESCED: f64 = 1e6;

/// The overlap of eigenvectors that coalesce.
pub(super) const PARALLEL: f64 = 1.0 - 1e-4;

/// More sensitive modes than this are no ordinary exceptional point.
const FEW: usize = 12;

/// An eigenvalue is resolved if its error is below this share of the largest.
pub(super) const ROUGH: f64 = 1e-4;

/// Of a matrix that is small enough for them all.
pub fn of_matrix(matrix: &Matrix) -> Vec<Mode> {
    modes(matrix, Balanced::new(matrix), 0.0)
}

pub fn of_target(target: &Padded, dimension: usize) -> Vec<Mode> {
    let block = target.block.matrix();
    let mut modes = if block.is_empty() { Vec::new() } else { of_matrix(&block) };
    modes.iter_mut().for_each(|mode| mode.vector = resize(&mode.vector, dimension, 1));
    for level in target.size()..dimension {
        let mut vector = Matrix::zeros((dimension, 1));
        vector[[level, 0]] = ONE;
        modes.push(Mode {
            value: target.rest,
            error: 0.0,
            is_resolved: true,
            trouble: None,
            vector,
            vector_error: 0.0,
            condition: 1.0,
            overlap: 0.0,
        });
    }
    modes
}

/// The rates `E = (i/T) log μ + ic̄/λ`, from the eigenvalues μ of the one-period no-jump propagator. That is what a
/// `period` has made of all the levels, as columns of norm 1 together.
pub fn of_drive(model: &Model, period: &Solution) -> Vec<Mode> {
    let Scaled { matrix, log_norm } = &period.last().state;
    // Balancing would magnify the rounding that fills a computed model's small entries.
    let balanced =
        if model.structure == Structure::Computed { Balanced::unchanged(matrix) } else { Balanced::new(matrix) };
    let mut modes = rates_of(model, model.clock.span, matrix, log_norm + (matrix.nrows() as f64).ln() / 2.0, balanced);
    let gauge = mean_gauge(model) / model.system.lambda;
    modes.iter_mut().for_each(|mode| mode.value = I * (mode.value + gauge));
    modes
}

/// The eigenvalues Λ of a static model's `ρ̇ = 𝓛ρ`, under the condition that nothing is detected.
pub fn of_liouvillian(model: &Model) -> Vec<Mode> {
    of_matrix(&Liouvillian::new(model, 0.0, Condition::NothingDetected).matrix())
}

/// The same for a model that repeats, as `(log μ)/T` from the map of a `period`.
pub fn of_map(model: &Model, period: &Solution) -> Vec<Mode> {
    let Scaled { matrix, log_norm } = &period.last().state;
    rates_of(model, model.clock.span, matrix, *log_norm, Balanced::unchanged(matrix))
}

/// The same with checks, from the map of a `cycle` of this length on their `passed_basis`. A check leaves no coherence
/// between `P` and `Q`, so there is no mode with one.
pub fn with_checks(model: &Model, checks: &Checks, cycle: &Solution, length: f64) -> Vec<Mode> {
    let (Scaled { matrix, log_norm }, basis, rank) = (&cycle.last().state, checks.passed_basis(), checks.rank());
    let size = basis.ncols();
    let entries: Vec<usize> = (0..size * size).filter(|entry| (entry / size < rank) == (entry % size < rank)).collect();
    let matrix = matrix.select(Axis(0), &entries).select(Axis(1), &entries);
    let mut modes = rates_of(model, length, &matrix, *log_norm, Balanced::unchanged(&matrix));
    // The checks may have removed all but the rounding of what came before them.
    let rounding =
        cycle.last().rounding.max(if checks.is_diagonal() { 0.0 } else { 10.0 * f64::EPSILON * (-log_norm).exp() });
    for mode in &mut modes {
        let share = (rounding * (log_norm - mode.value.re * length).exp()).min(1e100);
        mode.error = mode.error.max(share / length);
        if share > ROUGH {
            (mode.is_resolved, mode.trouble) = (false, Some(Trouble::Damped));
        }
        let mut density = Matrix::zeros((size, size));
        entries.iter().zip(&mode.vector).for_each(|(entry, value)| density[[entry / size, entry % size]] = *value);
        let in_levels = sandwich(&basis, &density);
        mode.vector = vectors::normalised(Matrix::from_shape_fn((in_levels.len(), 1), |(row, _)| {
            in_levels[[row / in_levels.ncols(), row % in_levels.ncols()]]
        }));
    }
    modes
}

/// `(log μ)/length` for the eigenvalues μ of what that time does, which is `exp(log_norm)·matrix`.
fn rates_of(model: &Model, length: f64, matrix: &Matrix, log_norm: f64, balanced: Balanced) -> Vec<Mode> {
    let floor = RESOLVED * norm(&balanced.matrix);
    let mut modes = modes(matrix, balanced, model.clock.steps as f64);
    for mode in &mut modes {
        let size = mode.value.norm().max(f64::MIN_POSITIVE);
        mode.error = (mode.error / size).min(1e100) / length;
        if size <= floor {
            (mode.is_resolved, mode.trouble) = (false, Some(Trouble::Damped));
        }
        let log = C64::new(size.ln() + log_norm, mode.value.arg());
        mode.value = log / length;
    }
    modes
}

/// Each block of a triangular matrix is solved on its own, and so is only as sensitive as it is alone.
fn block_sensitivities(unit: &Matrix, balanced: &Balanced, whole: &Decomposition, noise: f64) -> Vec<Sensitivity> {
    if balanced.blocks.len() == 1 {
        return sensitivities(unit, whole, noise);
    }
    let mut all = Vec::new();
    for levels in &balanced.blocks {
        let block = unit.slice(s![levels.clone(), levels.clone()]).to_owned();
        all.extend(sensitivities(&block, &Decomposition::new(&block), noise));
    }
    let nearest = |value: &C64| {
        let distance = |known: &&Sensitivity| (known.value - value).norm();
        let known = all.iter().min_by(|a, b| distance(a).total_cmp(&distance(b))).expect("a level");
        Sensitivity { value: *value, condition: known.condition, error: known.error + distance(&known) }
    };
    whole.values.iter().map(nearest).collect()
}

fn modes(operator: &Matrix, balanced: Balanced, noise: f64) -> Vec<Mode> {
    let size = operator.nrows();
    let scale = norm(&balanced.matrix).max(f64::MIN_POSITIVE);
    let unit = &balanced.matrix / scale;
    let parts = Decomposition::new(&unit);
    let sensitivities = block_sensitivities(&unit, &balanced, &parts, noise);
    let are_few = sensitivities.iter().filter(|mode| mode.condition > 1e3).count() <= FEW;
    let (reach, touching) = (norm_bound(&unit), 2.0 * norm_bound(operator) / scale / COALESCED);

    let (adjoint, lefts) = (dagger(&unit), dagger(&parts.left));
    let mut to_right = Unbalancer::new(&unit, balanced.logs.clone());
    let mut to_left = Unbalancer::new(&adjoint, balanced.logs.iter().map(|log| -log).collect());
    let mut vectors = Matrix::zeros((size, size));
    let mut modes = Vec::new();
    for (index, &Sensitivity { value, condition: own_condition, error }) in sensitivities.iter().enumerate() {
        let right = to_right.undo(value, column(&parts.right, index));
        let left = to_left.undo(value.conj(), column(&lefts, index));
        for (&level, entry) in balanced.levels.iter().zip(&right.vector) {
            vectors[[level, index]] = *entry;
        }
        let condition = (right.log_length + left.log_length).exp().clamp(1.0, GREATEST_CONDITION);
        let is_far = own_condition > COALESCED && !are_few;
        let trouble = (own_condition > COALESCED && (is_far || condition > COALESCED)).then_some(if is_far {
            Trouble::FarFromNormal
        } else {
            Trouble::Coalesced
        });
        modes.push(Mode {
            value: value * scale,
            error: error * scale,
            is_resolved: error <= ROUGH * reach,
            trouble,
            vector: vectors::normalised(column(&vectors, index)),
            vector_error: right.error,
            condition,
            overlap: 0.0,
        });
    }
    let overlaps = mul(&dagger(&vectors), &vectors);
    for (index, mode) in modes.iter_mut().enumerate() {
        let others = (0..size).filter(|&other| other != index).map(|other| overlaps[[index, other]].norm());
        mode.overlap = others.fold(0.0, f64::max).min(1.0);
        // The skin effect too makes the condition number huge, but no two modes then share both value and vector.
        let meets = |other: usize| {
            other != index
                && (parts.values[other] - parts.values[index]).norm() < touching
                && overlaps[[index, other]].norm() > PARALLEL
        };
        if mode.trouble.is_none() && mode.condition > COALESCED && (0..size).any(meets) {
            mode.trouble = Some(Trouble::Coalesced);
        }
    }
    modes
}
